//! What was compared in a script, and what could not be.

use kqfuzz_generators::Truth;
use kqfuzz_judge::blame::{Claim, Hearing};
use kquery::Verdict;
use kquery::script::{Model, Role, Script};

use super::features::is_tuned;
use super::models::{Values, judge_values};
use super::opinion::Opinion;
use super::optima;
use super::verdicts::speakers;
use crate::oracle::subjects::Workload;
use crate::oracle::tally::{Oracle, Outcome, Tally};
use crate::solver::Answer;

/// Something that was not judged.
pub struct Gap {
    /// Of the command.
    pub position: usize,
    /// What the summary counts it as.
    pub topic: &'static str,
    pub detail: String,
}

impl Gap {
    /// That the reply to the command at `position` is not judged, and then the `reason`.
    pub fn of_reply(script: &Script, position: usize, reason: &str) -> Self {
        let verb = script.at(script.commands()[position].node).verb();
        Self {
            position,
            topic: "other replies",
            detail: format!("the reply to `{verb}` is not judged{reason}"),
        }
    }
}

/// `opinions` are the chosen solvers'.
/// A generated script is one case, and its last check stands for it.
pub fn count(
    script: &Script,
    check: usize,
    hearing: &Hearing<Model>,
    opinions: &[Opinion<'_>],
    workload: Workload,
    tally: &mut Tally,
) {
    let first_runs = opinions.iter().filter(|opinion| !opinion.is_second_run);
    let responses =
        Vec::from_iter(first_runs.clone().filter_map(|opinion| {
            Some((opinion.position?, opinion.transcript.checks.get(&check)?))
        }));
    let outcomes =
        Vec::from_iter(responses.iter().map(|(_, response)| Outcome::from(&response.answer)));
    // Not every solver has every theory, and one that lacks this one is not broken for that.
    let has_options = workload == Workload::Generated && is_tuned(script);
    let is_excusable = has_options
        || outcomes.contains(&Outcome::Compared)
            && outcomes.iter().any(|&outcome| outcome != Outcome::Compared)
            && !["QF_BV", "QF_ABV"].contains(&script.logic());
    let is_a_case = workload == Workload::Files || check + 1 == script.checks().len();
    if let Some(&authors) = outcomes.first().filter(|_| has_options) {
        tally.count(Oracle::Modes, authors);
    }
    for &(solver, response) in &responses {
        if is_a_case {
            tally.count_answer(solver, &response.answer, response.elapsed);
            tally.solvers.entry(solver).or_default().excused +=
                u64::from(is_excusable && !response.answer.is_verdict());
        }
        tally.count(
            Oracle::Health,
            if matches!(response.answer, Answer::TimedOut) {
                Outcome::TimedOut
            } else {
                Outcome::Compared
            },
        );
    }
    let judged = first_runs.filter(|opinion| opinion.caveat(&script.checks()[check]).is_none());
    let judged =
        Vec::from_iter(judged.filter_map(|opinion| {
            Some(Outcome::from(&opinion.transcript.checks.get(&check)?.answer))
        }));
    tally.count(Oracle::Verdicts, Outcome::needing(2, &judged));
    if judged.is_empty() && !outcomes.is_empty() {
        return;
    }
    if script.checks()[check].standard_record().is_some() {
        tally.count(Oracle::Planted, Outcome::needing(1, &judged));
    }
    let is_exhausted = matches!(hearing.truth, Truth::NoneAmong(_));
    tally.count(Oracle::Exhaustive, Outcome::compared_if(is_exhausted));
    if is_a_case {
        tally.count_truth(hearing);
    }
    for (_, claim) in models(script, check, hearing, opinions) {
        tally.count(Oracle::Model, Outcome::compared_if(!matches!(claim, Claim::Unsupported(_))));
    }
}

/// The claim of each solver that said `sat`, from the run that has its model if one does.
fn models<'a>(
    script: &'a Script,
    check: usize,
    hearing: &'a Hearing<Model>,
    opinions: &'a [Opinion<'a>],
) -> impl Iterator<Item = (&'a Opinion<'a>, &'a Claim<Model>)> {
    let claims =
        speakers(script, check, opinions).zip(hearing.statements.iter().map(|said| &said.claim));
    claims.filter(move |(opinion, claim)| {
        let is_all_there_is =
            || !opinion.is_second_run && !opinion.has_model_elsewhere(check, opinions);
        !matches!(claim, Claim::Unsat)
            && (opinion.transcript.checks[&check].gave_model() || is_all_there_is())
    })
}

pub fn gaps_in_check(
    script: &Script,
    check: usize,
    hearing: &Hearing<Model>,
    opinions: &[Opinion<'_>],
) -> Vec<Gap> {
    let (position, mut gaps) = (script.checks()[check].command, Vec::new());
    let mut gap = |position, topic, detail| gaps.push(Gap { position, topic, detail });
    for opinion in opinions.iter().filter(|opinion| !opinion.is_second_run) {
        if let Some(caveat) = opinion.caveat(&script.checks()[check]) {
            let detail = format!(
                "the option `{}` {}, so the verdicts and models of {} are not judged",
                caveat.option,
                caveat.effect,
                opinion.name()
            );
            gap(position, "checks under an option that changes their meaning", detail);
        }
        if let Some(response) =
            opinion.transcript.checks.get(&check).filter(|response| !response.answer.is_verdict())
        {
            gap(
                position,
                "checks without a solver's verdict",
                format!(
                    "{} gave no verdict: {}",
                    opinion.name(),
                    first_line(&response.answer.to_string())
                ),
            );
        }
    }
    let verdicts = opinions.iter().filter(|opinion| {
        !opinion.is_second_run && opinion.verdict(script, check) == Some(Verdict::Valid)
    });
    if verdicts.count() == 1
        && matches!(hearing.truth, Truth::Open)
        && hearing.saying(Verdict::Valid).all(|said| said.solver.is_some())
    {
        gap(
            position,
            "verdicts without a second opinion",
            "`unsat` is not judged: no other solver gave a verdict".into(),
        );
    }
    for (opinion, claim) in models(script, check, hearing, opinions) {
        if let Claim::Unsupported(reason) = claim {
            gap(
                position,
                "models",
                format!("the model of {} is not judged: {reason}", opinion.name()),
            );
        }
        let Values::Unjudged(requests) = judge_values(script, check, &opinion.transcript) else {
            continue;
        };
        for request in requests {
            gap(
                request,
                "values",
                format!("a value from {} is not judged: its model does not tell", opinion.name()),
            );
        }
    }
    gaps
}

/// What the solver would not take, and its replies that no oracle reads.
pub fn gaps_in_transcript(script: &Script, opinion: &Opinion<'_>) -> Vec<Gap> {
    let (name, transcript) = (opinion.name(), &opinion.transcript);
    let reworded = transcript
        .objection
        .iter()
        .filter(|_| transcript.checks.values().any(|response| response.answer.is_verdict()));
    let reworded = reworded.map(|objection| {
        let detail = format!(
            "{name} refused the script as written, and got it in plainer words: {}",
            first_line(objection)
        );
        Gap { position: 0, topic: "scripts as they were written", detail }
    });
    let refused = transcript.refusals.iter().filter(|&(&position, _)| {
        // There is no model to give after `unsat`.
        let command = &script.commands()[position];
        !matches!(command.role, Role::Model | Role::Values(_) | Role::Check(_))
    });
    let refused = refused.map(|(&position, refusal)| {
        let detail = format!(
            "{name} refused {}, which was left out: {}",
            script.at(script.commands()[position].node).brief(),
            first_line(refusal)
        );
        Gap { position, topic: "commands that a solver refused", detail }
    });
    let verb = |position: usize| script.at(script.commands()[position].node).verb();
    let unread = transcript
        .replies
        .keys()
        .filter(|&&position| script.commands()[position].role == Role::Question);
    let is_read = ["echo", "get-info", "get-option", "get-unsat-core", "get-unsat-assumptions"];
    let has_optima = |position: usize| {
        let check =
            script.commands()[position].about.filter(|_| verb(position) == "get-objectives");
        check.is_some_and(|check| optima::is_claimed(script, check, opinion))
    };
    let unread =
        unread.filter(|&&position| !is_read.contains(&verb(position)) && !has_optima(position));
    let unread = unread.map(|&position| Gap::of_reply(script, position, ""));
    reworded.chain(refused).chain(unread).collect()
}

fn first_line(text: &str) -> &str {
    let line = text.lines().next().unwrap_or_default();
    &line[..line.floor_char_boundary(200)]
}
