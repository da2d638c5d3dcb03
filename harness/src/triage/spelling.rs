//! A script's failure as a query's, where the usual spelling shows it too. Then one bug is one finding, whichever case met it.

use kqfuzz_generators::Case;
use kqfuzz_judge::trial::Failure as _;
use kquery::Inputs;
use kquery::script::{Lowering, Role};

use crate::oracle::script::ScriptFailure;
use crate::oracle::{Check, Configuration, QueryFailure, Solvers, Tally, counterexample, run_on};
use crate::solver::{Mode, catalogue};

/// The suspect is asked in one go, under the script's options.
pub fn as_query_failure(failure: &ScriptFailure, solvers: &mut Solvers) -> Option<QueryFailure> {
    let (script, symptom) = (&failure.case.script, &failure.symptom);
    let (solver, options) = (solvers.subjects.suspect(symptom)?, failure.settings());
    if !options.iter().all(|option| catalogue(solver).has(option)) {
        return None;
    }
    let command = &script.commands()[failure.position];
    let check =
        command.about.filter(|_| command.role != Role::Question && !symptom.kind.is_silence())?;
    let query = Lowering::default().entry(script, check).ok()?.query;
    let inputs = symptom
        .kind
        .is_wrong_answer()
        .then(|| counterexample(&query, solvers.subjects.timeout))
        .flatten();
    let case = Case::new(query, inputs.unwrap_or_else(Inputs::default));
    let own =
        [Configuration { solver: symptom.suspect?, mode: Mode { options, ..Mode::default() } }];
    let limit = solvers.subjects.timeout / 4;
    let mut like = |check: Check, case: &Case| {
        let failures = run_on(
            check,
            case,
            &own,
            &mut solvers.panel().with_limit(limit),
            &mut Tally::default(),
        );
        failures.into_iter().find(|other| other.symptom.is_like(symptom))
    };
    // A wrong value is nearer to the cause.
    let verdict = like(Check::Verdicts, &case);
    like(Check::Pinned, &verdict.as_ref().map_or(&case, |failure| &failure.case).each_term())
        .or(verdict)
}
