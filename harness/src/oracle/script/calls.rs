//! How a solver's commands in a script ended, as the health oracle needs to know it.

use std::sync::Arc;
use std::time::Duration;

use kqfuzz_judge::feature::only_allows;
use kqfuzz_judge::silence::{Setup, Task};
use kquery::script::{Lowering, Role, Script};

use super::failure::ScriptFailure;
use super::features::settings;
use super::models::flaw;
use super::opinion::{Opinion, testimonies};
use crate::oracle::health::{self, Circumstances};
use crate::oracle::subjects::Workload;
use crate::solver::{Complaint, Moment, NO_MODEL, Response, Wording, is_incomplete};

pub fn failures(
    script: &Arc<Script>,
    opinion: &Opinion<'_>,
    all: &[Opinion<'_>],
    workload: Workload,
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
    let endings = unexplained.filter_map(|(position, response)| {
        let charge = health::judge(&response.answer, None, || {
            let command = &script.commands()[position];
            let check = command
                .about
                .filter(|_| matches!(command.role, Role::Check(_) | Role::Model | Role::Values(_)));
            let entry = check.and_then(|check| Lowering::default().entry(script, check).ok());
            let peers =
                all.iter().filter(|other| other.position != opinion.position).filter_map(|other| {
                    let Response { answer, elapsed, .. } = other.transcript.checks.get(&check?)?;
                    health::peer(other.name(), other.solver, answer, *elapsed)
                });
            let task = entry.map_or(Task::Unknown, |entry| Task::of_search(&entry.query));
            Circumstances {
                task,
                setup: setup(script, &opinion.solver.flags, response.wording, workload),
                peers: peers.collect(),
                limit,
            }
        });
        Some((position, charge?, response.moment))
    });
    let missing =
        transcript.checks.keys().filter_map(|&check| missing_model(script, check, opinion));
    let complaints = transcript.complaints.iter().cloned().chain(missing);
    let complaints = complaints
        .map(|(position, complaint, moment)| (position, health::of_complaint(&complaint), moment));
    let failure = |(position, charge, moment)| {
        let mut failure = ScriptFailure::new(script, position, None, charge).of(opinion, moment);
        if let Some(check) = script.commands()[position].about {
            failure.story.answers = testimonies(script, check, all, |run| {
                run.position == opinion.position
                    && run.transcript.verdict(check) == transcript.verdict(check)
            });
        }
        failure
    };
    complaints.chain(endings).map(failure).collect()
}

/// A generated script has many options at once, or a tactic, and little time for them.
fn setup(script: &Script, flags: &[String], wording: Wording, workload: Workload) -> Setup {
    let may_slow = |setting: &String| {
        is_incomplete(setting) || workload == Workload::Generated && !only_allows(setting)
    };
    if wording < Wording::Plain && settings(script).iter().any(may_slow) || !flags.is_empty() {
        Setup::MayBeSlow
    } else {
        workload.setup()
    }
}

/// A solver may have no models, or none under some option or in some theory, and then says so.
fn missing_model(
    script: &Script,
    check: usize,
    opinion: &Opinion<'_>,
) -> Option<(usize, Complaint, Moment)> {
    let (transcript, command) = (&opinion.transcript, script.checks()[check].command);
    let response = transcript.checks.get(&check).filter(|it| it.is_sat() && !it.is_settled)?;
    let text = |position: usize| script.at(script.commands()[position].node);
    let turns_models_on =
        |position: usize| text(position).to_string() == "(set-option :produce-models true)";
    let request = script.model_request(check).unwrap_or(command);
    let (signature, reply) = match &response.model {
        Some(model) => (flaw(script, check, model)?, &model.text),
        None => (
            NO_MODEL,
            transcript.refusals.get(&request).filter(|&refusal| refusal != "unsupported")?,
        ),
    };
    let has_models =
        opinion.is_second_run || (script.checks()[check].section..command).any(turns_models_on);
    let is_harmless = |earlier: usize| {
        text(earlier).verb() != "set-option"
            || turns_models_on(earlier) && !transcript.refusals.contains_key(&earlier)
    };
    let is_due = signature != NO_MODEL
        || has_models && script.logic() != "ALL" && (0..request).all(is_harmless);
    is_due.then(|| (request, Complaint::of_result(signature, reply), response.moment))
}
