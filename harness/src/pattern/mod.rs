//! What all cases of one bug have in common: the shape of a term, without the details that do not matter.

mod cut;
mod generalise;

use std::fmt;

use kqfuzz_generators::Case;
use kquery::{Dag, Id};
use serde::{Deserialize, Serialize};

use self::cut::Cutter;

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Pattern {
    shape: Shape,
    /// The machine word, if any, that some term must exceed.
    wider_than: u32,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
enum Shape {
    /// Any term, but the same one wherever the number is the same.
    Any(usize),
    Constant,
    Version,
    /// An operator's name, and its operands.
    Apply(String, Vec<Shape>),
    /// Any application. The operator is one that fails here.
    Compound(String),
    /// This shape as an operand of almost anything, such as this operator.
    Inside(String, Box<Shape>),
}

impl Pattern {
    /// Splits `case` in two. The first asks for each term that fits the pattern, with inputs of the same
    /// values for all that the pattern leaves open. In the second, those terms are their values.
    pub fn split(&self, case: &Case) -> Option<[Case; 2]> {
        let (dag, evaluation) = (case.query.dag(), case.query.evaluate(&case.inputs));
        let mut cutter = Cutter::new(&evaluation, dag);
        let candidates = dag.ids().filter(|&id| dag.root(id).is_none());
        let (fitting, copies): (Vec<Id>, Vec<Id>) = candidates
            .filter_map(|id| Some((id, cutter.copy(&self.shape, id)?)))
            .filter(|&(id, _)| widest(dag, &self.shape, id) > self.wider_than)
            .unzip();
        let rest = case.query.rewrite(|dag, id, _| {
            fitting.binary_search(&id).is_ok().then(|| dag.constant(evaluation.value(id).clone()))
        });
        (!copies.is_empty())
            .then(|| [cutter.into_case(copies), Case::new(rest, case.inputs.clone())])
    }

    /// Whether both are intricate, and have one operator on top. A fault that takes that much is in
    /// a procedure, which many terms reach, and not in a rule.
    pub fn is_intricate_like(&self, other: &Self) -> bool {
        let top = |pattern: &Self| {
            let parts = pattern.shape.parts().into_iter();
            let names = parts.filter_map(|part| {
                if let Shape::Apply(name, _) = part { Some(name.clone()) } else { None }
            });
            let names: Vec<String> = names.collect();
            (names.len() > 3).then(|| names[0].clone())
        };
        top(self).is_some() && top(self) == top(other)
    }

    /// Whether it is about operators, and not about every input or constant.
    pub fn has_operators(&self) -> bool {
        matches!(self.shape, Shape::Apply(..) | Shape::Inside(..))
    }
}

/// Among `term` and as much below it as `shape` spells out.
fn widest(dag: &Dag, shape: &Shape, term: Id) -> u32 {
    let below = match shape {
        Shape::Inside(_, inner) => Some(widest(dag, inner, term)),
        Shape::Apply(_, operands) => {
            operands.iter().zip(dag.args(term)).map(|(shape, &arg)| widest(dag, shape, arg)).max()
        }
        _ => None,
    };
    below.unwrap_or(0).max(dag.width(term))
}

impl fmt::Display for Shape {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Shape::Any(number) => match ["x", "y", "z"].get(*number) {
                Some(name) => f.write_str(name),
                None => write!(f, "x{number}"),
            },
            Shape::Constant => f.write_str("CONSTANT"),
            Shape::Version => f.write_str("ARRAY"),
            Shape::Compound(_) => f.write_str("(OPERATOR ...)"),
            Shape::Inside(_, inner) => write!(f, "(OPERATOR {inner} ...)"),
            Shape::Apply(name, operands) => {
                write!(f, "({name}")?;
                operands.iter().try_for_each(|operand| write!(f, " {operand}"))?;
                f.write_str(")")
            }
        }
    }
}

impl fmt::Display for Pattern {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.wider_than {
            0 => self.shape.fmt(f),
            word => write!(f, "{} at over {word} bits", self.shape),
        }
    }
}
