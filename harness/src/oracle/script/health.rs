//! The health oracle for scripts: crashes, what a solver says of its own faults, and hangs on what another solver answers at once.

use std::sync::Arc;
use std::time::Duration;

use kquery::script::{Lowering, Role, Script};

use super::failure::ScriptFailure;
use super::features::settings;
use super::opinion::{Opinion, testimonies};
use crate::oracle::failure::Check;
use crate::oracle::health::is_easy;
use crate::oracle::panel::is_prompt;
use crate::oracle::symptom::Symptom;
use crate::solver::{Answer, Complaint, Moment, is_incomplete};

pub fn failures(
    script: &Arc<Script>,
    opinion: &Opinion<'_>,
    all: &[Opinion<'_>],
    limit: Duration,
) -> Vec<ScriptFailure> {
    let transcript = &opinion.transcript;
    let checks = transcript
        .checks
        .iter()
        .map(|(&check, response)| (script.checks()[check].command, response));
    let responses =
        checks.chain(transcript.mishaps.iter().map(|(position, response)| (*position, response)));
    let unexplained = responses.filter(|(_, response)| {
        transcript.complaints.iter().all(|(.., moment)| *moment != response.moment)
    });
    let silences = unexplained.filter_map(|(position, response)| {
        let charge = match &response.answer {
            // A hard script may well take all the memory that there is.
            Answer::Crashed(crash) if crash.outgrown.is_none() || is_easy_at(script, position) => {
                Symptom::of_crash(crash)
            }
            Answer::TimedOut => Symptom::of_hang(
                limit,
                case_against_silence(script, position, opinion, all, limit)?,
            ),
            _ => return None,
        };
        Some((position, charge, response.moment))
    });
    let complaints = transcript.complaints.iter().cloned().chain(missing_models(script, opinion));
    let complaints = complaints
        .map(|(position, complaint, moment)| (position, Symptom::of_complaint(&complaint), moment));
    let failure = |(position, charge, moment)| {
        let mut failure = ScriptFailure::new(script, position, None, charge)
            .of(opinion.position, transcript.input(moment));
        if let Some(check) = script.commands()[position].about {
            failure.story.answers = testimonies(script, check, all, |run| {
                run.position == opinion.position
                    && run.transcript.verdict(check) == transcript.verdict(check)
            });
        }
        failure
    };
    complaints.chain(silences).map(failure).collect()
}

/// A solver may have no models, or none under some option or in some theory, and then says so.
fn missing_models(script: &Script, opinion: &Opinion<'_>) -> Vec<(usize, Complaint, Moment)> {
    let transcript = &opinion.transcript;
    let turns_models_on = |position: usize| {
        script.at(script.commands()[position].node).to_string()
            == "(set-option :produce-models true)"
    };
    let is_option =
        |position: usize| script.at(script.commands()[position].node).verb() == "set-option";
    let refused =
        transcript.checks.iter().filter(|(_, response)| response.lacks_model()).filter_map(
            |(&check, response)| {
                let own = script
                    .requests(check)
                    .filter(|(_, request)| request.role == Role::Model)
                    .map(|(position, _)| position);
                let (position, refusal) = own
                    .chain([script.checks()[check].command])
                    .find_map(|position| Some((position, transcript.refusals.get(&position)?)))?;
                let is_plain = || {
                    script.logic() != "ALL"
                        && (0..position).all(|earlier| {
                            !is_option(earlier)
                                || turns_models_on(earlier)
                                    && !transcript.refusals.contains_key(&earlier)
                        })
                };
                let has_models = opinion.is_second_run || (0..position).any(turns_models_on);
                (refusal != "unsupported" && has_models && is_plain())
                    .then(|| (position, Complaint::of_missing_model(refusal), response.moment))
            },
        );
    refused.collect()
}

fn case_against_silence(
    script: &Script,
    position: usize,
    silent: &Opinion<'_>,
    all: &[Opinion<'_>],
    limit: Duration,
) -> Option<String> {
    let Role::Check(check) = script.commands()[position].role else { return None };
    let witness = all.iter().filter(|other| other.position != silent.position).find_map(|other| {
        let response = other.transcript.checks.get(&check)?;
        is_prompt(other.solver, &response.answer, response.elapsed, limit)
            .then(|| format!("{} answered in {:.0?}.", other.name(), response.elapsed))
    });
    witness.filter(|_| {
        !settings(script).iter().any(|setting| is_incomplete(setting))
            && Lowering::default().entry(script, check).is_ok()
    })
}

/// Whether the command at `position` is a check on which a long silence is a fault.
pub fn is_easy_at(script: &Script, position: usize) -> bool {
    let Role::Check(check) = script.commands()[position].role else { return false };
    Lowering::default()
        .entry(script, check)
        .is_ok_and(|entry| is_easy(Check::Verdicts, &entry.query))
}
