//! Floats where arithmetic breaks: at the ends of their range, at ties, and beside each other.

use kquery::Bv;
use kquery::script::{Float, Format, Sort, TermId, Value};
use num_bigint::{BigInt, BigUint};
use num_rational::Ratio;

use crate::scripts::builder::Builder;

impl Builder<'_, '_, '_> {
    pub(in crate::scripts) fn any_float(&mut self, format: Format) -> Float {
        let (infinity, is_negative) = (format.infinity(), self.dice.percent(40));
        let earlier = self.floats.iter().rev().take(4).filter(|float| float.format() == format);
        let earlier =
            self.dice.try_pick(&Vec::from_iter(earlier.map(|float| float.magnitude().clone())));
        let magnitude = match (self.dice.within(0..=31), earlier) {
            (0 | 1, _) => BigUint::ZERO,
            (2, _) => infinity,
            (3, _) => infinity + 1u8,
            (4, _) => infinity - 1u8,
            (5, _) => 1u8.into(),
            (6..9, Some(earlier)) => (earlier + self.dice.within(0..=2)).max(1u8.into()) - 1u8,
            (_, earlier) => {
                let earlier =
                    earlier.and_then(|it| i64::try_from(it >> (format.precision - 1)).ok());
                let exponent = BigUint::from(self.exponent(format, earlier));
                (exponent << (format.precision - 1)) + self.fraction(format.precision - 1)
            }
        };
        let float = Float::new(format, is_negative, magnitude);
        self.floats.push(float.clone());
        float
    }

    /// As it is encoded, and that of a finite value.
    fn exponent(&mut self, format: Format, earlier: Option<i64>) -> u64 {
        let (bias, places) = ((1i64 << (format.exponent - 1)) - 1, i64::from(format.precision));
        let (earlier, anywhere) =
            (earlier.unwrap_or(bias), self.dice.within(0..=2 * bias as u32).into());
        let (within, whole) =
            (i64::from(self.dice.within(0..=format.precision + 1)), self.width().into());
        let landmarks = [
            0,
            0,
            2 * bias,
            anywhere,
            anywhere,
            // Around one, among the numbers that have both whole and fractional bits, and at the end of an integer's range.
            bias,
            bias,
            bias + within,
            bias + self.dice.pick(&[7, 15, 31, 63, whole]),
            // A sum with the earlier one cancels, or loses its last places.
            earlier,
            earlier - within,
            earlier + self.dice.pick(&[places, -places]),
            // A product or a quotient with it underflows or overflows.
            bias - earlier - within,
            3 * bias - earlier,
            earlier + bias + within,
        ];
        let near = self.dice.pick(&landmarks) + self.dice.pick(&[0, 0, 0, 1, -1, -2]);
        near.clamp(0, 2 * bias) as u64
    }

    /// Few bits or long runs make exact results, ties and carries likely.
    fn fraction(&mut self, places: u32) -> BigUint {
        let one = BigInt::from(1);
        let [high, low] = [(); 2].map(|()| self.dice.within(0..=places));
        let bits = match self.dice.within(0..=9) {
            0 => BigInt::ZERO,
            1 => -one,
            2 => one << high,
            3 => (&one << high) | (one << low),
            4 => (&one << high) - (one << low),
            5 | 6 => self.dice.bits(places) << low,
            _ => self.dice.bits(places),
        };
        Bv::new(places, bits).unsigned()
    }

    /// A positive real: as programs write one, or at or beside a tie of `format`.
    pub(super) fn decimal(&mut self, format: Format) -> TermId {
        let one = BigInt::from(1);
        let real = if self.dice.percent(40) {
            let scale = BigInt::from(10).pow(self.dice.within(0..=6));
            Ratio::new(self.dice.within(0..=99_999).into(), scale)
        } else {
            let bias = (1i64 << (format.exponent - 1)) - 1;
            let exponent = self.exponent(format, None) as i64;
            let whole = BigInt::from(self.fraction(format.precision - 1))
                + (BigInt::from(exponent.min(1)) << (format.precision - 1));
            let thirds = whole * 6 + self.dice.pick(&[0, 3, 3, 2, 4]);
            let unit = exponent.max(1) - bias - i64::from(format.precision - 1);
            Ratio::new(thirds << unit.max(0), (one * 6) << (-unit).max(0))
        };
        self.terms.literal(Value::Real(real.into()), Sort::Real)
    }
}
