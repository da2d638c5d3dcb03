//! From a failure to something worth reporting: confirmed on a new solver, and minimised.

use std::sync::Arc;
use std::time::{Duration, Instant};

use kqfuzz_generators::{Case, sources};
use kquery::Query;

use crate::minimize::{Predicate, minimize, minimize_list};
use crate::oracle::{Bench, Check, Crew, Failure, Kind, is_easy};
use crate::pattern::Pattern;
use crate::solver::{Mode, Usage};

/// The least time that a solver gets before its silence is called a hang.
pub const PATIENCE: Duration = Duration::from_secs(5);
/// Limits for a hang's candidates. The second is for when the first led to a query that is only slow.
pub const HANG_LIMITS: [Duration; 2] = [Duration::from_millis(200), Duration::from_millis(1500)];

const MOST_OPERATORS_OF_A_HANG: usize = 30;

pub struct Triaged {
    /// Its `earlier` queries are those that it needs.
    pub failure: Failure,
    pub pattern: Option<Pattern>,
    /// The options, each of which turns off a part of the solver that the failure needs.
    pub cures: Vec<String>,
    pub original: Query,
    /// Whether it was seen once and could not be made to happen again.
    pub is_flaky: bool,
}

impl Triaged {
    pub fn as_seen(failure: Failure) -> Self {
        let original = failure.exhibit.clone();
        Self { failure, pattern: None, cures: Vec::new(), original, is_flaky: false }
    }
}

pub struct Effort<'a> {
    pub budget: Duration,
    pub crew: &'a Crew,
    /// Is shown each smaller failure.
    pub watch: &'a dyn Fn(&Failure),
}

/// `None` if the failure was noise, such as a solver that was slow or killed from outside.
pub fn triage(bench: &mut Bench, failure: Failure, effort: &Effort<'_>) -> Option<Triaged> {
    let confirmed = bench.off_the_record(|bench| {
        let deadline = Instant::now() + effort.budget;
        let confirmed = confirm(bench, &failure, deadline)?;
        (effort.watch)(&confirmed);
        let mut minimal = plainest_mode(bench, confirmed, deadline);
        // A smaller query may need less of the mode, and less of the mode may allow a smaller query.
        loop {
            let mode = minimal.mode.clone();
            minimal = shrink(bench, minimal, deadline, effort);
            minimal = plainest_mode(bench, minimal, deadline);
            if minimal.mode == mode {
                break;
            }
        }
        let pattern = pattern(bench, &minimal);
        let cures = if pattern.is_none() { cures(bench, &minimal) } else { Vec::new() };
        if !minimal.answers.is_empty() {
            bench.limit = bench.subjects.timeout;
            minimal.answers = bench.poll(&minimal);
        }
        Some(Triaged {
            failure: minimal,
            pattern,
            cures,
            original: failure.exhibit.clone(),
            is_flaky: false,
        })
    });
    match confirmed {
        Some(Triaged { failure, .. }) if is_only_slow(&failure) => None,
        Some(triaged) => Some(triaged),
        None if failure.may_be_noise => None,
        None => Some(Triaged {
            is_flaky: true,
            ..Triaged::as_seen(Failure { earlier: Vec::new(), ..failure })
        }),
    }
}

/// A hang has a cause that survives minimising. Slowness goes away bit by bit, and leaves a large case.
fn is_only_slow(minimal: &Failure) -> bool {
    let is_large = minimal.check == Check::Pinned
        && minimal.case.query.operator_count() > MOST_OPERATORS_OF_A_HANG;
    minimal.kind == Kind::Hang && (is_large || !is_easy(minimal.check, &minimal.exhibit))
}

/// The time limit under which a failure of this kind is judged for good.
pub fn final_limit(bench: &Bench, kind: Kind) -> Duration {
    let timeout = bench.subjects.timeout;
    if kind == Kind::Hang { timeout.max(PATIENCE) } else { timeout }
}

/// The failure on a new solver: alone if it can be, or else after as few earlier queries as it needs.
fn confirm(bench: &mut Bench, failure: &Failure, deadline: Instant) -> Option<Failure> {
    if let Some(alone) = after(bench, failure, &[]) {
        return Some(alone);
    }
    let was_only_slow = failure.kind == Kind::Hang && !is_easy(failure.check, &failure.exhibit);
    if failure.earlier.is_empty() || was_only_slow {
        return None;
    }
    let mut best = after(bench, failure, &failure.earlier)?;
    minimize_list(failure.earlier.clone(), deadline, |earlier| {
        after(bench, failure, earlier).map(|shorter| best = shorter).is_some()
    });
    Some(best)
}

fn after(bench: &mut Bench, failure: &Failure, earlier: &[Arc<Query>]) -> Option<Failure> {
    bench.limit = final_limit(bench, failure.kind);
    bench.isolate(failure.suspect, Some(earlier.to_vec()));
    bench.reproduce(failure, &failure.case)
}

/// The failure with no more incremental use, and no more options, than it needs.
fn plainest_mode(bench: &mut Bench, mut best: Failure, deadline: Instant) -> Failure {
    let mut try_mode = |best: &mut Failure, mode: Mode| {
        bench.isolate(best.suspect, Some(best.earlier.clone()));
        bench.limit = quick_limit(bench, best.kind);
        let candidate = Failure { mode, ..best.clone() };
        bench.reproduce(&candidate, &candidate.case).map(|again| *best = again).is_some()
    };
    for usage in [Usage::OneShot, Usage::Incremental] {
        if usage < best.mode.usage {
            let mode = Mode { usage, ..best.mode.clone() };
            try_mode(&mut best, mode);
        }
    }
    minimize_list(best.mode.options.clone(), deadline, |options| {
        let mode = Mode { usage: best.mode.usage, options: options.to_vec() };
        try_mode(&mut best, mode)
    });
    best
}

/// The time limit for a trial whose result is not final.
pub fn quick_limit(bench: &Bench, kind: Kind) -> Duration {
    if kind == Kind::Hang { HANG_LIMITS[0] } else { bench.subjects.timeout }
}

/// Only a failure on one term's value has a pattern.
fn pattern(bench: &mut Bench, minimal: &Failure) -> Option<Pattern> {
    if minimal.check != Check::Pinned || !minimal.earlier.is_empty() || !minimal.mode.is_default() {
        return None;
    }
    bench.isolate(minimal.suspect, None);
    bench.limit = quick_limit(bench, minimal.kind);
    Pattern::generalise(&minimal.case, |case| bench.reproduce(minimal, case).is_some())
}

fn cures(bench: &mut Bench, minimal: &Failure) -> Vec<String> {
    let Some(solver) = minimal.suspect.filter(|_| minimal.mode.features().is_empty()) else {
        return Vec::new();
    };
    bench.isolate(minimal.suspect, Some(minimal.earlier.clone()));
    bench.limit = quick_limit(bench, minimal.kind);
    let switches = bench.subjects.solvers[solver].switches();
    switches.into_iter().filter(|switch| bench.is_cured_by(minimal, switch)).collect()
}

fn shrink(
    bench: &mut Bench,
    confirmed: Failure,
    deadline: Instant,
    effort: &Effort<'_>,
) -> Failure {
    if let Some(program) =
        confirmed.case.source.as_ref().filter(|_| confirmed.check == Check::Lowering)
    {
        return shrink_program(bench, &program.recipe, confirmed.clone(), deadline);
    }
    // A recorded answer holds for the query as it stands, and for no smaller one.
    if confirmed.kind == Kind::Planted {
        return confirmed;
    }
    // A process that stays up is quicker, but what it has seen may lead the search astray.
    for (is_careful, hang_limit) in [false, true].into_iter().zip(HANG_LIMITS) {
        let needs_new_processes =
            is_careful || !confirmed.earlier.is_empty() || confirmed.mode.usage != Usage::OneShot;
        let prelude = needs_new_processes.then(|| confirmed.earlier.clone());
        let limit = if confirmed.kind == Kind::Hang { hang_limit } else { bench.subjects.timeout };
        let mut same = SameFailure { bench, effort, prelude, limit, best: confirmed.clone() };
        minimize(confirmed.case.clone(), deadline, &mut same);
        let best = same.best;
        if let Some(minimal) = after(bench, &best, &confirmed.earlier) {
            return minimal;
        }
    }
    confirmed
}

/// Fewer choices make a smaller program.
fn shrink_program(
    bench: &mut Bench,
    recipe: &[u8],
    mut best: Failure,
    deadline: Instant,
) -> Failure {
    let length = |case: &Case| case.source.as_ref().map_or(0, |program| program.text.len());
    let (kind, choices) = recipe.split_at(recipe.len().min(2));
    minimize_list(choices.to_vec(), deadline, |choices| {
        let case = sources::case(&[kind, choices].concat());
        let again =
            (length(&case) <= length(&best.case)).then(|| bench.reproduce(&best, &case)).flatten();
        again.map(|again| best = again).is_some()
    });
    best
}

/// The minimiser's predicate: the same kind of failure, of the same party, with the same signature.
struct SameFailure<'a> {
    bench: &'a mut Bench,
    effort: &'a Effort<'a>,
    prelude: Option<Vec<Arc<Query>>>,
    limit: Duration,
    best: Failure,
}

impl Predicate<Case> for SameFailure<'_> {
    type Evidence = Failure;

    fn capacity(&self) -> usize {
        self.effort.crew.size()
    }

    fn test(&mut self, candidates: &[Case]) -> Vec<Option<Failure>> {
        let task = |candidate: &Case| {
            let (best, candidate) = (self.best.clone(), candidate.clone());
            let (prelude, limit) = (self.prelude.clone(), self.limit);
            move |bench: &mut Bench| {
                bench.off_the_record(|bench| {
                    bench.isolate(best.suspect, prelude);
                    bench.limit = limit;
                    bench.reproduce(&best, &candidate)
                })
            }
        };
        self.effort.crew.run(self.bench, candidates.iter().map(task))
    }

    fn accept(&mut self, _: Case, failure: Failure) -> Option<Case> {
        // It may have been tested before the evidence came to name a culprit.
        self.best.recurs_as(&failure).then(|| {
            self.best = Failure { earlier: self.prelude.clone().unwrap_or_default(), ..failure };
            (self.effort.watch)(&self.best);
            self.best.case.clone()
        })
    }
}
