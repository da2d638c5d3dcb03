//! Gives a solver a script, and says what it made of each command.
//!
//! It gets the script as it was written. An option or a question that it refuses is left out. If it refuses
//! more than that, it gets the same meaning in plainer words. After a crash or a time-out, a new process goes on.
//! A script for a reused process is one of thousands, so it ends at the first refusal or silence.

mod channel;
mod dialogue;
mod idle;
mod steps;
mod transcript;

use std::time::{Duration, Instant};

use kqfuzz_judge::trial::Conditions;
use kquery::script::Script;

use self::dialogue::Dialogue;
use self::steps::{Plan, Wish};
pub use self::transcript::{ModelText, Moment, Response, Sieve, Transcript, Wording};
use super::identity::Identity;
use super::process::Silence;

/// Whether a new process that gets `text` all at once, as from a shell, crashes.
pub fn dies_of(solver: &Identity, text: &str, limit: Duration) -> bool {
    solver.script_launcher().start_on((".smt2", text), false).is_ok_and(|mut process| {
        let ending = process.run_to_end(b"", Instant::now() + limit);
        matches!(ending, Err((Silence::Died(crash), _)) if crash.is_violent())
    })
}

/// Runs `script` once, as it is.
pub(super) fn run_script(solver: &Identity, script: &Script, conditions: Conditions) -> Transcript {
    Dialogue::run(solver, as_written(script, Wish::Verdict), conditions)
}

/// The same, with no request for a model but its own.
pub fn run_bare(solver: &Identity, script: &Script, conditions: Conditions) -> Transcript {
    Dialogue::run(solver, as_written(script, Wish::Replies), conditions)
}

/// The same on a new process, with its processor time. What it takes to start is not counted, and is given beside it.
pub fn time_script(solver: &Identity, script: &Script, limit: Duration) -> (Transcript, Duration) {
    let timed = |script: &Script| {
        let plan = Plan { is_timed: true, ..as_written(script, Wish::Replies) };
        Dialogue::run(solver, plan, Conditions::anew(limit))
    };
    let start = *solver.learnt.processor_time_to_start.get_or_init(|| {
        let empty = Script::read("(set-logic QF_BV)\n(check-sat)\n");
        (0..3).map(|_| timed(&empty).processor_time).min().unwrap_or_default()
    });
    let mut transcript = timed(script);
    transcript.processor_time = transcript.processor_time.saturating_sub(start);
    (transcript, start)
}

fn as_written(script: &Script, wish: Wish) -> Plan<'_> {
    Plan::new(script, vec![wish; script.checks().len()], Wording::AsWritten)
}

/// Runs the `wanted` checks of `script` once, with models turned on.
pub fn solve_script(
    solver: &Identity,
    script: &Script,
    wanted: &[usize],
    wording: Wording,
    conditions: Conditions,
) -> Transcript {
    sift_script(solver, script, wanted, wording, conditions, None)
}

/// The same, with a `sieve` for the models.
pub fn sift_script(
    solver: &Identity,
    script: &Script,
    wanted: &[usize],
    wording: Wording,
    conditions: Conditions,
    sieve: Option<Sieve<'_>>,
) -> Transcript {
    if wanted.is_empty() {
        return Transcript::default();
    }
    let mut wishes = vec![Wish::Nothing; script.checks().len()];
    wanted.iter().for_each(|&check| wishes[check] = Wish::Model);
    Dialogue::run(solver, Plan { sieve, ..Plan::new(script, wishes, wording) }, conditions)
}

/// Runs `script` as it is, and again with models turned on if it takes that to get them.
/// Asking for models can change how a solver works, and so hide a fault.
pub fn test_script(
    solver: &Identity,
    script: &Script,
    conditions: Conditions,
    sieve: Option<Sieve<'_>>,
) -> Vec<Transcript> {
    // A second run of a long dialogue is costly, and Z3 needs none.
    let has_models = sieve.is_some() && solver.has_modules();
    let plan = Plan { sieve, has_models, ..as_written(script, Wish::Verdict) };
    let first = Dialogue::run(solver, plan, conditions);
    let Some((&last, latest)) = first.checks.iter().rfind(|(_, response)| response.lacks_model())
    else {
        return vec![first];
    };
    let wish = |check: usize| match first.checks.get(&check).filter(|_| check <= last) {
        Some(response) if response.lacks_model() => Wish::Model,
        Some(response) if response.answer.is_verdict() => Wish::Verdict,
        _ => Wish::Nothing,
    };
    let plan = Plan::new(script, (0..script.checks().len()).map(wish).collect(), latest.wording);
    vec![first, Dialogue::run(solver, Plan { sieve, ..plan }, conditions)]
}
