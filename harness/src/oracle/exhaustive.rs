//! The exhaustive oracle: what the evaluator can establish without a solver.

use std::iter;

use kqfuzz_generators::{Case, sample_inputs};
use kquery::{Bv, Evaluation, Inputs, Query};

use super::batch::{Sweep, sweep};

const SAMPLES: u64 = 6;
/// Queries with up to this many input bits are tried on all inputs.
const EXHAUSTIVE_BITS: u32 = 16;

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

/// Tries all inputs. Terms of over 64 bits need the reference evaluator, which is given
/// about `patience` steps.
pub fn exhaust(query: &Query, patience: usize) -> Search {
    let query = query.edit(|_, parts| parts.values.clear());
    let confirmed = |evaluation: &Evaluation<'_>| {
        evaluation.is_counterexample().then(|| Search::Counterexample(evaluation.inputs().clone()))
    };
    let search = match sweep(&query, EXHAUSTIVE_BITS) {
        Some(Sweep::Hit(number)) => confirmed(&numbered_input(&query, number).0),
        Some(Sweep::NoneAmong(count)) => Some(Search::NoneAmong(count)),
        Some(Sweep::TooManyInputs) => None,
        None => {
            let bits = (patience / query.dag().ids().len()).max(8).ilog2().min(EXHAUSTIVE_BITS);
            let mut found = None;
            let tried = for_each_input(&query, bits, |evaluation| {
                found = confirmed(evaluation);
                found.is_none()
            });
            found.or(tried.map(Search::NoneAmong))
        }
    };
    search.unwrap_or(Search::TooManyInputs)
}

/// Visits inputs while `visit` says so. Returns their number, or `None` if they have over `max_bits` bits.
pub fn for_each_input(
    query: &Query,
    max_bits: u32,
    mut visit: impl FnMut(&Evaluation<'_>) -> bool,
) -> Option<u32> {
    let (mut number, mut bits) = (0u32, 0);
    while number < 1 << bits {
        let (evaluation, taken) = numbered_input(query, number);
        if !visit(&evaluation) {
            break;
        }
        bits = taken.max(bits);
        if bits > max_bits {
            return None;
        }
        number += 1;
    }
    Some(number)
}

/// Cells take their bits from `number`, in the order in which they are read. Also says how many they took.
pub fn numbered_input(query: &Query, number: u32) -> (Evaluation<'_>, u32) {
    let mut taken = 0u32;
    let evaluation = query.evaluate_with(|array, _| {
        let value = number.unbounded_shr(taken);
        taken = taken.saturating_add(array.range());
        Bv::new(array.range(), value)
    });
    (evaluation, taken)
}

pub fn refuted(inputs: &Inputs) -> String {
    let lead = if inputs.cells().next().is_some() { "On the inputs below, the" } else { "The" };
    format!("{lead} evaluator finds every constraint true and the goal false.")
}

pub fn exhausted(count: u32) -> String {
    match count {
        1 => "The query has no inputs, and the evaluator finds it true.".into(),
        _ => format!("The evaluator tried all {count} inputs, and none is a counterexample."),
    }
}
