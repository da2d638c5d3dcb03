//! Queries that kleaver gets in one process, and in one mode. Each answer is judged as any other.

use std::collections::BTreeMap;

use kqfuzz_generators::Case;

use super::examine::{reproduce, run_on};
use super::failure::{Check, QueryFailure};
use super::panel::{Configuration, Panel};
use super::pinned;
use super::tally::Tally;

/// Of the failures of a series that have one symptom, so many are pursued.
const MOST_ALIKE: usize = 2;

/// The failures in `steps`, each with its position. kleaver's options are those with this `number`.
pub fn examine_series(
    steps: &[(Check, Case)],
    number: u64,
    panel: &mut Panel<'_>,
    tally: &mut Tally,
) -> Vec<(usize, QueryFailure)> {
    let mut configurations = panel.defaults();
    let exhibit = |(check, case): &(Check, Case)| match check {
        Check::Pinned => pinned::exhibit(case).into(),
        _ => case.query.clone().into(),
    };
    for configuration in &mut configurations {
        let solver = &panel.subjects.solvers[configuration.solver];
        if solver.spec.is_klee() {
            *configuration = Configuration { mode: solver.mode(number), ..*configuration };
            panel.foresee(steps.iter().map(exhibit).collect(), configuration);
        }
    }
    let mut failures = Vec::new();
    for (position, (check, case)) in steps.iter().enumerate() {
        for failure in run_on(*check, case, &configurations, panel, tally) {
            failures.push((position, failure));
        }
    }
    // A broken link of the chain fails on dozens of queries, and each failure takes several processes to tell.
    fastrand::Rng::with_seed(number).shuffle(&mut failures);
    let mut counts = BTreeMap::new();
    failures.retain(|(_, QueryFailure { symptom, .. })| {
        let count = counts.entry((symptom.suspect, symptom.kind.to_string(), symptom.signature.clone())).or_insert(0);
        *count += 1;
        *count <= MOST_ALIKE
    });
    failures.into_iter().map(|(position, failure)| (position, alone(failure, panel))).collect()
}

/// Without its earlier queries if it needs none, since each experiment on it would ask them all again.
fn alone(failure: QueryFailure, panel: &mut Panel<'_>) -> QueryFailure {
    let symptom = &failure.symptom;
    let is_worth_trying =
        symptom.is_klees(panel.subjects) && !symptom.is_located && !symptom.may_be_noise;
    is_worth_trying.then(|| reproduce(&failure, &failure.case, panel)).flatten().unwrap_or(failure)
}
