//! A value that comes without its inputs, as kleaver gives one: some counterexample must have it.

use std::time::Duration;

use kqfuzz_generators::{Case, Truth};
use kqfuzz_judge::search::{confirmed, exhaust};
use kqfuzz_judge::symptom::{Blame, Kind, Story, Symptom};
use kquery::{Bv, Op};

use super::query_failure::{Check, QueryFailure};
use super::referee;
use crate::solver::Answer;

pub fn check(case: &Case, answer: &Answer, value: &Bv, limit: Duration) -> Option<QueryFailure> {
    let term = *case.query.parts().values.first()?;
    let claim = case.query.edit(|dag, parts| {
        let value = dag.constant(value.clone());
        parts.constraints.push(dag.apply(Op::Eq, &[value, term]));
    });
    let model = if let Answer::Invalid(Some(model)) = answer { Some(&model.inputs) } else { None };
    let is_seen =
        model.into_iter().chain([&case.inputs]).any(|inputs| confirmed(&claim, inputs).is_some());
    if is_seen || !matches!(referee::ask(&claim, limit), Answer::Valid) {
        return None;
    }
    let (blame, evidence) = match exhaust(&claim, 1 << 22) {
        Truth::Satisfied(_) => return None,
        Truth::NoneAmong(1) => (
            Blame::Suspect,
            "The term has no inputs, and the evaluator gives it that one value.".into(),
        ),
        Truth::NoneAmong(count) => (
            Blame::Suspect,
            format!(
                "The evaluator tried all {count} inputs. None satisfies the constraints and gives that value."
            ),
        ),
        Truth::Open => (
            Blame::Nobody,
            "Another solver finds no input with that value. There are too many to try all.".into(),
        ),
    };
    let text = case.query.dag().brief_with_labels(term);
    let possible = case.query.evaluate(model.unwrap_or(&case.inputs)).value(term).clone();
    let story = Story::new(
        format!("a value that {text} can have, such as {possible}"),
        value.to_string(),
        evidence,
    );
    Some(QueryFailure::new(
        Check::Verdicts,
        case.clone(),
        (Symptom::new(Kind::Pinned, blame), story),
    ))
}
