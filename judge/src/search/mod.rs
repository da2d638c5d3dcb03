//! What the evaluator can establish about a query without a solver.

mod aim;
mod aimer;
mod block;
pub mod lanes;
mod sweep;
pub mod term_lanes;

use std::iter;

use kqfuzz_generators::{Case, Truth, sample_inputs};
use kquery::{Bv, Evaluation, Inputs, Query};

use self::aimer::Aimer;
use self::sweep::{Sweep, sweep};

const SAMPLES: u64 = 6;
/// Queries with up to this many input bits are tried on all inputs.
const EXHAUSTIVE_BITS: u32 = 16;

/// The case's own inputs, then a few others.
pub fn trial_inputs(case: &Case) -> impl Iterator<Item = Inputs> {
    iter::once(case.inputs.clone()).chain((0..SAMPLES).map(|seed| sample_inputs(&case.query, seed)))
}

/// A counterexample among the inputs that suit the query's terms. For terms of over 64 bits, those are only a few.
pub fn aimed(query: &Query) -> Option<Inputs> {
    match Aimer::new(query) {
        Some(aimer) => confirmed(query, &aimer.counterexample()?),
        None => (0..SAMPLES).find_map(|seed| confirmed(query, &sample_inputs(query, seed))),
    }
}

/// The cells of `inputs` that matter, if they are a counterexample.
pub fn confirmed(query: &Query, inputs: &Inputs) -> Option<Inputs> {
    let evaluation = query.evaluate(inputs);
    evaluation.is_counterexample().then(|| evaluation.inputs().clone())
}

/// Tries all inputs. Terms of over 64 bits need the reference evaluator, which is given
/// about `patience` steps.
pub fn exhaust(query: &Query, patience: usize) -> Truth<Inputs> {
    let query = query.edit(|_, parts| parts.values.clear());
    let confirmed = |evaluation: &Evaluation<'_>| {
        evaluation.is_counterexample().then(|| Truth::Satisfied(evaluation.inputs().clone()))
    };
    let search = match sweep(&query, EXHAUSTIVE_BITS) {
        Some(Sweep::Hit(number)) => confirmed(&numbered_input(&query, number).0),
        Some(Sweep::NoneAmong(count)) => Some(Truth::NoneAmong(count.into())),
        Some(Sweep::TooManyInputs) => None,
        None => {
            let bits = (patience / query.dag().ids().len()).max(8).ilog2().min(EXHAUSTIVE_BITS);
            let mut found = None;
            let tried = for_each_input(&query, bits, |evaluation| {
                found = confirmed(evaluation);
                found.is_none()
            });
            found.or(tried.map(|count| Truth::NoneAmong(count.into())))
        }
    };
    search.unwrap_or(Truth::Open)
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
