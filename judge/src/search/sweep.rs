//! Tries all inputs quickly. It numbers them as `for_each_input` does.

use kquery::Query;

use super::block::Block;

const LANES: usize = 256;

#[derive(Debug, PartialEq, Eq)]
pub enum Sweep {
    /// The number of the first counterexample.
    Hit(u32),
    NoneAmong(u32),
    TooManyInputs,
}

/// `None` if the query is not for lanes.
pub fn sweep(query: &Query, max_bits: u32) -> Option<Sweep> {
    let (mut block, mut first, mut bits) = (Block::<LANES>::new(query)?, 0u32, 0);
    while first < 1 << bits {
        // How many bits of its number each lane has given to cells.
        let mut taken = [0; LANES];
        block.evaluate(|read, lane| {
            let rest = (u64::from(first) + lane as u64).unbounded_shr(taken[lane]);
            taken[lane] += query.dag().width(read);
            rest
        });
        if let Some(lane) = block.refuting_lane() {
            return Some(Sweep::Hit(first + lane as u32));
        }
        bits = taken.into_iter().fold(bits, u32::max);
        if bits > max_bits {
            return Some(Sweep::TooManyInputs);
        }
        first += LANES as u32;
    }
    Some(Sweep::NoneAmong(1 << bits))
}
