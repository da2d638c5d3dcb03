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
use super::{health, model, planted};
use crate::solver::Answer;

pub fn check(
    check: Check,
    case: &Case,
    configurations: &[Configuration],
    panel: &mut Panel<'_>,
    tally: &mut Tally,
) -> Vec<QueryFailure> {
    let responses = panel.ask(&case.query, configurations);
    let truth = establish(check, case, &responses, panel.subjects.is_thorough, tally);
    let someone_says_valid =
        responses.iter().any(|response| matches!(response.answer, Answer::Valid));
    count(check != Check::Verdicts || case.planted.is_some(), &truth, &responses, tally);

    let (mut failures, mut is_explained) = (Vec::new(), false);
    for response in &responses {
        let wrong = match &response.answer {
            Answer::Invalid(Some(model)) => model::check(&case.query, model),
            answer => answer.verdict().and_then(|verdict| {
                wrong_verdict(check, case, verdict, &truth, someone_says_valid)
            }),
        };
        is_explained |= wrong.is_some();
        failures.extend(wrong.map(|failure| failure.of(response, &responses, panel)));
        failures.extend(health::check(
            Check::Verdicts,
            case,
            &case.query,
            response,
            &responses,
            panel,
            tally,
        ));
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

/// What the evaluator can prove about the query.
fn establish(
    check: Check,
    case: &Case,
    responses: &[Response],
    is_thorough: bool,
    tally: &mut Tally,
) -> Search {
    let models = responses.iter().filter_map(|response| match &response.answer {
        Answer::Invalid(Some(model)) => Some(model.inputs.clone()),
        _ => None,
    });
    if let Some(inputs) =
        models.chain(trial_inputs(case)).find_map(|inputs| confirmed(&case.query, &inputs))
    {
        tally.count(Oracle::Exhaustive, Outcome::Skipped);
        return Search::Counterexample(inputs);
    }
    let is_disputed = check == Check::Recorded { valid: false }
        || responses.iter().any(|response| matches!(response.answer, Answer::Invalid(None)));
    let truth = exhaust(&case.query, if is_disputed || is_thorough { 1 << 22 } else { 1 << 13 });
    let is_open = matches!(truth, Search::TooManyInputs);
    tally.count(Oracle::Exhaustive, if is_open { Outcome::Skipped } else { Outcome::Compared });
    truth
}

fn count(is_planted: bool, truth: &Search, responses: &[Response], tally: &mut Tally) {
    let says_valid = responses.iter().any(|response| matches!(response.answer, Answer::Valid));
    match truth {
        Search::Counterexample(_) => tally.case_counts.invalid += 1,
        Search::NoneAmong(_) => tally.case_counts.valid += 1,
        Search::TooManyInputs => tally.case_counts.valid += u64::from(says_valid),
    }
    let mut outcomes = Vec::new();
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
