//! Floats where arithmetic breaks: at the ends of their range, at ties, and beside each other.

use arbitrary::Unstructured;
use kquery::Bv;
use kquery::script::{Float, Format};
use num_bigint::{BigInt, BigUint};
use num_rational::Ratio;

use crate::dice::Dice;
use crate::random_bytes;

/// One that depends on `seed`, and often has to do with the latest of the `earlier` ones.
pub fn edgy_float(format: Format, earlier: &[Float], seed: u64) -> Float {
    float(&mut Dice(&mut Unstructured::new(&random_bytes(seed, 0, 100))), format, earlier)
}

pub fn float(dice: &mut Dice<'_, '_>, format: Format, earlier: &[Float]) -> Float {
    let (infinity, is_negative) = (format.infinity(), dice.percent(40));
    let earlier = earlier.iter().rev().take(4).filter(|float| float.format() == format);
    let earlier = dice.try_pick(&Vec::from_iter(earlier.map(Float::magnitude)));
    let magnitude = match (dice.within(0..=31), earlier) {
        (0 | 1, _) => BigUint::ZERO,
        (2, _) => infinity,
        (3, _) => infinity + 1u8,
        (4, _) => infinity - 1u8,
        (5, _) => 1u8.into(),
        (6..9, Some(earlier)) => (earlier + dice.within(0..=2)).max(1u8.into()) - 1u8,
        (_, earlier) => {
            let earlier = earlier.and_then(|it| i64::try_from(it >> (format.precision - 1)).ok());
            let exponent = BigUint::from(exponent(dice, format, earlier));
            (exponent << (format.precision - 1)) + fraction(dice, format.precision - 1)
        }
    };
    Float::new(format, is_negative, magnitude)
}

/// As it is encoded, and that of a finite value.
fn exponent(dice: &mut Dice<'_, '_>, format: Format, earlier: Option<i64>) -> u64 {
    let (bias, places) = ((1i64 << (format.exponent - 1)) - 1, i64::from(format.precision));
    let (earlier, anywhere) = (earlier.unwrap_or(bias), dice.within(0..=2 * bias as u32).into());
    let within = i64::from(dice.within(0..=format.precision + 1));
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
        bias + dice.pick(&[3, 7, 15, 31, 63]),
        // A sum with the earlier one cancels, or loses its last places.
        earlier,
        earlier - within,
        earlier + dice.pick(&[places, -places]),
        // A product or a quotient with it underflows or overflows.
        bias - earlier - within,
        3 * bias - earlier,
        earlier + bias + within,
    ];
    let near = dice.pick(&landmarks) + dice.pick(&[0, 0, 0, 1, -1, -2]);
    near.clamp(0, 2 * bias) as u64
}

/// Few bits or long runs make exact results, ties and carries likely.
fn fraction(dice: &mut Dice<'_, '_>, places: u32) -> BigUint {
    let one = BigInt::from(1);
    let [high, low] = [(); 2].map(|()| dice.within(0..=places));
    let bits = match dice.within(0..=9) {
        0 => BigInt::ZERO,
        1 => -one,
        2 => one << high,
        3 => (&one << high) | (one << low),
        4 => (&one << high) - (one << low),
        5 | 6 => dice.bits(places) << low,
        _ => dice.bits(places),
    };
    Bv::new(places, bits).unsigned()
}

/// A positive real: as programs write one, or at or beside a tie of `format`.
pub fn decimal(dice: &mut Dice<'_, '_>, format: Format) -> Ratio<BigInt> {
    if dice.percent(40) {
        let scale = BigInt::from(10).pow(dice.within(0..=6));
        return Ratio::new(dice.within(0..=99_999).into(), scale);
    }
    let (bias, places) = ((1i64 << (format.exponent - 1)) - 1, format.precision - 1);
    let exponent = exponent(dice, format, None) as i64;
    let units = BigInt::from(fraction(dice, places)) + (BigInt::from(exponent.min(1)) << places);
    let sixths = units * 6 + dice.pick(&[0, 3, 3, 2, 4]);
    let unit = exponent.max(1) - bias - i64::from(places);
    Ratio::new(sixths << unit.max(0), BigInt::from(6) << (-unit).max(0))
}
