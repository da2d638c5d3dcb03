//! From a failure to something worth reporting: confirmed on a new solver, and minimised.

use std::sync::Arc;
use std::time::{Duration, Instant};

use kquery::Query;

use crate::minimize::{minimize, minimize_list};
use crate::oracle::{Bench, Failure, Kind, is_easy};

/// The least time that a solver gets before its silence is called a hang.
const PATIENCE: Duration = Duration::from_secs(5);
/// Limits for a hang's candidates. The second is for when the first led to a query that is only slow.
const HANG_LIMITS: [Duration; 2] = [Duration::from_millis(200), Duration::from_millis(1500)];

pub struct Triaged {
    /// Its `earlier` queries are those that it needs.
    pub failure: Failure,
    pub original: Query,
    /// Whether it was seen once and could not be made to happen again.
    pub is_flaky: bool,
}

/// `None` if the failure was noise, such as a solver that was slow or killed from outside.
pub fn triage(bench: &mut Bench, failure: Failure, budget: Duration) -> Option<Triaged> {
    let original = failure.exhibit.clone();
    let confirmed = bench.off_the_record(|bench| {
        let confirmed = confirm(bench, &failure, Instant::now() + budget)?;
        let mut minimal = shrink(bench, confirmed, Instant::now() + budget);
        if (1..bench.subjects.solvers.len()).contains(&minimal.answers.len()) {
            bench.limit = bench.subjects.timeout;
            minimal.answers = bench.poll(&minimal.exhibit);
        }
        Some(minimal)
    });
    match confirmed {
        Some(minimal)
            if minimal.kind == Kind::Hang && !is_easy(minimal.check, &minimal.exhibit) =>
        {
            None
        }
        Some(failure) => Some(Triaged { failure, original, is_flaky: false }),
        None if failure.may_be_noise => None,
        None => Some(Triaged {
            failure: Failure { earlier: Vec::new(), ..failure },
            original,
            is_flaky: true,
        }),
    }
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

fn shrink(bench: &mut Bench, confirmed: Failure, deadline: Instant) -> Failure {
    // A recorded answer holds for the query as it stands, and for no smaller one.
    if confirmed.kind == Kind::Planted {
        return confirmed;
    }
    // A process that stays up is quicker, but what it has seen may lead the search astray.
    for (is_careful, hang_limit) in [false, true].into_iter().zip(HANG_LIMITS) {
        let needs_new_processes = is_careful || !confirmed.earlier.is_empty();
        bench.isolate(confirmed.suspect, needs_new_processes.then(|| confirmed.earlier.clone()));
        bench.limit =
            if confirmed.kind == Kind::Hang { hang_limit } else { bench.subjects.timeout };
        let mut best = confirmed.clone();
        minimize(confirmed.case.clone(), deadline, |candidate| {
            best = bench.reproduce(&best, candidate)?;
            Some(best.case.clone())
        });
        if let Some(minimal) = after(bench, &best, &confirmed.earlier) {
            return minimal;
        }
    }
    confirmed
}
