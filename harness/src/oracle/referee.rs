//! A linked solver that looks for evidence on a query. A model of its counts only once the evaluator confirms it.

use std::cell::RefCell;
use std::time::Duration;

use kqfuzz_judge::blame::{Claim, Statement};
use kquery::{Inputs, Query};

use crate::solver::{Answer, Solver, helpers};

thread_local! {
    static REFEREE: RefCell<Option<Solver>> = RefCell::new(helpers().first().cloned().map(Solver::new));
}

pub fn ask(query: &Query, limit: Duration) -> Answer {
    REFEREE.with_borrow_mut(|referee| {
        referee.as_mut().map_or(Answer::Unknown, |referee| referee.answer(query, limit))
    })
}

/// Inputs that it takes for a counterexample.
pub fn counterexample(query: &Query, limit: Duration) -> Option<Inputs> {
    let Answer::Invalid(model) = ask(query, limit) else { return None };
    Some(model?.inputs)
}

/// That it has found no counterexample.
pub fn denial() -> Option<Statement<Inputs>> {
    Some(Statement { name: helpers().first()?.spec.to_string(), solver: None, claim: Claim::Unsat })
}
