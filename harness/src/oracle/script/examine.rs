//! Which oracles a script goes through, and trying a failure again.

use std::time::Duration;

use kquery::script::Role;

use super::account::{self, Gap};
use super::failure::{ScriptCase, ScriptFailure};
use super::helpers::linked;
use super::opinion::Opinion;
use super::verdicts::Hearing;
use super::witness::has_foreign_term;
use super::{health, rewrites};
use crate::oracle::symptom::Kind;
use crate::oracle::tally::Tally;
use crate::solver::{Answer, Identity, Wording, solve_script};

/// A linked solver that only looks for evidence gets a tenth of the time limit, but this much at least.
const LEAST_HELP: Duration = Duration::from_secs(1);

/// Runs every oracle on `case`. `limit` is for one command.
pub fn examine(
    case: &ScriptCase,
    solvers: &[Identity],
    limit: Duration,
    tally: &mut Tally,
) -> (Vec<ScriptFailure>, Vec<Gap>) {
    let opinions =
        (0..solvers.len()).flat_map(|position| Opinion::of(solvers, position, &case.script, limit));
    judge(case, opinions.collect(), limit, tally)
}

/// `failure` again, on `case`. The other solvers are asked only if the suspect answers as it did.
pub fn reproduce(
    failure: &ScriptFailure,
    case: &ScriptCase,
    solvers: &[Identity],
    limit: Duration,
) -> Option<ScriptFailure> {
    let mut opinions = failure
        .symptom
        .suspect
        .map_or(Vec::new(), |suspect| Opinion::of(solvers, suspect, &case.script, limit));
    let mut answers = opinions.iter().flat_map(|opinion| opinion.transcript.checks.values());
    let needs_others = match failure.symptom.kind {
        Kind::Verdict => answers
            .any(|response| response.answer.verdict() == failure.symptom.verdict)
            .then_some(true)?,
        Kind::Hang => {
            answers.any(|response| matches!(response.answer, Answer::TimedOut)).then_some(true)?
        }
        _ => failure.symptom.suspect.is_none(),
    };
    let others = (0..solvers.len())
        .filter(|&position| needs_others && Some(position) != failure.symptom.suspect);
    opinions
        .extend(others.flat_map(|position| Opinion::of(solvers, position, &case.script, limit)));
    judge(case, opinions, limit, &mut Tally::default())
        .0
        .into_iter()
        .find(|other| failure.symptom.recurs_as(&other.symptom))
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
        script.checks()[check].foreign_command.is_none() && !has_foreign_term(script, check)
    };
    for helper in linked() {
        let needs_help = |&check: &usize| {
            hearings[check].as_ref().is_some_and(|hearing| hearing.needs_help(&opinions))
                && is_ours(check)
        };
        let wanted = Vec::from_iter((0..hearings.len()).filter(needs_help));
        let transcript = solve_script(helper, script, &wanted, Wording::Plain, help_limit);
        let opinion = Opinion { solver: helper, position: None, is_second_run: false, transcript };
        hearings.iter_mut().flatten().for_each(|hearing| hearing.hear(&opinion));
        opinions.push(opinion);
    }
    for hearing in hearings.iter_mut().flatten().filter(|hearing| hearing.needs_help(&opinions)) {
        hearing.hear_as_query(help_limit);
    }

    let (mut failures, mut gaps) = (Vec::new(), Vec::new());
    for (check, hearing) in hearings.iter().enumerate() {
        failures.extend(hearing.iter().flat_map(|hearing| hearing.failures(&opinions)));
        account::count(script, check, hearing.as_ref(), &opinions[..chosen], tally);
        gaps.extend(account::gaps_in_check(script, check, hearing.as_ref(), &opinions[..chosen]));
    }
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
    failures.sort_by_key(|failure| failure.position);
    gaps.sort_by_key(|gap| gap.position);
    (failures, gaps)
}
