//! Integers that never wrap. Each knows its range, and is as wide as that takes.

use kquery::{Bv, Dag, Id, Op};
use num_bigint::BigInt;

/// In two's complement if it can be negative. A truth is 0 or 1.
#[derive(Clone)]
pub struct Exact {
    pub id: Id,
    pub low: BigInt,
    pub high: BigInt,
}

impl Exact {
    pub fn truth(id: Id) -> Self {
        Self::unsigned(id, 1)
    }

    pub fn unsigned(id: Id, width: u32) -> Self {
        Self { id, low: BigInt::ZERO, high: (BigInt::from(1) << width) - 1 }
    }

    pub fn signed(id: Id, width: u32) -> Self {
        let half = BigInt::from(1) << (width - 1);
        Self { id, low: -&half, high: half - 1 }
    }

    pub fn is_signed(&self) -> bool {
        self.low < BigInt::ZERO
    }

    pub fn known(&self) -> Option<&BigInt> {
        (self.low == self.high).then_some(&self.low)
    }

    /// The bits that it takes with a sign.
    pub fn signed_width(&self) -> u32 {
        width_of(&self.low.clone().min((-1).into()), &self.high)
    }

    fn magnitude(&self) -> BigInt {
        (-&self.low).max(self.high.clone())
    }
}

pub fn width_of(low: &BigInt, high: &BigInt) -> u32 {
    let bits = |number: &BigInt| if *number < BigInt::ZERO { (!number).bits() } else { number.bits() } as u32;
    (bits(low).max(bits(high)) + u32::from(*low < BigInt::ZERO)).max(1)
}

/// Arithmetic on exact integers, as terms.
pub trait Exactly {
    fn number(&mut self, value: impl Into<BigInt>) -> Exact;
    /// The low bits of `x`, extended as far as it takes.
    fn bits(&mut self, x: &Exact, width: u32) -> Id;
    /// `Add`, `Sub` or `Mul`.
    fn arithmetic(&mut self, op: Op, x: &Exact, y: &Exact) -> Exact;
    /// Euclid's quotient and remainder. They are arbitrary where `y` is 0.
    fn divide(&mut self, x: &Exact, y: &Exact) -> [Exact; 2];
    /// `Eq`, `Ne` or an unsigned comparison, which stands for that of the integers.
    fn compare(&mut self, op: Op, x: &Exact, y: &Exact) -> Exact;
    fn choose(&mut self, condition: &Exact, x: &Exact, y: &Exact) -> Exact;
    fn not(&mut self, x: &Exact) -> Exact;
    /// `And` or `Or`.
    fn connect(&mut self, op: Op, x: &Exact, y: &Exact) -> Exact;

    fn implies(&mut self, x: &Exact, y: &Exact) -> Exact {
        let denial = self.not(x);
        self.connect(Op::Or, &denial, y)
    }
}

impl Exactly for Dag {
    fn number(&mut self, value: impl Into<BigInt>) -> Exact {
        let value = value.into();
        let id = self.constant(Bv::new(width_of(&value, &value), value.clone()));
        Exact { id, low: value.clone(), high: value }
    }

    fn bits(&mut self, x: &Exact, width: u32) -> Id {
        match (x.known(), self.width(x.id)) {
            (_, own) if own == width => x.id,
            (Some(value), _) => self.constant(Bv::new(width, value.clone())),
            (_, own) if own > width => self.extract(width, 0, x.id),
            _ => self.extend(if x.is_signed() { Op::SExt } else { Op::ZExt }, width, x.id),
        }
    }

    fn arithmetic(&mut self, op: Op, x: &Exact, y: &Exact) -> Exact {
        let corners = [(&x.low, &y.low), (&x.low, &y.high), (&x.high, &y.low), (&x.high, &y.high)];
        let mut corners = corners.map(|(x, y)| match op {
            Op::Add => x + y,
            Op::Sub => x - y,
            _ => x * y,
        });
        corners.sort();
        let [low, _, _, high] = corners;
        let operands = [x, y].map(|operand| self.bits(operand, width_of(&low, &high)));
        if low == high {
            self.number(low)
        } else {
            Exact { id: self.apply(op, &operands), low, high }
        }
    }

    fn divide(&mut self, x: &Exact, y: &Exact) -> [Exact; 2] {
        let is_signed = x.is_signed() || y.is_signed();
        let largest = x.magnitude().max(y.magnitude());
        let width = width_of(&if is_signed { -&largest } else { BigInt::ZERO }, &largest);
        let operands = [x, y].map(|operand| self.bits(operand, width));
        let ops = if is_signed { [Op::SDiv, Op::SRem] } else { [Op::UDiv, Op::URem] };
        let [mut quotient, mut remainder] = ops.map(|op| self.apply(op, &operands));
        if x.is_signed() {
            // A negative remainder takes one more of the divisor.
            let [zero, one] = [0, 1].map(|value| self.constant(Bv::new(width, value)));
            let [is_short, is_downward] =
                [remainder, operands[1]].map(|term| self.apply(Op::Slt, &[term, zero]));
            let mut mend = |term: Id, step: Id, ops: [Op; 2]| {
                let [down, up] = ops.map(|op| self.apply(op, &[term, step]));
                let mended = if y.is_signed() {
                    self.apply(Op::Select, &[is_downward, down, up])
                } else {
                    up
                };
                self.apply(Op::Select, &[is_short, mended, term])
            };
            quotient = mend(quotient, one, [Op::Add, Op::Sub]);
            remainder = mend(remainder, operands[1], [Op::Sub, Op::Add]);
        }
        let least = if is_signed { -x.magnitude() } else { BigInt::ZERO };
        let most_left = (y.magnitude() - 1u8).max(BigInt::ZERO);
        [(quotient, least, x.magnitude()), (remainder, BigInt::ZERO, most_left)].map(
            |(id, low, high)| {
                let narrow = width_of(&low, &high);
                let id = if narrow < width { self.extract(narrow, 0, id) } else { id };
                if low == high { self.number(low) } else { Exact { id, low, high } }
            },
        )
    }

    fn compare(&mut self, op: Op, x: &Exact, y: &Exact) -> Exact {
        let (low, high) = ((&x.low).min(&y.low), (&x.high).max(&y.high));
        let (signed, holds): (Op, fn(&BigInt, &BigInt) -> bool) = match op {
            Op::Ult => (Op::Slt, BigInt::lt),
            Op::Ule => (Op::Sle, BigInt::le),
            Op::Ugt => (Op::Sgt, BigInt::gt),
            Op::Uge => (Op::Sge, BigInt::ge),
            Op::Ne => (op, BigInt::ne),
            _ => (op, BigInt::eq),
        };
        if let Some((x, y)) = x.known().zip(y.known()) {
            return self.number(holds(x, y));
        }
        let operands = [x, y].map(|operand| self.bits(operand, width_of(low, high)));
        Exact::truth(self.apply(if *low < BigInt::ZERO { signed } else { op }, &operands))
    }

    fn choose(&mut self, condition: &Exact, x: &Exact, y: &Exact) -> Exact {
        if let Some(truth) = condition.known() {
            return if *truth == BigInt::ZERO { y.clone() } else { x.clone() };
        }
        let (low, high) = ((&x.low).min(&y.low).clone(), (&x.high).max(&y.high).clone());
        let [x, y] = [x, y].map(|arm| self.bits(arm, width_of(&low, &high)));
        Exact { id: self.apply(Op::Select, &[condition.id, x, y]), low, high }
    }

    fn not(&mut self, x: &Exact) -> Exact {
        match x.known() {
            Some(truth) => self.number(1 - truth),
            None => Exact::truth(self.apply(Op::Not, &[x.id])),
        }
    }

    fn connect(&mut self, op: Op, x: &Exact, y: &Exact) -> Exact {
        let is_neutral = |truth: &BigInt| (*truth == BigInt::ZERO) == (op == Op::Or);
        match (x.known().map(is_neutral), y.known().map(is_neutral)) {
            (Some(true), _) | (_, Some(false)) => y.clone(),
            (Some(false), _) | (_, Some(true)) => x.clone(),
            (None, None) => Exact::truth(self.apply(op, &[x.id, y.id])),
        }
    }
}
