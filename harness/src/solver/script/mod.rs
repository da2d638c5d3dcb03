//! Gives a solver a script, and says what it made of each command.
//!
//! It gets the script as it was written. An option or a question that it refuses is left out. If it refuses
//! more than that, it gets the same meaning in plainer words. After a crash or a time-out, a new process goes on.

mod dialogue;
mod idle;
mod steps;
mod transcript;

use std::time::Duration;

use kquery::script::Script;

use self::dialogue::Dialogue;
pub(super) use self::steps::Channel;
use self::steps::{Plan, Wish};
use self::transcript::Response;
pub use self::transcript::{Moment, Transcript, Wording};
use super::answer::Answer;
use super::identity::Identity;

/// How long a solver may take to try a sample.
const SAMPLE_LIMIT: Duration = Duration::from_secs(1);

/// What a script is worth.
#[derive(Clone, Copy)]
pub struct Pace {
    /// For one command.
    pub limit: Duration,
    /// Whether it is one of thousands. Then it may go to a process that has had others, and it ends at the first refusal or silence.
    pub is_hasty: bool,
}

impl Pace {
    pub fn careful(limit: Duration) -> Self {
        Self { limit, is_hasty: false }
    }

    pub fn hasty(limit: Duration) -> Self {
        Self { limit, is_hasty: true }
    }
}

/// Whether the solver carries out every command of `sample`.
pub(super) fn accepts(solver: &Identity, sample: &str) -> bool {
    let transcript = try_sample(solver, sample);
    transcript.checks.values().all(|response| response.answer.is_verdict())
        && !has_refusal(&transcript)
        && transcript.mishaps.is_empty()
}

/// Whether it says that it will not have some command of `sample`. A crash or a silence is no refusal.
pub(super) fn refuses(solver: &Identity, sample: &str) -> bool {
    has_refusal(&try_sample(solver, sample))
}

fn try_sample(solver: &Identity, sample: &str) -> Transcript {
    let script = Script::read(solver.requirements(&Script::read(sample)) + sample);
    let wishes = vec![Wish::Verdict; script.checks().len()];
    Dialogue::run(solver, Plan::new(&script, wishes, Wording::AsWritten), Pace::hasty(SAMPLE_LIMIT))
}

/// The checks after a crash or a time-out are errors too, but were not refused.
fn has_refusal(transcript: &Transcript) -> bool {
    let is_refused = |response: &Response| {
        matches!(response.answer, Answer::Error(_)) || response.wording != Wording::AsWritten
    };
    let mut heard = transcript.checks.values();
    let is_lost = heard
        .clone()
        .any(|response| matches!(response.answer, Answer::Crashed(_) | Answer::TimedOut));
    !transcript.refusals.is_empty() || !is_lost && heard.any(is_refused)
}

/// Runs the `wanted` checks of `script` once, with models turned on.
pub fn solve_script(
    solver: &Identity,
    script: &Script,
    wanted: &[usize],
    wording: Wording,
    pace: Pace,
) -> Transcript {
    if wanted.is_empty() {
        return Transcript::default();
    }
    let mut wishes = vec![Wish::Nothing; script.checks().len()];
    wanted.iter().for_each(|&check| wishes[check] = Wish::Model);
    Dialogue::run(solver, Plan::new(script, wishes, wording), pace)
}

/// Runs `script` as it is, and again with models turned on if it takes that to get them.
/// Asking for models can change how a solver works, and so hide a fault.
pub fn test_script(solver: &Identity, script: &Script, pace: Pace) -> Vec<Transcript> {
    let wishes = vec![Wish::Verdict; script.checks().len()];
    let first = Dialogue::run(solver, Plan::new(script, wishes, Wording::AsWritten), pace);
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
    vec![first, Dialogue::run(solver, plan, pace)]
}
