//! Bit-vectors: their literals, and their operators in whole-number arithmetic.

use std::fmt;

use num_bigint::{BigInt, BigUint};

use super::logic::truth;
use crate::script::{Operator, Sexp, Sort, Value};
use crate::{Bv, Diagnostic, MAX_WIDTH};

impl Value {
    /// The value of `#b101`, `#x1f` or `(_ bv5 3)`, if `text` has one of these forms.
    pub fn literal(text: Sexp<'_>) -> Option<Result<Bv, Diagnostic>> {
        let (digits, radix, width) = match (text.word().split_at_checked(2), text.verb()) {
            (Some(("#b", digits)), _) => (digits, 2, Ok(digits.len() as u64)),
            (Some(("#x", digits)), _) => (digits, 16, Ok(4 * digits.len() as u64)),
            (_, "_") if text.item(3).is_none() => (
                text.item(1)?.word().strip_prefix("bv")?,
                10,
                text.item(2)?.numeral().map(u64::from),
            ),
            _ => return None,
        };
        Some(width.and_then(|width| {
            let width = checked_width(width).map_err(|message| text.error(message))?;
            if digits.trim_start_matches('0').len() > MAX_WIDTH as usize {
                return Err(text.error(format!("this number has more than {MAX_WIDTH} bits")));
            }
            let number = BigUint::parse_bytes(digits.as_bytes(), radix)
                .filter(|_| digits.chars().all(|c| c.is_digit(radix)));
            Ok(Bv::new(width, number.ok_or_else(|| text.expected("a bit-vector literal"))?))
        }))
    }
}

pub fn checked_width(width: u64) -> Result<u32, String> {
    let narrow = u32::try_from(width).ok().filter(|width| (1..=MAX_WIDTH).contains(width));
    narrow.ok_or_else(|| format!("this takes {width} bits, and widths run from 1 to {MAX_WIDTH}"))
}

pub fn write(bits: &Bv, f: &mut fmt::Formatter<'_>) -> fmt::Result {
    if bits.width().is_multiple_of(4) {
        write!(f, "#x{:0>1$}", bits.bits().to_str_radix(16), bits.width() as usize / 4)
    } else {
        write!(f, "#b{bits:b}")
    }
}

/// The number that `bits` are, in two's complement if they are `signed`.
pub fn number(bits: &Bv, signed: bool) -> BigInt {
    let (number, size) = (BigInt::from(bits.unsigned()), power_of_two(bits.width()));
    if signed && &number * 2 >= size { number - size } else { number }
}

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

fn power_of_two(exponent: u32) -> BigInt {
    BigInt::from(1) << exponent
}
