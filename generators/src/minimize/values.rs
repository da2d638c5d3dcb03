//! What makes a value small, in either language.

use kquery::Bv;
use num_bigint::{BigInt, BigUint};

pub fn weight(value: &BigUint) -> u64 {
    value.bits() + value.count_ones()
}

/// `value` with fewer bits, in the same place among the landmarks of its type.
pub fn narrowed(value: &Bv, to: u32) -> Bv {
    let (from, value) = (value.width(), BigInt::from(value.unsigned()));
    if to >= from {
        return Bv::new(to, value);
    }
    let landmarks = |width: u32| {
        [BigInt::ZERO, BigInt::from(1) << width, BigInt::from(1) << (width - 1), width.into()]
    };
    let mut pairs = landmarks(from).into_iter().zip(landmarks(to));
    match pairs.find(|(old, _)| (&value - old).bits() <= 1) {
        Some((old, new)) => Bv::new(to, value - old + new),
        // Other values keep their sign.
        None => Bv::new(
            to,
            if value.bit(u64::from(from) - 1) {
                value >> (from - to)
            } else {
                value % (BigInt::from(1) << (to - 1))
            },
        ),
    }
}
