//! How a solver's call on a query ended, as the health oracle needs to know it.

use kqfuzz_generators::Case;
use kqfuzz_judge::silence::{Setup, Task};
use kquery::{Inputs, Query};

use super::health::{self, Circumstances};
use super::panel::{Configuration, Panel, Response};
use super::query_failure::{Check, QueryFailure};
use super::regression;
use super::tally::{Oracle, Outcome, Tally};
use crate::solver::{Answer, Identity, catalogue};

/// `asked` is what the solver was given, for `check` on `case`.
pub fn check(
    check: Check,
    case: &Case,
    asked: &Query,
    response: &Response,
    all: &[Response],
    panel: &Panel<'_>,
    tally: &mut Tally,
) -> Option<QueryFailure> {
    let Configuration { solver, mode } = &response.configuration;
    let charge = health::judge(&response.answer, response.complaint.as_ref(), || {
        let is_engine =
            |option: &String| catalogue(&panel.subjects.solvers[*solver]).is_engine(option);
        let (task, setup) = match check {
            Check::Pinned => {
                (Task::of_evaluation(asked, case.query.operator_count()), Setup::MayBeSlow)
            }
            _ if mode.options.iter().any(is_engine) => (Task::of_search(asked), Setup::MayBeSlow),
            _ => (Task::of_search(asked), Setup::Ordinary),
        };
        let setup = if mode.is_default() { panel.subjects.workload.setup() } else { setup };
        let peers = all.iter().filter_map(|other| panel.peer(other)).collect();
        Circumstances { task, setup, peers, limit: panel.limit }
    });
    let outcome = match (&response.answer, &charge) {
        (Answer::TimedOut, None) => Outcome::TimedOut,
        (Answer::Crashed(_), None) => Outcome::Skipped,
        _ => Outcome::Compared,
    };
    tally.count(Oracle::Health, outcome);
    let Identity { spec, capabilities, .. } = &panel.subjects.solvers[*solver];
    if mode.is_default() && spec.reads_scripts() {
        let script = || capabilities.encode(asked).problem.through_check_sat();
        regression::note(
            *solver,
            [(&response.answer, response.elapsed)],
            script,
            panel.subjects,
            tally,
        );
    }
    charge.map(|charge| {
        // Inputs play no part unless they are pinned.
        let inputs = if check == Check::Pinned { case.inputs.clone() } else { Inputs::default() };
        let failure = QueryFailure::new(check, Case::new(case.query.clone(), inputs), charge);
        QueryFailure { asked: asked.clone(), ..failure }.of(response, all, panel)
    })
}
