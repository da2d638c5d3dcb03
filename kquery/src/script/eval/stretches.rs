//! Cuts the values of a parameter into stretches, on each of which all of its tests come out alike.

use std::collections::BTreeSet;

use num_bigint::BigInt;

use crate::Bv;
use crate::script::{Sort, Value};

/// A stretch of up to so many values may be tried one by one.
const FEW: u64 = 1 << 16;

pub struct Stretch {
    pub first: Value,
    pub extent: Extent,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Extent {
    /// So many values in a row.
    Few(u64),
    Many,
    /// All others of a sort whose size the model chooses, so there may be none.
    Unknown,
}

impl Stretch {
    /// Its value at this distance from the first.
    pub fn at(&self, offset: u64) -> Value {
        match &self.first {
            Value::Bits(bits) => Value::Bits(Bv::new(bits.width(), bits.unsigned() + offset)),
            Value::Int(number) => Value::Int(number + offset),
            other => other.clone(),
        }
    }
}

/// Whether the stretches of `sort` keep to its order, so that a comparison is a test too.
pub fn is_ordered(sort: &Sort) -> bool {
    matches!(sort, Sort::Bits(_) | Sort::Int)
}

/// All values of `sort`, where each of the `points` is a stretch of its own.
pub fn stretches(sort: &Sort, points: BTreeSet<Value>) -> Option<Vec<Stretch>> {
    if is_ordered(sort) {
        return Some(intervals(sort.width(), &points));
    }
    let alone = |first: Value| Stretch { first, extent: Extent::Few(1) };
    if let Some(count @ ..=FEW) = sort.count() {
        return (0..count).map(|number| Value::numbered(sort, number).map(alone)).collect();
    }
    let mut others =
        (0..=2 * points.len() as u64).filter_map(|number| Value::numbered(sort, number));
    let first = others.find(|other| !points.contains(other))?;
    let extent = if sort.is_open() { Extent::Unknown } else { Extent::Many };
    Some(points.into_iter().map(alone).chain([Stretch { first, extent }]).collect())
}

/// Of the bit-vectors of this `width`, or else of the integers.
fn intervals(width: Option<u32>, points: &BTreeSet<Value>) -> Vec<Stretch> {
    let numbers = points.iter().filter_map(|point| match point {
        Value::Int(number) => Some(number.clone()),
        _ => Some(point.to_bits()?.unsigned().into()),
    });
    let mut cuts = BTreeSet::from_iter(numbers.flat_map(|number| [&number + 1, number]));
    let size = width.map(|width| BigInt::from(1) << width);
    cuts.extend(size.iter().flat_map(|size| [size / 2, size.clone()]).chain([BigInt::ZERO]));
    let cuts = Vec::from_iter(cuts);
    let stretch = |first: BigInt, length: Option<u64>| Stretch {
        first: width.map_or(Value::Int(first.clone()), |width| Value::Bits(Bv::new(width, first))),
        extent: length.filter(|&length| length <= FEW).map_or(Extent::Many, Extent::Few),
    };
    let between =
        cuts.windows(2).map(|pair| stretch(pair[0].clone(), (&pair[1] - &pair[0]).try_into().ok()));
    let outside =
        [&cuts[0] - 1, cuts[cuts.len() - 1].clone()].into_iter().filter(|_| width.is_none());
    between.chain(outside.map(|first| stretch(first, None))).collect()
}
