//! Bit-vector values.

use std::fmt;

use num_bigint::{BigInt, BigUint};

/// The widest type that a query may use.
pub const MAX_WIDTH: u32 = 1 << 16;

/// A string of bits with a fixed width. It displays as an unsigned decimal number.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(from = "(u32, BigUint)"))]
pub struct Bv(u32, BigUint);

impl Bv {
    /// The `width` low bits of `value`, in two's complement.
    ///
    /// ```
    /// assert_eq!(kquery::Bv::new(8, -3), kquery::Bv::new(8, 253));
    /// ```
    pub fn new(width: u32, value: impl Into<BigInt>) -> Self {
        let value = value.into();
        match BigUint::try_from(value) {
            Ok(bits) if bits.bits() <= u64::from(width) => Self(width, bits),
            Ok(bits) => Self(width, bits & low_ones(width)),
            Err(negative) => {
                let bits = negative.into_original() & BigInt::from(low_ones(width));
                Self(width, bits.into_parts().1)
            }
        }
    }

    /// The `width` low bits of `words`, of which the first is the lowest. Missing words are zero.
    ///
    /// ```
    /// let value = kquery::Bv::from_words(72, &[5, 1]);
    /// assert_eq!((value.to_u128(), value.to_u64()), (Some((1 << 64) + 5), None));
    /// assert_eq!(kquery::Bv::new(72, 5).to_words(), [5, 0]);
    /// ```
    pub fn from_words(width: u32, words: &[u64]) -> Self {
        Self::new(width, words.iter().rfold(BigUint::ZERO, |high, &word| (high << 64) + word))
    }

    /// One bit for each `0` or `1`, the highest first, as `{:b}` prints them. `None` if there are none, or other characters.
    ///
    /// ```
    /// let value = kquery::Bv::from_bits("0110").unwrap();
    /// assert_eq!((value.width(), format!("{value:b}")), (4, "0110".into()));
    /// assert_eq!([kquery::Bv::from_bits(""), kquery::Bv::from_bits("+1")], [None, None]);
    /// ```
    pub fn from_bits(bits: &str) -> Option<Self> {
        bits.bytes().all(|bit| matches!(bit, b'0' | b'1')).then_some(())?;
        Some(Self(bits.len().try_into().ok()?, BigUint::parse_bytes(bits.as_bytes(), 2)?))
    }

    /// As many words as the width takes, the lowest first.
    pub fn to_words(&self) -> Vec<u64> {
        let words = self.1.iter_u64_digits().chain(std::iter::repeat(0));
        words.take(self.0.div_ceil(64) as usize).collect()
    }

    /// The bits as a natural number, if that fits.
    pub fn to_u64(&self) -> Option<u64> {
        u64::try_from(&self.1).ok()
    }

    /// The bits as a natural number, if that fits.
    pub fn to_u128(&self) -> Option<u128> {
        u128::try_from(&self.1).ok()
    }

    /// The bits as a two's complement number, if that fits.
    ///
    /// ```
    /// assert_eq!(kquery::Bv::new(8, 253).to_i64(), Some(-3));
    /// ```
    pub fn to_i64(&self) -> Option<i64> {
        i64::try_from(self.signed()).ok()
    }

    /// The bits as a two's complement number, if that fits.
    pub fn to_i128(&self) -> Option<i128> {
        i128::try_from(self.signed()).ok()
    }

    /// The number of bits.
    pub fn width(&self) -> u32 {
        self.0
    }

    /// The bits as a natural number.
    pub fn unsigned(&self) -> BigUint {
        self.1.clone()
    }

    /// The bits as a two's complement number. The evaluator does not use this.
    pub(crate) fn signed(&self) -> BigInt {
        let unsigned = BigInt::from(self.unsigned());
        if self.1.bits() == u64::from(self.0) {
            unsigned - (BigInt::from(1) << self.0)
        } else {
            unsigned
        }
    }

    /// Whether no bit is set. At width 1, that is `false`.
    pub fn is_zero(&self) -> bool {
        self.1 == BigUint::ZERO
    }

    pub(crate) fn bits(&self) -> &BigUint {
        &self.1
    }
}

pub(crate) fn low_ones(count: u32) -> BigUint {
    (BigUint::from(1u8) << count) - 1u8
}

impl From<bool> for Bv {
    fn from(truth: bool) -> Self {
        Self(1, truth.into())
    }
}

impl From<(u32, BigUint)> for Bv {
    fn from((width, bits): (u32, BigUint)) -> Self {
        Self::new(width, bits)
    }
}

impl fmt::Display for Bv {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.1.fmt(f)
    }
}

impl fmt::Debug for Bv {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "(w{} {})", self.0, self.1)
    }
}

/// All the bits, with leading zeros.
impl fmt::Binary for Bv {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let digits = self.1.to_str_radix(2);
        let padding = (self.0 as usize).saturating_sub(digits.len());
        write!(f, "{}{digits}", "0".repeat(padding))
    }
}
