//! Confirms a script's failure, and minimises it.

use std::sync::Arc;
use std::time::Instant;

use kquery::Verdict;
use kquery::script::{Command, Role, Script};

use super::effort::{Effort, HANG_LIMITS, Triaged, final_limit};
use super::query;
use super::races::{STEADY, caveat, every_time, steady_runs};
use super::spelling::as_query_failure;
use crate::minimize::{Predicate, minimize};
use crate::oracle::script::{ScriptCase, ScriptFailure, is_easy_at, reproduce, settings};
use crate::oracle::{Kind, Solvers};
use crate::solver::{Mode, Pace};

/// `None` if it does not happen again, and `Some(None)` if it was only slow.
pub fn triage(
    failure: &ScriptFailure,
    solvers: &mut Solvers,
    effort: &Effort<'_>,
) -> Option<Option<Triaged>> {
    let (deadline, subjects, kind) =
        (Instant::now() + effort.budget, solvers.subjects.clone(), failure.symptom.kind);
    let again = |failure: &ScriptFailure, case: &ScriptCase| {
        reproduce(failure, case, &subjects.solvers, Pace::careful(final_limit(&subjects, kind)))
    };
    let confirmed =
        section(failure).iter().chain([&failure.case]).find_map(|case| again(failure, case))?;
    (effort.watch)(&confirmed.clone().into());
    let careful = Pace::careful(subjects.timeout);
    let searches = match kind {
        // A recorded answer holds for the script as it stands, and for no smaller one.
        Kind::Planted => Vec::new(),
        Kind::Hang => HANG_LIMITS.map(|limit| (Pace::careful(limit), 1)).into(),
        _ if subjects.is_thorough => vec![(careful, 1), (careful, STEADY)],
        // A process that stays up is quicker, but what it has seen may lead the search astray.
        _ => vec![(Pace::hasty(subjects.timeout / 5), 1), (careful, STEADY)],
    };
    let minimal = searches.into_iter().find_map(|(pace, runs)| {
        let mut same = SameFailure { solvers, effort, pace, runs, best: confirmed.clone() };
        minimize(confirmed.case.clone(), deadline, &mut same);
        if runs == STEADY {
            return Some(same.best);
        }
        every_time(steady_runs(kind, deadline), || again(&same.best, &same.best.case))
    });
    let mut minimal = minimal.unwrap_or(confirmed);
    if let Some(plainer) = as_plainer_query(&minimal, solvers, effort) {
        return Some(Some(Triaged { original: failure.clone().into(), ..plainer }));
    }
    let caveat = caveat(kind, deadline, || again(&minimal, &minimal.case).is_some());
    minimal.story.evidence += &caveat;
    let is_fault = kind != Kind::Hang || is_easy_at(&minimal.case.script, minimal.position);
    Some(
        is_fault.then(|| Triaged {
            failure: minimal.into(),
            ..Triaged::as_seen(&failure.clone().into())
        }),
    )
}

/// A user's script stays a script. A generated one gives way to the usual spelling, if that fails under the same options.
fn as_plainer_query(
    minimal: &ScriptFailure,
    solvers: &mut Solvers,
    effort: &Effort<'_>,
) -> Option<Triaged> {
    let solver = solvers
        .subjects
        .solvers
        .get(minimal.symptom.suspect?)
        .filter(|_| !solvers.subjects.is_thorough)?;
    let wished =
        Mode { options: settings(&minimal.case.script).into_iter().collect(), ..Mode::default() };
    let options =
        Some(solver.nearest_mode(&wished).options).filter(|options| *options == wished.options)?;
    query::triage(&as_query_failure(minimal, options, solvers)?, solvers, effort)?
}

/// What lies between the resets around the failure, which in a log is far less than all. `None` if there is no reset.
fn section(ScriptFailure { case, position, .. }: &ScriptFailure) -> Option<ScriptCase> {
    let (script, is_reset) = (&case.script, |command: &&Command| command.role == Role::Reset);
    let (before, after) = script.commands().split_at(*position);
    let start = before.iter().rfind(is_reset).map(|reset| script.at(reset.node).span().end);
    let end = after.iter().skip(1).find(is_reset).map(|reset| script.at(reset.node).span().end);
    start.or(end)?;
    let text = &script.source()[start.unwrap_or(0)..end.unwrap_or(script.source().len())];
    Some(ScriptCase { script: Arc::new(Script::read(text)), model: case.model.clone() })
}

/// The minimiser's predicate: the same kind of failure, of the same solver, with the same signature.
struct SameFailure<'a> {
    solvers: &'a mut Solvers,
    effort: &'a Effort<'a>,
    pace: Pace,
    /// How many times running a candidate must fail.
    runs: usize,
    best: ScriptFailure,
}

impl Predicate<ScriptCase> for SameFailure<'_> {
    type Evidence = ScriptFailure;

    fn capacity(&self) -> usize {
        self.effort.capacity()
    }

    fn test(&mut self, candidates: &[ScriptCase]) -> Vec<Option<ScriptFailure>> {
        let (best, pace, runs) = (&self.best, self.pace, self.runs);
        self.effort.map(self.solvers, candidates, |solvers, candidate| {
            every_time(runs, || reproduce(best, candidate, &solvers.subjects.solvers, pace))
        })
    }

    fn accept(&mut self, candidate: ScriptCase, failure: ScriptFailure) -> Option<ScriptCase> {
        // It may have been tested before the evidence came to name a culprit.
        self.best.symptom.recurs_as(&failure.symptom).then(|| {
            self.best = failure;
            (self.effort.watch)(&self.best.clone().into());
            // Only after a wrong `unsat` is the failure's model a true one.
            if self.best.symptom.verdict == Some(Verdict::Valid) {
                self.best.case.clone()
            } else {
                candidate
            }
        })
    }
}
