//! The model oracle: a solver's counterexample must be one, and its values must follow from its inputs.

use kqfuzz_generators::Case;
use kquery::Query;
use kquery::smt::Model;

use super::failure::{Check, QueryFailure};
use super::symptom::{Blame, Kind, Story, Symptom};

pub fn check(query: &Query, model: &Model) -> Option<QueryFailure> {
    let evidence = format!(
        "On the solver's own model, the evaluator finds that {}.",
        objection_to_model(query, model)?
    );
    let story = Story::new(
        "VALID (unsat), or a model that satisfies the query",
        "INVALID (sat), with a model that does not",
        evidence,
    );
    let case = Case::new(query.clone(), query.evaluate(&model.inputs).inputs().clone());
    Some(QueryFailure::new(
        Check::Verdicts,
        case,
        (Symptom::new(Kind::Model, Blame::Suspect), story),
    ))
}

/// Why the model is no counterexample, or its values do not follow from its inputs.
pub fn objection_to_model(query: &Query, model: &Model) -> Option<String> {
    let (dag, parts, evaluation) = (query.dag(), query.parts(), query.evaluate(&model.inputs));
    if let Some(&broken) = parts.constraints.iter().find(|&&id| evaluation.value(id).is_zero()) {
        return Some(format!("the constraint {} is false", dag.brief_with_labels(broken)));
    }
    if !evaluation.is_counterexample() {
        return Some(format!("the goal {} is true", dag.brief_with_labels(parts.goal)));
    }
    let (&term, given) = parts
        .values
        .iter()
        .zip(&model.values)
        .find(|&(&term, given)| evaluation.value(term) != given)?;
    Some(format!(
        "{} is {}, where the solver gives {given}",
        dag.brief_with_labels(term),
        evaluation.value(term)
    ))
}
