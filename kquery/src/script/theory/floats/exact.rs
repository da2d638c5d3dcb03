//! Numbers with no error, and the one rounding that makes a float of them.

use std::cmp::Ordering;

use num_bigint::{BigInt, BigUint, Sign};
use num_integer::Integer;

use super::{Float, Format, Rounding};

/// Numbers whose exponents are further apart are not added, which only a format with over 23 bits of exponent can bring about.
const MOST_SHIFT: u64 = 1 << 25;

/// `numerator / denominator * 2^exponent`, with a sign that a zero has too.
#[derive(Clone)]
pub struct Exact {
    pub is_negative: bool,
    numerator: BigUint,
    denominator: BigUint,
    exponent: i64,
}

impl Exact {
    /// `denominator` is positive.
    pub fn ratio(numerator: &BigInt, denominator: &BigInt) -> Self {
        Self {
            is_negative: numerator.sign() == Sign::Minus,
            numerator: numerator.magnitude().clone(),
            denominator: denominator.magnitude().clone(),
            exponent: 0,
        }
    }

    pub fn whole(number: &BigInt) -> Self {
        Self::ratio(number, &1.into())
    }

    /// `None` for NaN and the infinities.
    pub fn of(float: &Float) -> Option<Self> {
        let (format, places) = (float.format, float.format.precision - 1);
        let binade = u64::try_from(&float.magnitude >> places).ok()?.saturating_sub(1);
        (float.magnitude < format.infinity()).then(|| Self {
            is_negative: float.is_negative,
            numerator: &float.magnitude - (BigUint::from(binade) << places),
            denominator: 1u8.into(),
            exponent: format.least_unit() + binade as i64,
        })
    }

    /// Its numerator and denominator, as a multiple of `2^unit`.
    pub fn in_units(&self, unit: i64) -> Option<(BigInt, BigInt)> {
        let shift =
            Some(self.exponent - unit).filter(|shift| shift.unsigned_abs() <= MOST_SHIFT)?;
        let sign = if self.is_negative { Sign::Minus } else { Sign::Plus };
        Some((
            BigInt::from_biguint(sign, &self.numerator << shift.max(0)),
            (&self.denominator << (-shift).max(0)).into(),
        ))
    }

    pub fn negated(self) -> Self {
        Self { is_negative: !self.is_negative, ..self }
    }

    /// The `mode` gives the sign of a zero that opposite numbers add up to.
    pub fn plus(&self, other: &Self, mode: Rounding) -> Option<Self> {
        let exponent = self.exponent.min(other.exponent);
        let ((a, b), (c, d)) = (self.in_units(exponent)?, other.in_units(exponent)?);
        let mut sum = Self { exponent, ..Self::ratio(&(a * &d + c * &b), &(b * d)) };
        if sum.numerator == BigUint::ZERO {
            let agree = self.is_negative == other.is_negative;
            sum.is_negative = if agree { self.is_negative } else { mode == Rounding::Down };
        }
        Some(sum)
    }

    pub fn times(&self, other: &Self) -> Self {
        Self {
            is_negative: self.is_negative != other.is_negative,
            numerator: &self.numerator * &other.numerator,
            denominator: &self.denominator * &other.denominator,
            exponent: self.exponent + other.exponent,
        }
    }

    /// It must not be zero.
    pub fn inverse(self) -> Self {
        let Self { is_negative, numerator, denominator, exponent } = self;
        Self { is_negative, numerator: denominator, denominator: numerator, exponent: -exponent }
    }

    /// Of a positive float: a number that rounds to `format` as its square root does.
    pub fn root(&self, format: Format) -> Self {
        // With so many places, no float and no tie lies strictly between the whole root and the next.
        let shift = 2 * i64::from(format.precision + 2) + self.exponent.rem_euclid(2);
        let square = &self.numerator << shift;
        let root = square.sqrt();
        let is_inexact = &root * &root != square;
        Self {
            is_negative: false,
            numerator: root * 2u8 + u8::from(is_inexact),
            denominator: 2u8.into(),
            exponent: (self.exponent - shift) / 2,
        }
    }

    /// The whole number that it rounds to.
    pub fn to_integer(&self, mode: Rounding) -> Option<BigInt> {
        let sign = if self.is_negative { Sign::Minus } else { Sign::Plus };
        Some(BigInt::from_biguint(sign, self.units(0, mode)?))
    }

    /// How many times `2^unit` its magnitude is, rounded.
    fn units(&self, unit: i64, mode: Rounding) -> Option<BigUint> {
        // All that is below a quarter rounds alike.
        let unit = unit.min(self.exponent + self.numerator.bits() as i64 + 2);
        let (numerator, denominator) = self.in_units(unit)?;
        let (units, rest) = numerator.magnitude().div_rem(denominator.magnitude());
        let to_half = (&rest * 2u8).cmp(denominator.magnitude());
        let goes_up = match mode {
            _ if rest == BigUint::ZERO => false,
            Rounding::ToEven => to_half.is_gt() || to_half.is_eq() && units.is_odd(),
            Rounding::Away => to_half.is_ge(),
            Rounding::Up | Rounding::Down | Rounding::TowardZero => self.is_led_outward(mode),
        };
        Some(units + u8::from(goes_up))
    }

    /// Whether `mode` can take it away from zero.
    fn is_led_outward(&self, mode: Rounding) -> bool {
        match mode {
            Rounding::ToEven | Rounding::Away => true,
            Rounding::Up => !self.is_negative,
            Rounding::Down => self.is_negative,
            Rounding::TowardZero => false,
        }
    }

    pub fn round(&self, format: Format, mode: Rounding) -> Option<Float> {
        if self.numerator == BigUint::ZERO {
            return Some(Float::zero(format, self.is_negative));
        }
        let gap = self.numerator.bits() as i64 - self.denominator.bits() as i64;
        let aligned = (&self.numerator << (-gap).max(0)).cmp(&(&self.denominator << gap.max(0)));
        let highest_bit = self.exponent + gap - i64::from(aligned == Ordering::Less);
        let places = format.precision - 1;
        let unit = (highest_bit - i64::from(places)).max(format.least_unit());
        // A carry out of the significand goes into the exponent, as it should.
        let binade = BigUint::from(unit.abs_diff(format.least_unit()));
        let magnitude = (binade << places) + self.units(unit, mode)?;
        let greatest = format.infinity() - u8::from(!self.is_led_outward(mode));
        Some(Float::new(format, self.is_negative, magnitude.min(greatest)))
    }
}
