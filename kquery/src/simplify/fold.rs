//! Constant folding, by SMT-LIB's definitions on unsigned bits.
//!
//! The evaluator reaches the same values through signed integers, so each checks the other.

use num_bigint::BigUint;

use crate::bv::low_ones;
use crate::dag::Head;
use crate::{Bv, Dag, Id, Op};

/// The value of an operator on constants; `None` for the operators that are not folded.
pub(super) fn fold(head: Head, args: &[&Bv]) -> Option<Bv> {
    let (x, y) = (args[0], args[args.len() - 1]);
    let width = x.width();
    let wrap = |bits: BigUint| Bv::new(width, bits);
    let distance = || u32::try_from(y.bits()).map_or(width, |distance| distance.min(width));
    // Flipping the sign bit turns the signed order into the unsigned one.
    let biased = |value: &Bv| value.bits() ^ (BigUint::from(1u8) << (width - 1));
    Some(match head.op {
        Op::Not => not(x),
        Op::Neg => negate_if(true, x),
        Op::Add => wrap(x.bits() + y.bits()),
        Op::Sub => wrap(x.bits() + not(y).bits() + 1u8),
        Op::Mul => wrap(x.bits() * y.bits()),
        Op::UDiv => quotient(x, y),
        Op::URem => remainder(x, y),
        Op::SDiv => negate_if(sign(x) != sign(y), &quotient(&magnitude(x), &magnitude(y))),
        Op::SRem => negate_if(sign(x), &remainder(&magnitude(x), &magnitude(y))),
        Op::And => wrap(x.bits() & y.bits()),
        Op::Or => wrap(x.bits() | y.bits()),
        Op::Xor => wrap(x.bits() ^ y.bits()),
        Op::Shl => wrap(x.bits() << distance()),
        Op::AShr if sign(x) => not(&wrap(not(x).bits() >> distance())),
        Op::LShr | Op::AShr => wrap(x.bits() >> distance()),
        Op::Eq => (x == y).into(),
        Op::Ne => (x != y).into(),
        Op::Ult => (x < y).into(),
        Op::Ule => (x <= y).into(),
        Op::Ugt => (x > y).into(),
        Op::Uge => (x >= y).into(),
        Op::Slt => (biased(x) < biased(y)).into(),
        Op::Sle => (biased(x) <= biased(y)).into(),
        Op::Sgt => (biased(x) > biased(y)).into(),
        Op::Sge => (biased(x) >= biased(y)).into(),
        Op::Concat => Bv::new(width + y.width(), x.bits() << y.width() | y.bits()),
        Op::Extract => Bv::new(head.width, x.bits() >> head.offset),
        Op::SExt if sign(x) => not(&Bv::new(head.width, not(x).unsigned())),
        Op::ZExt | Op::SExt => Bv::new(head.width, x.unsigned()),
        Op::Select => args[if x.is_zero() { 2 } else { 1 }].clone(),
        Op::NotOptimized | Op::Read | Op::Write => return None,
    })
}

fn sign(x: &Bv) -> bool {
    x.bits().bit(u64::from(x.width()) - 1)
}

fn not(x: &Bv) -> Bv {
    Bv::new(x.width(), x.bits() ^ low_ones(x.width()))
}

fn negate_if(condition: bool, x: &Bv) -> Bv {
    if condition { Bv::new(x.width(), not(x).bits() + 1u8) } else { x.clone() }
}

fn magnitude(x: &Bv) -> Bv {
    negate_if(sign(x), x)
}

fn quotient(x: &Bv, y: &Bv) -> Bv {
    if y.is_zero() { not(y) } else { Bv::new(x.width(), x.bits() / y.bits()) }
}

fn remainder(x: &Bv, y: &Bv) -> Bv {
    if y.is_zero() { x.clone() } else { Bv::new(x.width(), x.bits() % y.bits()) }
}

/// An operator on constants and on a choice between constants is a choice between its two values.
pub(super) fn fold_arms(dag: &mut Dag, id: Id) -> Option<Id> {
    let (head, args) = (dag.head(id)?, dag.args(id));
    let choice = *args.iter().find(|&&arg| dag.op(arg) == Some(Op::Select))?;
    let condition = dag.args(choice)[0];
    let [then, otherwise] = [1, 2].map(|arm| {
        let is_same_choice =
            |arg: Id| dag.op(arg) == Some(Op::Select) && dag.args(arg)[0] == condition;
        let values = args
            .iter()
            .map(|&arg| dag.value(if is_same_choice(arg) { dag.args(arg)[arm] } else { arg }));
        fold(head, &values.collect::<Option<Vec<&Bv>>>()?)
    });
    let (then, otherwise) = (then?, otherwise?);
    let args = [condition, dag.constant(then), dag.constant(otherwise)];
    Some(dag.apply(Op::Select, &args))
}
