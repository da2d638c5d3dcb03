//! From a script's failure to something worth reporting: confirmed, and minimised.

use std::sync::Arc;
use std::time::{Duration, Instant};

use kquery::script::Script;

use crate::minimize::{Predicate, minimize};
use crate::oracle::script::{ScriptCase, ScriptFailure, is_easy_at, reproduce};
use crate::oracle::{Kind, Subjects};
use crate::triage::{HANG_LIMITS, PATIENCE};

pub struct TriagedScript {
    pub failure: ScriptFailure,
    pub original: String,
    /// Whether it was seen once and could not be made to happen again.
    pub is_flaky: bool,
}

/// `None` if the failure was noise. `jobs` candidates are tested at once, and `watch` is shown each smaller failure.
pub fn triage_script(
    subjects: &Subjects,
    failure: ScriptFailure,
    budget: Duration,
    jobs: usize,
    watch: &dyn Fn(&ScriptFailure),
) -> Option<TriagedScript> {
    let (deadline, original) = (Instant::now() + budget, failure.case.script.source().to_owned());
    let is_hang = failure.kind == Kind::Hang;
    let final_limit = if is_hang { subjects.timeout.max(PATIENCE) } else { subjects.timeout };
    let again = |failure: &ScriptFailure, case: &ScriptCase| {
        reproduce(failure, case, &subjects.solvers, final_limit)
    };
    let Some(confirmed) = beginnings(&failure).into_iter().find_map(|case| again(&failure, &case))
    else {
        return (!failure.may_be_noise).then_some(TriagedScript {
            failure,
            original,
            is_flaky: true,
        });
    };
    watch(&confirmed);
    // A recorded answer holds for the script as it stands, and for no smaller one.
    let limits = match failure.kind {
        Kind::Planted => &[][..],
        Kind::Hang => &HANG_LIMITS,
        _ => &[subjects.timeout],
    };
    let minimal = limits.iter().find_map(|&limit| {
        let mut same = SameFailure { subjects, limit, jobs, watch, best: confirmed.clone() };
        minimize(confirmed.case.clone(), deadline, &mut same);
        again(&same.best, &same.best.case)
    });
    let failure = minimal.unwrap_or(confirmed);
    (!is_hang || is_easy_at(&failure.case.script, failure.position)).then_some(TriagedScript {
        failure,
        original,
        is_flaky: false,
    })
}

/// Where to start from: the failing section alone, which in a log is far less, and else the whole script.
fn beginnings(ScriptFailure { case, position, .. }: &ScriptFailure) -> Vec<ScriptCase> {
    let (script, is_reset) = (&case.script, |command: &kquery::script::Command| {
        command.role == kquery::script::Role::Reset
    });
    let start =
        script.commands()[..*position].iter().rposition(is_reset).map_or(0, |reset| reset + 1);
    let end = script.commands()[*position..]
        .iter()
        .position(is_reset)
        .map(|length| position + length + 1);
    let span = |position: usize| script.at(script.commands()[position].node).span();
    let to = end
        .filter(|&end| end < script.commands().len())
        .map_or(script.source().len(), |end| span(end).start);
    let section =
        (start > 0 || end.is_some()).then(|| Script::read(&script.source()[span(start).start..to]));
    let section =
        section.map(|section| ScriptCase { script: Arc::new(section), model: case.model.clone() });
    section.into_iter().chain([case.clone()]).collect()
}

/// The minimiser's predicate: the same kind of failure, of the same solver, with the same signature.
struct SameFailure<'a> {
    subjects: &'a Subjects,
    limit: Duration,
    jobs: usize,
    watch: &'a dyn Fn(&ScriptFailure),
    best: ScriptFailure,
}

impl Predicate<ScriptCase> for SameFailure<'_> {
    type Evidence = ScriptFailure;

    fn capacity(&self) -> usize {
        self.jobs
    }

    fn test(&mut self, candidates: &[ScriptCase]) -> Vec<Option<ScriptFailure>> {
        let (best, solvers, limit) = (&self.best, &self.subjects.solvers, self.limit);
        std::thread::scope(|scope| {
            let runs =
                Vec::from_iter(candidates.iter().map(|candidate| {
                    scope.spawn(move || reproduce(best, candidate, solvers, limit))
                }));
            runs.into_iter().map(|run| run.join().expect("no panic")).collect()
        })
    }

    fn accept(&mut self, candidate: ScriptCase, failure: ScriptFailure) -> Option<ScriptCase> {
        // It may have been tested before the evidence came to name a culprit.
        self.best.recurs_as(&failure).then(|| {
            self.best = failure;
            (self.watch)(&self.best);
            // A wrong model would lead the search astray.
            if self.best.expected == "sat" { self.best.case.clone() } else { candidate }
        })
    }
}
