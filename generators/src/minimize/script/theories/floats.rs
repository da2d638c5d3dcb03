//! Gives a script's floats a smaller format. Each literal keeps its place among the edges of its format.

use std::collections::BTreeSet;

use kquery::script::{Float, Format, Head, Model, Sexp, Value};
use num_bigint::{BigInt, BigUint};

use crate::minimize::script::edits::Edit;
use crate::minimize::script::size::parts;
use crate::scripts::ScriptCase;

const TINY: [Format; 2] =
    [Format { exponent: 2, precision: 3 }, Format { exponent: 3, precision: 5 }];

pub fn narrowings(case: &ScriptCase) -> Vec<Edit> {
    let script = &case.script;
    let terms = parts(script).filter_map(|part| script.term_at(part.node));
    let formats = BTreeSet::from_iter(terms.filter_map(|term| script.terms()[term].sort.format()));
    let narrowings = formats.into_iter().rev().flat_map(|from| {
        let targets = TINY.into_iter().chain(Format::STANDARD);
        targets.filter(move |to| to.width() < from.width()).map(move |to| Narrowing { from, to })
    });
    narrowings.map(|one| Edit::Rewrite(Box::new(move |case| Some(one.apply(case))))).collect()
}

#[derive(Clone, Copy)]
struct Narrowing {
    from: Format,
    to: Format,
}

impl Narrowing {
    fn apply(self, ScriptCase { script, model }: &ScriptCase) -> (String, Model) {
        let is_old = |part: Sexp<'_>| {
            let indices = [2, 3].map(|position| part.item(position)?.word().parse().ok());
            indices == [Some(self.from.exponent), Some(self.from.precision)]
        };
        let text = script.rewritten(|part| {
            let head = script.term_at(part.node).map(|term| &script.terms()[term].head);
            let text = match (head, part.verb(), part.item(1).map(Sexp::word)) {
                (Some(Head::Literal(value)), "fp" | "_", _) if value.float().is_some() => {
                    self.value(value).to_string()
                }
                _ if Format::read(part) == Some(self.from) => self.to.short_name(),
                (_, "_", Some(name @ ("to_fp" | "to_fp_unsigned"))) if is_old(part) => {
                    format!("(_ {name} {} {})", self.to.exponent, self.to.precision)
                }
                _ => return None,
            };
            Some(vec![text.into()])
        });
        let entries = model.iter().map(|((name, operands), value)| {
            (
                (name.clone(), operands.iter().map(|operand| self.value(operand)).collect()),
                self.value(value),
            )
        });
        (text, entries.collect())
    }

    /// Its exponent stays as far from the nearest end or the middle, and its fraction keeps its top and its last bit.
    fn value(self, value: &Value) -> Value {
        let Some(float) = value.float().filter(|float| float.format() == self.from) else {
            return value.clone();
        };
        let ([old, new], one) =
            ([self.from.precision - 1, self.to.precision - 1], BigUint::from(1u8));
        let (exponent, fraction) = (float.magnitude() >> old, float.magnitude() % (&one << old));
        let mut kept = (&fraction << new) >> old;
        kept.set_bit(0, kept.bit(0) || fraction != (&kept << old) >> new);
        let edges = |format: Format| {
            let top: BigInt = (BigInt::from(1) << format.exponent) - 1;
            [BigInt::ZERO, &top / 2, top]
        };
        let pairs = edges(self.from).into_iter().zip(edges(self.to));
        let distances = pairs.map(|(old, new)| (BigInt::from(exponent.clone()) - old, new));
        let moved = distances.min_by_key(|(distance, _)| distance.magnitude().clone());
        let moved = moved.map(|(distance, edge)| edge + distance).unwrap_or_default();
        let exponent = BigUint::try_from(moved).unwrap_or_default();
        Float::new(self.to, float.is_negative(), (exponent << new) + kept).into()
    }
}
