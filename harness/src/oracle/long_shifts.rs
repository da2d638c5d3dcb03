//! `AShr` by the width or more fills with the sign by the manual, and gives 0 in KLEE's solver, which wrote the answers in a log.

use std::time::Duration;

use kqfuzz_generators::Case;
use kqfuzz_generators::klee::guards::shift_within;
use kqfuzz_judge::symptom::Kind;
use kquery::{Inputs, Query, Verdict};

pub use super::departures::LONG_SHIFT as DEPARTURE;
use super::examine::run;
use super::panel::Panel;
use super::query_failure::{Check, QueryFailure};
use super::referee;
use super::tally::{Oracle, Tally};
use crate::input::Semantics;

/// What `query` means to KLEE, unless it plainly has no such shift.
pub fn to_klee(query: &Query) -> Option<Query> {
    (shift_within(query) != *query).then(|| Semantics::Klee.spell_out(query.clone()))
}

/// Takes the records that hold under KLEE's meaning out of one query's `failures`, and counts the departure.
pub fn excuse_records(failures: &mut Vec<QueryFailure>, panel: &mut Panel<'_>, tally: &mut Tally) {
    if failures.extract_if(.., |failure| is_klees_record(failure, panel)).count() > 0 {
        *tally.departures.entry(DEPARTURE).or_default() += 1;
    }
}

fn is_klees_record(failure: &QueryFailure, panel: &mut Panel<'_>) -> bool {
    let is_record =
        failure.symptom.kind == Kind::Planted && matches!(failure.check, Check::Recorded { .. });
    let Some(query) = is_record.then(|| to_klee(&failure.case.query)).flatten() else {
        return false;
    };
    let (case, mut trial) = (Case::new(query, failure.case.inputs.clone()), Tally::default());
    run(failure.check, &case, panel, &mut trial).is_empty()
        && trial.oracles.get(&Oracle::Planted).is_some_and(|counts| counts.compared > 0)
}

/// Whether a `recorded` verdict may hold under KLEE's meaning alone. It may, if no linked solver can tell.
pub fn may_be_klees_alone(query: &Query, recorded: Verdict, limit: Duration) -> bool {
    let verdict = |query: &Query| referee::ask(query, limit).verdict();
    to_klee(query).is_some_and(|klees| {
        verdict(query) != Some(recorded)
            && verdict(&klees).is_none_or(|verdict| verdict == recorded)
    })
}

/// Whether `inputs` refute both queries, with the same values.
pub fn refute_alike(queries: [&Query; 2], inputs: &Inputs) -> bool {
    let [one, other] = queries.map(|query| {
        let evaluation = query.evaluate(inputs);
        let values = query.parts().values.iter().map(|&id| evaluation.value(id).clone());
        evaluation.is_counterexample().then(|| Vec::from_iter(values))
    });
    one.is_some() && one == other
}
