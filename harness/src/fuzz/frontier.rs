//! The inputs that reach the code that is reached least.
//!
//! libFuzzer spreads its effort over a corpus of thousands, most of which reach only what any new term does.
//! A rule that has not fired lies just behind a partial match that is rare, so those inputs get more mutants.

use std::cell::RefCell;
use std::rc::Rc;

use fastrand::Rng;
use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;

struct Edge {
    /// How often it has been hit, or picked.
    visits: u32,
    shortest: Rc<[u8]>,
}

thread_local! {
    static EDGES: RefCell<IndexMap<u32, Edge, FxBuildHasher>> = RefCell::default();
}

/// An input that `weighs` more counts as so many visits. Returns whether it has reached a new edge.
pub fn note(input: &[u8], hits: &[u32], weighs: u32) -> bool {
    let input = Rc::<[u8]>::from(input);
    EDGES.with_borrow_mut(|edges| {
        let known = edges.len();
        for &hit in hits {
            let edge =
                edges.entry(hit).or_insert_with(|| Edge { visits: 0, shortest: input.clone() });
            edge.visits = edge.visits.saturating_add(weighs);
            if input.len() < edge.shortest.len() {
                edge.shortest = input.clone();
            }
        }
        edges.len() > known
    })
}

/// The shortest input that hits the rarest of so many edges. Too few would mostly give a common one.
pub fn pick(random: &mut Rng, drawn: usize) -> Option<Rc<[u8]>> {
    EDGES.with_borrow_mut(|edges| {
        let drawn = (0..drawn).filter_map(|_| random.choice(0..edges.len()));
        let rarest = drawn.min_by_key(|&position| edges[position].visits)?;
        edges[rarest].visits = edges[rarest].visits.saturating_add(1);
        Some(edges[rarest].shortest.clone())
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_shortest_input_on_a_rare_edge_is_picked_until_that_is_rare_no_more() {
        let random = &mut Rng::with_seed(1);
        assert!(pick(random, 150).is_none());
        note(b"common", &[1, 2], 10);
        assert!(note(b"rare and long", &[1, 3], 1) && !note(b"rare one", &[2, 3], 1));
        let picked = Vec::from_iter((0..20).map(|_| pick(random, 150).unwrap()));
        assert!(picked[..8].iter().all(|input| **input == *b"rare one"));
        assert!(picked.iter().any(|input| **input == *b"common"));
    }
}
