//! Floats in any format: their values here, and beside it their operators, exact arithmetic and rounding.

mod eval;
mod exact;
mod operator;

use std::cmp::Ordering;
use std::fmt;

use num_bigint::BigUint;

pub(super) use self::eval::apply;
pub use self::operator::FloatOperator;
use crate::script::Sexp;
use crate::{Bv, MAX_WIDTH};

/// An exponent is worked with in a machine word.
const MOST_EXPONENT_BITS: u32 = 60;

super::named! {
    /// A rounding mode.
    Rounding {
        ToEven "RNE" | "roundNearestTiesToEven"
        Away "RNA" | "roundNearestTiesToAway"
        Up "RTP" | "roundTowardPositive"
        Down "RTN" | "roundTowardNegative"
        TowardZero "RTZ" | "roundTowardZero"
    }
}

/// `(_ FloatingPoint exponent precision)`
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Format {
    /// The bits of the exponent.
    pub exponent: u32,
    /// The bits of the significand, with the hidden one.
    pub precision: u32,
}

impl Format {
    /// IEEE 754's binary formats of 16, 32, 64 and 128 bits.
    pub const STANDARD: [Self; 4] = [
        Self { exponent: 5, precision: 11 },
        Self { exponent: 8, precision: 24 },
        Self { exponent: 11, precision: 53 },
        Self { exponent: 15, precision: 113 },
    ];

    /// `None` if there is no such format, or it is too large to evaluate.
    pub fn new(exponent: u32, precision: u32) -> Option<Self> {
        let fits = (2..=MOST_EXPONENT_BITS).contains(&exponent)
            && (2..=MAX_WIDTH - exponent).contains(&precision);
        fits.then_some(Self { exponent, precision })
    }

    /// The one that `text` names, as a sort.
    pub fn read(text: Sexp<'_>) -> Option<Self> {
        match text.items()[..] {
            [mark, kind, exponent, precision]
                if [mark.word(), kind.word()] == ["_", "FloatingPoint"] =>
            {
                Self::new(exponent.numeral().ok()?, precision.numeral().ok()?)
            }
            _ => {
                let width = text.name().strip_prefix("Float")?;
                Self::STANDARD.into_iter().find(|format| format.width().to_string() == width)
            }
        }
    }

    /// `Float32` or its like, if it has such a name.
    pub fn short_name(self) -> String {
        if Self::STANDARD.contains(&self) {
            format!("Float{}", self.width())
        } else {
            self.to_string()
        }
    }

    /// The bits of its encoding.
    pub fn width(self) -> u32 {
        self.exponent + self.precision
    }

    /// The encoding of infinity. Those of the positive finite values are the numbers below it, in their order.
    pub fn infinity(self) -> BigUint {
        ((BigUint::from(1u8) << self.exponent) - 1u8) << (self.precision - 1)
    }

    /// How many values it has, if that is a small number. All NaNs are one.
    pub(in crate::script) fn count(self) -> Option<u64> {
        ((self.infinity() + 1u8) * 2u8 + 1u8).try_into().ok()
    }

    /// The exponent of the last place of a subnormal value.
    fn least_unit(self) -> i64 {
        2 - (1 << (self.exponent - 1)) - i64::from(self.precision - 1)
    }
}

impl fmt::Display for Format {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "(_ FloatingPoint {} {})", self.exponent, self.precision)
    }
}

/// There is one NaN, and it equals itself. It displays as SMT-LIB.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Float {
    format: Format,
    /// Its encoding without the sign.
    magnitude: BigUint,
    is_negative: bool,
}

impl Float {
    /// With this sign, and this encoding of the rest. Any above that of infinity is NaN.
    pub fn new(format: Format, is_negative: bool, magnitude: BigUint) -> Self {
        if magnitude > format.infinity() {
            Self::nan(format)
        } else {
            Self { format, magnitude, is_negative }
        }
    }

    /// The one that `bits` encode.
    pub fn from_bits(format: Format, bits: &Bv) -> Self {
        let (mut magnitude, sign) = (bits.unsigned(), u64::from(format.width() - 1));
        let is_negative = magnitude.bit(sign);
        magnitude.set_bit(sign, false);
        Self::new(format, is_negative, magnitude)
    }

    /// Not a number.
    pub fn nan(format: Format) -> Self {
        let quiet = BigUint::from(1u8) << (format.precision - 2);
        Self { format, magnitude: format.infinity() + quiet, is_negative: false }
    }

    /// An infinity.
    pub fn infinity(format: Format, is_negative: bool) -> Self {
        Self::new(format, is_negative, format.infinity())
    }

    /// A zero.
    pub fn zero(format: Format, is_negative: bool) -> Self {
        Self::new(format, is_negative, BigUint::ZERO)
    }

    /// They are counted by size from the zeros up, and NaN is the last.
    pub(in crate::script) fn numbered(format: Format, number: u64) -> Self {
        let number = format.count().map_or(number, |count| number % count);
        Self::new(format, number % 2 == 1, (number / 2).into())
    }

    /// Its format.
    pub fn format(&self) -> Format {
        self.format
    }

    /// Its encoding without the sign.
    pub fn magnitude(&self) -> &BigUint {
        &self.magnitude
    }

    /// Its encoding. That of NaN is the quiet one with no sign.
    pub fn to_bits(&self) -> Bv {
        let sign = BigUint::from(self.is_negative) << (self.format.width() - 1);
        Bv::new(self.format.width(), sign + &self.magnitude)
    }

    /// Whether it has a minus, which NaN has not.
    pub fn is_negative(&self) -> bool {
        self.is_negative
    }

    /// Whether it is not a number.
    pub fn is_nan(&self) -> bool {
        self.magnitude > self.format.infinity()
    }

    /// Whether it is an infinity.
    pub fn is_infinite(&self) -> bool {
        self.magnitude == self.format.infinity()
    }

    /// Whether it is one of the two zeros.
    pub fn is_zero(&self) -> bool {
        self.magnitude == BigUint::ZERO
    }

    fn with_sign(&self, is_negative: bool) -> Self {
        Self::new(self.format, is_negative, self.magnitude.clone())
    }

    /// As IEEE 754 compares them: the zeros are equal, and NaN is in no order.
    fn compare(&self, other: &Self) -> Option<Ordering> {
        Some(match (self.is_negative, other.is_negative) {
            _ if self.is_nan() || other.is_nan() => return None,
            _ if self.is_zero() && other.is_zero() => Ordering::Equal,
            (false, false) => self.magnitude.cmp(&other.magnitude),
            (true, true) => other.magnitude.cmp(&self.magnitude),
            (true, false) => Ordering::Less,
            (false, true) => Ordering::Greater,
        })
    }
}

impl fmt::Display for Float {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Format { exponent, precision } = self.format;
        let sign = if self.is_negative { '-' } else { '+' };
        if self.is_nan() {
            write!(f, "(_ NaN {exponent} {precision})")
        } else if self.is_infinite() {
            write!(f, "(_ {sign}oo {exponent} {precision})")
        } else if self.is_zero() {
            write!(f, "(_ {sign}zero {exponent} {precision})")
        } else {
            let bits = format!("{:b}", self.to_bits());
            let (high, fraction) = bits.split_at(1 + exponent as usize);
            write!(f, "(fp #b{} #b{} #b{fraction})", &high[..1], &high[1..])
        }
    }
}
