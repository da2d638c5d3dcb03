//! The verdict, model, exhaustive and planted oracles: gathers what is known of a query as it stands, in any mode.

use kqfuzz_generators::{Case, Truth};
use kqfuzz_judge::blame::{Charge, Claim, Hearing, QUERY, Record, Statement};
use kqfuzz_judge::search::{confirmed, exhaust, trial_inputs};
use kqfuzz_judge::symptom::Testimony;
use kquery::{Inputs, Verdict};

use super::panel::{Configuration, Panel, Response};
use super::query_failure::{Check, QueryFailure};
use super::subjects::Workload;
use super::tally::{Oracle, Outcome, Tally};
use super::{calls, model, referee, value};
use crate::solver::Answer;

pub fn check(
    check: Check,
    case: &Case,
    configurations: &[Configuration],
    panel: &mut Panel<'_>,
    tally: &mut Tally,
) -> Vec<QueryFailure> {
    let (responses, mut speakers) = (panel.ask(&case.query, configurations), Vec::new());
    let mut hearing = Hearing::new(&QUERY, record(check));
    for response @ Response { configuration, answer, .. } in &responses {
        if let Some(claim) = model::claim(&case.query, answer) {
            hearing.hear(Statement {
                name: panel.name(configuration),
                solver: Some(configuration.solver),
                claim,
            });
            speakers.push(response);
        }
    }
    let has_caches = |response: &Response| {
        panel.subjects.solvers[response.configuration.solver].capabilities.has_caches
    };
    // KLEE's queries have more bytes than can be tried, and its caches give verdicts with no model.
    let needs_referee = !responses.is_empty() && responses.iter().all(has_caches);
    let exhaustion = establish(&mut hearing, case, needs_referee, panel);
    tally.count(Oracle::Exhaustive, exhaustion);
    count(check != Check::Verdicts || case.planted.is_some(), &hearing, &responses, tally);

    let failure = |Charge { statement, symptom, story, inputs }: Charge<'_, Inputs>| {
        let rests_on_record = statement.is_none()
            || check == Check::ValidByConstruction
                && inputs.is_none()
                && matches!(hearing.truth, Truth::Open);
        let case = Case::new(case.query.clone(), inputs.unwrap_or(&case.inputs).clone());
        let mut failure = QueryFailure::new(
            if rests_on_record { check } else { Check::Verdicts },
            case,
            (symptom, story),
        );
        let referee = hearing.statements.iter().filter(|said| said.solver.is_none());
        failure.story.answers.extend(referee.map(|said| {
            Testimony::new(said.name.clone(), Answer::Valid.to_string(), [].into_iter())
        }));
        match statement {
            Some(position) => failure.of(speakers[position], &responses, panel),
            None => {
                failure.story.answers.extend(
                    responses.iter().map(|response| panel.testimony(response, &failure.asked)),
                );
                failure
            }
        }
    };
    let mut failures = Vec::from_iter(hearing.charges().into_iter().map(failure));
    for response in &responses {
        let is_wrong = |failures: &[QueryFailure]| {
            failures
                .iter()
                .any(|failure| failure.configuration().as_ref() == Some(&response.configuration))
        };
        if let Some(value) = response.value.as_ref().filter(|_| !is_wrong(&failures)) {
            let wrong = value::check(case, &response.answer, value, panel.limit / 10);
            failures.extend(wrong.map(|failure| failure.of(response, &responses, panel)));
        }
        let unwell =
            calls::check(Check::Verdicts, case, &case.query, response, &responses, panel, tally);
        // A cache's wrong verdict is why the solver then fails its own check.
        failures.extend(unwell.filter(|_| !(has_caches(response) && is_wrong(&failures))));
    }
    failures
}

fn record(check: Check) -> Option<Record> {
    match check {
        Check::Recorded { valid: true } => Some(Record::Logged(Verdict::Valid)),
        Check::Recorded { valid: false } => Some(Record::Logged(Verdict::Invalid)),
        Check::ValidByConstruction => Some(Record::BuiltToBeUnsat),
        _ => None,
    }
}

/// Adds what the evaluator can prove, with a linked solver's help if it `needs_referee`. Says whether all inputs were tried.
fn establish(
    hearing: &mut Hearing<Inputs>,
    case: &Case,
    needs_referee: bool,
    panel: &Panel<'_>,
) -> Outcome {
    if !matches!(hearing.truth, Truth::Open) {
        return Outcome::Skipped;
    }
    let mut found = trial_inputs(case).find_map(|inputs| confirmed(&case.query, &inputs));
    let referee =
        (found.is_none() && needs_referee).then(|| referee::ask(&case.query, panel.limit / 5));
    match referee.and_then(|answer| model::claim(&case.query, &answer)) {
        Some(Claim::Unsat) => hearing.statements.extend(referee::denial()),
        Some(Claim::TrueModel(inputs)) => found = Some(inputs),
        _ => {}
    }
    let is_denied = hearing.statements.iter().any(|said| said.solver.is_none());
    hearing.truth = match found {
        Some(inputs) => {
            hearing.truth = Truth::Satisfied(inputs);
            return Outcome::Skipped;
        }
        None if hearing.is_disputed() || panel.subjects.workload == Workload::Files => {
            exhaust(&case.query, 1 << 22)
        }
        None if is_denied => Truth::Open,
        None => exhaust(&case.query, 1 << 13),
    };
    if matches!(hearing.truth, Truth::Open) { Outcome::Skipped } else { Outcome::Compared }
}

fn count(is_planted: bool, hearing: &Hearing<Inputs>, responses: &[Response], tally: &mut Tally) {
    tally.count_truth(hearing);
    let referees = hearing.statements.iter().filter(|said| said.solver.is_none());
    let mut outcomes = Vec::from_iter(referees.map(|_| Outcome::Compared));
    for Response { configuration, answer, elapsed, .. } in responses {
        if configuration.mode.is_default() {
            tally.count_answer(configuration.solver, answer, *elapsed);
            outcomes.push(Outcome::from(answer));
        } else {
            tally.count(Oracle::Modes, answer.into());
        }
        if let Answer::Invalid(model) = answer {
            tally.count(Oracle::Model, Outcome::compared_if(model.is_some()));
        }
    }
    tally.count(Oracle::Verdicts, Outcome::needing(2, &outcomes));
    if is_planted {
        tally.count(Oracle::Planted, Outcome::needing(1, &outcomes));
    }
}
