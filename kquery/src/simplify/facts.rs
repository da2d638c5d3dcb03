//! What holds for a term on every input: some of its bits, and its range as an unsigned and a signed number.

use num_bigint::BigInt;

use crate::Bv;

/// The integers from `low` to `high`, both included.
#[derive(Clone, Debug)]
pub(super) struct Range {
    pub low: BigInt,
    pub high: BigInt,
}

impl Range {
    pub fn new(low: impl Into<BigInt>, high: impl Into<BigInt>) -> Self {
        Self { low: low.into(), high: high.into() }
    }

    /// The range of a function that is monotone in each operand, so that its extremes are at corners.
    pub fn across(&self, other: &Self, function: impl Fn(&BigInt, &BigInt) -> BigInt) -> Self {
        let (x, y) = (self, other);
        let mut corners =
            [(&x.low, &y.low), (&x.low, &y.high), (&x.high, &y.low), (&x.high, &y.high)]
                .map(|(x, y)| function(x, y));
        corners.sort();
        let [low, _, _, high] = corners;
        Self { low, high }
    }

    pub fn magnitude(&self) -> BigInt {
        self.low.magnitude().max(self.high.magnitude()).clone().into()
    }

    pub fn hull(&self, other: &Self) -> Self {
        Self::new((&self.low).min(&other.low).clone(), (&self.high).max(&other.high).clone())
    }

    fn is_apart_from(&self, other: &Self) -> bool {
        self.high < other.low || other.high < self.low
    }

    /// Keeps the numbers that are congruent to one of `other`, modulo `2^width`. The range never
    /// becomes empty: only contradictory constraints ask for that, and then any range is right.
    fn narrow(&mut self, other: &Self, width: u32) {
        // `self` spans less than the modulus, so at most two copies of a short `other` meet it.
        if (&other.high - &other.low).bits() > u64::from(width) {
            return;
        }
        let first = -((&other.high - &self.low) >> width) << width;
        let last = ((&self.high - &other.low) >> width) << width;
        if first <= last {
            self.low = (&other.low + first).max(std::mem::take(&mut self.low));
            self.high = (&other.high + last).min(std::mem::take(&mut self.high));
        }
    }
}

#[derive(Clone, Debug)]
pub(super) struct Facts {
    pub width: u32,
    /// The bits that are certainly 0, and certainly 1.
    pub zeros: BigInt,
    pub ones: BigInt,
    pub unsigned: Range,
    pub signed: Range,
}

pub(super) fn low_mask(count: u32) -> BigInt {
    (BigInt::from(1) << count) - 1
}

impl Facts {
    pub fn unknown(width: u32) -> Self {
        let largest = low_mask(width - 1);
        let (unsigned, signed) = (Range::new(0, low_mask(width)), Range::new(!&largest, largest));
        Self { width, zeros: BigInt::ZERO, ones: BigInt::ZERO, unsigned, signed }
    }

    pub fn exactly(value: &Bv) -> Self {
        let (width, ones, signed) = (value.width(), BigInt::from(value.unsigned()), value.signed());
        let (unsigned, signed) =
            (Range::new(ones.clone(), ones.clone()), Range::new(signed.clone(), signed));
        Self { width, zeros: &ones ^ low_mask(width), ones, unsigned, signed }
    }

    pub fn constant(&self) -> Option<Bv> {
        (self.unsigned.low == self.unsigned.high)
            .then(|| Bv::new(self.width, self.unsigned.low.clone()))
    }

    /// Adds that the value is the low bits of some integer in `range`.
    pub fn within(&mut self, range: &Range) {
        self.unsigned.narrow(range, self.width);
        self.signed.narrow(range, self.width);
    }

    /// Adds known bits. Those above the width are ignored.
    pub fn with_bits(&mut self, zeros: BigInt, ones: BigInt) {
        let mask = low_mask(self.width);
        self.zeros |= zeros & &mask & !&self.ones;
        self.ones |= ones & mask & !&self.zeros;
    }

    /// Lets the bits and the two ranges each learn from the others.
    pub fn reconcile(&mut self) {
        self.within(&Range::new(self.ones.clone(), &self.zeros ^ low_mask(self.width)));
        self.unsigned.narrow(&self.signed, self.width);
        self.signed.narrow(&self.unsigned, self.width);
        let Range { low, high } = &self.unsigned;
        let common_prefix = !low_mask((low ^ high).bits() as u32);
        self.with_bits(!low & &common_prefix, low & &common_prefix);
    }

    /// What holds for a value that is either this one or the other.
    pub fn join(&self, other: &Self) -> Self {
        Self {
            width: self.width,
            zeros: &self.zeros & &other.zeros,
            ones: &self.ones & &other.ones,
            unsigned: self.unsigned.hull(&other.unsigned),
            signed: self.signed.hull(&other.signed),
        }
    }

    pub fn inverted(&self) -> Self {
        let flip = |range: &Range, all: &BigInt| Range::new(all - &range.high, all - &range.low);
        let (unsigned, signed) =
            (flip(&self.unsigned, &low_mask(self.width)), flip(&self.signed, &BigInt::from(-1)));
        Self {
            width: self.width,
            zeros: self.ones.clone(),
            ones: self.zeros.clone(),
            unsigned,
            signed,
        }
    }

    /// The bits that may be 1.
    pub fn possible(&self) -> BigInt {
        &self.zeros ^ low_mask(self.width)
    }

    pub fn differs_from(&self, other: &Self) -> bool {
        &self.zeros & &other.ones != BigInt::ZERO
            || &self.ones & &other.zeros != BigInt::ZERO
            || self.unsigned.is_apart_from(&other.unsigned)
            || self.signed.is_apart_from(&other.signed)
    }
}
