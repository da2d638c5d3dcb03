//! Widths and constants, leaning toward the edges where arithmetic goes wrong.

use arbitrary::{Result, Unstructured};
use kquery::{Bv, Query};
use num_bigint::{BigInt, Sign};

pub fn width(u: &mut Unstructured<'_>) -> Result<u32> {
    match u.int_in_range(0..=99u8)? {
        0..50 => u.int_in_range(1..=8),
        50..72 => u.choose(&[8, 16, 32, 64]).copied(),
        72..84 => u.int_in_range(9..=40),
        84..96 => u.choose(&[31, 33, 63, 65, 127, 128, 129]).copied(),
        96..99 => u.int_in_range(66..=300),
        _ => u.int_in_range(301..=2100),
    }
}

/// A constant, which may be next to one of the `known` ones.
pub fn constant(u: &mut Unstructured<'_>, width: u32, known: &[Bv]) -> Result<Bv> {
    let power = |exponent: u32| BigInt::from(1) << exponent;
    let (landmark, nudges): (BigInt, &[i8]) = match u.int_in_range(0..=11u8)? {
        0..4 => (BigInt::ZERO, &[0, 1, -1, 0, 1, -1, 2, -2]),
        4 => (power(width - 1), &[0, -1, 0, 1]),
        5 => (power(u.int_in_range(0..=width - 1)?), &[0, -1, 0, 1]),
        6 => (width.into(), &[0, -1, 1]),
        7 => (u.int_in_range(0..=width)?.into(), &[0]),
        8 | 9 if !known.is_empty() => (u.choose(known)?.unsigned().into(), &[0, 0, -1, 1]),
        _ => {
            let mut bytes = vec![0; width.div_ceil(8) as usize];
            u.fill_buffer(&mut bytes)?;
            (BigInt::from_bytes_le(Sign::Plus, &bytes), &[0])
        }
    };
    Ok(Bv::new(width, landmark + u.choose(nudges)?))
}

/// A value for an input cell. It joins the `known` ones, so that inputs often coincide.
pub fn input(u: &mut Unstructured<'_>, width: u32, known: &mut Vec<Bv>) -> Bv {
    let value = constant(u, width, known).unwrap_or_else(|_| Bv::new(width, 0));
    known.push(value.clone());
    value
}

pub fn constants_of(query: &Query) -> Vec<Bv> {
    query.dag().ids().filter_map(|id| query.dag().value(id).cloned()).collect()
}
