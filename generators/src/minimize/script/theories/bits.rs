//! Narrows a script: its sorts get fewer bits, and literals and indices follow.

use std::collections::BTreeSet;

use kquery::Bv;
use kquery::script::{Builtin, Model, Operator, Piece, Script, Sexp, Sort, Value};

use crate::minimize::script::edits::Edit;
use crate::minimize::script::size::parts;
use crate::minimize::values::narrowed;
use crate::scripts::ScriptCase;

#[derive(Clone, Copy)]
enum Narrowing {
    /// Every width becomes at most this.
    AtMost(u32),
    /// Every width is divided by this, so that concatenations still add up.
    Divided(u32),
    /// The first width becomes the second.
    One(u32, u32),
}

pub fn narrowings(script: &Script) -> Vec<Edit> {
    let sorts = parts(script).filter_map(|part| {
        script.sort_at(part.node).or(Some(&script.terms()[script.term_at(part.node)?].sort))
    });
    let widths = BTreeSet::from_iter(sorts.filter_map(Sort::width));
    let one_by_one = widths.iter().rev().flat_map(|&from| {
        let targets = BTreeSet::from([1, 2, 4, from / 2, from - 1]);
        targets
            .into_iter()
            .filter(move |&to| 0 < to && to < from)
            .map(move |to| Narrowing::One(from, to))
    });
    let all_at_once =
        [Narrowing::AtMost(1), Narrowing::AtMost(2), Narrowing::Divided(4), Narrowing::Divided(2)];
    let mut edits = Vec::from_iter(
        all_at_once
            .into_iter()
            .chain(one_by_one)
            .map(|narrowing| Edit::Rewrite(Box::new(move |case| Some(narrowing.apply(case))))),
    );

    // `Bool` is the shortest sort, where all that is done with one allows it.
    let is_scalar = |sort: &&Sort| !matches!(sort, Sort::Bool | Sort::Array(_) | Sort::Unknown);
    for sort in BTreeSet::from_iter(
        parts(script).filter_map(|part| script.sort_at(part.node)).filter(is_scalar),
    ) {
        let as_boolean = |part: Sexp<'_>| match Value::literal(part).and_then(Result::ok) {
            Some(bits) if sort.width() == Some(bits.width()) => {
                Some((part.node, vec![(!bits.is_zero()).to_string().into()]))
            }
            _ => {
                (script.sort_at(part.node) == Some(sort)).then(|| (part.node, vec!["Bool".into()]))
            }
        };
        edits.push(Edit::Replace(parts(script).filter_map(as_boolean).collect()));
    }
    edits
}

impl Narrowing {
    fn apply(self, ScriptCase { script, model }: &ScriptCase) -> (String, Model) {
        let text = script.rewritten(|part| match Value::literal(part).and_then(Result::ok) {
            Some(bits) => (self.width(bits.width()) != bits.width())
                .then(|| vec![self.value(&Value::Bits(bits)).to_string().into()]),
            None if part.item(1).is_some_and(|kind| kind.word() == "BitVec") => Some(vec![
                Sort::Bits(self.width(part.item(2)?.word().parse().ok()?)).to_string().into(),
            ]),
            // The parts of a float have the widths of its format.
            None if part.verb() == "fp" => Some(vec![part.to_string().into()]),
            None => self.indexed(script, part),
        });
        let narrow = |((name, operands), value): (&(_, Vec<Value>), &Value)| {
            (
                (Clone::clone(name), operands.iter().map(|operand| self.value(operand)).collect()),
                self.value(value),
            )
        };
        (text, model.iter().map(narrow).collect())
    }

    /// An extraction, an extension or a conversion, with the indices that give its narrowed width.
    fn indexed(self, script: &Script, application: Sexp<'_>) -> Option<Vec<Piece>> {
        if let [mark, name, width] = application.items()[..]
            && mark.word() == "_"
            && Builtin::named(name.word(), &[]).is_some()
        {
            return Some(vec![
                format!("(_ {name} {})", self.width(width.word().parse().ok()?)).into(),
            ]);
        }
        let ((operator, indices), operand) =
            (script.operator_at(application.node)?, application.item(1)?);
        let width = |text: Sexp<'_>| {
            Some(self.width(script.terms()[script.term_at(text.node)?].sort.width()?))
        };
        let (result, inner) = (width(application)?, width(operand)?);
        let indices = match operator {
            Operator::Extract => {
                let low = if let Narrowing::Divided(divisor) = self {
                    indices[1] / divisor
                } else {
                    indices[1]
                };
                let low = low.min(inner.checked_sub(result)?);
                format!("{} {low}", low + result - 1)
            }
            Operator::ZeroExtend | Operator::SignExtend => result.checked_sub(inner)?.to_string(),
            _ => return None,
        };
        Some(vec![
            format!("((_ {} {indices}) ", operator.name()).into(),
            Piece::Node(operand.node),
            ")".into(),
        ])
    }

    fn width(self, width: u32) -> u32 {
        match self {
            Narrowing::AtMost(most) => width.min(most),
            Narrowing::Divided(divisor) => width.div_ceil(divisor),
            Narrowing::One(from, to) => {
                if width == from {
                    to
                } else {
                    width
                }
            }
        }
    }

    /// An array is cut to its new sort when it is read.
    fn value(self, value: &Value) -> Value {
        let narrow = |bits: &Bv| Value::Bits(narrowed(bits, self.width(bits.width())));
        if let Value::Bits(bits) = value { narrow(bits) } else { value.clone() }
    }
}
