//! A solver with threads may fail on a case only now and then, so one run proves little either way.

use std::time::Instant;

use crate::interrupt;
use crate::oracle::Kind;

/// How many times running a minimised case must fail.
pub(super) const STEADY: usize = 3;
/// How many runs it takes to see a race.
const TRIES: usize = 10;

/// Each run of a hang costs a time-out. And past the `deadline`, no search is left that could do better.
pub(super) fn steady_runs(kind: Kind, deadline: Instant) -> usize {
    let is_over = Instant::now() >= deadline || interrupt::is_requested();
    if kind == Kind::Hang || is_over { 1 } else { STEADY }
}

/// The result of `trial`, if it gives one so many times running.
pub(super) fn every_time<T>(runs: usize, mut trial: impl FnMut() -> Option<T>) -> Option<T> {
    (1..runs).try_for_each(|_| trial().map(drop))?;
    trial()
}

/// The first result of `trial`. Only one that `may_race` is repeated.
pub(super) fn at_any_time<T>(may_race: bool, trial: impl FnMut() -> Option<T>) -> Option<T> {
    std::iter::repeat_with(trial).take(if may_race { TRIES } else { 1 }).flatten().next()
}

/// What to add to the evidence of a minimised case, so that a reader who sees it pass tries again.
pub(super) fn caveat(kind: Kind, deadline: Instant, mut fails: impl FnMut() -> bool) -> String {
    let has_time = |_: &usize| kind != Kind::Planted && steady_runs(kind, deadline) > 1;
    let runs = Vec::from_iter((0..TRIES).take_while(has_time).map(|_| fails()));
    match runs.iter().filter(|&&has_failed| !has_failed).count() {
        0 => String::new(),
        passes => {
            format!("\nIt does not fail every time: {passes} of {} more runs passed.", runs.len())
        }
    }
}
