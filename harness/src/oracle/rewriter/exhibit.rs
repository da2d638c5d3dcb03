//! From a fault in rewriting a term to a script that shows it on the solver's own command.

use std::sync::Arc;

use kquery::script::{Head, spelt};

use super::{Hit, Sitting, spelling};
use crate::oracle::script::{ScriptCase, ScriptFailure, examine_generated, or_zero};
use crate::oracle::subjects::Subjects;
use crate::oracle::tally::Tally;
use crate::solver::Pace;

/// The script is judged like any other, so nothing rests on how the hit was found.
pub(super) fn as_script(
    sitting: &Sitting<'_>,
    hit: &Hit,
    subjects: &Subjects,
    tally: &mut Tally,
) -> Option<ScriptFailure> {
    let Sitting { batch, roots, request, .. } = sitting;
    let (solver, root, term) =
        (&subjects.solvers[sitting.solver], roots[hit.position], &request.terms[hit.position]);
    let parts = batch.terms.reachable([root]);
    let evaluation =
        batch.terms.evaluate([root], |symbol, operands| or_zero(&hit.model, symbol, operands));
    let inputs = Vec::from_iter(parts.iter().filter_map(|&part| match &batch.terms[part].head {
        Head::Symbol(symbol) if symbol.domain.is_empty() => Some((symbol, evaluation.value(part)?)),
        _ => None,
    }));
    let equation = format!("(assert (= {term} {}))\n", evaluation.value(root)?);
    let with_inputs = |relations: &[&str]| {
        let pins = inputs.iter().flat_map(|(symbol, value)| {
            let relations = if symbol.range.width().is_some() { relations } else { &["="] };
            let name = spelt(&symbol.name);
            relations.iter().map(move |relation| format!("(assert ({relation} {name} {value}))\n"))
        });
        equation.clone() + &String::from_iter(pins)
    };
    let pinned = with_inputs(&["="]);
    let differs =
        hit.result.as_ref().map(|result| format!("(assert (distinct {term} {result}))\n"));
    // A solver may order operands by their age, which the earlier terms have a part in.
    let earlier = batch.equations(&roots[..hit.position], &spelling(solver));
    let claims = [
        Some(pinned.clone()),
        // Two bounds keep an input a variable until after preprocessing.
        Some(with_inputs(&["bvule", "bvuge"])),
        differs,
        // A bound at the end of its range fixes an input all the same.
        Some(equation.clone()),
        Some(earlier + &pinned),
        Some(format!("(simplify {term})\n")),
    ];

    let failure = claims.into_iter().flatten().find_map(|claim| {
        let script = Arc::new(request.checking(solver, &claim));
        let (case, pace) =
            (ScriptCase { script, model: hit.model.clone() }, Pace::hasty(subjects.timeout / 5));
        let failures = examine_generated(
            &case,
            sitting.solver,
            &subjects.solvers,
            pace,
            &mut Tally::default(),
        );
        failures.into_iter().find(|failure| failure.symptom.suspect == Some(sitting.solver))
    });
    if failure.is_none() {
        *tally.unjudged.entry("faults in rewriting that no script repeated").or_default() += 1;
    }
    failure
}
