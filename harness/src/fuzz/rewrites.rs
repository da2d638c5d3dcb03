//! The target `simplifier`: what it shows libFuzzer, and how it is led to a rewrite that almost matches.

use std::cell::RefCell;
use std::time::Instant;

use fastrand::Rng;
use kqfuzz_generators::Case;
use kqfuzz_generators::c::{MORE_PAIRS, Source};
use kquery::{Id, Inputs, Query};

use super::guided::{IS_BLIND, mutant_query, read_queries};
use super::{comparisons, frontier, seeds, session};
use crate::solver::counters::{self, Hits};

/// Each input costs libFuzzer as much as several terms, so it has so many.
const TERMS: usize = 10;
const USUAL_MILLISECONDS: u128 = 3;
/// For the frontier. The simplifier has thousands of edges, and a near miss is one of them.
const EDGES_DRAWN: usize = 600;

/// What makes new inputs, from the first mutant on.
struct Writer {
    source: Source,
    seed: u64,
    written: u64,
}

thread_local! {
    /// The terms of inputs that have reached a new edge, each alone. The frontier keeps the one that the edge comes from.
    static NEWS: RefCell<Vec<Query>> = const { RefCell::new(Vec::new()) };
    static WRITER: RefCell<Option<Writer>> = const { RefCell::new(None) };
}

/// The simplifier against the evaluator, on each query of a KQuery text. Its coverage is that of the simplifier alone.
pub fn simplifier(text: &[u8]) {
    let (simplifier, mut hits) = (session::simplifier(), Hits::new());
    let examine = |query: &Query| {
        // The first view of it has each term. Others have values that would pass for the simplifier's.
        let mut unheard = Some(query);
        let simplify = |view: &Query| {
            let run = || counters::hits_of(&mut hits, || simplifier.trace(view));
            comparisons::listening(unheard.take(), run)
        };
        super::examine_simplified(&Case::new(query.clone(), Inputs::default()), simplify);
    };
    let (queries, started) = (read_queries(text), Instant::now());
    if session::is_sound(|| queries.iter().for_each(examine)) && !*IS_BLIND {
        // Edges behind a costly procedure would otherwise take all of the time.
        let weight = 1 + (started.elapsed().as_millis() / USUAL_MILLISECONDS) as u32;
        if frontier::note(text, &hits, weight)
            && let [query] = &queries[..]
        {
            let alone = |&term: &Id| query.edit(|_, parts| parts.values = vec![term]);
            let values = Some(&query.parts().values)
                .filter(|values| (2..=2 * MORE_PAIRS * TERMS).contains(&values.len()));
            NEWS.with_borrow_mut(|news| news.extend(values.into_iter().flatten().map(alone)));
        }
    }
    counters::show(&hits);
}

/// A [`Mutator`](super::guided::Mutator) for [`simplifier`].
pub fn mutant_for_simplifier(
    parent: &[u8],
    donor: Option<&[u8]>,
    seed: u32,
    most: usize,
) -> Option<String> {
    let random = &mut Rng::with_seed(seed.into());
    // The other families have the arrays, and the odd widths.
    if parent.len() > most || random.u8(..10) == 0 {
        return mutant_query(parent, donor, seed, most);
    }
    let query = WRITER.with_borrow_mut(|writer| {
        let writer = writer.get_or_insert_with(|| Writer::new(seed));
        if *IS_BLIND { Some(writer.fresh()) } else { writer.guided(parent, random) }
    });
    fitted(query?, most, random)
}

/// Its text, with as many of its values as fit so many bytes.
fn fitted(mut query: Query, most: usize, random: &mut Rng) -> Option<String> {
    loop {
        let (text, values) = (query.to_string(), query.parts().values.clone());
        if text.len() <= most || values.len() < 2 {
            return (text.len() <= most).then_some(text);
        }
        let half = random.choose_multiple(values.iter().copied(), values.len() / 2);
        query = query.edit(|_, parts| parts.values = half);
    }
}

impl Writer {
    fn new(seed: u32) -> Self {
        let source = Source { dictionary: seeds::dictionary(), ..Source::default() }
            .aimed_at(&session::simplifier());
        Self { source, seed: seed.into(), written: 0 }
    }

    fn fresh(&mut self) -> Query {
        self.written += 1;
        self.source.query((self.seed, self.written - 1), TERMS)
    }

    fn guided(&mut self, parent: &[u8], random: &mut Rng) -> Option<Query> {
        let place = (random.u64(..), 0);
        let waiting = match random.u8(..4) {
            0 => comparisons::lesson(),
            1 | 2 => NEWS.with_borrow_mut(Vec::pop),
            _ => None,
        };
        let query = match random.u8(..12) {
            _ if waiting.is_some() => return waiting,
            0..3 => return self.source.left_side(place),
            3..9 => self.fresh(),
            _ => {
                let rare = frontier::pick(random, EDGES_DRAWN);
                let mut queries = seeds::queries(rare.as_deref().unwrap_or(parent));
                let parent = queries.swap_remove(random.choice(0..queries.len())?);
                self.source.mutants(&parent, place, TERMS)?
            }
        };
        Some(if random.bool() { comparisons::marked(&query, random) } else { query })
    }
}
