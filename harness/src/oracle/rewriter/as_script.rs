//! From a fault in rewriting a term to a script that shows it on the solver's own command.

use kqfuzz_generators::scripts::{ScriptCase, or_zero};
use kquery::script::{Head, spelt};

use super::{Hit, Rewriting, spelling};
use crate::oracle::script::{ScriptFailure, examine_generated};
use crate::oracle::subjects::Subjects;
use crate::oracle::tally::{Tally, Unjudged};
use crate::solver::checking;

/// The script is judged like any other, so nothing rests on how the hit was found.
pub(super) fn as_script(
    rewriting: &Rewriting<'_>,
    hit: &Hit,
    subjects: &Subjects,
    tally: &mut Tally,
) -> Option<ScriptFailure> {
    let Rewriting { batch, roots, request, .. } = rewriting;
    let (solver, root, term) =
        (&subjects.solvers[rewriting.solver], roots[hit.position], &request.terms[hit.position]);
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
        let case = ScriptCase {
            script: checking(request, solver, &claim).into(),
            model: hit.model.clone(),
        };
        let failures = examine_generated(
            &case,
            rewriting.solver,
            subjects,
            subjects.timeout / 5,
            &mut Tally::default(),
        );
        failures.into_iter().find(|failure| failure.symptom.suspect == Some(rewriting.solver))
    });
    if failure.is_none() {
        let script = checking(request, solver, &format!("(simplify {term})\n"));
        let result = hit.result.as_deref().unwrap_or("no result").replace('\n', " ");
        let text = format!("; in a batch, {} gave {result}\n{}", solver.spec, script.source());
        tally.keep(Unjudged::script("faults in rewriting that no script repeated", &text));
    }
    failure
}
