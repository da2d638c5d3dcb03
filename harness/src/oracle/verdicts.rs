//! The verdicts oracle: what solvers say of a query as it stands, in any mode.
//!
//! There is no vote. A counterexample that the evaluator confirms convicts whoever said VALID.

use kqfuzz_generators::Case;
use kquery::Verdict;

use super::exhaustive::{Search, confirmed, exhaust, exhausted, refuted, trial_inputs};
use super::failure::{Check, QueryFailure};
use super::panel::{Configuration, Panel, Response};
use super::symptom::{Blame, Story, Symptom};
use super::tally::{Oracle, Outcome, Tally};
use super::{health, model, planted, referee, value};
use crate::solver::Answer;

pub fn check(
    check: Check,
    case: &Case,
    configurations: &[Configuration],
    panel: &mut Panel<'_>,
    tally: &mut Tally,
) -> Vec<QueryFailure> {
    let responses = panel.ask(&case.query, configurations);
    let (truth, is_denied) = establish(check, case, &responses, panel, tally);
    let someone_says_valid =
        is_denied || responses.iter().any(|response| matches!(response.answer, Answer::Valid));
    count(check != Check::Verdicts || case.planted.is_some(), &truth, is_denied, &responses, tally);

    let (mut failures, mut is_explained) = (Vec::new(), false);
    for response in &responses {
        let wrong = match &response.answer {
            Answer::Invalid(Some(model)) => model::check(&case.query, model),
            answer => answer.verdict().and_then(|verdict| {
                wrong_verdict(check, case, verdict, &truth, someone_says_valid)
            }),
        };
        let wrong = wrong.or_else(|| {
            value::check(case, &response.answer, response.value.as_ref()?, panel.limit / 10)
        });
        is_explained |= wrong.is_some();
        // A wrong verdict is why the solver then fails its own check.
        let is_told =
            wrong.is_some() && panel.subjects.solvers[response.configuration.solver].spec.is_klee();
        failures.extend(wrong.map(|mut failure| {
            failure.story.answers.extend(is_denied.then(referee::denial).flatten());
            failure.of(response, &responses, panel)
        }));
        failures.extend(
            health::check(Check::Verdicts, case, &case.query, response, &responses, panel, tally)
                .filter(|_| !is_told),
        );
    }
    // A solver's proven fault already explains a difference from the record.
    if let Some(mut failure) =
        planted::check(check, case, &truth, someone_says_valid).filter(|_| !is_explained)
    {
        failure.story.answers =
            responses.iter().map(|response| panel.testimony(response, &case.query)).collect();
        failures.push(failure);
    }
    failures
}

/// For a verdict that comes with no model.
fn wrong_verdict(
    check: Check,
    case: &Case,
    verdict: Verdict,
    truth: &Search,
    someone_says_valid: bool,
) -> Option<QueryFailure> {
    let (mut rerun, mut blame, mut inputs) = (Check::Verdicts, Blame::Suspect, &case.inputs);
    let (expected, evidence) = match (verdict, truth) {
        (Verdict::Valid, Search::Counterexample(found)) => {
            inputs = found;
            ("INVALID (sat)", refuted(found))
        }
        (Verdict::Invalid, Search::NoneAmong(count)) => ("VALID (unsat)", exhausted(*count)),
        (Verdict::Invalid, Search::TooManyInputs) if check == Check::ValidByConstruction => {
            rerun = check;
            (
                "VALID (unsat)",
                "The query is VALID by construction, and the solver shows no counterexample."
                    .into(),
            )
        }
        (Verdict::Invalid, Search::TooManyInputs) if someone_says_valid => {
            blame = Blame::Nobody;
            (
                "one verdict from all solvers",
                "The solvers disagree. There is no model to check, and too many inputs to try all."
                    .into(),
            )
        }
        _ => return None,
    };
    let actual = if verdict == Verdict::Valid { Answer::Valid } else { Answer::Invalid(None) };
    let story = Story::new(expected, actual.to_string(), evidence);
    Some(QueryFailure::new(
        rerun,
        Case::new(case.query.clone(), inputs.clone()),
        (Symptom::of_verdict(verdict, blame), story),
    ))
}

/// What the evaluator can prove about the query, and whether a linked solver that was called in says VALID.
fn establish(
    check: Check,
    case: &Case,
    responses: &[Response],
    panel: &Panel<'_>,
    tally: &mut Tally,
) -> (Search, bool) {
    let models = responses.iter().filter_map(|response| match &response.answer {
        Answer::Invalid(Some(model)) => Some(model.inputs.clone()),
        _ => None,
    });
    // KLEE's queries have more bytes than can be tried, and its caches give verdicts with no model.
    let is_klee =
        |response: &Response| panel.subjects.solvers[response.configuration.solver].spec.is_klee();
    let mut second_opinion = None;
    let mut call_in = || {
        let is_alone = !responses.is_empty() && responses.iter().all(is_klee);
        let answer = is_alone.then(|| referee::ask(&case.query, panel.limit / 5))?;
        let Answer::Invalid(model) = second_opinion.insert(answer) else { return None };
        confirmed(&case.query, &model.as_ref()?.inputs)
    };
    let found = models.chain(trial_inputs(case)).find_map(|inputs| confirmed(&case.query, &inputs));
    if let Some(inputs) = found.or_else(&mut call_in) {
        tally.count(Oracle::Exhaustive, Outcome::Skipped);
        return (Search::Counterexample(inputs), false);
    }
    let is_denied = matches!(second_opinion, Some(Answer::Valid));
    let is_disputed = check == Check::Recorded { valid: false }
        || responses.iter().any(|response| matches!(response.answer, Answer::Invalid(None)));
    let truth = match is_disputed || panel.subjects.is_thorough {
        true => exhaust(&case.query, 1 << 22),
        false if is_denied => Search::TooManyInputs,
        false => exhaust(&case.query, 1 << 13),
    };
    let is_open = matches!(truth, Search::TooManyInputs);
    tally.count(Oracle::Exhaustive, if is_open { Outcome::Skipped } else { Outcome::Compared });
    (truth, is_denied)
}

fn count(
    is_planted: bool,
    truth: &Search,
    is_denied: bool,
    responses: &[Response],
    tally: &mut Tally,
) {
    let says_valid = responses.iter().any(|response| matches!(response.answer, Answer::Valid));
    match truth {
        Search::Counterexample(_) => tally.case_counts.invalid += 1,
        Search::NoneAmong(_) => tally.case_counts.valid += 1,
        Search::TooManyInputs => tally.case_counts.valid += u64::from(says_valid),
    }
    let mut outcomes = Vec::from_iter(is_denied.then_some(Outcome::Compared));
    for Response { configuration, answer, elapsed, .. } in responses {
        if configuration.mode.is_default() {
            tally.count_answer(configuration.solver, answer, *elapsed);
            outcomes.push(Outcome::from(answer));
        } else {
            tally.count(Oracle::Modes, answer.into());
        }
        if let Answer::Invalid(model) = answer {
            tally.count(
                Oracle::Model,
                if model.is_some() { Outcome::Compared } else { Outcome::Skipped },
            );
        }
    }
    tally.count(Oracle::Verdicts, Outcome::needing(2, &outcomes));
    if is_planted {
        tally.count(Oracle::Planted, Outcome::needing(1, &outcomes));
    }
}
