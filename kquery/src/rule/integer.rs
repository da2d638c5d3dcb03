//! The arithmetic between braces, on widths, offsets and shift distances. It never wraps.

use num_bigint::BigInt;

use super::Bindings;
use crate::{Dag, MAX_WIDTH};

#[derive(Clone, Debug)]
pub(super) enum Integer {
    Literal(BigInt),
    Variable(usize),
    /// The width of the term variable in this slot.
    WidthOf(usize),
    Binary(Arithmetic, Box<Integer>, Box<Integer>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Arithmetic {
    Equal,
    NotEqual,
    AtMost,
    AtLeast,
    Less,
    Greater,
    Add,
    Subtract,
    Multiply,
    Power,
}

impl Arithmetic {
    /// Spelling and precedence. A spelling stands before those that it starts with.
    pub const TABLE: [(Self, &str, u8); 10] = [
        (Self::Equal, "==", 0),
        (Self::NotEqual, "!=", 0),
        (Self::AtMost, "<=", 0),
        (Self::AtLeast, ">=", 0),
        (Self::Less, "<", 0),
        (Self::Greater, ">", 0),
        (Self::Add, "+", 1),
        (Self::Subtract, "-", 1),
        (Self::Multiply, "*", 2),
        (Self::Power, "^", 3),
    ];

    fn apply(self, x: BigInt, y: BigInt) -> Option<BigInt> {
        Some(match self {
            Self::Equal => (x == y).into(),
            Self::NotEqual => (x != y).into(),
            Self::AtMost => (x <= y).into(),
            Self::AtLeast => (x >= y).into(),
            Self::Less => (x < y).into(),
            Self::Greater => (x > y).into(),
            Self::Add => x + y,
            Self::Subtract => x - y,
            Self::Multiply => x * y,
            Self::Power => {
                let fits = |&y: &u32| x.bits() * u64::from(y) <= 4 * u64::from(MAX_WIDTH);
                x.pow(u32::try_from(y).ok().filter(fits)?)
            }
        })
    }
}

impl Integer {
    /// `None` if a variable is unbound, or a power is negative or beyond every width.
    pub fn evaluate(&self, dag: &Dag, bindings: &Bindings) -> Option<BigInt> {
        match self {
            Self::Literal(value) => Some(value.clone()),
            Self::Variable(slot) => bindings.integers[*slot].map(BigInt::from),
            Self::WidthOf(slot) => bindings.terms[*slot].map(|term| dag.width(term).into()),
            Self::Binary(op, x, y) => {
                op.apply(x.evaluate(dag, bindings)?, y.evaluate(dag, bindings)?)
            }
        }
    }

    /// The value as a width or an offset.
    pub fn count(&self, dag: &Dag, bindings: &Bindings) -> Option<u32> {
        u32::try_from(self.evaluate(dag, bindings)?).ok().filter(|&count| count <= MAX_WIDTH)
    }

    /// The slot of some integer variable in here that has no value yet.
    pub fn unbound(&self, bindings: &Bindings) -> Option<usize> {
        match self {
            Self::Literal(_) | Self::WidthOf(_) => None,
            Self::Variable(slot) => bindings.integers[*slot].is_none().then_some(*slot),
            Self::Binary(_, x, y) => x.unbound(bindings).or_else(|| y.unbound(bindings)),
        }
    }

    pub fn is_one(integer: &Option<Self>) -> bool {
        matches!(integer, Some(Self::Literal(value)) if *value == 1.into())
    }

    pub fn is_comparison(&self) -> bool {
        let mut comparisons = Arithmetic::TABLE.iter().filter(|(.., precedence)| *precedence == 0);
        comparisons.any(|(comparison, ..)| matches!(self, Self::Binary(op, ..) if op == comparison))
    }
}
