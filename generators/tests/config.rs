//! Cases keep to a `Config`, and shrink.

use std::collections::BTreeSet;

use arbitrary::{Arbitrary, Unstructured};
use kqfuzz_generators::{Case, Config, Generator, Profile, sample_inputs};
use kquery::{Op, Query, Term, Verdict};
use quickcheck::{Gen, QuickCheck};

fn seeded(tests: u64) -> QuickCheck {
    QuickCheck::new().rng(Gen::from_size_and_seed(100, 1)).tests(tests)
}

fn cases(config: &Config, profile: Profile, count: u64) -> Vec<Case> {
    let corpus = vec![Case::seeded(3, 52).query];
    let corpus = if profile == Profile::Corpus { corpus } else { Vec::new() };
    let mut generator = Generator::new(5, profile, corpus).with_config(config.clone());
    (0..count).map(|index| generator.case(index)).collect()
}

fn operators(query: &Query) -> impl Iterator<Item = Op> {
    let dag = query.dag();
    dag.ids().filter(|&id| !dag.is_variable(id)).filter_map(|id| dag.op(id))
}

fn keeps_its_answer(case: &Case) -> bool {
    let refutes = |inputs| case.query.evaluate(inputs).is_counterexample();
    let samples = Vec::from_iter((0..8).map(|seed| sample_inputs(&case.query, seed)));
    match case.planted {
        Some(Verdict::Invalid) => refutes(&case.inputs),
        Some(Verdict::Valid) => !samples.iter().chain([&case.inputs]).any(refutes),
        None => true,
    }
}

#[test]
fn any_config_admits_its_cases_and_their_planted_answers_hold() {
    fn property(choices: Vec<u8>, profile: usize, seed: u64) -> bool {
        let config = Config::arbitrary(&mut Unstructured::new(&choices)).unwrap();
        let profile = Profile::ALL[profile % Profile::ALL.len()];
        let corpus = vec![Case::seeded(3, seed % 64).query];
        let mut generator = Generator::new(seed, profile, corpus).with_config(config.clone());
        let cases = (0..10).map(|index| generator.case(index));
        cases.chain([config.case(&mut Unstructured::new(&choices))]).all(|case| {
            config.admits(&case.query)
                && keeps_its_answer(&case)
                && kquery::parse(&case.query.to_string()).unwrap()[0].query == case.query
        })
    }
    seeded(300).quickcheck(property as fn(_, _, _) -> _);
}

#[test]
fn a_usual_config_loses_only_what_it_names() {
    let mut config = Config { widths: vec![1..=64], arrays: false, ..Config::default() };
    config.operators.retain(|op| !op.divides());
    let cases = cases(&config, Profile::Mixed, 480);

    let used = BTreeSet::from_iter(cases.iter().flat_map(|case| operators(&case.query)));
    let lost = Vec::from_iter(Op::ALL.iter().copied().filter(|op| !used.contains(op)));
    assert_eq!(lost, [Op::UDiv, Op::URem, Op::SDiv, Op::SRem, Op::Read, Op::Write]);
    let dags = || cases.iter().map(|case| case.query.dag());
    assert_eq!(dags().flat_map(|dag| dag.ids().map(|id| dag.width(id))).max(), Some(64));
    let is_array = |term: Term<'_>| matches!(term, Term::Array(array) if array.size() > 1);
    assert!(!dags().any(|dag| dag.ids().any(|id| is_array(dag.term(id)))));
    for verdict in [Verdict::Valid, Verdict::Invalid] {
        assert!(cases.iter().filter(|case| case.planted == Some(verdict)).count() > 120);
    }
}

#[test]
fn the_narrowest_configs_still_give_something_to_test() {
    let config = Config {
        operators: vec![Op::Mul],
        widths: vec![8..=8],
        arrays: false,
        size: 3,
        ..Config::default()
    };
    let counts =
        cases(&config, Profile::Mixed, 120).into_iter().map(|case| operators(&case.query).count());
    let counts = Vec::from_iter(counts);
    assert_eq!(counts.iter().max(), Some(&3));
    assert!(counts.iter().filter(|&&count| count > 0).count() > 80, "{counts:?}");

    let nothing = Config {
        operators: Vec::new(),
        widths: Vec::new(),
        arrays: true,
        size: 0,
        ..Config::default()
    };
    for &profile in Profile::ALL {
        assert!(cases(&nothing, profile, 8).iter().all(|case| nothing.admits(&case.query)));
    }
}

#[test]
fn each_field_refuses_a_query() {
    let text = "array a[2] : w32 -> w8 = symbolic (query [] (Eq 1 (Mul (Read 0 a) (Read 1 a))))";
    let (query, all) = (&kquery::parse(text).unwrap()[0].query, Config::default);
    assert!(Config { widths: vec![8..=8, 32..=32], size: 4, ..all() }.admits(query));
    assert!(!Config { operators: vec![Op::Eq, Op::Read], ..all() }.admits(query));
    assert!(!Config { widths: vec![8..=8], ..all() }.admits(query));
    assert!(!Config { arrays: false, ..all() }.admits(query));
    assert!(!Config { size: 3, ..all() }.admits(query));
}

#[test]
fn quickcheck_shrinks_a_case_to_the_operator_that_fails() {
    fn property(case: Case) -> bool {
        !operators(&case.query).any(|op| op == Op::SRem)
    }
    let report = format!("{:?}", seeded(100).quicktest(property as fn(_) -> _).unwrap_err());
    let applications =
        Op::ALL.iter().filter(|&&op| op != Op::Read && report.contains(&format!("({op} ")));
    assert_eq!(Vec::from_iter(applications), [&Op::SRem], "{report}");
    assert_eq!(report.matches("(SRem w1 ").count(), 1, "{report}");
}

#[test]
fn a_case_that_does_not_fail_is_not_minimised() {
    assert_eq!(Case::seeded(1, 0).minimize(|_| false), None);
}
