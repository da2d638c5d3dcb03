//! The planted oracle: an answer that is on record, or known by construction, must be the true one.

use kqfuzz_generators::Case;

use super::exhaustive::{Search, exhausted, refuted};
use super::failure::{Check, QueryFailure};
use super::symptom::{Blame, Kind, Story, Symptom};

pub fn check(
    check: Check,
    case: &Case,
    truth: &Search,
    someone_says_valid: bool,
) -> Option<QueryFailure> {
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
    let story = Story::new(format!("{expected}, as recorded"), actual, evidence);
    Some(QueryFailure::new(
        check,
        Case::new(case.query.clone(), inputs.clone()),
        (Symptom::new(Kind::Planted, Blame::Nobody), story),
    ))
}
