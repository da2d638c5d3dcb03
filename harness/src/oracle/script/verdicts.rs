//! The verdict, model, exhaustive and planted oracles: gathers what is known of each check of a script.

use std::sync::Arc;
use std::time::Duration;

use kqfuzz_generators::Truth;
use kqfuzz_generators::scripts::{ScriptCase, has_foreign_term, search};
use kqfuzz_judge::blame::{Charge, Claim, Hearing, Record, SCRIPT, Statement};
use kqfuzz_judge::symptom::{Blame, Kind};
use kqfuzz_judge::trial::{Conditions, Process};
use kquery::Verdict;
use kquery::script::{Head, Model, Script};

use super::evaluator;
use super::failure::ScriptFailure;
use super::features::is_tuned;
use super::helpers::ask_as_query;
use super::models::{Values, claim, judge_values};
use super::opinion::{FEW_CHECKS, Opinion, is_long, testimonies};
use super::put_back::review;
use crate::solver::helpers;

/// A linked solver that only looks for evidence gets a tenth of the time limit, but this much at least.
const LEAST_HELP: Duration = Duration::from_secs(1);

/// Those for a linked solver that looks for evidence.
pub fn help(conditions: Conditions) -> Conditions {
    match conditions.process {
        Process::Reused => conditions,
        Process::New => Conditions::anew(LEAST_HELP.max(conditions.limit / 10)),
    }
}

/// One for each check, and empty for those before the position `from`. The linked solvers that are asked for evidence join the `opinions`.
pub fn hearings(
    ScriptCase { script, model }: &ScriptCase,
    from: usize,
    opinions: &mut Vec<Opinion<'_>>,
    conditions: Conditions,
) -> Vec<Hearing<Model>> {
    // A second solver is quicker than many inputs. Among thousands of scripts it is their settings
    // that are on trial, so that the same solver without them is a second one.
    let (patience, tries_settings) = match conditions.process {
        Process::Reused => ([1 << 9, 1 << 13], is_tuned(script)),
        Process::New => ([1 << 13, 1 << 20], false),
    };
    let is_heard = |check: usize| script.checks()[check].command >= from;
    let open = |check: usize| {
        if !is_heard(check) {
            return Hearing::new(&SCRIPT, None);
        }
        let mut hearing =
            Hearing::new(&SCRIPT, script.checks()[check].standard_record().map(Record::Logged));
        opinions.iter().for_each(|opinion| hear(&mut hearing, script, check, opinion));
        let is_worth_a_search =
            hearing.is_disputed() || !is_long(script, conditions) || helpers().is_empty();
        if matches!(hearing.truth, Truth::Open) && is_worth_a_search {
            hearing.truth =
                search(script, check, model, patience[usize::from(hearing.is_disputed())]);
        }
        hearing
    };
    let mut hearings = Vec::from_iter((0..script.checks().len()).map(open));
    // Two different solvers that say `unsat` are enough.
    let needs_help = |check: usize, hearing: &Hearing<Model>, opinions: &[Opinion<'_>]| {
        let denying = opinions
            .iter()
            .filter(|opinion| opinion.verdict(script, check) == Some(Verdict::Valid));
        let mut names = denying.map(|opinion| &opinion.solver.capabilities.name);
        let is_alone =
            names.next().is_some_and(|first| !names.any(|other| other != first || tries_settings));
        is_heard(check)
            && matches!(hearing.truth, Truth::Open)
            && (is_alone || hearing.saying(Verdict::Invalid).next().is_some())
    };
    let has_foreign_terms = script.terms().iter().any(|term| matches!(term.head, Head::Foreign(_)));
    for helper in helpers() {
        let is_wanted = |&check: &usize| {
            needs_help(check, &hearings[check], opinions)
                && script.checks()[check].foreign_command.is_none()
                && !(has_foreign_terms && has_foreign_term(script, check))
        };
        let wanted = Vec::from_iter((0..hearings.len()).filter(is_wanted));
        let opinion = Opinion::of_helper(helper, script, &wanted, help(conditions));
        wanted.into_iter().for_each(|check| hear(&mut hearings[check], script, check, &opinion));
        opinions.push(opinion);
    }
    // These start processes for each check, which a long dialogue can afford only where its verdicts differ.
    let mut spare = 0..FEW_CHECKS;
    for (check, hearing) in hearings.iter_mut().enumerate() {
        let has_open_model =
            hearing.statements.iter().any(|said| matches!(said.claim, Claim::Unsupported(_)));
        let is_split = [Verdict::Valid, Verdict::Invalid]
            .iter()
            .all(|&verdict| hearing.saying(verdict).next().is_some());
        let is_open = has_open_model || needs_help(check, hearing, opinions);
        if !is_open || !is_split && spare.next().is_none() {
            continue;
        }
        if let Some(helper) = helpers().first().filter(|_| needs_help(check, hearing, opinions))
            && let Some(claim) = ask_as_query(helper, script, check, help(conditions).limit)
        {
            let name = format!("{}, with the arrays' equations spelt out,", helper.spec);
            hearing.hear(Statement { name, solver: None, claim });
        }
        if conditions.process == Process::New {
            put_back(hearing, script, check, opinions, help(conditions));
        }
    }
    restore_evidence(&mut hearings, script, opinions, conditions);
    hearings
}

/// A settled model is needed after all where somebody says `unsat`.
fn restore_evidence(
    hearings: &mut [Hearing<Model>],
    script: &Script,
    opinions: &[Opinion<'_>],
    conditions: Conditions,
) {
    for opinion in opinions {
        let is_needed = |&check: &usize| {
            let hearing = &hearings[check];
            opinion.has_settled(check)
                && matches!(&hearing.truth, Truth::Satisfied(model) if model.is_empty())
                && !hearing.charges().is_empty()
        };
        let needed = Vec::from_iter((0..hearings.len()).filter(is_needed));
        for (check, model) in opinion.models_again(script, &needed, conditions) {
            hearings[check].truth = Truth::Satisfied(model);
        }
    }
}

/// Has the solvers judge the models that the evaluator cannot.
fn put_back(
    hearing: &mut Hearing<Model>,
    script: &Script,
    check: usize,
    opinions: &[Opinion<'_>],
    limits: Conditions,
) {
    for (own, statement) in speakers(script, check, opinions).zip(&mut hearing.statements) {
        if own.position.is_some()
            && matches!(statement.claim, Claim::Unsupported(_))
            && let Some(claim) = review(script, check, own, opinions, limits)
        {
            statement.claim = claim;
        }
    }
}

fn hear(hearing: &mut Hearing<Model>, script: &Script, check: usize, opinion: &Opinion<'_>) {
    if let Some(claim) =
        opinion.verdict(script, check).and_then(|_| claim(script, check, &opinion.transcript))
    {
        hearing.hear(Statement { name: opinion.name(), solver: opinion.position, claim });
    }
}

/// The opinions that have made a statement on `check`, in the order of those.
pub fn speakers<'a>(
    script: &'a Script,
    check: usize,
    opinions: &'a [Opinion<'a>],
) -> impl Iterator<Item = &'a Opinion<'a>> {
    opinions.iter().filter(move |opinion| opinion.verdict(script, check).is_some())
}

pub fn failures(
    script: &Arc<Script>,
    check: usize,
    hearing: &Hearing<Model>,
    opinions: &[Opinion<'_>],
) -> Vec<ScriptFailure> {
    let position = script.checks()[check].command;
    let failure = |Charge { statement, symptom, mut story, inputs }: Charge<'_, Model>| {
        if let Some(doubt) = inputs.and_then(|model| evaluator::doubt(script, check, model)) {
            return ScriptFailure::new(script, position, inputs, doubt);
        }
        let wrong = symptom.suspect.filter(|_| symptom.blame == Blame::Suspect);
        // Of a solver's two runs, one may have the true verdict.
        let false_verdict = symptom.verdict.filter(|_| !matches!(hearing.truth, Truth::Open));
        story.answers = testimonies(script, check, opinions, |run| {
            run.position == wrong
                && false_verdict.is_none_or(|said| run.transcript.verdict(check) == Some(said))
        });
        let (kind, verdict) = (symptom.kind, symptom.verdict);
        let failure = ScriptFailure::new(script, position, inputs, (symptom, story));
        let Some((own, said)) = statement.and_then(|one| {
            Some((speakers(script, check, opinions).nth(one)?, &hearing.statements[one]))
        }) else {
            return failure;
        };
        // A wrong verdict that the first run shows too needs no request for a model.
        let is_alike = |run: &&Opinion<'_>| {
            run.position == own.position && run.transcript.verdict(check) == verdict
        };
        let run = opinions.iter().find(is_alike).filter(|_| kind == Kind::Verdict).unwrap_or(own);
        match (&said.claim, judge_values(script, check, &run.transcript)) {
            (Claim::FalseValue(..), Values::False(_, moment)) => failure.of(run, moment),
            _ => failure.of(run, run.transcript.checks[&check].moment),
        }
    };
    hearing.charges().into_iter().map(failure).collect()
}
