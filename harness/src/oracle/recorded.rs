//! The answers that a KQuery log has on record. A model takes no solver, and a verdict one call, unless it is contradicted.

use std::sync::Arc;

use kqfuzz_generators::Case;
use kqfuzz_judge::search::confirmed;
use kqfuzz_judge::symptom::Kind;
use kquery::{Entry, Query, Verdict};

use super::examine::run;
use super::long_shifts;
use super::panel::Panel;
use super::query_failure::{Check, QueryFailure};
use super::tally::{Oracle, Outcome, Tally};

/// Only the planted oracle is counted, since the solvers get the query again as a case.
pub fn examine(entry: &Arc<Entry>, panel: &mut Panel<'_>, tally: &mut Tally) -> Vec<QueryFailure> {
    let own = entry.recorded().map(|verdict| (entry.query.clone(), verdict));
    let (further, inputs) = (entry.further_claim(), entry.recorded_inputs());
    let mut is_borne_out = |(query, verdict): &(Query, Verdict)| {
        *verdict == Verdict::Invalid && confirmed(query, &inputs).is_some()
            || panel.ask(query, &panel.defaults()[..1]).iter().any(|response| {
                response.answer.verdict() == Some(*verdict) && response.complaint.is_none()
            })
    };
    // Values that hold bear their verdict out too.
    let implied = own.iter().filter(|_| !entry.has_recorded_values());
    if further.iter().chain(implied).all(&mut is_borne_out) {
        tally.count(Oracle::Planted, Outcome::Compared);
        return Vec::new();
    }

    let mut ask_all = |(query, verdict): (Query, Verdict), tally: &mut Tally| {
        run(Check::recorded(verdict), &Case::new(query, inputs.clone()), panel, tally)
    };
    let mut counts = Tally::default();
    let mut failures = own.map_or(Vec::new(), |own| ask_all(own, &mut counts));
    tally.oracles.extend(counts.oracles.remove_entry(&Oracle::Planted));
    for mut failure in further.map_or(Vec::new(), |claim| ask_all(claim, &mut counts)) {
        // Wrong values say more than the wrong verdict that comes with them.
        let is_on_values = failure.symptom.kind == Kind::Planted && entry.has_recorded_values();
        failure.record = is_on_values.then(|| entry.clone());
        failures.insert(if is_on_values { 0 } else { failures.len() }, failure);
    }
    long_shifts::excuse_records(&mut failures, panel, tally);
    // Each sighting of a hang costs a time-out, and the case will show it again.
    failures.retain(|failure| failure.symptom.kind != Kind::Hang);
    failures
}
