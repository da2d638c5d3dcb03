//! From a fault in rewriting a term to a script that shows it on the solver's own command.

use kqfuzz_generators::scripts::{ScriptCase, Tie, or_zero};

use super::{Hit, Rewriting, pins, spelling};
use crate::oracle::script::{ScriptFailure, examine_generated};
use crate::oracle::subjects::Subjects;
use crate::oracle::tally::{Tally, Unjudged};
use crate::solver::checking;

/// The script is judged like any other, so nothing rests on how the hit was found.
pub(super) fn as_script(
    rewriting: &Rewriting<'_>,
    Hit { position, result, model, whole }: Hit,
    subjects: &Subjects,
    tally: &mut Tally,
) -> Option<ScriptFailure> {
    let Rewriting { batch, roots, request, .. } = rewriting;
    let (solver, root, term) =
        (&subjects.solvers[rewriting.solver], roots[position], &request.terms[position]);
    let evaluation =
        batch.terms.evaluate([root], |symbol, operands| or_zero(&model, symbol, operands));
    let equation = format!("(assert (= {term} {}))\n", evaluation.value(root)?);
    let with_inputs = |tie: Tie| equation.clone() + &pins(&evaluation.model, tie);
    // A solver may order operands by their age, which the earlier terms have a part in.
    let earlier = batch.equations(&roots[..position], Tie::Equation, &spelling(solver));
    let claims = [
        Some(with_inputs(Tie::Equation)),
        Some(with_inputs(Tie::Bounds)),
        result.as_ref().map(|result| format!("(assert (distinct {term} {result}))\n")),
        // A bound at the end of its range fixes an input all the same.
        Some(equation.clone()),
        Some(earlier + &with_inputs(Tie::Equation)),
    ];
    let checked = |claim: String| checking(request, solver, &claim, "(check-sat)\n");
    let as_asked = whole.unwrap_or_else(|| checked(format!("(simplify {term})\n")));
    let source = as_asked.source().to_owned();

    let failure = claims.into_iter().flatten().map(checked).chain([as_asked]).find_map(|script| {
        let failures = examine_generated(
            &ScriptCase { script: script.into(), model: model.clone() },
            rewriting.solver,
            subjects,
            subjects.timeout / 5,
            &mut Tally::default(),
        );
        failures.into_iter().find(|failure| failure.symptom.suspect == Some(rewriting.solver))
    });
    if failure.is_none() {
        let result = result.as_deref().unwrap_or("no right result").replace('\n', " ");
        let text = format!("; in a batch, {} gave {result}\n{source}", solver.spec);
        tally.keep(Unjudged::script("faults in rewriting that no script repeated", &text));
    }
    failure
}
