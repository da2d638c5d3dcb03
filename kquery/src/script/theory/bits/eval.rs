//! The operators on bit-vectors, in whole-number arithmetic.

use num_bigint::BigInt;

use super::power_of_two;
use crate::Bv;
use crate::script::theory::logic::truth;
use crate::script::{Operator, Sort, Value};

pub fn apply(
    operator: Operator,
    indices: &[u32],
    args: &[Option<&Value>],
    sort: &Sort,
) -> Option<Value> {
    let bits = |arg: &Option<&'_ Value>| {
        if let Value::Bits(bits) = (*arg)? { Some(bits.clone()) } else { None }
    };
    let number = match operator {
        Operator::BvIte => return args[if bits(&args[0])?.is_zero() { 2 } else { 1 }].cloned(),
        Operator::FromBools => (args.iter().rev())
            .try_fold(BigInt::ZERO, |high, &bit| Some(high * 2 + u8::from(truth(bit)?)))?,
        _ => arithmetic(operator, indices, &args.iter().map(bits).collect::<Option<Vec<_>>>()?)?,
    };
    Some(match sort {
        Sort::Bool => Value::Bool(number != BigInt::ZERO),
        _ => Value::Bits(Bv::new(sort.width()?, number)),
    })
}

/// Each operator gives an integer, of which the result is the low bits.
fn arithmetic(operator: Operator, indices: &[u32], args: &[Bv]) -> Option<BigInt> {
    use Operator::*;
    let (width, last) = (args[0].width(), &args[args.len() - 1]);
    let (zero, size) = (BigInt::ZERO, power_of_two(width));
    let numbers = args.iter().map(|arg| BigInt::from(arg.unsigned()));
    let (x, y) = (BigInt::from(args[0].unsigned()), BigInt::from(last.unsigned()));
    let [sx, sy] =
        [&x, &y].map(|number| if number * 2 >= size { number - &size } else { number.clone() });
    let (least, greatest): (BigInt, BigInt) = (-&size / 2, &size / 2 - 1);
    let overflows = |number: BigInt| BigInt::from(number < least || number > greatest);
    // A shift by more than the width is a shift by the width.
    let distance = u32::try_from(&y).unwrap_or(u32::MAX).min(width);
    let turn =
        u32::try_from(indices.first().map_or(y.clone(), |&turn| turn.into()) % width).ok()?;

    Some(match operator {
        Add => numbers.sum(),
        Sub => numbers.reduce(|x, y| x - y)?,
        Mul => numbers.reduce(|x, y| x * y % &size)?,
        Neg => -x,
        Inc => x + 1,
        Dec => x - 1,

        Udiv if y == zero => size - 1,
        Sdiv if y == zero => BigInt::from(if sx < zero { 1 } else { -1 }),
        Urem | Srem | Smod if y == zero => x,
        // `/` rounds toward zero, and `%` takes the sign of the dividend.
        Udiv => x / y,
        Urem => x % y,
        Sdiv => sx / sy,
        Srem => sx % sy,
        Smod => (sx % &sy + &sy) % sy,

        BvNot => !x,
        BvAnd => numbers.reduce(|x, y| x & y)?,
        BvOr => numbers.reduce(|x, y| x | y)?,
        BvXor => numbers.reduce(|x, y| x ^ y)?,
        Xnor => numbers.reduce(|x, y| !(x ^ y))?,
        Nand => !(x & y),
        Nor => !(x | y),
        RedOr => (x != zero).into(),
        RedAnd => (x == size - 1).into(),
        RedXor => x.magnitude().count_ones().into(),

        Shl => x << distance,
        Lshr => x >> distance,
        // `>>` rounds down, which is to fill with the sign.
        Ashr => sx >> distance,
        RotateLeft | Rol => (&x << turn) + (x >> (width - turn)),
        RotateRight | Ror => (&x >> turn) + (x << (width - turn)),

        Concat => {
            args.iter().fold(zero, |high, low| (high << low.width()) + BigInt::from(low.unsigned()))
        }
        Repeat => (0..indices[0]).fold(zero, |high, _| high * &size + &x),
        Extract => x >> indices[1],
        BitOf => (x >> indices[0]) % 2,
        ZeroExtend => x,
        SignExtend => sx,

        Comp => (x == y).into(),
        Ult | UltBit => (x < y).into(),
        Ule => (x <= y).into(),
        Ugt => (x > y).into(),
        Uge => (x >= y).into(),
        Slt | SltBit => (sx < sy).into(),
        Sle => (sx <= sy).into(),
        Sgt => (sx > sy).into(),
        Sge => (sx >= sy).into(),

        NegOverflows => overflows(-sx),
        UaddOverflows => (x + y >= size).into(),
        UsubOverflows => (x - y < zero).into(),
        UmulOverflows => (x * y >= size).into(),
        SaddOverflows => overflows(sx + sy),
        SsubOverflows => overflows(sx - sy),
        SmulOverflows => overflows(sx * sy),
        SdivOverflows if y == zero => zero,
        SdivOverflows => overflows(sx / sy),
        UmulFits => (x * y < size).into(),
        SmulFitsAbove => (sx * sy <= greatest).into(),
        SmulFitsBelow => (sx * sy >= least).into(),

        Not | And | Or | Xor | Implies | Equal | Distinct | Ite | BvIte | Select | Store
        | EqRange | FromBools | AtMost | AtLeast | WeighsAtMost | WeighsAtLeast | WeighsExactly => {
            unreachable!("it is not on bit-vectors alone")
        }
    })
}
