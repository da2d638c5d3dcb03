//! The shape of a term.

use std::fmt;

use kquery::{Dag, Id, Term};

#[derive(Clone, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename_all = "snake_case"))]
pub enum Shape {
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

impl Shape {
    /// `room` bounds the size.
    pub fn of(dag: &Dag, id: Id, room: &mut impl Iterator) -> Option<Self> {
        room.next()?;
        Some(match dag.term(id) {
            Term::Const(_) => Shape::Constant,
            Term::Array(_) => Shape::Version,
            _ if dag.is_variable(id) => Shape::Any(id.index()),
            Term::App(op, args) => {
                let operands = args.iter().map(|&arg| Self::of(dag, arg, room));
                Shape::Apply(op.to_string(), operands.collect::<Option<_>>()?)
            }
        })
    }

    pub fn is_leaf(&self) -> bool {
        matches!(self, Shape::Any(_) | Shape::Constant | Shape::Version)
    }

    /// Itself and all below, in reading order.
    pub fn parts(&self) -> Vec<&Shape> {
        let operands = if let Shape::Apply(_, operands) = self { &operands[..] } else { &[] };
        [self].into_iter().chain(operands.iter().flat_map(Shape::parts)).collect()
    }

    /// A copy that has `part` at this position of its parts.
    pub fn with(&self, position: usize, part: Shape) -> Shape {
        let (Some(mut position), Shape::Apply(name, operands)) = (position.checked_sub(1), self)
        else {
            return part;
        };
        let mut operands = operands.clone();
        for operand in &mut operands {
            let size = operand.parts().len();
            if position < size {
                *operand = operand.with(position, part);
                break;
            }
            position -= size;
        }
        Shape::Apply(name.clone(), operands)
    }

    /// In order of appearance, so that like shapes are equal.
    pub fn renumber(&mut self, seen: &mut Vec<usize>) {
        match self {
            Shape::Any(number) => {
                seen.extend((!seen.contains(number)).then_some(*number));
                *number = seen.iter().take_while(|&other| other != number).count();
            }
            Shape::Apply(_, operands) => {
                operands.iter_mut().for_each(|operand| operand.renumber(seen))
            }
            Shape::Inside(_, inner) => inner.renumber(seen),
            Shape::Constant | Shape::Version | Shape::Compound(_) => {}
        }
    }
}

/// Among `term` and as much below it as `shape` spells out.
pub fn widest(dag: &Dag, shape: &Shape, term: Id) -> u32 {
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
