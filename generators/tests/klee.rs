//! What is generated for KLEE.

use kqfuzz_generators::klee::{self, guards};
use kqfuzz_generators::{Case, sample_inputs};
use kquery::{Op, Query, Term};
use quickcheck::{Gen, QuickCheck, Testable};

fn holds(tests: u64, property: impl Testable) {
    QuickCheck::new().rng(Gen::from_size_and_seed(100, 1)).tests(tests).quickcheck(property);
}

/// Whether, on a sample input, nothing is divided by zero, shifted too far or read past its size.
fn is_defined(query: &Query, seed: u64) -> bool {
    let (dag, evaluation) = (query.dag(), query.evaluate(&sample_inputs(query, seed)));
    let is_below = |id, bound: u64| evaluation.value(id).unsigned() < bound.into();
    !evaluation.divides_by_zero()
        && dag.ids().all(|id| match dag.term(id) {
            Term::App(Op::AShr, &[_, distance]) => is_below(distance, dag.width(id).into()),
            Term::App(Op::Read, &[index, version]) => {
                is_below(index, guards::declared_size(dag.array(version).unwrap()))
            }
            _ => true,
        })
}

#[test]
fn paths_and_terms_are_defined_in_a_way_that_the_guards_can_see() {
    fn property(seed: u64) -> bool {
        let cases = [klee::exploration(seed, 0, 60, false), klee::terms(seed, 0, 40)].concat();
        let is_clear =
            |case: &Case| is_defined(&case.query, seed) && klee::defined(case).query == case.query;
        cases.len() == 100 && cases.iter().all(is_clear)
    }
    holds(60, property as fn(_) -> _);
}

#[test]
fn any_case_can_be_made_defined_and_two_guards_keep_its_values() {
    fn property(case: Case, seed: u64) -> bool {
        let guarded = guards::shift_within(&guards::divide_safely(&case.query));
        let values = |query: &Query| {
            let evaluation = query.evaluate(&case.inputs);
            Vec::from_iter(query.parts().expressions().map(|id| evaluation.value(id).clone()))
        };
        is_defined(&klee::defined(&case).query, seed) && values(&guarded) == values(&case.query)
    }
    holds(300, property as fn(_, _) -> _);
}

#[test]
fn an_exploration_has_what_an_executor_asks_and_one_probe() {
    let cases = klee::exploration(1, 0, 200, true);
    let count = |has: &dyn Fn(&Query) -> bool| cases.iter().filter(|case| has(&case.query)).count();
    assert!(count(&|query| query.parts().values.len() == 1) > 20);
    assert!(count(&|query| !query.parts().arrays.is_empty()) > 3);
    assert!(count(&|query| query.parts().constraints.len() > 3) > 20);
    assert!(count(&|query| cases.iter().filter(|case| case.query == *query).count() > 1) > 20);
    let probes = cases.iter().filter(|case| klee::defined(case).query != case.query);
    assert!(probes.eq(cases.last()));
}
