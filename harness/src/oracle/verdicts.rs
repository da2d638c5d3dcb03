//! The verdict, model, exhaustive, planted and modes oracles: what solvers say of a query as it stands.
//!
//! There is no vote. A counterexample that the evaluator confirms convicts whoever said VALID.

use kqfuzz_generators::Case;
use kquery::smt::Model;
use kquery::{Inputs, Query};

use super::tally::Outcome;
use super::witness::{Search, confirmed, exhaust, trial_inputs};
use super::{Bench, Blame, Check, Failure, Kind, Oracle, Response, Seat};
use crate::solver::Answer;

impl Bench {
    pub(super) fn verdicts(&mut self, check: Check, case: &Case, panel: &[Seat]) -> Vec<Failure> {
        let responses = self.ask(&case.query, panel);
        let truth = self.establish(check, case, &responses);
        self.count_verdicts(check, case, &truth, &responses);
        let someone_says_valid =
            responses.iter().any(|response| matches!(response.answer, Answer::Valid));

        let mut failures = Vec::new();
        for response in &responses {
            failures.extend(self.health(Check::Verdicts, case, &case.query, response, &responses));
            let wrong_verdict =
                |blame: Blame, inputs: &Inputs, expected: &str, evidence: String| Failure {
                    expected: expected.into(),
                    actual: response.answer.to_string(),
                    evidence,
                    ..Failure::new(
                        Check::Verdicts,
                        Kind::Verdict,
                        blame,
                        Case::new(case.query.clone(), inputs.clone()),
                    )
                };
            let failure = match (&response.answer, &truth) {
                (Answer::Invalid(Some(model)), _) => bad_model(&case.query, model),
                (Answer::Valid, Search::Counterexample(inputs)) => {
                    Some(wrong_verdict(Blame::Suspect, inputs, "INVALID (sat)", refuted(inputs)))
                }
                (Answer::Invalid(None), Search::NoneAmong(count)) => Some(wrong_verdict(
                    Blame::Suspect,
                    &case.inputs,
                    "VALID (unsat)",
                    exhausted(*count),
                )),
                (Answer::Invalid(None), Search::TooManyInputs)
                    if check == Check::ValidByConstruction =>
                {
                    let evidence = "The query is VALID by construction, and the solver shows no counterexample.";
                    let failure = wrong_verdict(
                        Blame::Suspect,
                        &case.inputs,
                        "VALID (unsat)",
                        evidence.into(),
                    );
                    Some(Failure { check, ..failure })
                }
                (Answer::Invalid(None), Search::TooManyInputs) if someone_says_valid => {
                    let evidence = "The solvers disagree. There is no model to check, and too many inputs to try all.";
                    Some(wrong_verdict(
                        Blame::Nobody,
                        &case.inputs,
                        "one verdict from all solvers",
                        evidence.into(),
                    ))
                }
                _ => None,
            };
            failures.extend(failure.map(|failure| self.accuse(failure, response, &responses)));
        }
        // A solver's proven fault already explains a difference from the record.
        if failures.iter().all(|failure| matches!(failure.kind, Kind::Crash | Kind::Hang)) {
            let contradiction = contradicted_record(check, case, &truth, someone_says_valid);
            failures.extend(
                contradiction
                    .map(|failure| Failure { answers: self.who_said_what(&responses), ..failure }),
            );
        }
        failures
    }

    /// What the evaluator can prove about the query.
    fn establish(&mut self, check: Check, case: &Case, responses: &[Response]) -> Search {
        let models = responses.iter().filter_map(|response| match &response.answer {
            Answer::Invalid(Some(model)) => Some(model.inputs.clone()),
            _ => None,
        });
        let witness =
            models.chain(trial_inputs(case)).find_map(|inputs| confirmed(&case.query, &inputs));
        if let Some(inputs) = witness {
            self.tally.count(Oracle::Exhaustive, Outcome::Skipped);
            return Search::Counterexample(inputs);
        }
        let is_disputed = check == Check::Recorded { valid: false }
            || responses.iter().any(|response| matches!(response.answer, Answer::Invalid(None)));
        let patience = if is_disputed || self.subjects.is_thorough { 1 << 22 } else { 1 << 13 };
        let truth = exhaust(&case.query, patience);
        let is_open = matches!(truth, Search::TooManyInputs);
        self.tally
            .count(Oracle::Exhaustive, if is_open { Outcome::Skipped } else { Outcome::Compared });
        truth
    }

    fn count_verdicts(&mut self, check: Check, case: &Case, truth: &Search, all: &[Response]) {
        let says_valid = all.iter().any(|response| matches!(response.answer, Answer::Valid));
        match truth {
            Search::Counterexample(_) => self.tally.case_counts.invalid += 1,
            Search::NoneAmong(_) => self.tally.case_counts.valid += 1,
            Search::TooManyInputs => self.tally.case_counts.valid += u64::from(says_valid),
        }
        for Response { seat, answer, elapsed } in all {
            if seat.mode.is_default() {
                self.tally.count_answer(seat.solver, answer, *elapsed);
            } else {
                self.tally.count(Oracle::Modes, answer.into());
            }
            match answer {
                Answer::Invalid(Some(_)) => self.tally.count(Oracle::Model, Outcome::Compared),
                Answer::Invalid(None) => self.tally.count(Oracle::Model, Outcome::Skipped),
                _ => {}
            }
        }
        let responses = all.iter().filter(|response| response.seat.mode.is_default());
        let outcomes = Vec::from_iter(responses.map(|response| Outcome::from(&response.answer)));
        let needing = |verdicts: usize| Outcome::needing(verdicts, &outcomes);
        self.tally.count(Oracle::Verdicts, needing(2));
        if check != Check::Verdicts || case.planted.is_some() {
            self.tally.count(Oracle::Planted, needing(1));
        }
    }
}

fn refuted(inputs: &Inputs) -> String {
    let lead = if inputs.cells().next().is_some() { "On the inputs below, the" } else { "The" };
    format!("{lead} evaluator finds every constraint true and the goal false.")
}

fn exhausted(count: u32) -> String {
    match count {
        1 => "The query has no inputs, and the evaluator finds it true.".into(),
        _ => format!("The evaluator tried all {count} inputs, and none is a counterexample."),
    }
}

/// Why the model is no counterexample, or its values do not follow from its inputs.
pub fn objection_to_model(query: &Query, model: &Model) -> Option<String> {
    let (dag, parts, evaluation) = (query.dag(), query.parts(), query.evaluate(&model.inputs));
    if let Some(&broken) = parts.constraints.iter().find(|&&id| evaluation.value(id).is_zero()) {
        return Some(format!("the constraint {} is false", dag.brief(broken)));
    }
    if !evaluation.is_counterexample() {
        return Some(format!("the goal {} is true", dag.brief(parts.goal)));
    }
    let (&term, given) = parts
        .values
        .iter()
        .zip(&model.values)
        .find(|&(&term, given)| evaluation.value(term) != given)?;
    Some(format!(
        "{} is {}, where the solver gives {given}",
        dag.brief(term),
        evaluation.value(term)
    ))
}

fn bad_model(query: &Query, model: &Model) -> Option<Failure> {
    let objection = objection_to_model(query, model)?;
    let case = Case::new(query.clone(), query.evaluate(&model.inputs).inputs().clone());
    Some(Failure {
        expected: "VALID (unsat), or a model that satisfies the query".into(),
        actual: "INVALID (sat), with a model that does not".into(),
        evidence: format!("On the solver's own model, the evaluator finds that {objection}."),
        ..Failure::new(Check::Verdicts, Kind::Model, Blame::Suspect, case)
    })
}

fn contradicted_record(
    check: Check,
    case: &Case,
    truth: &Search,
    someone_says_valid: bool,
) -> Option<Failure> {
    let (valid, source) = match check {
        Check::Recorded { valid } => (valid, "record"),
        Check::ValidByConstruction => (true, "generator"),
        _ => return None,
    };
    let (inputs, evidence) = match (valid, truth) {
        (true, Search::Counterexample(inputs)) => {
            (inputs, format!("The {source} is wrong. {}", refuted(inputs)))
        }
        (false, Search::NoneAmong(count)) => {
            (&case.inputs, format!("The record is wrong. {}", exhausted(*count)))
        }
        (false, Search::TooManyInputs) if someone_says_valid => (
            &case.inputs,
            "Neither the record nor any solver gives a counterexample that holds.".into(),
        ),
        _ => return None,
    };
    let [expected, actual] = if valid { ["VALID", "INVALID"] } else { ["INVALID", "VALID"] };
    Some(Failure {
        expected: format!("{expected}, as recorded"),
        actual: actual.into(),
        evidence,
        ..Failure::new(
            check,
            Kind::Planted,
            Blame::Nobody,
            Case::new(case.query.clone(), inputs.clone()),
        )
    })
}
