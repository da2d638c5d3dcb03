//! The linked solvers, as they look for evidence that the chosen ones have not given.

use std::sync::LazyLock;
use std::time::Duration;

use kquery::script::{Lowering, Model, Script};

use super::models::{Assessment, assess};
use super::witness::{Truth, conditions, search};
use crate::solver::{Answer, Identity, Pace, Solver, Spec, Wording, solve_script};

/// A model counts only once the evaluator confirms it, so it does not matter whether they are right.
pub fn linked() -> &'static [Identity] {
    static LINKED: LazyLock<Vec<Identity>> = LazyLock::new(|| {
        Spec::linked().iter().rev().filter_map(|spec| Identity::probe(spec).ok()).collect()
    });
    &LINKED
}

/// What `solver` says of the check as KQuery states it: `Err` with its name for `unsat`, or a confirmed model.
/// That spells out equal and constant arrays, which Bitwuzla lacks and Z3 has been wrong about.
pub fn ask_as_query(
    solver: &Identity,
    script: &Script,
    check: usize,
    limit: Duration,
) -> Option<Result<Model, String>> {
    let (mut lowering, roots) = (Lowering::default(), conditions(script, check));
    let query = lowering.standard_entry(script, check).ok()?.query;
    match Solver::new(solver.clone()).answer(&query, limit) {
        Answer::Valid => {
            Some(Err(format!("{}, with the arrays' equations spelt out,", solver.spec)))
        }
        Answer::Invalid(Some(model)) => {
            let evaluation = script.terms().evaluate(roots.clone(), |symbol, operands| {
                lowering.value(&model.inputs, symbol, operands)
            });
            roots
                .iter()
                .all(|&root| evaluation.truth(root) == Some(true))
                .then_some(Ok(evaluation.model))
        }
        _ => None,
    }
}

/// A model of the check, from the evaluator or else a linked solver.
pub fn find_model(script: &Script, check: usize, hint: &Model, pace: Pace) -> Option<Model> {
    match search(script, check, hint, if pace.is_hasty { 1 << 10 } else { 1 << 16 }) {
        Truth::Satisfied(model) => Some(model),
        Truth::NoneAmong(_) => None,
        Truth::Open => {
            let transcript = linked()
                .iter()
                .map(|solver| solve_script(solver, script, &[check], Wording::Plain, pace))
                .find(|transcript| transcript.verdict(check).is_some())?;
            if let Assessment::Satisfies(model) = assess(script, check, &transcript)? {
                Some(model)
            } else {
                None
            }
        }
    }
}
