//! Terms as compiled C has them.

use std::collections::BTreeSet;

use kqfuzz_generators::c::{Dictionary, Source, number};
use kqfuzz_generators::{Config, Profile};
use kquery::{Op, Query, Shape, Simplifier, Term};
use quickcheck::{Gen, QuickCheck};

fn texts(source: &Source, count: u64) -> String {
    (0..count).map(|number| source.query((1, number), 12).to_string()).collect()
}

#[test]
fn every_pair_of_operators_soon_comes_at_each_of_cs_widths() {
    let mut pairs = BTreeSet::new();
    for query in (0..20_000).map(|number| Source::default().query((1, number), 12)) {
        let dag = query.dag();
        for id in dag.ids() {
            pairs.extend(dag.args(id).iter().map(|&arg| (dag.op(id), dag.op(arg), dag.width(arg))));
        }
    }
    let of = |shape: Shape| Op::ALL.iter().copied().filter(move |op| op.shape() == shape);
    for outer in of(Shape::Binary).chain(of(Shape::Comparison)) {
        for (inner, width) in of(Shape::Binary).flat_map(|op| [8, 32, 64].map(|width| (op, width)))
        {
            assert!(pairs.contains(&(Some(outer), Some(inner), width)), "{outer} {inner} {width}");
        }
    }
    assert_eq!(Profile::C.to_string(), "c");
}

#[test]
fn a_users_constants_and_shapes_are_learnt() {
    let text = "array a[4] : w32 -> w8 = symbolic
        (query [] (Eq 0 (Xor w32 (Mul w32 X:(ReadLSB w32 0 a) 40503) (Not w32 (SRem w32 X 40499)))))";
    let mut dictionary = Dictionary::from_iter([kquery::parse(text).unwrap().remove(0).query]);
    dictionary.add_word(b"31337");
    let [plain, taught] = [Dictionary::default(), dictionary].map(|dictionary| {
        texts(&Source { dictionary: dictionary.into(), ..Source::default() }, 300)
    });
    for part in [" 31337)", " 40503)", " 40503) (Not w32 "] {
        assert!(taught.contains(part) && !plain.contains(part), "{part}");
    }
}

#[test]
fn most_rules_fire_on_their_own_left_sides() {
    let simplifier = Simplifier::default();
    let (source, mut fired) = (Source::default().aimed_at(&simplifier), BTreeSet::new());
    for query in (0..4000).filter_map(|number| source.left_side((1, number))) {
        fired.extend(simplifier.trace(&query).steps().iter().map(|step| step.rule));
    }
    let idle = Vec::from_iter(
        simplifier.rules().map(|rule| rule.name()).filter(|name| !fired.contains(name)),
    );
    assert!(idle.len() * 10 < simplifier.rules().count(), "{idle:?}");
}

#[test]
fn terms_and_their_mutants_read_back_and_keep_to_a_config() {
    fn property(seed: u64, number: u64, parent: kqfuzz_generators::Case) -> bool {
        let mut config = Config::default();
        config.operators.retain(|op| !op.divides());
        let source = Source {
            config: config.clone(),
            dictionary: Dictionary::from_iter([parent.query.clone()]).into(),
            ..Source::default()
        };
        let query = source.query((seed, number), 6);
        let mutants =
            [&query, &parent.query].map(|parent| source.mutants(parent, (seed, number), 6));
        let is_sound = |query: &Query| {
            config.admits(query)
                && kquery::parse(&query.to_string()).is_ok_and(|read| read[0].query == *query)
        };
        is_sound(&query) && mutants.iter().flatten().all(is_sound)
    }
    QuickCheck::new()
        .rng(Gen::from_size_and_seed(100, 1))
        .tests(1000)
        .quickcheck(property as fn(_, _, _) -> _);
}

#[test]
fn two_operators_on_usual_constants_or_near_misses_of_them_cannot_hide() {
    let mut wanted = BTreeSet::from([
        (64, Op::UDiv, 60, Op::UDiv, 60),
        (32, Op::URem, 86401, Op::Ule, 86399),
        (16, Op::Shl, 9, Op::LShr, 8),
    ]);
    let numbers = (0..4500).flat_map(|round| [6 * round + 3, 6 * round + 4]);
    for query in numbers.map(|number| Source::default().query((1, number), 12)) {
        let dag = query.dag();
        let on_constant = |id| match dag.term(id) {
            Term::App(op, &[term, last]) => Some((op, term, number(dag.value(last)?))),
            _ => None,
        };
        for (outer, term, second) in query.parts().values.iter().copied().filter_map(on_constant) {
            if let Some((inner, input, first)) = on_constant(term) {
                wanted.remove(&(dag.width(input), inner, first, outer, second));
            }
        }
    }
    assert!(wanted.is_empty(), "{wanted:?}");
}
