//! Constants and inputs, leaning toward the edges where arithmetic goes wrong.

use kquery::{Bv, Query};
use num_bigint::BigInt;

use crate::dice::Dice;

/// A kind of constant.
#[derive(Clone, Copy)]
pub enum Landmark {
    Zero,
    /// The least or greatest value, signed or unsigned, or 1.
    Corner,
    SignBit,
    PowerOfTwo,
    /// A run of ones.
    Mask,
    Width,
    /// A distance that a shift can go.
    Distance,
    /// Another landmark in the low word, under high bits that a cut to a machine word would lose.
    PastAWord,
    Anywhere,
}

impl Landmark {
    /// A kind that is listed twice is twice as likely.
    pub const ALL: &[Self] = {
        use Landmark::*;
        &[
            Zero, Zero, Zero, Corner, Corner, Corner, SignBit, PowerOfTwo, PowerOfTwo, Mask, Width,
            Distance, PastAWord, Anywhere, Anywhere, Anywhere,
        ]
    };

    pub fn near(self, dice: &mut Dice<'_, '_>, width: u32) -> Bv {
        let (landmark, nudges): (BigInt, &[i8]) = match self {
            Self::Zero => (BigInt::ZERO, &[0, 1, -1, 2, 2, -2, 3, -3, 4]),
            Self::Corner if dice.percent(60) => (BigInt::ZERO, &[0, 1, -1]),
            Self::Corner => (power(width - 1), &[0, 0, -1]),
            Self::SignBit => (power(width - 1), &[0, -1, 0, 1, 0]),
            Self::PowerOfTwo => {
                (power(dice.within(0..=width - 1)) * dice.pick(&[1, 1, 1, -1]), &[0, -1, 0, 1, 0])
            }
            Self::Mask => {
                let low = dice.within(0..=width - 1);
                (power(dice.within(low + 1..=width)) - power(low), &[0])
            }
            Self::Width => (width.into(), &[0, -1, 1]),
            Self::Distance => (dice.within(0..=width).into(), &[0]),
            Self::PastAWord => {
                let words = [64, 32, 16, 8].into_iter().filter(|&word| word < width).take(2);
                let word = dice.try_pick(&Vec::from_iter(words)).unwrap_or(width.div_ceil(2));
                let low =
                    dice.pick(&[Self::Corner, Self::Corner, Self::Distance, Self::PowerOfTwo]);
                let high = if dice.percent(50) { dice.bits(width - word) } else { 1.into() };
                ((high << word) + BigInt::from(low.near(dice, word).unsigned()), &[0])
            }
            Self::Anywhere => (dice.bits(width), &[0]),
        };
        Bv::new(width, landmark + dice.pick(nudges))
    }
}

/// A constant that has something to do with `other`, as the two of one rewrite often have.
pub fn related(dice: &mut Dice<'_, '_>, width: u32, other: &Bv) -> Bv {
    let other = BigInt::from(other.unsigned());
    let value = match dice.within(0..=15) {
        0..4 | 12.. => other,
        4 => other + 1,
        5 => other - 1,
        6 => -other,
        7 => !other,
        8 => width - other,
        9 => other * dice.pick(&[2, 3]),
        // With this, a product just overflows.
        10 => power(width) / other.max(1.into()) + dice.pick(&[0, 1]),
        _ => match u32::try_from(&other) {
            Ok(exponent) if exponent < width => power(exponent) - dice.pick(&[0, 1]),
            _ => other.bits().saturating_sub(1).into(),
        },
    };
    Bv::new(width, value)
}

/// A value for an input cell. It joins the `known` ones, so that inputs often coincide.
pub fn input(
    dice: &mut Dice<'_, '_>,
    width: u32,
    landmarks: &[Landmark],
    known: &mut Vec<Bv>,
) -> Bv {
    let value = match dice.try_pick(known) {
        Some(other) if dice.percent(15) => related(dice, width, &other),
        _ => dice.pick(landmarks).near(dice, width),
    };
    known.push(value.clone());
    value
}

pub fn constants_of(query: &Query) -> Vec<Bv> {
    query.dag().ids().filter_map(|id| query.dag().value(id).cloned()).collect()
}

fn power(exponent: u32) -> BigInt {
    BigInt::from(1) << exponent
}
