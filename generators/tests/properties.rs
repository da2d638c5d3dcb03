//! What the generators reach, and properties of the language over what they make.

use std::collections::BTreeSet;

use arbitrary::{Arbitrary, Unstructured};
use kqfuzz_generators::coverage::{Coverage, Pair};
use kqfuzz_generators::{Case, Generator, Profile, mutation, sample_inputs};
use kquery::{Endian, Op, Query, Simplifier, Verdict};
use quickcheck::{Gen, QuickCheck, Testable};

fn check(property: impl Testable) {
    let tests = std::env::var("QUICKCHECK_TESTS").map_or(2000, |count| count.parse().unwrap());
    QuickCheck::new()
        .rng(Gen::from_size_and_seed(300, 1))
        .tests(tests)
        .max_tests(tests)
        .quickcheck(property);
}

fn tier(is_strong: bool) -> Simplifier {
    if is_strong { Simplifier::strong() } else { Simplifier::default() }
}

fn reads_back(case: Case) -> bool {
    kquery::parse(&case.query.to_string()).unwrap()[0].query == case.query
}

#[test]
fn printing_reads_back() {
    check(reads_back as fn(_) -> _);
}

#[test]
fn any_bytes_make_a_case() {
    check(
        (|bytes: Vec<u8>| reads_back(Case::arbitrary(&mut Unstructured::new(&bytes)).unwrap()))
            as fn(_) -> _,
    );
}

#[test]
fn simplifying_keeps_the_meaning() {
    fn property(case: Case, seed: u64, is_strong: bool) -> bool {
        let simplified = tier(is_strong).simplify(&case.query);
        [case.inputs.clone(), sample_inputs(&case.query, seed)].iter().all(|inputs| {
            let (before, after) = (case.query.evaluate(inputs), simplified.evaluate(inputs));
            let mut values = case.query.parts().values.iter().zip(&simplified.parts().values);
            before.is_counterexample() == after.is_counterexample()
                && (!before.is_counterexample()
                    || values.all(|(&old, &new)| before.value(old) == after.value(new)))
        })
    }
    check(property as fn(_, _, _) -> _);
}

#[test]
fn simplifying_twice_changes_nothing_more() {
    fn property(case: Case, is_strong: bool) -> bool {
        let once = tier(is_strong).simplify(&case.query);
        tier(is_strong).simplify(&once) == once
    }
    check(property as fn(_, _) -> _);
}

#[test]
fn a_case_depends_on_seed_and_index_alone() {
    assert_eq!(Case::seeded(3, 4), Case::seeded(3, 4));
    assert_ne!(Case::seeded(3, 4), Case::seeded(3, 5));
    assert_ne!(Case::seeded(3, 4), Case::seeded(4, 4));
}

#[test]
fn a_steered_case_does_not_depend_on_the_order_of_asking() {
    let generator = || Generator::new(3, Profile::Swarm, Vec::new());
    let mut in_order = generator();
    let cases: Vec<Case> = (0..1100).map(|index| in_order.case(index)).collect();
    let mut jumping = generator();
    for index in [1099, 7, 1024, 1023, 500] {
        assert_eq!(jumping.case(index), cases[index as usize]);
    }
}

#[test]
fn a_planted_verdict_holds() {
    fn property(case: Case, seed: u64) -> bool {
        let refutes = |inputs| case.query.evaluate(inputs).is_counterexample();
        match case.planted {
            Some(Verdict::Invalid) => refutes(&case.inputs),
            Some(Verdict::Valid) => {
                !refutes(&case.inputs) && !refutes(&sample_inputs(&case.query, seed))
            }
            None => true,
        }
    }
    check(property as fn(_, _) -> _);
}

#[test]
fn mutants_of_any_query_are_well_typed() {
    fn property(case: Case, seed: u64) -> bool {
        reads_back(Generator::new(seed, Profile::Corpus, vec![case.query]).case(0))
    }
    check(property as fn(_, _) -> _);
}

/// A mutant is put into a new query, so it is the terms that must be compared.
#[test]
fn most_mutants_keep_a_part_of_their_parent_and_not_all() {
    let text = "array a[2] : w32 -> w8 = symbolic
        (query [] (Ult (Xor w8 (Add w8 77 X:(Read w8 0 a)) Y:(Read w8 1 a)) (Sub w8 (And w8 X 29) Y)))";
    let parent = kquery::parse(text).unwrap().remove(0).query;
    let terms = |query: &Query| {
        let dag = query.dag();
        let compound = dag
            .ids()
            .filter(|&id| dag.op(id).is_some() && dag.root(id).is_none() && !dag.is_variable(id));
        BTreeSet::from_iter(compound.map(|id| Query::asking_for(dag, vec![id]).to_string()))
    };
    let (own, mut generator) = (terms(&parent), Generator::new(1, Profile::Corpus, vec![parent]));
    let kept = (0..400).map(|index| terms(&generator.case(index).query).intersection(&own).count());
    let changed = kept.filter(|kept| (1..own.len()).contains(kept)).count();
    assert!(changed > 200, "{changed}");
}

#[test]
fn the_profiles_of_scripts_give_queries_of_their_own() {
    for profile in [Profile::Spellings, Profile::Scripts] {
        let [mut own, mut plain] =
            [profile, Profile::Kquery].map(|profile| Generator::new(1, profile, Vec::new()));
        let cases = Vec::from_iter((0..100).map(|index| own.case(index)));
        let same = (0..).zip(&cases).filter(|(index, case)| plain.case(*index).query == case.query);
        assert!(
            same.count() < 5 && own.case(7) == cases[7] && cases.into_iter().all(reads_back),
            "{profile}"
        );
    }
}

#[test]
fn steering_spreads_its_cases_over_new_pairs() {
    let covered = |case: &mut dyn FnMut(u64) -> Case| {
        let mut coverage = Coverage::default();
        (0..4096).for_each(|index| coverage.add(&case(index).query));
        Pair::all().filter(|&pair| coverage.count(pair) > 0).count()
    };
    let mut steered = Generator::new(1, Profile::Swarm, Vec::new());
    // A generator's first stretch has nothing to steer by.
    let mut blind =
        |index: u64| Generator::new(index / 4, Profile::Swarm, Vec::new()).case(index % 4);
    let (steered, blind) = (covered(&mut |index| steered.case(index)), covered(&mut blind));
    assert!(steered > blind + 50, "{steered} against {blind}");
}

#[test]
fn every_operator_and_feature_is_reached() {
    let (mut operators, mut features) = (BTreeSet::new(), BTreeSet::new());
    for index in 0..2000 {
        let query = Case::seeded(0, index).query;
        let (dag, text) = (query.dag(), query.to_string());
        let mut note =
            |feature: &'static str, is_there: bool| features.extend(is_there.then_some(feature));
        note("shared term", text.contains("N0:"));
        note("shared version", text.contains("U0:") || text.contains("U1:"));
        note("values", !query.parts().values.is_empty());
        note("arrays", !query.parts().arrays.is_empty());
        for id in dag.ids() {
            operators.extend(dag.op(id));
            let width = dag.width(id);
            note("odd width above 64", width > 64 && width % 2 == 1);
            note("over a thousand bits", width > 1000);
            note("ReadLSB", matches!(dag.as_read_cells(id), Some((Endian::Little, ..))));
            note("ReadMSB", matches!(dag.as_read_cells(id), Some((Endian::Big, ..))));
            note(
                "sign bit",
                width == 32 && dag.value(id).is_some_and(|value| value.to_string() == "2147483648"),
            );
            note("constant array", dag.array(id).is_some_and(|array| !array.contents().is_empty()));
            note("other domain", dag.array(id).is_some_and(|array| array.domain() != 32));
            note(
                "symbolic index",
                dag.op(id) == Some(Op::Read) && dag.op(dag.args(id)[0]).is_some(),
            );
        }
    }
    assert_eq!(Vec::from_iter(operators), Op::ALL);
    assert_eq!(features.len(), 12, "{features:?}");
}

#[test]
fn a_mutant_keeps_most_of_its_parent_and_reads_back() {
    let (mut query, mut kept) = (mutation::mutant(None, None, (1, 0)), 0);
    for index in 1..2000 {
        let donor = (index % 3 == 0).then(|| mutation::mutant(None, None, (2, index)));
        let mutant = mutation::mutant(Some(&query), donor.as_ref(), (1, index));
        assert_eq!(kquery::parse(&mutant.to_string()).unwrap()[0].query, mutant);
        kept += usize::from(mutant.operator_count().abs_diff(query.operator_count()) <= 4);
        query = mutant;
    }
    assert!(kept > 1300, "{kept}");
}

#[test]
fn a_late_byte_does_not_reroll_a_case() {
    let case = |bytes: &[u8]| Case::arbitrary_take_rest(Unstructured::new(bytes)).unwrap().query;
    let bytes = Vec::from_iter((0..2000u32).map(|n| (n.wrapping_mul(2_654_435_761) >> 13) as u8));
    let with_last = |last: u8| case(&[&bytes[..], &[0; 20_000], &[last]].concat());
    assert_eq!(with_last(0), with_last(1));
    assert_ne!(case(&bytes), case(&bytes[1..]));
}
