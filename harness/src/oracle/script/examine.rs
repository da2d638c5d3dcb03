//! Which oracles a script goes through, and trying a failure again.

use std::borrow::Cow;
use std::sync::Arc;
use std::time::Duration;

use kqfuzz_generators::Truth;
use kqfuzz_generators::scripts::ScriptCase;
use kqfuzz_judge::blame::Hearing;
use kqfuzz_judge::symptom::{Blame, Kind};
use kqfuzz_judge::trial::{Conditions, Process, Trial};
use kquery::script::{Model, Role, Script};

use super::account::{self, Gap};
use super::failure::ScriptFailure;
use super::features::is_tuned;
use super::opinion::Opinion;
use super::{calls, cores, optima, rewrites, verdicts};
use crate::oracle::subjects::{Subjects, Workload};
use crate::oracle::tally::{Oracle, Outcome, Tally};
use crate::oracle::{health, regression};
use crate::solver::{Answer, has_theories};
use kqfuzz_judge::panics;

/// What the oracles make of the solvers' opinions.
#[derive(Default)]
struct Judged {
    failures: Vec<ScriptFailure>,
    /// By check.
    hearings: Vec<Hearing<Model>>,
    /// In the replies to `simplify` and to requests for cores, and in optima.
    gaps: Vec<Gap>,
}

/// Runs every oracle on `case`. `limit` is for one command.
pub fn examine(
    case: &ScriptCase,
    subjects: &Subjects,
    limit: Duration,
    tally: &mut Tally,
) -> (Vec<ScriptFailure>, Vec<Gap>) {
    let (script, solvers, conditions) = (&case.script, &subjects.solvers, Conditions::anew(limit));
    let mut opinions = Vec::from_iter(
        (0..solvers.len()).flat_map(|position| Opinion::of(solvers, position, script, conditions)),
    );
    let Judged { failures, hearings, mut gaps } =
        judge(case, 0, &mut opinions, subjects, conditions, tally);
    for (check, hearing) in hearings.iter().enumerate() {
        account::count(script, check, hearing, &opinions, Workload::Files, tally);
        gaps.extend(account::gaps_in_check(script, check, hearing, &opinions));
    }
    let first_runs = opinions.iter().filter(|opinion| !opinion.is_second_run);
    first_runs.clone().for_each(|opinion| note_pace(script, opinion, subjects, tally));
    gaps.extend(first_runs.flat_map(|opinion| account::gaps_in_transcript(script, opinion)));
    gaps.sort_by_key(|gap| gap.position);
    (failures, gaps)
}

/// The same for a script that only the solver at `author` gets as it is written. Each failure's case is what its suspect got.
pub fn examine_generated(
    case: &ScriptCase,
    author: usize,
    subjects: &Subjects,
    limit: Duration,
    tally: &mut Tally,
) -> Vec<ScriptFailure> {
    let (script, solvers, conditions) =
        (&case.script, &subjects.solvers, Conditions::reusing(limit));
    let mut opinions = Opinion::of(solvers, author, script, conditions);
    let others = (0..solvers.len()).filter(|&position| position != author);
    let others = others.filter(|&position| has_theories(&solvers[position], script));
    opinions.extend(
        others.map(|position| Opinion::in_plain_words(solvers, position, script, conditions)),
    );
    let Judged { failures, hearings, .. } =
        judge(case, 0, &mut opinions, subjects, conditions, tally);
    for (check, hearing) in hearings.iter().enumerate() {
        account::count(script, check, hearing, &opinions, Workload::Generated, tally);
    }
    // Under a dozen random options, any search may be slow.
    let is_plain = solvers[author].flags.is_empty() && !is_tuned(script);
    if let Some(authors) = opinions.first().filter(|_| is_plain) {
        note_pace(script, authors, subjects, tally);
    }
    let as_asked = |failure: ScriptFailure| {
        let asked = failure.on(&failure.asked);
        let is_check = matches!(script.commands()[failure.position].role, Role::Check(_));
        let check =
            asked.case.script.checks().last().filter(|_| is_check).map(|check| check.command);
        ScriptFailure {
            position: check.unwrap_or(asked.case.script.commands().len().saturating_sub(1)),
            ..asked
        }
    };
    failures.into_iter().map(as_asked).collect()
}

fn note_pace(script: &Script, opinion: &Opinion<'_>, subjects: &Subjects, tally: &mut Tally) {
    let Some(position) = opinion.position else { return };
    let refusal = opinion.transcript.objection.clone().map(Answer::Error);
    let checks = opinion.transcript.checks.values().map(|check| (&check.answer, check.elapsed));
    let calls = checks.chain(refusal.iter().map(|refusal| (refusal, Duration::ZERO)));
    regression::note(position, calls, || script.source().into(), subjects, tally);
}

/// `failure` again, on `case`. The other solvers are asked only if the suspect answers as it did.
pub fn reproduce(
    failure: &ScriptFailure,
    case: &ScriptCase,
    subjects: &Subjects,
    conditions: Conditions,
) -> Trial<ScriptFailure> {
    let (symptom, script) = (&failure.symptom, &case.script);
    let subjects = &*symptom
        .suspect
        .map_or(Cow::Borrowed(subjects), |suspect| subjects.with_flags(suspect, &failure.flags));
    let solvers = &subjects.solvers;
    let mut opinions = symptom
        .suspect
        .map_or(Vec::new(), |suspect| Opinion::of(solvers, suspect, script, conditions));
    let answers = || {
        opinions
            .iter()
            .flat_map(|opinion| opinion.transcript.checks.values())
            .map(|response| &response.answer)
    };
    let has_answered = answers().all(Answer::is_verdict)
        && opinions.iter().all(|opinion| opinion.transcript.mishaps.is_empty());
    let may_recur = match symptom.kind {
        Kind::Verdict => answers().any(|answer| answer.verdict() == symptom.verdict),
        Kind::Hang => !has_answered,
        _ => true,
    };
    let others = (0..solvers.len()).filter(|&position| Some(position) != symptom.suspect);
    for position in others.filter(|_| symptom.needs_others() && may_recur) {
        match conditions.process {
            Process::Reused => {
                opinions.push(Opinion::in_plain_words(solvers, position, script, conditions))
            }
            Process::New => opinions.extend(Opinion::of(solvers, position, script, conditions)),
        }
    }
    // A failure may take hundreds of earlier scripts. Their answers have been judged already, and are not on trial.
    let from = script.last_section();
    let failures = match (symptom.kind, symptom.suspect) {
        (Kind::Crash, Some(_)) => unwell(case, &opinions, subjects, conditions),
        _ => judge(case, from, &mut opinions, subjects, conditions, &mut Tally::default()).failures,
    };
    Trial::of(symptom, failures, has_answered)
}

/// Of the commands `from` that position on. Makes a panic in our own code a failure like any other.
fn judge(
    case: &ScriptCase,
    from: usize,
    opinions: &mut Vec<Opinion<'_>>,
    subjects: &Subjects,
    conditions: Conditions,
    tally: &mut Tally,
) -> Judged {
    let (script, help, chosen) = (&case.script, verdicts::help(conditions), opinions.len());
    let judged = panics::catch(|| {
        let mut judged = Judged {
            hearings: verdicts::hearings(case, from, opinions, conditions),
            ..Judged::default()
        };
        for (check, hearing) in judged.hearings.iter().enumerate() {
            judged.failures.extend(verdicts::failures(script, check, hearing, opinions));
        }
        judged.failures.extend(unwell(case, &opinions[..chosen], subjects, conditions));
        for opinion in opinions[..chosen].iter().filter(|opinion| !opinion.is_second_run) {
            judge_replies(case, from, opinion, help, &mut judged, tally);
        }
        for check in
            (0..script.checks().len()).filter(|&check| script.checks()[check].command >= from)
        {
            judge_optima(script, check, &opinions[..chosen], help, &mut judged);
        }
        judged.failures.sort_by_key(|failure| failure.position);
        judged
    });
    opinions.truncate(chosen);
    judged.unwrap_or_else(|message| {
        let (last, charge) =
            (script.commands().len() - 1, health::of_our_panic(&message, Blame::Nobody));
        Judged {
            failures: vec![ScriptFailure::new(script, last, None, charge)],
            ..Judged::default()
        }
    })
}

fn unwell(
    case: &ScriptCase,
    opinions: &[Opinion<'_>],
    subjects: &Subjects,
    conditions: Conditions,
) -> Vec<ScriptFailure> {
    let failures = |opinion| {
        calls::failures(&case.script, opinion, opinions, subjects.workload, conditions.limit)
    };
    opinions.iter().flat_map(failures).collect()
}

/// Of each solver, from the run that has its model if one does.
fn judge_optima(
    script: &Arc<Script>,
    check: usize,
    opinions: &[Opinion<'_>],
    help: Conditions,
    judged: &mut Judged,
) {
    let position = script.checks()[check].command;
    let claimants = opinions.iter().filter(|opinion| optima::is_claimed(script, check, opinion));
    for opinion in claimants.filter(|opinion| !opinion.has_model_elsewhere(check, opinions)) {
        let is_accused = |failure: &ScriptFailure| {
            (failure.position, failure.symptom.suspect) == (position, opinion.position)
        };
        if judged.failures.iter().any(is_accused) {
            continue;
        }
        match optima::judge(script, check, opinion, help) {
            Ok(failure) => judged.failures.extend(failure),
            Err(reason) => {
                let detail = format!("an optimum of {} is not judged: {reason}", opinion.name());
                judged.gaps.push(Gap { position, topic: "optima", detail });
            }
        }
    }
}

/// Those to `simplify`, and to requests for cores.
fn judge_replies(
    case: &ScriptCase,
    from: usize,
    opinion: &Opinion<'_>,
    help: Conditions,
    judged: &mut Judged,
    tally: &mut Tally,
) {
    let script = &case.script;
    for (&position, _) in opinion.transcript.replies.range(from..) {
        let outcome =
            match (&script.commands()[position].role, cores::subject(script, position, opinion)) {
                (Role::Simplify(_), _) => rewrites::judge(script, position, opinion, help),
                // A wrong `unsat` has no right core.
                (_, Some(check))
                    if !matches!(judged.hearings[check].truth, Truth::Satisfied(_)) =>
                {
                    let outcome =
                        cores::judge(script, (position, check), opinion, &case.model, help);
                    tally.count(Oracle::Cores, Outcome::compared_if(outcome.is_ok()));
                    outcome
                }
                _ => continue,
            };
        match outcome {
            Ok(failure) => judged.failures.extend(failure),
            Err(reason) => {
                judged.gaps.push(Gap::of_reply(script, position, &format!(": {reason}")))
            }
        }
    }
}
