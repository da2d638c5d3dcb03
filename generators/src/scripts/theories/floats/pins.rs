//! Assertions that fix a float without an equation, so that a solver's circuit gets it, and not its constant folder.

use kquery::script::FloatOperator::*;
use kquery::script::{Float, Format, Operator, Sort, TermId, Value};

use super::float;
use crate::scripts::builder::Builder;

impl Builder<'_, '_, '_> {
    /// That `term` has the `value`: by its class, by bounds, or by bounds on its bits.
    pub(in crate::scripts) fn bounded_float(&mut self, term: TermId, value: &Float) -> Vec<TermId> {
        let Format { exponent, precision } = value.format();
        if !value.is_nan() && self.dice.percent(15) {
            let bits = self.new_variable(&Sort::Bits(exponent + precision));
            let encoding = self.bits(value.to_bits());
            self.tie(bits, encoding);
            let decoded = self.builtin(float(ToFloat, &[exponent, precision]), &[bits]);
            let facts = [
                (Operator::Equal, [term, decoded]),
                (Operator::Ule, [bits, encoding]),
                (Operator::Uge, [bits, encoding]),
            ];
            return facts.map(|(relation, args)| self.apply(relation, &args)).into();
        }
        let literal = self.terms.literal(Value::from(value.clone()), Sort::Float(value.format()));
        let sign = if value.is_negative() { IsNegative } else { IsPositive };
        let (relations, args): (&[_], &[_]) = if value.is_nan() {
            (&[IsNan], &[term])
        } else if value.is_zero() {
            (&[IsZero, sign], &[term])
        } else {
            (&[Leq, Geq], &[term, literal])
        };
        relations.iter().map(|&relation| self.builtin(float(relation, &[]), args)).collect()
    }
}
