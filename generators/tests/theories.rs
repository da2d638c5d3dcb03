//! Scripts on floats, datatypes and quantifiers are well formed, can be judged, and keep to what their solver has.

use std::collections::BTreeSet;

use kqfuzz_generators::scripts::{Theory, Vocabulary, conditions, generate_on, or_zero};
use kquery::script::{FloatOperator, Format, Head, Script};

/// Each must be well formed, and the evaluator must know all its assertions.
fn scripts(theory: Theory, vocabulary: &Vocabulary, count: u64) -> impl Iterator<Item = Script> {
    (0..count).map(move |index| {
        let draft = generate_on(theory, 1, index, vocabulary);
        let script = Script::read(draft.text);
        assert_eq!(script.oddities(), [0; 3], "{script}{:?}", script.faults());
        assert!(script.terms().iter().all(|term| vocabulary.has_theory_of(term)), "{script}");
        let roots = conditions(&script, script.checks().len() - 1);
        let evaluation = script
            .terms()
            .evaluate(roots.clone(), |symbol, operands| or_zero(&draft.model, symbol, operands));
        let is_known = roots.iter().all(|&root| evaluation.truth(root).is_some());
        assert!(is_known || script.source().contains("roundToIntegral"), "{script}");
        script
    })
}

fn words(theory: Theory) -> BTreeSet<String> {
    let all = scripts(theory, &Vocabulary::of(|_| true), 600)
        .map(|script| script.to_string())
        .collect::<String>();
    all.split(['(', ')', ' ', '\n']).map(String::from).collect()
}

#[test]
fn every_operator_and_every_way_to_bind_is_generated() {
    let floats = FloatOperator::ALL.iter().map(|operator| operator.name());
    for (theory, wanted) in [
        (
            Theory::Floats,
            floats.chain(["RNE", "RNA", "RTP", "RTN", "RTZ", "RoundingMode", "select"]).collect(),
        ),
        (Theory::Datatypes, vec!["declare-datatypes", "is", "match", "c00", "s000", "select"]),
        (Theory::Quantifiers, vec!["forall", "exists", "lambda", "select"]),
    ] {
        let seen = words(theory);
        assert_eq!(wanted.into_iter().find(|word| !seen.contains(*word)), None);
    }
}

#[test]
fn floats_are_often_at_the_edges_of_their_format() {
    let (mut counts, mut all) = ([0; 5], 0);
    for script in scripts(Theory::Floats, &Vocabulary::common(), 300) {
        let literals = script.terms().iter().filter_map(|term| match &term.head {
            Head::Literal(value) => {
                value.float().filter(|float| float.format() == Format::STANDARD[1])
            }
            _ => None,
        });
        for float in literals {
            let is_greatest = float.magnitude() + 1u8 == float.format().infinity();
            let is_subnormal = (1..24).contains(&float.magnitude().bits());
            let kinds =
                [float.is_nan(), float.is_infinite(), float.is_zero(), is_greatest, is_subnormal];
            counts.iter_mut().zip(kinds).for_each(|(count, is)| *count += usize::from(is));
            all += 1;
        }
    }
    assert!(counts.iter().all(|count| count * 100 > all), "{counts:?} of {all}");
}

#[test]
fn a_solver_gets_only_the_formats_and_conversions_that_it_has_taken() {
    let lacking = ["Float16", "Real", "to_ieee_bv", "lambda", "declare-datatypes"];
    let vocabulary = Vocabulary::of(|sample| lacking.iter().all(|word| !sample.contains(word)));
    assert!(!Theory::Datatypes.is_in(&vocabulary));
    for script in scripts(Theory::Floats, &vocabulary, 300).chain(scripts(
        Theory::Quantifiers,
        &vocabulary,
        300,
    )) {
        assert!(!lacking.iter().any(|word| script.source().contains(word)), "{script}");
        let mut formats = script.terms().iter().filter_map(|term| term.sort.format());
        assert!(formats.all(|format| Format::STANDARD[1..3].contains(&format)), "{script}");
    }
}
