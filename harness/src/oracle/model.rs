//! The model oracle: a solver's counterexample must be one, and its values must follow from its inputs.

use std::fmt::Display;

use kqfuzz_judge::blame::Claim;
use kqfuzz_judge::symptom::Story;
use kquery::{Inputs, Query};

use crate::solver::Answer;

/// `None` if `answer` is no verdict.
pub fn claim(query: &Query, answer: &Answer) -> Option<Claim<Inputs>> {
    let model = match answer {
        Answer::Valid => return Some(Claim::Unsat),
        Answer::Invalid(None) => return Some(Claim::Unsupported("it gave none".into())),
        Answer::Invalid(Some(model)) => model,
        _ => return None,
    };
    let (dag, parts, evaluation) = (query.dag(), query.parts(), query.evaluate(&model.inputs));
    let (inputs, text) = (evaluation.inputs().clone(), |id| dag.brief_with_labels(id));
    let broken = parts.constraints.iter().find(|&&id| evaluation.value(id).is_zero());
    let mut values = parts.values.iter().zip(&model.values);
    Some(match (broken, values.find(|&(&term, given)| evaluation.value(term) != given)) {
        (Some(&broken), _) => {
            Claim::FalseModel(inputs, format!("the constraint {} is false", text(broken)))
        }
        _ if !evaluation.is_counterexample() => {
            Claim::FalseModel(inputs, format!("the goal {} is true", text(parts.goal)))
        }
        (_, Some((&term, given))) => {
            Claim::FalseValue(inputs, false_value(&text(term), evaluation.value(term), given))
        }
        (None, None) => Claim::TrueModel(inputs),
    })
}

pub(super) fn false_value(term: &str, right: impl Display, given: impl Display) -> Story {
    Story::new(
        format!("{term} is {right}, by its own model"),
        format!("it gives {given}"),
        "The value does not follow from the model that the solver prints.",
    )
}
