//! Fuzzes a simplifier and a solver that are not kqfuzz's. Each has a bug, which is printed minimised.

use kqfuzz::judge::{self, Mismatch, Reply};
use kqfuzz_generators::{Case, Generator, Profile, sample_inputs};
use kquery::{Bv, Op, Query};

/// Takes x / x for 1, and forgets that x may be 0.
fn simplify(query: &Query) -> Query {
    query.rewrite(|dag, id, operands| match (dag.op(id), operands) {
        (Some(Op::UDiv), [x, y]) if x == y => Some(dag.constant(Bv::new(dag.width(id), 1))),
        _ => None,
    })
}

/// Guesses a few inputs.
fn guess(query: &Query) -> Reply {
    let mut guesses = (0..20).map(|seed| sample_inputs(query, seed));
    match guesses.find(|inputs| query.evaluate(inputs).is_counterexample()) {
        Some(inputs) => Reply::Invalid(Some(inputs)),
        None => Reply::Unknown,
    }
}

/// Takes a failure to guess for a proof.
fn solve(query: &Query) -> Reply {
    match guess(query) {
        Reply::Unknown => Reply::Valid,
        reply => reply,
    }
}

fn first_mismatch<T>(judge: impl Fn(&Case) -> Result<T, Mismatch>) -> Option<Mismatch> {
    let mut generator = Generator::new(1, Profile::Mixed, Vec::new());
    (0..200).find_map(|index| judge(&generator.case(index)).err())
}

fn main() {
    let of_simplifier = first_mismatch(|case| judge::simplifier(case, simplify));
    let of_solver = first_mismatch(|case| judge::solver(case, solve));
    for mismatch in [of_simplifier, of_solver].into_iter().flatten() {
        println!("{mismatch}\n");
    }
}

#[test]
fn both_bugs_are_found_and_minimised() {
    let mismatch = first_mismatch(|case| judge::simplifier(case, simplify)).unwrap();
    assert!(mismatch.to_string().contains("UDiv") && mismatch.case.query.operator_count() <= 2);
    let Case { query, inputs, .. } =
        *first_mismatch(|case| judge::solver(case, solve)).unwrap().case;
    assert!(query.evaluate(&inputs).is_counterexample() && matches!(solve(&query), Reply::Valid));
}

#[test]
fn sound_tools_pass_and_a_panic_does_not() {
    assert!(first_mismatch(|case| judge::simplifier(case, Query::clone)).is_none());
    assert!(first_mismatch(|case| judge::solver(case, guess)).is_none());
    assert!(matches!(judge::solver(&Case::seeded(1, 0), |_| Reply::Unknown), Ok(false)));
    let mismatch = first_mismatch(|case| judge::solver(case, |_| panic!("no luck"))).unwrap();
    assert!(mismatch.to_string().contains("no luck"));
}

#[test]
fn a_wrong_result_is_not_traded_for_a_panic_on_what_the_tool_lacks() {
    let only_bytes = |query: &Query| {
        let dag = query.dag();
        assert!(dag.ids().all(|id| dag.op(id) != Some(Op::UDiv) || dag.width(id) == 8));
        simplify(query)
    };
    let text = "array a[1] : w32 -> w8 = symbolic (query [] (Eq 1 (UDiv X:(Read 0 a) X)))";
    let case = Case::new(kquery::parse(text).unwrap().remove(0).query, Default::default());
    let mismatch = judge::simplifier(&case, only_bytes).unwrap_err().to_string();
    assert!(mismatch.contains("once it is simplified"), "{mismatch}");
}
