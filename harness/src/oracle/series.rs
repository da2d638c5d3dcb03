//! Queries that kleaver gets in one process, and in one mode. Each answer is judged as any other.

use std::collections::BTreeMap;
use std::sync::Arc;

use kqfuzz_generators::Case;
use kqfuzz_judge::symptom::Certainty;
use kquery::Query;

use super::departures::{Departed, departed};
use super::examine::{reproduce, run_on};
use super::panel::{Configuration, Panel};
use super::query_failure::{Check, QueryFailure};
use super::tally::{Tally, Unjudged};
use super::{pinned, printing};
use crate::solver::numbered_mode;

/// Of the failures of a series that have one symptom, so many are pursued.
const MOST_ALIKE: usize = 2;
pub const NOT_PURSUED: &str =
    "further failures of one kleaver process, beside those that were pursued";

/// The failures in `steps`, each with its position. kleaver's options are those with this `number`.
pub fn examine_series(
    steps: &[(Check, Case)],
    number: u64,
    panel: &mut Panel<'_>,
    tally: &mut Tally,
) -> Vec<(usize, QueryFailure)> {
    let mut configurations = panel.defaults();
    for configuration in &mut configurations {
        let solver = &panel.subjects.solvers[configuration.solver];
        if solver.capabilities.takes_batches {
            *configuration =
                Configuration { mode: numbered_mode(solver, number), ..*configuration };
            panel.foresee(
                steps.iter().map(|(check, case)| asked(*check, case)).collect(),
                configuration,
            );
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
    failures.retain(|(_, QueryFailure { symptom, asked, .. })| {
        let count =
            counts.entry((symptom.suspect, symptom.kind, symptom.signature.clone())).or_insert(0);
        *count += 1;
        if *count > MOST_ALIKE {
            tally.keep(Unjudged::query(NOT_PURSUED, asked));
        }
        *count <= MOST_ALIKE
    });
    failures.into_iter().map(|(position, failure)| (position, alone(failure, panel))).collect()
}

/// `failure`, which is kleaver's, on the first of `cases` that has it. They share a process, so a cache may have a part in that.
pub fn first_recurrence(
    failure: &QueryFailure,
    cases: &[Case],
    panel: &mut Panel<'_>,
) -> Option<(usize, QueryFailure)> {
    let (own, tally) = (failure.configuration()?, &mut Tally::default());
    if let Check::Printing(printer) = failure.check {
        let mut failures = printing::check(printer, cases, &own, panel, tally).into_iter();
        return failures.find(|(_, other)| {
            failure.symptom.recurs_as(&other.symptom)
                && matches!(departed(other, panel, tally), Departed::No)
        });
    }
    panel.foresee(cases.iter().map(|case| asked(failure.check, case)).collect(), &own);
    let first = cases.iter().enumerate().find_map(|(position, case)| {
        Some((position, reproduce(failure, case, panel).recurrence()?))
    });
    panel.foresee(Vec::new(), &own);
    first
}

fn asked(check: Check, case: &Case) -> Arc<Query> {
    Arc::new(if check == Check::Pinned { pinned::asked(case) } else { case.query.clone() })
}

/// Without its earlier queries if it needs none, since each experiment on it would ask them all again.
fn alone(failure: QueryFailure, panel: &mut Panel<'_>) -> QueryFailure {
    let symptom = &failure.symptom;
    let is_worth_trying = panel.subjects.takes_batches(symptom)
        && !symptom.is_located
        && symptom.certainty == Certainty::Proven;
    is_worth_trying
        .then(|| reproduce(&failure, &failure.case, panel).recurrence())
        .flatten()
        .unwrap_or(failure)
}
