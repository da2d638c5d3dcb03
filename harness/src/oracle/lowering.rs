//! The lowering oracle: a generated program's query must have the values that its interpreter gave.

use kqfuzz_generators::Case;
use kqfuzz_generators::sources::Disagreement;
use kqfuzz_judge::symptom::{Blame, Kind, Story, Symptom};

use super::panel::Panel;
use super::query_failure::{Check, QueryFailure};
use super::simplifier::doubt_evaluator;
use super::tally::{Oracle, Outcome, Tally};

pub fn check(case: &Case, panel: &mut Panel<'_>, tally: &mut Tally) -> Option<QueryFailure> {
    let program = case.source.as_ref().filter(|program| program.was_interpreted())?;
    tally.count(Oracle::Lowering, Outcome::Compared);
    let Disagreement { construct, text, interpreted, lowered } =
        program.disagreement(&case.inputs)?;
    let signature = format!("{construct} in {}", program.language);
    let story = Story::new(
        format!("{text} is {interpreted}, by the interpreter"),
        format!("its lowering evaluates to {lowered}"),
        "The two agree on all that comes before. Constant folding confirms the evaluator, and no solver had a part in this.",
    );
    let symptom =
        Symptom { signature, is_located: true, ..Symptom::new(Kind::Planted, Blame::Nobody) };
    let doubt =
        doubt_evaluator(&Case::new(program.terms.clone(), case.inputs.clone()), panel, tally);
    Some(doubt.unwrap_or(QueryFailure::new(Check::Lowering, case.clone(), (symptom, story))))
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use kqfuzz_generators::{Generator, Profile};
    use kquery::{Op, Query};

    use super::*;
    use crate::oracle::{Solvers, Subjects, examine};

    #[test]
    fn a_fault_in_each_lowering_is_caught_and_no_solver_is_blamed() {
        let z3 = format!("smt2:'{}' -in", env!("KQFUZZ_Z3_COMMAND")).parse().unwrap();
        let mut solvers = Solvers::new(&Subjects::new(&[z3], Subjects::GENERATED_TIMEOUT).unwrap());
        for (profile, right, wrong) in [
            (Profile::Ticc, Op::Sge, Op::Uge),
            (Profile::B3, Op::SRem, Op::URem),
            (Profile::Heap, Op::Ule, Op::Ult),
            (Profile::Fields, Op::AShr, Op::LShr),
        ] {
            let spoil = |query: &Query| {
                query.rewrite(|dag, id, args| {
                    (dag.op(id) == Some(right)).then(|| dag.apply(wrong, args))
                })
            };
            let mut generator = Generator::new(1, profile, Vec::new());
            let mut failures = (0..100).map(|index| {
                let mut case = generator.case(index);
                let program = Arc::make_mut(case.source.as_mut().unwrap());
                (program.terms, case.query) = (spoil(&program.terms), spoil(&case.query));
                examine(&case, None, &mut solvers.panel(), &mut Tally::default())
            });
            let failures = failures.find(|failures| !failures.is_empty()).unwrap();
            assert!(
                failures.iter().all(|failure| failure.symptom.blame == Blame::Nobody),
                "{profile}"
            );
        }
    }
}
