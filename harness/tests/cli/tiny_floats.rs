//! The evaluator beside the linked solvers, on every input of a small format.

use kquery::script::{Format, Interpretation, Rounding, Script, Sort, Value};

use crate::Sandbox;

/// Each `M` is every rounding mode, and each `X` every value of `format`.
fn instances(pattern: &str, format: Format) -> Vec<String> {
    let Some(place) = pattern.find(['M', 'X']) else { return vec![pattern.into()] };
    let sort = if pattern[place..].starts_with('M') { Sort::Rounding } else { Sort::Float(format) };
    let heads = (0..sort.count().unwrap())
        .map(|number| format!("{}{}", &pattern[..place], Value::numbered(&sort, number).unwrap()));
    let tails = instances(&pattern[place + 1..], format);
    heads.flat_map(|head| tails.iter().map(move |tail| format!("{head}{tail}"))).collect()
}

/// Asks `solver` for the value of each term that the evaluator has one for, and says how many those were.
fn compare(solver: &str, terms: &[String]) -> usize {
    let script =
        Script::read(String::from_iter(terms.iter().map(|term| format!("(simplify {term})"))));
    let roots =
        script.commands().iter().map(|command| script.at(command.node).item(1).unwrap().node);
    let roots = Vec::from_iter(roots.map(|node| script.term_at(node).unwrap()));
    let evaluation = script.terms().evaluate(roots.clone(), |_, _| None);
    let known = Vec::from_iter(
        terms.iter().zip(roots).filter_map(|(term, root)| Some((term, evaluation.value(root)?))),
    );

    let sandbox = Sandbox::new();
    let requests =
        String::from_iter(known.iter().map(|(term, _)| format!("(get-value ({term}))\n")));
    sandbox.write("q.smt2", format!("(set-option :produce-models true) (check-sat)\n{requests}"));
    let replies =
        kquery::script::Syntax::read(sandbox.expect(0, &format!("{solver} q.smt2")).stdout);
    let replies = Vec::from_iter(
        replies.roots().skip(1).map(|reply| reply.unwrap().item(0).unwrap().item(1).unwrap()),
    );
    assert_eq!(replies.len(), known.len());
    for ((term, right), reply) in known.iter().zip(replies) {
        let given = Interpretation::read_value(&reply.to_string(), &right.plain_sort().unwrap());
        assert_eq!(given.as_ref(), Some(*right), "{term}");
    }
    known.len()
}

#[test]
fn every_operator_has_z3s_value_on_every_input_of_a_tiny_format() {
    let binary =
        ["add M", "sub M", "mul M", "div M", "rem", "min", "max", "leq", "lt", "geq", "gt", "eq"];
    let unary = [
        "sqrt M",
        "roundToIntegral M",
        "abs",
        "neg",
        "isNormal",
        "isSubnormal",
        "isZero",
        "isInfinite",
        "isNegative",
        "isPositive",
        "to_real",
        "to_ieee_bv",
    ];
    let conversions =
        ["(_ fp.to_ubv 3) M", "(_ fp.to_sbv 3) M", "(_ to_fp 3 3) M", "(_ to_fp 4 6) M"];
    let of = |patterns: Vec<String>, exponent, precision| {
        Vec::from_iter(
            patterns.iter().flat_map(|pattern| instances(pattern, Format { exponent, precision })),
        )
    };
    let mut terms = of(binary.map(|word| format!("(fp.{word} X X)")).into(), 3, 3);
    terms.extend(of(unary.map(|word| format!("(fp.{word} X)")).into(), 3, 5));
    terms.extend(of(conversions.map(|word| format!("({word} X)")).into(), 4, 4));
    terms.extend(of(vec!["(fp.fma M X X X)".into()], 2, 2));
    for (mode, number) in
        Rounding::ALL.iter().flat_map(|mode| (0..64).map(|number| (mode.name(), number)))
    {
        terms.extend(
            ["to_fp", "to_fp_unsigned"]
                .map(|word| format!("((_ {word} 3 3) {mode} (_ bv{number} 6))")),
        );
    }
    assert!(compare("$Z3", &terms) > 100_000);
}

#[test]
fn roundings_have_bitwuzlas_value_on_every_input_of_its_smallest_format() {
    let patterns = ["(fp.sqrt RTP X)", "(fp.roundToIntegral RNA X)"];
    let terms =
        Vec::from_iter(patterns.iter().flat_map(|pattern| instances(pattern, Format::STANDARD[0])));
    assert_eq!(compare(env!("KQFUZZ_BITWUZLA_COMMAND"), &terms), 2 * 63_491);
}
