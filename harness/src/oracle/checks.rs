//! From a check to the oracles that make it.

use std::slice;

use kqfuzz_generators::Case;
use kqfuzz_judge::symptom::Blame;

use super::panel::{Configuration, Panel};
use super::query_failure::{Check, QueryFailure};
use super::tally::Tally;
use super::{health, lowering, pinned, printing, round_trip, simplifier, verdicts};
use kqfuzz_judge::panics;

/// An evaluator that is in doubt convicts nobody.
pub fn judge(
    check: Check,
    case: &Case,
    configurations: &[Configuration],
    panel: &mut Panel<'_>,
    tally: &mut Tally,
) -> Vec<QueryFailure> {
    guarded(check, case, || {
        let failures = match check {
            Check::RoundTrip => Vec::from_iter(round_trip::check(case, panel.subjects, tally)),
            Check::Lowering => Vec::from_iter(lowering::check(case, panel, tally)),
            Check::Simplifier => Vec::from_iter(simplifier::check(case, panel, tally)),
            Check::Command => Vec::from_iter(simplifier::command::check(case, panel, tally)),
            Check::Pinned => pinned::check(case, configurations, panel, tally),
            Check::Verdicts | Check::ValidByConstruction | Check::Recorded { .. } => {
                verdicts::check(check, case, configurations, panel, tally)
            }
            Check::Printing(printer) => {
                let failures = configurations.iter().flat_map(|own| {
                    printing::check(printer, slice::from_ref(case), own, panel, tally)
                });
                failures.map(|(_, failure)| failure).collect()
            }
            Check::Script => unreachable!("a script is no query"),
        };
        let rests_on_evaluator = |failure: &QueryFailure| {
            failure.symptom.kind.is_wrong_answer() && failure.symptom.signature.is_empty()
        };
        let doubt = |failure: QueryFailure| {
            rests_on_evaluator(&failure)
                .then(|| simplifier::doubt_evaluator(&failure.case, panel, tally))
                .flatten()
                .unwrap_or(failure)
        };
        failures.into_iter().map(doubt).collect()
    })
}

/// Makes a panic in our own code a failure like any other.
pub fn guarded(
    check: Check,
    case: &Case,
    work: impl FnOnce() -> Vec<QueryFailure>,
) -> Vec<QueryFailure> {
    panics::catch(work).unwrap_or_else(|message| vec![our_panic(check, case, &message)])
}

pub fn our_panic(check: Check, case: &Case, message: &str) -> QueryFailure {
    let blame = if check == Check::Simplifier { Blame::Simplifier } else { Blame::Nobody };
    QueryFailure::new(check, case.clone(), health::of_our_panic(message, blame))
}
