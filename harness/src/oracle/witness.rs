//! What the evaluator can establish without a solver.

use std::iter;

use kqfuzz_generators::{Case, sample_inputs};
use kquery::{Bv, Evaluation, Inputs, Query};

const SAMPLES: u64 = 6;
/// Queries with up to this many input bits can be tried on all inputs.
const EXHAUSTIVE_BITS: u32 = 12;

/// The case's own inputs, then a few others.
pub fn trial_inputs(case: &Case) -> impl Iterator<Item = Inputs> {
    iter::once(case.inputs.clone()).chain((0..SAMPLES).map(|seed| sample_inputs(&case.query, seed)))
}

/// The cells of `inputs` that matter, if they are a counterexample.
pub fn confirmed(query: &Query, inputs: &Inputs) -> Option<Inputs> {
    let evaluation = query.evaluate(inputs);
    evaluation.is_counterexample().then(|| evaluation.inputs().clone())
}

pub enum Search {
    Counterexample(Inputs),
    NoneAmong(u32),
    TooManyInputs,
}

pub fn exhaust(query: &Query) -> Search {
    let mut found = None;
    let tried = for_each_input(query, EXHAUSTIVE_BITS, |evaluation| {
        found = evaluation.is_counterexample().then(|| evaluation.inputs().clone());
        found.is_none()
    });
    found
        .map(Search::Counterexample)
        .or(tried.map(Search::NoneAmong))
        .unwrap_or(Search::TooManyInputs)
}

/// Visits inputs while `visit` says so. Returns their number, or `None` if they have over `max_bits` bits.
/// Cells take their bits from a counter, in the order in which they are read.
pub fn for_each_input(
    query: &Query,
    max_bits: u32,
    mut visit: impl FnMut(&Evaluation<'_>) -> bool,
) -> Option<u32> {
    let (mut counter, mut bits) = (0u32, 0);
    while counter < 1 << bits {
        let mut taken = 0u32;
        let evaluation = query.evaluate_with(|array, _| {
            let value = counter.checked_shr(taken).unwrap_or(0);
            taken = taken.saturating_add(array.range());
            Bv::new(array.range(), value)
        });
        if !visit(&evaluation) {
            break;
        }
        bits = taken.max(bits);
        if bits > max_bits {
            return None;
        }
        counter += 1;
    }
    Some(counter)
}
