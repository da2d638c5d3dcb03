//! The regression oracle: where the baseline answers promptly, the solver must not give up, refuse, or need many times the processor time.
//!
//! The other oracles only note the cases on which the solver lags, so the baseline is seldom asked.

use std::sync::Arc;
use std::time::Duration;

use kqfuzz_judge::silence::{AT_ONCE, is_prompt};
use kqfuzz_judge::symptom::{Blame, Certainty, Kind, Story, Symptom};
use kqfuzz_judge::trial::{Conditions, Process, Trial};
use kquery::script::Script;

use super::script::ScriptFailure;
use super::subjects::{Baseline, Subjects};
use super::tally::{Oracle, Outcome, Tally};
use crate::solver::{Answer, Response, Transcript, gist, run_bare, time_script};

pub const GIVES_UP: &str = "gives up";
pub const SLOW: &str = "slow";
/// The ratio that it takes to find and minimise a slowdown, and to confirm one. A minimal case is near the first, and must not pass by noise.
const RATIOS: [u32; 2] = [10, 5];
/// The system counts processor time in hundredths of a second, so the baseline is taken to need this much at least.
const LEAST_TIME: Duration = Duration::from_millis(20);
/// A slow solver is stopped after this long, unless it takes longer to reach the ratio.
const LONGEST_TIMED: Duration = Duration::from_secs(2);

/// Counts a call of the solver at `position`. If it lagged, `script` gives its case, which is kept for `examine`.
pub(super) fn note<'a>(
    position: usize,
    calls: impl IntoIterator<Item = (&'a Answer, Duration)>,
    script: impl FnOnce() -> String,
    subjects: &Subjects,
    tally: &mut Tally,
) {
    if subjects.baseline.as_ref().is_none_or(|baseline| baseline.of != position)
        || !subjects.oracles.has(Oracle::Regression)
    {
        return;
    }
    let (answers, times): (Vec<_>, Vec<_>) = calls.into_iter().unzip();
    if answers.iter().all(|answer| answer.is_verdict())
        && times.iter().sum::<Duration>() < LEAST_TIME * RATIOS[0]
    {
        tally.count(Oracle::Regression, Outcome::Compared);
    } else {
        tally.laggards.push(script());
    }
}

/// The first regression among the cases that have been noted. The others are of the same case.
pub fn examine(subjects: &Subjects, tally: &mut Tally) -> Option<ScriptFailure> {
    let (laggards, baseline) = (std::mem::take(&mut tally.laggards), subjects.baseline.as_ref()?);
    laggards.into_iter().find_map(|text| {
        let script = Arc::new(Script::read(text));
        // Most are hard for both, which a process that is up already can tell.
        let glance = Conditions::reusing(AT_ONCE.max(subjects.timeout / 10));
        let is_easy = run_bare(&baseline.build, &script, glance).answers_all(script.checks().len());
        let trial = match is_easy {
            true => judge(&script, subjects, Conditions::reusing(Duration::ZERO)),
            false => Trial::Inconclusive,
        };
        tally
            .count(Oracle::Regression, Outcome::compared_if(!matches!(trial, Trial::Inconclusive)));
        trial.recurrence()
    })
}

/// Both get a new process. A quick search, which would reuse one, asks for the higher ratio.
pub fn judge(
    script: &Arc<Script>,
    subjects: &Subjects,
    conditions: Conditions,
) -> Trial<ScriptFailure> {
    let (Some(Baseline { of, build }), count @ 1..) = (&subjects.baseline, script.checks().len())
    else {
        return Trial::Inconclusive;
    };
    let (before, start) = time_script(build, script, subjects.timeout);
    if !before.answers_all(count) || !is_prompt(before.processor_time, subjects.timeout) {
        return Trial::Inconclusive;
    }
    // The time to start is taken off, but its noise stays.
    let ratio = RATIOS[usize::from(conditions.process == Process::New)];
    let too_long = before.processor_time.max(LEAST_TIME).max(start / 4) * ratio;
    let limit = conditions.limit.min(LONGEST_TIMED).max(too_long * 3 / 2);
    let (now, _) = time_script(&subjects.solvers[*of], script, limit);

    let Some((check, symptom, actual)) = fault(&now, too_long) else {
        return if now.answers_all(count) { Trial::Sound } else { Trial::Inconclusive };
    };
    let evidence = format!(
        "The baseline, {} {}, answers in {:.2} s of processor time.",
        build.spec,
        build.capabilities.version,
        before.processor_time.as_secs_f64()
    );
    let symptom = Symptom { suspect: Some(*of), certainty: Certainty::IfItRecurs, ..symptom };
    let story = Story::new("a prompt answer, as the baseline gives", actual, evidence);
    Trial::Recurs(ScriptFailure::new(
        script,
        script.checks()[check].command,
        None,
        (symptom, story),
    ))
}

/// The check that shows it, and what the solver did. A crash is for the health oracle.
fn fault(now: &Transcript, too_long: Duration) -> Option<(usize, Symptom, String)> {
    let symptom = |signature: &str| Symptom {
        signature: signature.into(),
        ..Symptom::new(Kind::Regression, Blame::Suspect)
    };
    let refusal = |check: usize, error: &String| {
        let refuses = symptom(&format!("refuses:{}", gist(error)));
        (check, Symptom { is_located: true, message: error.clone(), ..refuses }, error.clone())
    };
    let unanswered = now.checks.iter().find(|(_, response)| !response.answer.is_verdict());
    let (&check, Response { answer, .. }) =
        unanswered.or(now.checks.iter().max_by_key(|(_, response)| response.elapsed))?;
    match (answer, &now.objection) {
        (Answer::Crashed(_), _) => None,
        _ if !now.complaints.is_empty() => None,
        (_, Some(error)) | (Answer::Error(error), _) => Some(refusal(check, error)),
        (Answer::Unknown, _) => Some((check, symptom(GIVES_UP), "unknown".into())),
        _ => (now.processor_time >= too_long).then(|| {
            let result = if answer.is_verdict() { "an answer" } else { "no answer" };
            let seconds = now.processor_time.as_secs_f64();
            (check, symptom(SLOW), format!("{result} after {seconds:.2} s of processor time"))
        }),
    }
}
