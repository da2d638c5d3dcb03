//! The targets whose inputs are text, and the mutators that keep that well typed.
//!
//! It is for kqfuzz's own targets. It is not part of the public interface, and may change.

use std::cell::RefCell;
use std::sync::{LazyLock, Once};

use fastrand::Rng;
use kqfuzz_generators::scripts::{self, Batch};
use kqfuzz_generators::{Case, c, mutation, sample_inputs};
use kquery::Query;
use kquery::script::Script;

pub use super::rewrites::{mutant_for_simplifier, simplifier};
use super::seeds::{self, queries};
use super::session::{is_sound, judge, linked, try_with_session, with_session};
use super::{arguments, frontier};
use crate::campaign::rewrites;
use crate::input::without_file_access;
use crate::oracle::Failure;
use crate::oracle::rewriter::{self, Way};
use crate::progress::say;
use crate::solver::counters;
use kqfuzz_judge::panics;

/// A new instance of a solver costs as much as so many terms, so an input has so many mutants of one.
const MUTANTS: usize = 12;
/// For the frontier.
const EDGES_DRAWN: usize = 150;
/// Few queries may be longer, since time goes with length.
const USUAL_BYTES: usize = 200;
/// A mutant may be too long, or the same as its parent. So many are tried.
const ATTEMPTS: u64 = 20;
/// The first line of a script may say how the solvers are asked.
const WAY: &str = "; way ";

/// For measuring what feedback is worth: with this variable set, every input is new.
pub(super) static IS_BLIND: LazyLock<bool> =
    LazyLock::new(|| std::env::var_os("KQFUZZ_BLIND").is_some());

/// Makes a text of at most so many bytes from a parent, a donor of parts, and a seed.
pub type Mutator = fn(&[u8], Option<&[u8]>, u32, usize) -> Option<String>;

thread_local! {
    /// What a mutator has panicked with, until the target runs.
    static MUTATOR_PANIC: RefCell<Option<String>> = const { RefCell::new(None) };
}

/// Reads the user's rules, and opens the folder for findings. A mistake there is no finding, and ends the program.
pub fn start() {
    if let Err(error) = try_with_session(&[], |_| Ok(())) {
        say(&format!("error: {error:#}"));
        std::process::exit(2);
    }
}

/// The mutant. If `mutator` panics, it is the parent, on which [`test()`] then panics: libFuzzer keeps only an input that is being run.
pub fn mutate(
    mutator: Mutator,
    parent: &[u8],
    donor: Option<&[u8]>,
    seed: u32,
    most: usize,
) -> Vec<u8> {
    let mutant =
        panics::catch(|| mutator(parent, donor, seed, most)).map(Option::unwrap_or_default);
    mutant.map(String::into_bytes).unwrap_or_else(|panic| {
        MUTATOR_PANIC.set(Some(format!(
            "the mutator has panicked on this input, with the seed {seed}: {panic}"
        )));
        let stand_in = if parent.trim_ascii().is_empty() {
            b"# The mutator has panicked on an empty input.\n"
        } else {
            parent
        };
        stand_in[..stand_in.len().min(most)].into()
    })
}

/// Runs `target`, and says whether its input is to be kept. One that meets a known bug is not.
pub fn test(target: impl FnOnce()) -> bool {
    if let Some(message) = MUTATOR_PANIC.take() {
        panic!("{message}");
    }
    is_sound(target)
}

/// Gives `target` each query of a KQuery text.
pub fn on_queries(text: &[u8], target: fn(&Case)) {
    for query in read_queries(text) {
        let inputs = sample_inputs(&query, 7);
        target(&Case::new(query, inputs));
    }
}

pub(super) fn read_queries(text: &[u8]) -> Vec<Query> {
    let (queries, is_whole) = seeds::read(text);
    if !is_whole {
        count_unread();
    }
    queries
}

fn count_unread() {
    with_session(&[], |session| {
        session.tally.count_unjudged("inputs with a part that cannot be read");
        Ok(())
    });
}

/// The rewriters of Z3 and Bitwuzla against the evaluator, on the terms of an SMT-LIB script.
pub fn rewriter(text: &[u8]) {
    let batch = batch(text);
    // libFuzzer starts with a blank input.
    if batch.roots.is_empty() && !text.trim_ascii().is_empty() {
        seeds::warn(text, |name| format!("{name} is no SMT-LIB script with a term to rewrite"));
        count_unread();
    }
    let hits = watching_solvers(|| {
        judge(
            &linked(),
            || super::origin(None),
            |solvers, tally| {
                rewriter::examine(&batch, way(text), solvers, tally)
                    .into_iter()
                    .map(Failure::from)
                    .collect()
            },
        )
    });
    if !*IS_BLIND {
        frontier::note(text, &hits, 1);
    }
}

/// Shows libFuzzer what the solvers did in `work`, and nothing else. An input that meets a known bug is not to be bred from.
pub(super) fn watching_solvers(work: impl FnOnce()) -> counters::Hits {
    counters::discard();
    if !is_sound(work) {
        counters::discard();
    }
    counters::publish()
}

fn batch(text: &[u8]) -> Batch {
    Batch::of(&Script::read(without_file_access(&String::from_utf8_lossy(text)).0))
}

fn way(text: &[u8]) -> Way {
    let text = String::from_utf8_lossy(text);
    let number = text.lines().next().and_then(|line| line.strip_prefix(WAY)?.parse().ok());
    number.map_or_else(Way::default, Way)
}

/// A [`Mutator`] for KQuery.
pub fn mutant_query(parent: &[u8], donor: Option<&[u8]>, seed: u32, most: usize) -> Option<String> {
    Some(printed_mutant(parent, donor, seed, most)?.1)
}

/// The same for the target that tests the printer. The target never sees what that has spoilt, so it is caught here.
pub fn faithful_mutant_query(
    parent: &[u8],
    donor: Option<&[u8]>,
    seed: u32,
    most: usize,
) -> Option<String> {
    let (query, text) = printed_mutant(parent, donor, seed, most)?;
    if queries(text.as_bytes()).first() != Some(&query) {
        super::round_trip(&Case::new(query, Default::default()));
    }
    Some(text)
}

fn printed_mutant(
    parent: &[u8],
    donor: Option<&[u8]>,
    seed: u32,
    most: usize,
) -> Option<(Query, String)> {
    let one_of = |text: &[u8]| {
        let mut queries = queries(text);
        Some(queries.swap_remove((seed as usize).checked_rem(queries.len())?))
    };
    let most = if seed.is_multiple_of(100) {
        most
    } else {
        most.min(USUAL_BYTES.max(parent.len().saturating_sub(1)))
    };
    let must_shrink = parent.len() > most;
    let small_terms = c::Source { dictionary: seeds::dictionary(), ..Default::default() };
    let (parent, donor) = (one_of(parent).filter(|_| !*IS_BLIND), donor.and_then(one_of));
    (0..ATTEMPTS).find_map(|attempt| {
        let query = match &parent {
            Some(parent) if must_shrink => mutation::smaller(parent, (seed.into(), attempt)),
            _ if seed % 8 == 1 => small_terms.query((seed.into(), attempt), 1),
            _ => mutation::mutant(parent.as_ref(), donor.as_ref(), (seed.into(), attempt)),
        };
        let text = Some(&query).filter(|&query| Some(query) != parent.as_ref())?.to_string();
        (text.len() <= most).then_some((query, text))
    })
}

/// A [`Mutator`] for the terms of [`rewriter()`].
pub fn mutant_terms(parent: &[u8], donor: Option<&[u8]>, seed: u32, most: usize) -> Option<String> {
    static WARNED: Once = Once::new();
    WARNED.call_once(|| {
        arguments::dictionary_words().inspect(|_| say("warning: this target does not use -dict"));
    });
    let vocabulary = with_session(&linked(), |session| {
        Ok(rewrites::vocabulary(&session.solvers.subjects, seed as usize))
    })?;
    let (must_shrink, random) = (parent.len() > most, &mut Rng::with_seed(seed.into()));
    let is_new = *IS_BLIND || !must_shrink && random.u8(..3) == 0;
    let rare = (!is_new && !must_shrink && random.u8(..10) > 0)
        .then(|| frontier::pick(random, EDGES_DRAWN))
        .flatten();
    let parent = rare.as_deref().unwrap_or(parent);
    let Way(number) = if is_new { Way(random.u64(..1000)) } else { way(parent) };
    let text = |batch: &Batch| format!("{WAY}{number}\n{}", batch.script());
    let (mut parent, donor) =
        (if is_new { Batch::default() } else { batch(parent) }, donor.map(batch));
    // libFuzzer keeps the half that has the new coverage, until only the term that it comes from is left.
    if parent.roots.len() > 1 && (must_shrink || random.u8(..4) == 0) {
        parent.roots = random.choose_multiple(parent.roots.iter().copied(), parent.roots.len() / 2);
        return Some(text(&parent)).filter(|text| text.len() <= most);
    }
    let (parents, count) = ([parent], if must_shrink { 1 } else { MUTANTS });
    (0..ATTEMPTS).find_map(|attempt| {
        let mut mutants =
            scripts::mutants(&parents, donor.as_ref(), count, (seed.into(), attempt), &vocabulary);
        std::iter::from_fn(|| Some((text(&mutants), mutants.roots.pop()?).0))
            .find(|text| text.len() <= most)
    })
}
