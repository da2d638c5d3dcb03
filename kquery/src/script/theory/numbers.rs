//! Integers and reals with rational values, and their conversions to and from bit-vectors.

use std::cmp::Ordering;
use std::fmt;

use num_bigint::{BigInt, Sign};
use num_integer::Integer;
use num_rational::Ratio;

use super::bits::{self, checked_width};
use super::{Choice, Signature, named};
use crate::Bv;
use crate::script::{Sort, Value};

/// A longer number has no value, since a few squarings would fill any memory. Every `Float128` is shorter.
const MOST_BITS: u64 = 1 << 15;

pub type Rational = Ratio<BigInt>;

named! {
    /// An operator on integers or reals.
    NumberOperator {
        Add "+"
        Sub "-"
        Mul "*"
        Quotient "/"
        Div "div"
        Mod "mod"
        Abs "abs"
        Lt "<"
        Leq "<="
        Gt ">"
        Geq ">="
        Divisible "divisible"
        IsInt "is_int"
        ToInt "to_int"
        ToReal "to_real"
        OfUnsigned "bv2nat" | "bv2int" | "ubv_to_int"
        OfSigned "sbv_to_int"
        ToBits "int2bv" | "nat2bv" | "int_to_bv"
    }
}

impl NumberOperator {
    /// An integer stands for a real where it meets one.
    pub(super) fn signature(self, indices: &[u32], sorts: &[Sort]) -> Option<Signature> {
        use NumberOperator::*;
        use Sort::{Bits, Bool, Int, Real};
        let common = if sorts.contains(&Real) { Real } else { Int };
        let at_least = |count: usize, sort: &Sort| vec![sort.clone(); sorts.len().max(count)];
        let (index_count, domain, range) = match self {
            Add | Sub | Mul => (0, at_least(1, &common), common),
            Abs => (0, vec![common.clone()], common),
            Quotient => (0, at_least(2, &Real), Real),
            Div => (0, at_least(2, &Int), Int),
            Mod => (0, vec![Int; 2], Int),
            Lt | Leq | Gt | Geq => (0, at_least(2, &common), Bool),
            Divisible => (1, vec![Int], Some(Bool).filter(|_| indices != [0])?),
            IsInt => (0, vec![Real], Bool),
            ToInt => (0, vec![Real], Int),
            ToReal => (0, vec![common], Real),
            OfUnsigned | OfSigned => (0, vec![Bits(sorts.first()?.width()?)], Int),
            ToBits => (1, vec![Int], Bits(checked_width((*indices.first()?).into()).ok()?)),
        };
        (indices.len() == index_count).then_some((domain, range))
    }
}

/// The value of a numeral or a decimal. Solvers also take and write `-1` and `1/3`.
pub fn literal(word: &str) -> Option<(Value, Sort)> {
    let (sign, magnitude) = word.strip_prefix('-').map_or((1, word), |rest| (-1, rest));
    let natural = |digits: &str| {
        let is_short = digits.len() as u64 <= MOST_BITS / 3;
        (is_short && digits.bytes().all(|byte| byte.is_ascii_digit()))
            .then(|| digits.parse::<BigInt>().ok())?
    };
    let (numerator, denominator) = match (magnitude.split_once('.'), magnitude.split_once('/')) {
        (Some((whole, places)), _) if !whole.is_empty() => {
            (natural(&[whole, places].concat())?, BigInt::from(10).pow(places.len() as u32))
        }
        (_, Some((numerator, denominator))) => (natural(numerator)?, natural(denominator)?),
        _ => return Some((Value::Int(natural(magnitude)? * sign), Sort::Int)),
    };
    Some((real(numerator * sign, denominator)?, Sort::Real))
}

pub fn real(numerator: BigInt, denominator: BigInt) -> Option<Value> {
    let fits = denominator != BigInt::ZERO && numerator.bits().max(denominator.bits()) <= MOST_BITS;
    fits.then(|| Value::Real(Ratio::new(numerator, denominator).into()))
}

/// 0, 1, -1, 2 and so on.
pub fn numbered(number: u64) -> BigInt {
    BigInt::from(number.div_ceil(2)) * if number % 2 == 1 { 1 } else { -1 }
}

pub fn write_int(number: &BigInt, f: &mut fmt::Formatter<'_>) -> fmt::Result {
    write_signed(number, number.magnitude(), f)
}

pub fn write_real(real: &Rational, f: &mut fmt::Formatter<'_>) -> fmt::Result {
    let (numerator, denominator) = (real.numer().magnitude(), real.denom());
    if real.is_integer() {
        write_signed(real.numer(), format_args!("{numerator}.0"), f)
    } else {
        write_signed(real.numer(), format_args!("(/ {numerator}.0 {denominator}.0)"), f)
    }
}

fn write_signed(
    number: &BigInt,
    magnitude: impl fmt::Display,
    f: &mut fmt::Formatter<'_>,
) -> fmt::Result {
    if number.sign() == Sign::Minus { write!(f, "(- {magnitude})") } else { magnitude.fmt(f) }
}

fn rational(value: &Value) -> Option<Rational> {
    match value {
        Value::Int(number) => Some(number.clone().into()),
        Value::Real(real) => Some(Rational::clone(real)),
        _ => None,
    }
}

pub(super) fn apply(
    operator: NumberOperator,
    indices: &[u32],
    args: &[Value],
    sort: &Sort,
    open: Choice<'_>,
) -> Option<Value> {
    use NumberOperator::*;
    let numbers = Vec::from_iter(args.iter().filter_map(rational));
    let (x, y, zero) = (numbers.first(), numbers.get(1), Rational::from(BigInt::ZERO));
    let chain = |holds: fn(Ordering) -> bool| {
        Some(Value::Bool(numbers.windows(2).all(|pair| holds(pair[0].cmp(&pair[1])))))
    };
    let is_short =
        |number: &Rational| number.numer().bits().max(number.denom().bits()) <= MOST_BITS;
    let folded = |step: &dyn Fn(Rational, &Rational) -> Rational| {
        numbers[1..]
            .iter()
            .try_fold(x?.clone(), |so_far, next| Some(step(so_far, next)).filter(is_short))
    };
    // The remainder is never negative.
    let modulo =
        |x: &Rational, y: &Rational| x.numer().mod_floor(&y.numer().magnitude().clone().into());
    let number = match operator {
        Add => folded(&|x, y| x + y)?,
        Sub if y.is_none() => -x?.clone(),
        Sub => folded(&|x, y| x - y)?,
        Mul => folded(&|x, y| x * y)?,
        Quotient | Div | Mod if numbers[1..].contains(&zero) => {
            return if args.len() == 2 { open(&operator.name(), sort) } else { None };
        }
        Quotient => folded(&|x, y| x / y)?,
        Div => folded(&|x, y| (&x - modulo(&x, y)) / y)?,
        Mod => modulo(x?, y?).into(),
        Abs => Rational::max(x?.clone(), -x?.clone()),
        Lt => return chain(Ordering::is_lt),
        Leq => return chain(Ordering::is_le),
        Gt => return chain(Ordering::is_gt),
        Geq => return chain(Ordering::is_ge),
        Divisible => return Some(Value::Bool(x?.numer().is_multiple_of(&indices[0].into()))),
        IsInt => return Some(Value::Bool(x?.is_integer())),
        ToInt => x?.floor(),
        ToReal => x?.clone(),
        OfUnsigned | OfSigned => bits::number(&args[0].to_bits()?, operator == OfSigned).into(),
        ToBits => return Some(Value::Bits(Bv::new(indices[0], x?.to_integer()))),
    };
    Some(if *sort == Sort::Int {
        Value::Int(number.to_integer())
    } else {
        Value::Real(number.into())
    })
}
