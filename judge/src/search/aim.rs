//! Inputs that are chosen by the terms: the edges of each operand's range, and the values that make a comparison tight.
//!
//! A lane starts from boundary values. It then picks a term and a value for it, and undoes the operators down to an input.

use fastrand::Rng;
use kquery::script::{Operator, Shape};

use super::lanes::mask;

pub struct Aim {
    pub random: Rng,
    /// Those of the terms.
    pub constants: Vec<u64>,
}

/// An operator in one lane, as it is seen from the operand that is to change.
pub struct Step {
    pub operator: Operator,
    pub width: u32,
    /// The lowest bit of a slice.
    pub offset: u32,
    /// The position of that operand.
    pub side: usize,
    /// Its value, and that of the next operand.
    pub values: [u64; 2],
}

impl Aim {
    /// A first value for an input. The input before it has the value `latest`.
    pub fn start(&mut self, width: u32, latest: u64) -> u64 {
        match self.random.u8(..8) {
            0 => latest.wrapping_add(self.nudge()),
            1 | 2 => self.random.u64(..) >> self.random.u32(..64 - width + 8).min(63),
            _ => self.edge(width),
        }
    }

    /// A value at which arithmetic of this width turns, or one near a constant of the terms.
    pub fn edge(&mut self, width: u32) -> u64 {
        let (constant, sign) =
            (self.random.choice(&self.constants).map_or(1, |&it| it), 1 << (width - 1));
        let landmark = match self.random.u8(..12) {
            0..3 => 0,
            3..6 => sign,
            6..9 => constant,
            9 => constant.wrapping_neg(),
            _ => 1 << self.random.u32(..width),
        };
        landmark.wrapping_add(self.nudge())
    }

    fn nudge(&mut self) -> u64 {
        [0, 0, u64::MAX, u64::MAX, 1][self.random.usize(..5)]
    }

    /// A value of the operand, with which the operator comes to `target` or near it.
    pub fn operand(&mut self, step: Step, target: u64) -> u64 {
        use Operator::*;
        let Step { operator, width, offset, side, values: [own, other] } = step;
        let (nudge, distance) = (self.nudge(), other.min(63));
        match (operator, side) {
            // The sum just overflows, or just does not.
            (UaddOverflows, _) => (!other).wrapping_sub(nudge),
            _ if matches!(
                operator.shape(),
                Shape::Comparison | Shape::Equality | Shape::BitComparison
            ) =>
            {
                other.wrapping_add(nudge)
            }
            (Not | BvNot, _) => !target,
            (Neg, _) => target.wrapping_neg(),
            (Add, _) => target.wrapping_sub(other),
            (Sub, 0) => target.wrapping_add(other),
            (Sub, _) => other.wrapping_sub(target),
            (BvXor, _) => target ^ other,
            (BvAnd, _) => target | own & !other,
            (Mul, _) => (target / other.max(1)).wrapping_sub(nudge),
            (Udiv | Sdiv, 0) => target.wrapping_mul(other).wrapping_add(nudge),
            (Udiv | Sdiv, _) => other / target.max(1),
            (Urem | Srem | Smod, 0) => (own - own % other.max(1)).wrapping_add(target),
            (Shl, 0) => target >> distance | own & !(mask(width) >> distance),
            (Lshr | Ashr, 0) => (target << distance).wrapping_add(nudge),
            (Shl | Lshr | Ashr, _) => (u64::from(width) * (target & 1)).wrapping_add(nudge),
            (Extract, _) => own & !(mask(width) << offset) | target << offset,
            _ => target,
        }
    }
}
