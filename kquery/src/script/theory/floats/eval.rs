//! What the operators on floats give: IEEE 754's special cases, and otherwise the exact result, rounded once.

use std::cmp::Ordering;

use num_bigint::{BigInt, BigUint};

use super::exact::Exact;
use super::{Float, FloatOperator, Format, Rounding};
use crate::Bv;
use crate::script::theory::{Choice, bits, numbers};
use crate::script::{Sort, Value};

pub(in crate::script::theory) fn apply(
    operator: FloatOperator,
    args: &[Value],
    sort: &Sort,
    open: Choice<'_>,
) -> Option<Value> {
    use FloatOperator::*;
    let floats = Vec::from_iter(args.iter().filter_map(Value::float));
    let mode = if let Some(Value::Rounding(mode)) = args.first() { Some(*mode) } else { None };
    let (x, y) = (floats.first().copied(), floats.get(1).copied());
    let chain = |holds: fn(Ordering) -> bool| {
        Some(Value::Bool(floats.windows(2).all(|pair| pair[0].compare(pair[1]).is_some_and(holds))))
    };
    let test = |holds: fn(&Float) -> bool| Some(Value::Bool(holds(x?)));
    let float = match operator {
        Assemble => {
            let [sign, exponent, fraction] = [0, 1, 2].map(|n| args[n].to_bits());
            let fraction = fraction?;
            let magnitude = (exponent?.unsigned() << fraction.width()) + fraction.unsigned();
            Float::new(sort.format()?, !sign?.is_zero(), magnitude)
        }
        Nan => Float::nan(sort.format()?),
        PlusInfinity | MinusInfinity => Float::infinity(sort.format()?, operator == MinusInfinity),
        PlusZero | MinusZero => Float::zero(sort.format()?, operator == MinusZero),

        Abs => x?.with_sign(false),
        Neg => x?.with_sign(!x?.is_negative),
        Add => sum(x?, y?, mode?)?,
        Sub => sum(x?, &y?.with_sign(!y?.is_negative), mode?)?,
        Mul => match unbounded_product(x?, y?) {
            Some(product) => product,
            None => Exact::of(x?)?.times(&Exact::of(y?)?).round(x?.format, mode?)?,
        },
        Div => quotient(x?, y?, mode?)?,
        Fma => fused(x?, y?, floats[2], mode?)?,
        Sqrt => root(x?, mode?)?,
        Rem => remainder(x?, y?)?,
        RoundToIntegral => integral(x?, mode?)?,
        Min | Max => match x?.compare(y?) {
            None if x?.is_nan() => y?.clone(),
            None => x?.clone(),
            Some(Ordering::Equal) if x != y => {
                let sign = open(&format_args!("sign of {}", operator.name()), &Sort::Bits(1))?;
                x?.with_sign(!sign.to_bits()?.is_zero())
            }
            Some(order) => if order.is_lt() == (operator == Min) { x? } else { y? }.clone(),
        },

        Leq => return chain(Ordering::is_le),
        Lt => return chain(Ordering::is_lt),
        Geq => return chain(Ordering::is_ge),
        Gt => return chain(Ordering::is_gt),
        Eq => return chain(Ordering::is_eq),
        IsNormal => return test(|x| !is_tiny(x) && x.magnitude < x.format.infinity()),
        IsSubnormal => return test(|x| is_tiny(x) && !x.is_zero()),
        IsZero => return test(Float::is_zero),
        IsInfinite => return test(Float::is_infinite),
        IsNan => return test(Float::is_nan),
        IsNegative => return test(Float::is_negative),
        IsPositive => return test(|x| !x.is_negative && !x.is_nan()),

        ToFloat | UnsignedToFloat => {
            converted(args.last()?, operator == ToFloat, sort.format()?, mode)?
        }
        ToUnsigned | ToSigned => {
            let width = sort.width()?;
            return match to_bits(x?, width, operator == ToSigned, mode?) {
                Some(bits) => Some(Value::Bits(bits)),
                None => open(&format_args!("(_ {} {width})", operator.name()), sort),
            };
        }
        ToReal => {
            let Some(exact) = Exact::of(x?) else { return open(&operator.name(), sort) };
            let (numerator, denominator) = exact.in_units(0)?;
            return numbers::real(numerator, denominator);
        }
        ToEncoding if x?.is_nan() => {
            let chosen = open(&operator.name(), sort)?.to_bits()?;
            let is_nan = Float::from_bits(x?.format, &chosen).is_nan();
            return Some(Value::Bits(if is_nan { chosen } else { x?.to_bits() }));
        }
        ToEncoding => return Some(Value::Bits(x?.to_bits())),
    };
    Some(Value::Float(float.into()))
}

/// Whether it is zero or subnormal.
fn is_tiny(x: &Float) -> bool {
    x.magnitude.bits() < x.format.precision.into()
}

fn sum(x: &Float, y: &Float, mode: Rounding) -> Option<Float> {
    match (Exact::of(x), Exact::of(y)) {
        (Some(one), Some(other)) => one.plus(&other, mode)?.round(x.format, mode),
        (None, Some(_)) => Some(x.clone()),
        (Some(_), None) => Some(y.clone()),
        (None, None) => Some(if x == y { x.clone() } else { Float::nan(x.format) }),
    }
}

/// The product, unless both are finite.
fn unbounded_product(x: &Float, y: &Float) -> Option<Float> {
    let is_infinite = x.is_infinite() || y.is_infinite();
    if x.is_nan() || y.is_nan() || is_infinite && (x.is_zero() || y.is_zero()) {
        return Some(Float::nan(x.format));
    }
    is_infinite.then(|| Float::infinity(x.format, x.is_negative != y.is_negative))
}

fn fused(x: &Float, y: &Float, z: &Float, mode: Rounding) -> Option<Float> {
    match (unbounded_product(x, y), Exact::of(z)) {
        (Some(product), _) => sum(&product, z, mode),
        (None, None) => Some(z.clone()),
        (None, Some(addend)) => {
            Exact::of(x)?.times(&Exact::of(y)?).plus(&addend, mode)?.round(x.format, mode)
        }
    }
}

fn quotient(x: &Float, y: &Float, mode: Rounding) -> Option<Float> {
    let (format, is_negative) = (x.format, x.is_negative != y.is_negative);
    let are_both = |is: fn(&Float) -> bool| is(x) && is(y);
    if x.is_nan() || y.is_nan() || are_both(Float::is_zero) || are_both(Float::is_infinite) {
        Some(Float::nan(format))
    } else if x.is_infinite() || y.is_zero() {
        Some(Float::infinity(format, is_negative))
    } else if y.is_infinite() {
        Some(Float::zero(format, is_negative))
    } else {
        Exact::of(x)?.times(&Exact::of(y)?.inverse()).round(format, mode)
    }
}

fn root(x: &Float, mode: Rounding) -> Option<Float> {
    match Exact::of(x) {
        _ if x.is_zero() => Some(x.clone()),
        _ if x.is_negative => Some(Float::nan(x.format)),
        Some(exact) => exact.root(x.format).round(x.format, mode),
        None => Some(x.clone()),
    }
}

/// What is left of `x` by the nearest multiple of `y`. It needs no rounding.
fn remainder(x: &Float, y: &Float) -> Option<Float> {
    let Some(dividend) = Exact::of(x).filter(|_| !y.is_nan() && !y.is_zero()) else {
        return Some(Float::nan(x.format));
    };
    let Some(divisor) = Exact::of(y) else { return Some(x.clone()) };
    let mode = Rounding::ToEven;
    let times = dividend.times(&divisor.clone().inverse()).to_integer(mode)?;
    let rest = dividend.plus(&Exact::whole(&times).times(&divisor).negated(), mode)?;
    let rest = rest.round(x.format, mode)?;
    Some(if rest.is_zero() { rest.with_sign(x.is_negative) } else { rest })
}

/// It has no value where the whole number is past the largest float, as in a few tiny formats: no standard speaks of that.
fn integral(x: &Float, mode: Rounding) -> Option<Float> {
    let Some(exact) = Exact::of(x) else { return Some(x.clone()) };
    let whole = Exact::whole(&exact.to_integer(mode)?).round(x.format, Rounding::ToEven)?;
    (!whole.is_infinite()).then(|| whole.with_sign(x.is_negative))
}

/// Without a `mode`, the bits of `source` are an encoding.
fn converted(
    source: &Value,
    is_signed: bool,
    format: Format,
    mode: Option<Rounding>,
) -> Option<Float> {
    let Some(mode) = mode else { return Some(Float::from_bits(format, &source.to_bits()?)) };
    let exact = match source {
        Value::Float(x) if x.is_nan() => return Some(Float::nan(format)),
        Value::Float(x) if x.is_infinite() => return Some(Float::infinity(format, x.is_negative)),
        Value::Float(x) => Exact::of(x)?,
        Value::Real(real) => Exact::ratio(real.numer(), real.denom()),
        _ => Exact::whole(&bits::number(&source.to_bits()?, is_signed)),
    };
    exact.round(format, mode)
}

/// `None` if it does not round to a number that the bits can hold.
fn to_bits(x: &Float, width: u32, is_signed: bool, mode: Rounding) -> Option<Bv> {
    let number = Exact::of(x)?.to_integer(mode)?;
    let size = BigInt::from(BigUint::from(1u8) << width);
    let least = if is_signed { -&size / 2 } else { BigInt::ZERO };
    (least <= number && number < &least + size).then(|| Bv::new(width, number))
}
