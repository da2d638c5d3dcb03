//! The oracles, on an SMT-LIB script that each solver gets as it was written.

mod account;
mod failure;
mod health;
mod models;
mod rewrites;
mod verdicts;
mod witness;

use std::time::Duration;

use kquery::script::{Head, Role};

pub use self::account::Gap;
pub use self::failure::{ScriptCase, ScriptFailure};
pub use self::health::is_easy_at;
pub use self::models::{Assessment, assess, given_values, judge_values, model_lines};
use self::verdicts::Hearing;
pub use self::witness::{Truth, conditions, find_model, or_zero, sample, search};
use super::{Kind, Tally};
use crate::solver::{Answer, Identity, Transcript, Wording};

/// A linked solver that only looks for evidence gets a tenth of the time limit, but this much at least.
const LEAST_HELP: Duration = Duration::from_secs(1);

/// One run of one solver.
pub struct Opinion<'a> {
    solver: &'a Identity,
    /// Among the chosen solvers. One that only looks for evidence has none, and is never accused.
    position: Option<usize>,
    /// Whether models were turned on for it, after a run without.
    is_second_run: bool,
    transcript: Transcript,
}

impl<'a> Opinion<'a> {
    fn of(
        solvers: &'a [Identity],
        position: usize,
        case: &ScriptCase,
        limit: Duration,
    ) -> Vec<Self> {
        let solver = &solvers[position];
        let transcripts = if solver.spec.reads_scripts() {
            solver.test_script(&case.script, limit)
        } else {
            Vec::new()
        };
        let opinion = |(run, transcript)| Self {
            solver,
            position: Some(position),
            is_second_run: run > 0,
            transcript,
        };
        transcripts.into_iter().enumerate().map(opinion).collect()
    }

    fn name(&self) -> String {
        self.solver.spec.to_string()
    }

    /// Who it is and what it answered, for the reader of a finding.
    fn said(&self, check: usize) -> Option<(String, String)> {
        let response = self.transcript.checks.get(&check)?;
        let how = match (self.is_second_run, response.wording) {
            (true, _) => " (with models on)",
            (_, Wording::AsWritten) => "",
            _ => " (in plainer words)",
        };
        let answer = match &response.answer {
            Answer::Valid => "unsat".into(),
            Answer::Invalid(_) => "sat".into(),
            other => other.to_string(),
        };
        Some((self.name() + how, answer))
    }

    fn has_model_elsewhere(&self, check: usize, all: &[Opinion<'_>]) -> bool {
        let has_model = |opinion: &Opinion<'_>| {
            opinion.transcript.checks.get(&check).is_some_and(|response| response.model.is_some())
        };
        !has_model(self)
            && all.iter().any(|other| other.position == self.position && has_model(other))
    }
}

/// Runs every oracle on `case`. `limit` is for one command.
pub fn examine(
    case: &ScriptCase,
    solvers: &[Identity],
    limit: Duration,
    tally: &mut Tally,
) -> (Vec<ScriptFailure>, Vec<Gap>) {
    let opinions =
        (0..solvers.len()).flat_map(|position| Opinion::of(solvers, position, case, limit));
    judge(case, opinions.collect(), limit, tally)
}

/// `failure` again, on `case`. The other solvers are asked only if the suspect answers as it did.
pub fn reproduce(
    failure: &ScriptFailure,
    case: &ScriptCase,
    solvers: &[Identity],
    limit: Duration,
) -> Option<ScriptFailure> {
    let mut opinions =
        failure.suspect.map_or(Vec::new(), |suspect| Opinion::of(solvers, suspect, case, limit));
    let mut answers = opinions.iter().flat_map(|opinion| opinion.transcript.checks.values());
    let needs_others = match failure.kind {
        Kind::Verdict => answers
            .any(|response| {
                response.answer.is_verdict()
                    && response.is_sat() == failure.actual.starts_with("sat")
            })
            .then_some(true)?,
        Kind::Hang => {
            answers.any(|response| matches!(response.answer, Answer::TimedOut)).then_some(true)?
        }
        _ => failure.suspect.is_none(),
    };
    let others =
        (0..solvers.len()).filter(|&position| needs_others && Some(position) != failure.suspect);
    opinions.extend(others.flat_map(|position| Opinion::of(solvers, position, case, limit)));
    judge(case, opinions, limit, &mut Tally::default())
        .0
        .into_iter()
        .find(|other| failure.recurs_as(other))
}

fn judge(
    case: &ScriptCase,
    mut opinions: Vec<Opinion<'_>>,
    limit: Duration,
    tally: &mut Tally,
) -> (Vec<ScriptFailure>, Vec<Gap>) {
    let (script, chosen, help_limit) = (&case.script, opinions.len(), LEAST_HELP.max(limit / 10));
    let open = |check: usize| {
        script.checks()[check]
            .caveat
            .is_none()
            .then(|| Hearing::open(script, check, &opinions, &case.model))
    };
    let mut hearings = Vec::from_iter((0..script.checks().len()).map(open));

    let is_ours = |check: usize| {
        let (terms, is_known) = (script.terms(), script.checks()[check].foreign_command.is_none());
        is_known
            && terms
                .reachable(conditions(script, check))
                .into_iter()
                .all(|id| !matches!(terms[id].head, Head::Foreign(_)))
    };
    for helper in witness::linked() {
        let needs_help = |&check: &usize| {
            hearings[check].as_ref().is_some_and(|hearing| hearing.needs_help(&opinions))
                && is_ours(check)
        };
        let wanted = Vec::from_iter((0..hearings.len()).filter(needs_help));
        let transcript = helper.solve_script(script, &wanted, Wording::Plain, help_limit);
        let opinion = Opinion { solver: helper, position: None, is_second_run: false, transcript };
        hearings.iter_mut().flatten().for_each(|hearing| hearing.hear(&opinion));
        opinions.push(opinion);
    }
    for hearing in hearings.iter_mut().flatten().filter(|hearing| hearing.needs_help(&opinions)) {
        hearing.hear_as_query(help_limit);
    }

    let (mut failures, mut gaps) = (Vec::new(), Vec::new());
    for opinion in &opinions[..chosen] {
        failures.extend(health::failures(script, opinion, &opinions[..chosen], limit));
        if !opinion.is_second_run {
            gaps.extend(account::gaps_in_transcript(script, opinion));
            for &position in
                opinion.transcript.replies.keys().filter(|&&position| {
                    matches!(script.commands()[position].role, Role::Simplify(_))
                })
            {
                match rewrites::judge(script, position, opinion, help_limit) {
                    Ok(failure) => failures.extend(failure),
                    Err(reason) => gaps.push(Gap {
                        position,
                        topic: "other replies",
                        detail: format!("the reply to `simplify` is not judged: {reason}"),
                    }),
                }
            }
        }
    }
    for (check, hearing) in hearings.iter().enumerate() {
        failures.extend(hearing.iter().flat_map(|hearing| hearing.failures(&opinions)));
        account::count(script, check, hearing.as_ref(), &opinions[..chosen], tally);
        gaps.extend(account::gaps_in_check(script, check, hearing.as_ref(), &opinions[..chosen]));
    }
    failures.sort_by_key(|failure| failure.position);
    gaps.sort_by_key(|gap| gap.position);
    (failures, gaps)
}
