//! Learns which constants the simplifier looks for, also where a rewrite is code.
//!
//! Some inputs have markers for constants. The target's hooks report each comparison that has a marker on one side,
//! and the input comes back with the other side in that marker's place.

use std::cell::RefCell;

use fastrand::Rng;
use kqfuzz_generators::c::{number, with_constants};
use kqfuzz_judge::search::lanes::word;
use kquery::{Bv, Op, Query};
use rustc_hash::FxHashMap;

/// The markers end with this, or with one of the three numbers after it. They look like nothing that code computes.
pub const MARKER: u16 = 0x5a6c;
/// What stands above that. The short ones get past a test for a small number, and the long ones outlast a shift.
const UPPER_BITS: [u64; 2] = [0, 0x3b97_0000];
/// A value that has been heard more often is tried only at the powers of two: most code compares with 0 and 1.
const ALWAYS_TRIED: u32 = 16;
/// Bounds the memory that a long night takes.
const MOST_REMEMBERED: usize = 100_000;
const MOST_WAITING: usize = 64;

#[derive(Default)]
struct Lessons {
    /// By value: the first marker that was compared with it, and how often another was. A value that is worked out
    /// from a marker meets no other.
    sightings: FxHashMap<u64, (u64, u32)>,
    /// Each after that count, the lowest last.
    waiting: Vec<(u32, Query)>,
}

thread_local! {
    /// While the simplifier runs on markers: each with what it was compared with.
    static HEARD: RefCell<Option<Vec<(u64, u64)>>> = const { RefCell::new(None) };
    static LESSONS: RefCell<Lessons> = RefCell::default();
}

fn is_marker(value: u64) -> bool {
    UPPER_BITS.iter().any(|upper| value & !3 == upper | u64::from(MARKER))
}

/// For the hooks. This code has hooks itself, and then is not heard.
#[cold]
#[inline(never)]
pub fn hear(marker: u64, other: u64) {
    let _ = HEARD.try_with(|heard| {
        if let Ok(mut heard) = heard.try_borrow_mut()
            && let Some(heard) = heard.as_mut()
        {
            heard.push((marker, other));
        }
    });
}

/// `query` with markers for most of its constants. Equal ones get the same, and neighbours otherwise different ones.
pub(super) fn marked(query: &Query, random: &mut Rng) -> Query {
    let (upper, mut markers) = (UPPER_BITS[usize::from(random.u8(..3) > 0)], FxHashMap::default());
    with_constants(query, |op, old| {
        // These come up often enough, and a marker in their place mostly makes the term a constant.
        let is_usual = matches!(op, Op::Shl | Op::LShr | Op::AShr) || number(old).abs() <= 1;
        let is_marked = old.width() >= 16 && random.u8(..8) < if is_usual { 2 } else { 7 };
        let next = upper + u64::from(MARKER) + markers.len() as u64 % 4;
        is_marked.then(|| Bv::new(old.width(), *markers.entry(old.clone()).or_insert(next)))
    })
}

/// Notes what `simplify` compares the markers of `query` with.
pub(super) fn listening<T>(query: Option<&Query>, simplify: impl FnOnce() -> T) -> T {
    let has_marker = |query: &&Query| {
        query.dag().ids().any(|id| query.dag().value(id).and_then(marker_in).is_some())
    };
    let Some(query) = query.filter(has_marker) else { return simplify() };
    HEARD.set(Some(Vec::new()));
    let result = simplify();
    learn(query);
    result
}

fn marker_in(value: &Bv) -> Option<u64> {
    Some(word(value)).filter(|&value| is_marker(value))
}

fn learn(query: &Query) {
    let (mut heard, dag) = (HEARD.take().unwrap_or_default(), query.dag());
    let own = Vec::from_iter(dag.ids().filter_map(|id| Some(word(dag.value(id)?))));
    heard.retain(|(marker, value)| is_marker(*marker) && !own.contains(value));
    heard.sort();
    heard.dedup();
    LESSONS.with_borrow_mut(|Lessons { sightings, waiting }| {
        if sightings.len() > MOST_REMEMBERED {
            sightings.clear();
        }
        for (marker, value) in heard {
            let (first, count) = sightings.entry(value).or_insert((marker, 0));
            *count += u32::from(*first != marker || *count > 0);
            if (1..=ALWAYS_TRIED).contains(count) || count.is_power_of_two() {
                // The code may ask for more than the value, or less.
                let value = value.wrapping_add([0, 0, 0, 1, 0, u64::MAX][*count as usize % 6]);
                let position = waiting.partition_point(|(other, _)| other >= count);
                waiting.insert(position, (*count, with_value(query, marker, value)));
            }
        }
        waiting.drain(..waiting.len().saturating_sub(MOST_WAITING));
    });
}

/// The part of `query` that has `marker`, with `value` in its place.
fn with_value(query: &Query, marker: u64, value: u64) -> Query {
    let (dag, is_it) = (query.dag(), |old: &Bv| marker_in(old) == Some(marker));
    let has_it =
        |&root: &_| dag.reachable([root]).into_iter().any(|id| dag.value(id).is_some_and(is_it));
    let part = query.edit(|_, parts| parts.values.retain(has_it));
    with_constants(&part, |_, old| is_it(old).then(|| Bv::new(old.width(), value)))
}

/// An earlier input, with a value that the simplifier has asked for. The rarest value comes first.
pub(super) fn lesson() -> Option<Query> {
    LESSONS.with_borrow_mut(|lessons| Some(lessons.waiting.pop()?.1))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_marker_gives_way_to_what_it_was_compared_with() {
        let query = |number| {
            kquery::parse(&format!("array a[4] : w32 -> w8 = symbolic (query [] false [(URem w32 (ReadLSB w32 0 a) {number})])")).unwrap().remove(0).query
        };
        let probe = marked(&query(7), &mut Rng::with_seed(1));
        let marker = probe.dag().ids().find_map(|id| marker_in(probe.dag().value(id)?)).unwrap();
        for other in [marker ^ 1, marker] {
            hear(other, 5);
            // The second is worked out from the marker.
            listening(Some(&probe), || [86_399, other * 2].map(|value| hear(other, value)));
        }
        assert_eq!([lesson(), lesson()], [Some(query(86_399)), None]);
    }
}
