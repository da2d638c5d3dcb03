//! The linear normal form: terms with constant coefficients, modulo the width.
//!
//! Equal sums become one term, and so do equal equations, whichever side a term stood on.

use std::collections::BTreeMap;

use num_bigint::{BigInt, BigUint};

use super::annotated::AnnotatedDag;
use crate::{Bv, Dag, Id, Op, Term};

/// An operand with more terms than this stays whole, which keeps it shared and the work linear.
pub(super) const MAX_INLINED: usize = 32;
/// The same for one with a factor, all of whose terms would have to be made anew.
const MAX_SCALED: usize = 10;

#[derive(Clone)]
pub(super) struct Sum {
    width: u32,
    constant: BigInt,
    coefficients: BTreeMap<Id, BigInt>,
}

/// A linear operator's operands with their coefficients, and the constant that it adds.
fn linear_parts(dag: &Dag, id: Id) -> Option<(Vec<(Id, BigInt)>, i8)> {
    Some(match dag.term(id) {
        Term::App(Op::Add, &[x, y]) => (vec![(x, 1.into()), (y, 1.into())], 0),
        Term::App(Op::Sub, &[x, y]) => (vec![(x, 1.into()), (y, (-1).into())], 0),
        Term::App(Op::Neg, &[x]) => (vec![(x, (-1).into())], 0),
        Term::App(Op::Not, &[x]) => (vec![(x, (-1).into())], -1),
        Term::App(Op::Mul, &[factor, x]) => (vec![(x, dag.value(factor)?.signed())], 0),
        _ => return None,
    })
}

/// The normal form of a linear operator on normal operands. Sums of one bit are left to `Xor`.
pub(super) fn normalize(terms: &mut AnnotatedDag, id: Id) -> Option<Id> {
    let width = terms.dag.width(id);
    let (operands, constant) = linear_parts(&terms.dag, id).filter(|_| width > 1)?;
    let mut sum = Sum::of(&terms.dag, width, operands);
    sum.constant += constant;
    Some(sum.build(terms))
}

/// An equation with its positive terms on one side, and the others and the constant on the other.
pub(super) fn equation(terms: &mut AnnotatedDag, id: Id) -> Option<Id> {
    let Term::App(Op::Eq, &[x, y]) = terms.dag.term(id) else { return None };
    let width = Some(terms.dag.width(x)).filter(|&width| width > 1)?;
    let mut difference = Sum::of(&terms.dag, width, [(x, 1.into()), (y, (-1).into())]);
    let scale = difference.normalizing_scale(terms);
    difference.scale(&scale);

    let (mut left, mut right) = (Sum::zero(width), Sum::zero(width));
    left.constant = -&difference.constant;
    for (term, coefficient) in difference.ordered(terms) {
        if is_negative(width, &coefficient) {
            left.coefficients.insert(term, -coefficient);
        } else {
            right.coefficients.insert(term, coefficient);
        }
    }
    let mut sides = [left.build(terms), right.build(terms)];
    sides.sort_by_key(|&side| terms.rank(side));
    Some(terms.dag.apply(Op::Eq, &sides))
}

impl Sum {
    fn zero(width: u32) -> Self {
        Self { width, constant: BigInt::ZERO, coefficients: BTreeMap::new() }
    }

    /// The sum of normal `operands`, each times its coefficient.
    pub fn of(dag: &Dag, width: u32, operands: impl IntoIterator<Item = (Id, BigInt)>) -> Self {
        let mut sum = Self::zero(width);
        for (operand, coefficient) in operands {
            let mut pending = vec![(operand, coefficient)];
            while let Some((term, coefficient)) = pending.pop() {
                // Constants and factors come off even a long sum.
                let is_binary = |parts: &[(Id, BigInt)]| {
                    parts.iter().filter(|part| dag.value(part.0).is_none()).count() > 1
                };
                match (dag.value(term), linear_parts(dag, term)) {
                    (Some(value), _) => sum.constant += value.signed() * coefficient,
                    (_, Some((parts, constant)))
                        if !(is_binary(&parts) && is_long(dag, term, &coefficient)) =>
                    {
                        sum.constant += &coefficient * constant;
                        pending.extend(
                            parts.into_iter().map(|(part, factor)| (part, factor * &coefficient)),
                        );
                    }
                    _ => *sum.coefficients.entry(term).or_default() += coefficient,
                }
            }
        }
        sum
    }

    /// The factor that gives `self == 0` its normal form: a lone odd coefficient becomes 1, or else the first is positive.
    fn normalizing_scale(&self, terms: &mut AnnotatedDag) -> BigInt {
        let (width, ordered) = (self.width, self.ordered(terms));
        if let [(_, only)] = ordered.as_slice()
            && let Some(inverse) =
                Bv::new(width, only.clone()).bits().modinv(&(BigUint::from(1u8) << width))
        {
            return inverse.into();
        }
        let mut numbers =
            ordered.into_iter().map(|term| term.1).chain([signed(width, &self.constant)]);
        // The most negative number is its own opposite, so it cannot settle the sign.
        let leading = numbers.find(|number| signed(width, &-number) != *number);
        BigInt::from(if leading.is_some_and(|number| number < BigInt::ZERO) { -1 } else { 1 })
    }

    fn scale(&mut self, factor: &BigInt) {
        self.coefficients
            .values_mut()
            .chain([&mut self.constant])
            .for_each(|number| *number *= factor);
    }

    /// The terms that do not cancel, with signed coefficients. A long sum comes first, to stay a prefix.
    fn ordered(&self, terms: &mut AnnotatedDag) -> Vec<(Id, BigInt)> {
        let reduced = self
            .coefficients
            .iter()
            .map(|(&term, coefficient)| (term, signed(self.width, coefficient)));
        let mut ordered: Vec<(Id, BigInt)> =
            reduced.filter(|(_, coefficient)| *coefficient != BigInt::ZERO).collect();
        ordered.sort_by_cached_key(|&(term, _)| {
            (!matches!(terms.dag.op(term), Some(Op::Add | Op::Sub)), terms.rank(term))
        });
        ordered
    }

    /// `constant + (factor * (a + b) - 3 * c ...)`, leaving out whatever is neutral.
    /// Every left part of the result is itself in normal form.
    pub fn build(&self, terms: &mut AnnotatedDag) -> Id {
        let (width, constant) = (self.width, signed(self.width, &self.constant));
        let mut ordered = self.ordered(terms);
        if ordered.is_empty() {
            return terms.number(width, constant);
        }
        let first_positive =
            ordered.iter().position(|(_, coefficient)| !is_negative(width, coefficient));
        ordered[..=first_positive.unwrap_or(0)].rotate_right(1);
        let is_negated = first_positive.is_none();
        let signed_terms: Vec<(Op, BigInt, Id)> = ordered
            .into_iter()
            .map(|(term, coefficient)| {
                let op =
                    if is_negative(width, &coefficient) == is_negated { Op::Add } else { Op::Sub };
                (op, coefficient.into_parts().1.into(), term)
            })
            .collect();

        let (_, factor, first) = signed_terms[0].clone();
        let (alike, rest) =
            signed_terms.split_at(signed_terms.iter().take_while(|term| term.1 == factor).count());
        let group = alike[1..]
            .iter()
            .fold(first, |group, &(op, _, term)| terms.dag.apply(op, &[group, term]));
        if is_negated && rest.is_empty() && constant == BigInt::ZERO && factor != 1.into() {
            return times(terms, -factor, group);
        }
        let body = rest.iter().fold(times(terms, factor, group), |body, (op, factor, term)| {
            let product = times(terms, factor.clone(), *term);
            terms.dag.apply(*op, &[body, product])
        });
        match (is_negated, i8::try_from(&constant)) {
            (false, Ok(0)) => body,
            (true, Ok(0)) => terms.dag.apply(Op::Neg, &[body]),
            (true, Ok(-1)) => terms.dag.apply(Op::Not, &[body]),
            _ => {
                let constant = terms.number(width, constant);
                terms.dag.apply(if is_negated { Op::Sub } else { Op::Add }, &[constant, body])
            }
        }
    }
}

fn times(terms: &mut AnnotatedDag, factor: BigInt, term: Id) -> Id {
    if factor == 1.into() {
        return term;
    }
    let factor = terms.number(terms.dag.width(term), factor);
    terms.dag.apply(Op::Mul, &[factor, term])
}

fn signed(width: u32, number: &BigInt) -> BigInt {
    Bv::new(width, number.clone()).signed()
}

/// For a signed coefficient. The most negative one counts as positive, since it equals its opposite.
fn is_negative(width: u32, coefficient: &BigInt) -> bool {
    *coefficient < BigInt::ZERO && coefficient.bits() < u64::from(width)
}

/// Normal sums lean left, so their length is that of the left spine.
fn is_long(dag: &Dag, sum: Id, coefficient: &BigInt) -> bool {
    let limit = if coefficient.bits() == 1 { MAX_INLINED } else { MAX_SCALED };
    let left = |&id: &Id| matches!(dag.op(id), Some(Op::Add | Op::Sub)).then(|| dag.args(id)[0]);
    std::iter::successors(Some(sum), left).nth(limit).is_some()
}
