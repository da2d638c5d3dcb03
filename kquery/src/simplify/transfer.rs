//! The facts of a term, from those of its operands.

use num_bigint::BigInt;

use super::facts::{Facts, Range, low_mask};
use super::fold::fold;
use super::memo::Memo;
use crate::{Bv, Dag, Id, Op, Term};

/// A read is described by the cells and writes that it may meet, if they are no more than this.
const MAX_CELLS: usize = 512;

pub(super) fn transfer(dag: &Dag, known: &Memo<Facts>, id: Id) -> Facts {
    let width = dag.width(id);
    let (op, args) = match dag.term(id) {
        Term::Const(value) => return Facts::exactly(value),
        Term::Array(_) => return Facts::unknown(width),
        Term::App(op, args) => (op, args),
    };
    let constants: Option<Vec<Bv>> = args.iter().map(|&arg| known[arg].constant()).collect();
    if let Some(value) =
        constants.zip(dag.head(id)).and_then(|(values, head)| fold(head, &Vec::from_iter(&values)))
    {
        return Facts::exactly(&value);
    }

    let (x, y) = (&known[args[0]], &known[args[args.len() - 1]]);
    let decided = |truth: Option<bool>| {
        truth.map_or(Facts::unknown(1), |truth| Facts::exactly(&truth.into()))
    };
    let mut result = Facts::unknown(width);
    match op {
        Op::NotOptimized | Op::Write => return result,
        Op::Not => return x.inverted(),
        Op::Read => return read(dag, known, x, args[1]).unwrap_or(result),
        Op::Select => match x.constant() {
            Some(condition) => return known[args[if condition.is_zero() { 2 } else { 1 }]].clone(),
            None => return known[args[1]].join(y),
        },
        Op::Eq => return decided(x.differs_from(y).then_some(false)),
        Op::Ne => return decided(x.differs_from(y).then_some(true)),
        Op::Ult => return decided(is_less(&x.unsigned, &y.unsigned)),
        Op::Ugt => return decided(is_less(&y.unsigned, &x.unsigned)),
        Op::Uge => return decided(is_less(&x.unsigned, &y.unsigned)).inverted(),
        Op::Ule => return decided(is_less(&y.unsigned, &x.unsigned)).inverted(),
        Op::Slt => return decided(is_less(&x.signed, &y.signed)),
        Op::Sgt => return decided(is_less(&y.signed, &x.signed)),
        Op::Sge => return decided(is_less(&x.signed, &y.signed)).inverted(),
        Op::Sle => return decided(is_less(&y.signed, &x.signed)).inverted(),

        Op::Add => add(&mut result, x, y, 0),
        Op::Sub => add(&mut result, x, &y.inverted(), 1),
        Op::Neg => add(&mut result, &Facts::exactly(&Bv::new(width, 0)), &x.inverted(), 1),
        Op::Mul => multiply(&mut result, x, y),
        Op::UDiv | Op::URem | Op::SDiv | Op::SRem => divide(&mut result, op, x, y),
        Op::And | Op::Or | Op::Xor => bitwise(&mut result, op, x, y),
        Op::Shl | Op::LShr | Op::AShr => shift(&mut result, op, x, y),
        Op::Concat => {
            result.with_bits(&x.zeros << y.width | &y.zeros, &x.ones << y.width | &y.ones);
            result.within(&x.unsigned.across(&y.unsigned, |high, low| (high << y.width) + low));
        }
        Op::Extract => {
            let offset = dag.offset(id);
            result.with_bits(&x.zeros >> offset, &x.ones >> offset);
            for range in [&x.unsigned, &x.signed] {
                result.within(&Range::new(&range.low >> offset, &range.high >> offset));
            }
        }
        Op::ZExt | Op::SExt => {
            result.with_bits(x.zeros.clone(), x.ones.clone());
            result.within(if op == Op::ZExt { &x.unsigned } else { &x.signed });
        }
    }
    result.reconcile();
    result
}

fn is_less(x: &Range, y: &Range) -> Option<bool> {
    if x.high < y.low { Some(true) } else { (x.low >= y.high).then_some(false) }
}

fn add(result: &mut Facts, x: &Facts, y: &Facts, carry: u8) {
    for (x, y) in [(&x.unsigned, &y.unsigned), (&x.signed, &y.signed)] {
        result.within(&Range::new(&x.low + &y.low + carry, &x.high + &y.high + carry));
    }
    // A bit is known where both operands' are, and the least and the greatest sum agree on it.
    let (least, greatest) = (&x.ones + &y.ones + carry, x.possible() + y.possible() + carry);
    let certain = (&x.zeros | &x.ones) & (&y.zeros | &y.ones) & !(&least ^ greatest);
    result.with_bits(!&least & &certain, least & certain);
}

fn multiply(result: &mut Facts, x: &Facts, y: &Facts) {
    result.within(&x.unsigned.across(&y.unsigned, |x, y| x * y));
    result.within(&x.signed.across(&y.signed, |x, y| x * y));
    // An unknown bit of one factor first shows past the other's trailing zeros.
    let reach =
        |x: &Facts, y: &Facts| trailing_ones(&(&x.zeros | &x.ones)) + trailing_ones(&y.zeros);
    let (certain, product) = (low_mask(reach(x, y).min(reach(y, x))), &x.ones * &y.ones);
    result.with_bits(!&product & &certain, product & certain);
    for (factor, other) in [(x, y), (y, x)] {
        if let Some(power) = factor.constant().filter(|value| value.bits().count_ones() == 1) {
            let distance = power.bits().bits() - 1;
            result.with_bits(&other.zeros << distance, &other.ones << distance);
        }
    }
}

fn divide(result: &mut Facts, op: Op, x: &Facts, y: &Facts) {
    let is_nonzero = y.unsigned.low > BigInt::ZERO;
    let keeps_sign = y.signed.low > BigInt::ZERO || y.signed.high < BigInt::ZERO;
    let around_zero = |magnitude: BigInt| Range::new(-&magnitude, magnitude);
    match op {
        Op::UDiv if is_nonzero => result.within(&x.unsigned.across(&y.unsigned, |x, y| x / y)),
        Op::UDiv => result.within(&Range::new(-1, x.unsigned.high.clone())),
        Op::SDiv if keeps_sign => result.within(&x.signed.across(&y.signed, |x, y| x / y)),
        Op::SDiv => result.within(&around_zero(x.signed.magnitude().max(1.into()))),
        Op::URem => {
            result.within(&Range::new(0, x.unsigned.high.clone()));
            is_nonzero.then(|| result.within(&Range::new(0, &y.unsigned.high - 1)));
        }
        _ => {
            result.within(&x.signed.hull(&Range::new(0, 0)));
            is_nonzero.then(|| result.within(&around_zero(y.signed.magnitude() - 1)));
        }
    }
    if matches!(op, Op::URem | Op::SRem) {
        // Taking away multiples of the divisor leaves the bits below its trailing zeros.
        let kept = low_mask(trailing_ones(&y.zeros));
        result.with_bits(&x.zeros & &kept, &x.ones & kept);
    }
}

fn bitwise(result: &mut Facts, op: Op, x: &Facts, y: &Facts) {
    match op {
        Op::And => {
            result.with_bits(&x.zeros | &y.zeros, &x.ones & &y.ones);
            result.within(&Range::new(0, (&x.unsigned.high).min(&y.unsigned.high).clone()));
        }
        Op::Or => {
            result.with_bits(&x.zeros & &y.zeros, &x.ones | &y.ones);
            result.within(&Range::new(
                (&x.unsigned.low).max(&y.unsigned.low).clone(),
                low_mask(x.width),
            ));
        }
        _ => result.with_bits(
            &x.zeros & &y.zeros | &x.ones & &y.ones,
            &x.zeros & &y.ones | &x.ones & &y.zeros,
        ),
    }
    // Copies of the sign bit stay copies.
    let both = x.signed.hull(&y.signed);
    let largest = low_mask((!both.low).max(both.high).bits() as u32);
    result.within(&Range::new(!&largest, largest));
}

fn shift(result: &mut Facts, op: Op, x: &Facts, y: &Facts) {
    let clamp = |distance: &BigInt| {
        u32::try_from(distance).map_or(x.width, |distance| distance.min(x.width))
    };
    let (least, most) = (clamp(&y.unsigned.low), clamp(&y.unsigned.high));
    if op == Op::Shl {
        result.within(&x.unsigned.across(&y.unsigned, |x, distance| x << clamp(distance)));
        result.with_bits(low_mask(least + trailing_ones(&x.zeros)), BigInt::ZERO);
        (least == most).then(|| result.with_bits(&x.zeros << least, &x.ones << least));
    } else {
        let range = if op == Op::LShr { &x.unsigned } else { &x.signed };
        result.within(&range.across(&y.unsigned, |x, distance| x >> clamp(distance)));
        (least == most).then(|| result.with_bits(&x.zeros >> least, &x.ones >> least));
    }
}

/// `None` if the read may reach an input cell.
fn read(dag: &Dag, known: &Memo<Facts>, index: &Facts, mut version: Id) -> Option<Facts> {
    let contents = dag.array(version)?.contents();
    let (first, last) =
        (usize::try_from(&index.unsigned.low).ok()?, usize::try_from(&index.unsigned.high).ok()?);
    let cells = contents.get(first..=last).filter(|cells| cells.len() <= MAX_CELLS)?;
    let mut joined = cells.iter().map(Facts::exactly).reduce(|joined, cell| joined.join(&cell))?;
    for _ in 0..MAX_CELLS {
        let Term::App(Op::Write, &[_, value, older]) = dag.term(version) else {
            return Some(joined);
        };
        (joined, version) = (joined.join(&known[value]), older);
    }
    None
}

fn trailing_ones(bits: &BigInt) -> u32 {
    bits.magnitude().trailing_ones() as u32
}
