//! The linked solvers, as they look for evidence that the chosen ones have not given.

use std::time::Duration;

use kqfuzz_generators::Truth;
use kqfuzz_generators::scripts::{self, search};
use kqfuzz_judge::blame::Claim;
use kqfuzz_judge::trial::{Conditions, Process};
use kquery::script::{Lowering, Model, Script};

use super::models::claim;
use crate::solver::{Answer, Identity, Solver, Wording, helpers, solve_script};

/// What `solver` says of the check as KQuery states it, if that is `unsat` or a model that holds.
/// That spells out equal and constant arrays, which Bitwuzla lacks and Z3 has been wrong about.
pub fn ask_as_query(
    solver: &Identity,
    script: &Script,
    check: usize,
    limit: Duration,
) -> Option<Claim<Model>> {
    let (mut lowering, roots) = (Lowering::default(), scripts::conditions(script, check));
    let query = lowering.standard_entry(script, check).ok()?.query;
    match Solver::new(solver.clone()).answer(&query, limit) {
        Answer::Valid => Some(Claim::Unsat),
        Answer::Invalid(Some(model)) => {
            let evaluation = script.terms().evaluate(roots.clone(), |symbol, operands| {
                lowering.value(&model.inputs, symbol, operands)
            });
            roots
                .iter()
                .all(|&root| evaluation.truth(root) == Some(true))
                .then_some(Claim::TrueModel(evaluation.model))
        }
        _ => None,
    }
}

/// A model of the check, from the evaluator or else a linked solver.
pub fn find_model(
    script: &Script,
    check: usize,
    hint: &Model,
    conditions: Conditions,
) -> Option<Model> {
    match search(
        script,
        check,
        hint,
        if conditions.process == Process::Reused { 1 << 10 } else { 1 << 16 },
    ) {
        Truth::Satisfied(model) => Some(model),
        Truth::NoneAmong(_) => None,
        Truth::Open => {
            let transcript = helpers()
                .iter()
                .map(|solver| solve_script(solver, script, &[check], Wording::Plain, conditions))
                .find(|transcript| transcript.verdict(check).is_some())?;
            match claim(script, check, &transcript)? {
                Claim::TrueModel(model) | Claim::FalseValue(model, _) => Some(model),
                _ => None,
            }
        }
    }
}
