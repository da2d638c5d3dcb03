//! Which oracles a script goes through, and trying a failure again.

use std::time::Duration;

use kquery::script::Role;

use super::account::{self, Gap};
use super::failure::{ScriptCase, ScriptFailure};
use super::helpers::linked;
use super::opinion::Opinion;
use super::verdicts::Hearing;
use super::witness::{Truth, has_foreign_term};
use super::{cores, health, rewrites};
use crate::oracle::symptom::Kind;
use crate::oracle::tally::{Oracle, Outcome, Tally};
use crate::solver::{Answer, Identity, Pace, Wording, solve_script};

/// A linked solver that only looks for evidence gets a tenth of the time limit, but this much at least.
const LEAST_HELP: Duration = Duration::from_secs(1);

/// Runs every oracle on `case`. `limit` is for one command.
pub fn examine(
    case: &ScriptCase,
    solvers: &[Identity],
    limit: Duration,
    tally: &mut Tally,
) -> (Vec<ScriptFailure>, Vec<Gap>) {
    let pace = Pace::careful(limit);
    let opinions =
        (0..solvers.len()).flat_map(|position| Opinion::of(solvers, position, &case.script, pace));
    judge(case, opinions.collect(), pace, tally)
}

/// The same for a script that only the solver at `author` gets as it is written.
pub fn examine_generated(
    case: &ScriptCase,
    author: usize,
    solvers: &[Identity],
    pace: Pace,
    tally: &mut Tally,
) -> Vec<ScriptFailure> {
    let mut opinions = Opinion::of(solvers, author, &case.script, pace);
    let others = (0..solvers.len()).filter(|&position| position != author);
    opinions.extend(
        others.map(|position| Opinion::in_plain_words(solvers, position, &case.script, pace)),
    );
    judge(case, opinions, pace, tally).0
}

/// `failure` again, on `case`. The other solvers are asked only if the suspect answers as it did.
pub fn reproduce(
    failure: &ScriptFailure,
    case: &ScriptCase,
    solvers: &[Identity],
    pace: Pace,
) -> Option<ScriptFailure> {
    let mut opinions = failure
        .symptom
        .suspect
        .map_or(Vec::new(), |suspect| Opinion::of(solvers, suspect, &case.script, pace));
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
    opinions.extend(others.flat_map(|position| match pace.is_hasty {
        true => vec![Opinion::in_plain_words(solvers, position, &case.script, pace)],
        false => Opinion::of(solvers, position, &case.script, pace),
    }));
    judge(case, opinions, pace, &mut Tally::default())
        .0
        .into_iter()
        .find(|other| failure.symptom.recurs_as(&other.symptom))
}

fn judge(
    case: &ScriptCase,
    mut opinions: Vec<Opinion<'_>>,
    pace: Pace,
    tally: &mut Tally,
) -> (Vec<ScriptFailure>, Vec<Gap>) {
    let (script, chosen) = (&case.script, opinions.len());
    let help = if pace.is_hasty { pace } else { Pace::careful(LEAST_HELP.max(pace.limit / 10)) };
    let open = |check: usize| Hearing::open(script, check, &opinions, &case.model, pace.is_hasty);
    let mut hearings = Vec::from_iter((0..script.checks().len()).map(open));

    let is_ours = |check: usize| {
        script.checks()[check].foreign_command.is_none() && !has_foreign_term(script, check)
    };
    for helper in linked() {
        let needs_help = |&check: &usize| hearings[check].needs_help(&opinions) && is_ours(check);
        let wanted = Vec::from_iter((0..hearings.len()).filter(needs_help));
        let transcript = solve_script(helper, script, &wanted, Wording::Plain, help);
        let opinion = Opinion { solver: helper, position: None, is_second_run: false, transcript };
        hearings.iter_mut().for_each(|hearing| hearing.hear(&opinion));
        opinions.push(opinion);
    }
    for hearing in hearings.iter_mut().filter(|hearing| hearing.needs_help(&opinions)) {
        hearing.hear_as_query(help.limit);
    }

    let (mut failures, mut gaps) = (Vec::new(), Vec::new());
    for (check, hearing) in hearings.iter().enumerate() {
        failures.extend(hearing.failures(&opinions));
        account::count(script, check, hearing, &opinions[..chosen], pace.is_hasty, tally);
        if !pace.is_hasty {
            gaps.extend(account::gaps_in_check(script, check, hearing, &opinions[..chosen]));
        }
    }
    for opinion in &opinions[..chosen] {
        failures.extend(health::failures(script, opinion, &opinions[..chosen], pace.limit));
        if opinion.is_second_run {
            continue;
        }
        gaps.extend(account::gaps_in_transcript(script, opinion));
        for &position in opinion.transcript.replies.keys() {
            let judged = match (
                &script.commands()[position].role,
                cores::subject(script, position, opinion),
            ) {
                (Role::Simplify(_), _) => rewrites::judge(script, position, opinion, help),
                // A wrong `unsat` has no right core.
                (_, Some(check)) if !matches!(hearings[check].truth, Truth::Satisfied(_)) => {
                    let judged =
                        cores::judge(script, (position, check), opinion, &case.model, help);
                    tally.count(
                        Oracle::Cores,
                        if judged.is_ok() { Outcome::Compared } else { Outcome::Skipped },
                    );
                    judged
                }
                _ => continue,
            };
            match judged {
                Ok(failure) => failures.extend(failure),
                Err(reason) => gaps.push(Gap::of_reply(script, position, &format!(": {reason}"))),
            }
        }
    }
    failures.sort_by_key(|failure| failure.position);
    gaps.sort_by_key(|gap| gap.position);
    (failures, gaps)
}
