//! The health oracle for scripts: crashes, and hangs on what another solver answers at once.

use std::sync::Arc;
use std::time::Duration;

use kquery::script::{Lowering, Role, Script};

use super::{Opinion, ScriptFailure};
use crate::oracle::health::{AT_ONCE, is_easy};
use crate::oracle::{Check, Kind};
use crate::solver::{Answer, Response};

/// A local search finds models, and runs for ever where there is none.
const INCOMPLETE: [&str; 5] = ["prop", "sls", "qfbv-sls", "sls-smt", ":sat.local_search"];

pub fn failures(
    script: &Arc<Script>,
    opinion: &Opinion<'_>,
    all: &[Opinion<'_>],
    limit: Duration,
) -> Vec<ScriptFailure> {
    let checks = opinion
        .transcript
        .checks
        .iter()
        .map(|(&check, response)| (script.checks()[check].command, response));
    let others =
        opinion.transcript.mishaps.iter().map(|(position, response)| (*position, response));
    let judge = |(position, response): (usize, &Response)| {
        let check = if let Role::Check(check) = script.commands()[position].role {
            Some(check)
        } else {
            None
        };
        let failure = |kind: Kind| ScriptFailure {
            suspect: opinion.position,
            exhibit: opinion.transcript.input(response.moment).into(),
            expected: "an answer".into(),
            answers: check
                .iter()
                .flat_map(|&check| all.iter().filter_map(move |other| other.said(check)))
                .collect(),
            ..ScriptFailure::new(kind, script, position)
        };
        match &response.answer {
            // A hard script may well take all the memory that there is.
            Answer::Crashed(crash) if crash.outgrown.is_some() && !is_easy_at(script, position) => {
                None
            }
            Answer::Crashed(crash) => Some(ScriptFailure {
                signature: crash.signature(),
                actual: format!("the process ended ({crash})"),
                evidence: crash.last_words(),
                may_be_noise: crash.was_killed(),
                ..failure(Kind::Crash)
            }),
            Answer::TimedOut
                if !has_incomplete_engine(script)
                    && Lowering::default().entry(script, check?).is_ok() =>
            {
                let (quick, response) = all.iter().find_map(|other| {
                    let prompt = AT_ONCE.max(limit / 10) + other.solver.manners.start_up;
                    let response = other.transcript.checks.get(&check?)?;
                    (response.answer.is_verdict()
                        && response.elapsed <= prompt
                        && other.position != opinion.position)
                        .then_some((other, response))
                })?;
                Some(ScriptFailure {
                    actual: format!("no answer in {limit:?}"),
                    evidence: format!("{} answered in {:.0?}.", quick.name(), response.elapsed),
                    may_be_noise: true,
                    ..failure(Kind::Hang)
                })
            }
            _ => None,
        }
    };
    checks.chain(others).filter_map(judge).collect()
}

fn has_incomplete_engine(script: &Script) -> bool {
    let settings = script
        .commands()
        .iter()
        .filter(|command| matches!(command.role, Role::Setting | Role::Check(_)));
    let mut words = settings.flat_map(|command| script.at(command.node).parts());
    words.any(|word| INCOMPLETE.contains(&word.word().trim_matches('"')))
}

/// Whether the command at `position` is a check on which a long silence is a fault.
pub fn is_easy_at(script: &Script, position: usize) -> bool {
    let Role::Check(check) = script.commands()[position].role else { return false };
    Lowering::default()
        .entry(script, check)
        .is_ok_and(|entry| is_easy(Check::Verdicts, &entry.query))
}
