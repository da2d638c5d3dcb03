//! Verifying rules, and showing that the verification can fail.

use kquery::{Op, Rule, Simplifier};

use crate::Sandbox;

/// The names of the rules whose lines start with `mark`.
fn marked<'a>(output: &'a str, mark: &str) -> Vec<&'a str> {
    output
        .lines()
        .filter_map(|line| Some(line.strip_prefix(mark)?.trim().split_once(':')?.0))
        .collect()
}

#[test]
fn every_built_in_rule_holds_and_fires() {
    let output = Sandbox::new().expect(0, "kqfuzz rules --quick").stdout;
    assert_eq!(marked(&output, "ok").len(), Simplifier::strong().rules().count());
    assert!(Simplifier::procedures().all(|name| output.contains(&format!(" {name} took "))));
}

#[test]
fn the_bit_level_example_is_right_about_which_rules_fail() {
    let sandbox = Sandbox::new();
    let output = sandbox.expect(1, "kqfuzz rules $EXAMPLES/bit-level.rules").stdout;
    for (comment, mark) in [("# holds", "ok"), ("# fails", "WRONG")] {
        let expected = sandbox
            .expect(0, &format!("grep '{comment}' $EXAMPLES/bit-level.rules | cut -d: -f1"))
            .stdout;
        assert_eq!(marked(&output, mark), Vec::from_iter(expected.lines()));
    }
}

#[test]
fn a_wrong_rule_gets_a_counterexample_wherever_it_hides() {
    for (rule, story) in [
        ("(UDiv x x) => 1", "with x = (w2 0), the left side is (w2 3) and the right side (w2 1)"),
        ("(And w x 0xffff_ffff_ffff_ffff) => x", "w = 67"),
        ("(Eq w24 0x123456 (Xor x (LShr x 3))) => false", "x = (w24 "),
        ("(Read i [j=x] @ a) => (Read i a)", "a[0] = "),
    ] {
        let output =
            Sandbox::new().expect(1, &format!("echo 'mine: {rule}' | kqfuzz rules -")).stdout;
        assert!(output.starts_with("WRONG  mine:") && output.contains(story), "{output}");
    }
}

#[test]
fn a_rule_that_cannot_apply_is_not_called_proved() {
    for rule in ["(Add x y) => (Concat x y)", "(UDiv x y) => 7 when (Ult x 0)"] {
        let output = Sandbox::new()
            .expect(1, &format!("echo 'mine: {rule}' | kqfuzz rules - --quick"))
            .stdout;
        assert_eq!(marked(&output, "UNUSED"), ["mine"]);
    }
}

#[test]
fn explain_names_each_step() {
    let query = "array a[1] : w32 -> w8 = symbolic (query [] (Ugt (URem w8 X:(Read w8 0 a) X) 0))";
    let output =
        Sandbox::new().expect(0, &format!("echo '{query}' | kqfuzz simplify --explain -")).stdout;
    assert_eq!(marked(&output, "#"), ["urem-self", "fold"]);
    assert!(output.ends_with("\n(query [] false)\n"));
}

#[test]
fn a_campaign_lists_the_rules_that_never_fired() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "q.kquery",
        "array a[1] : w32 -> w8 = symbolic (query [] (Eq 0 (URem w8 X:(Read w8 0 a) X)))",
    );
    assert!(sandbox.expect(0, "kqfuzz check q.kquery").stdout.contains("never fired"));
    let idle = sandbox.summary()["rules_never_fired"].as_array().unwrap().clone();
    assert!(idle.contains(&"srem-self".into()) && !idle.contains(&"urem-self".into()));
}

/// A rule with one condition dropped, one operator swapped, or one number off by one, in every way.
fn mutants(rule: &str) -> Vec<String> {
    let (body, conditions) = rule.split_once(" when ").unwrap_or((rule, ""));
    let conditions: Vec<&str> = conditions.split_terminator(", ").collect();
    let mut mutants: Vec<String> = (0..conditions.len())
        .map(|dropped| {
            match [&conditions[..dropped], &conditions[dropped + 1..]].concat().join(", ") {
                rest if rest.is_empty() => body.to_owned(),
                rest => format!("{body} when {rest}"),
            }
        })
        .collect();
    let mut start = 0;
    for piece in rule.split_inclusive(|c: char| !c.is_ascii_alphanumeric()) {
        let word = piece.trim_end_matches(|c: char| !c.is_ascii_alphanumeric());
        let sibling = |op: Op| {
            Op::ALL
                .iter()
                .cycle()
                .skip(op as usize + 1)
                .find(|other| other.shape() == op.shape() && **other != Op::NotOptimized)
        };
        let other = word.parse::<u32>().ok().map(|number| (number + 1).to_string());
        let other = other
            .or(Op::from_name(word).and_then(sibling).map(Op::to_string))
            .filter(|other| other != word);
        mutants.extend(
            other.map(|other| format!("{}{other}{}", &rule[..start], &rule[start + word.len()..])),
        );
        start += piece.len();
    }
    mutants
}

#[test]
fn every_mutant_that_is_really_wrong_is_refuted() {
    let sandbox = Sandbox::new();
    let bodies: Vec<String> = Simplifier::strong()
        .rules()
        .flat_map(|rule| mutants(rule.to_string().split_once(": ").unwrap().1))
        .collect();
    let lines: Vec<String> =
        bodies.iter().enumerate().map(|(number, body)| format!("m{number}: {body}\n")).collect();
    sandbox.write("mutants.rules", lines.concat());
    let output = sandbox.expect(1, "kqfuzz rules --quick --solver bitwuzla mutants.rules").stdout;
    println!("{}", output.lines().last().unwrap());
    assert!(marked(&output, "WRONG").len() > lines.len() / 2);

    // The survivors must be right at widths that were not tried, and when the simplifier runs them.
    let survivors = String::from_iter(
        marked(&output, "ok")
            .iter()
            .map(|name| lines[name[1..].parse::<usize>().unwrap()].as_str()),
    );
    let rules = Rule::parse(&survivors).unwrap();
    let instances = rules.iter().flat_map(|rule| {
        [5, 7].map(|width| rule.instances(width)).concat().into_iter().rev().step_by(5)
    });
    sandbox.write(
        "survivors.kquery",
        String::from_iter(instances.map(|instance| instance.query.to_string())),
    );
    let answers =
        sandbox.expect(0, "kqfuzz solve survivors.kquery --solver bitwuzla --timeout 1").stdout;
    assert!(answers.contains("\tVALID") && !answers.contains("INVALID"));
    for rule in rules.chunks(1) {
        let simplifier = Simplifier::default().with_rules(rule);
        for case in (0..20).map(|index| {
            kqfuzz_generators::Case::seeded(rule[0].name()[1..].parse().unwrap(), index)
        }) {
            assert!(
                !simplifier
                    .trace(&case.query)
                    .equivalence()
                    .evaluate(&case.inputs)
                    .is_counterexample(),
                "{}",
                rule[0]
            );
        }
    }
}

#[test]
fn the_idioms_of_c_are_right() {
    let output = Sandbox::new()
        .sh("kqfuzz rules --quick --timeout 0.2 $EXAMPLES/../generators/src/c/idioms.rules")
        .stdout;
    assert!(marked(&output, "ok").len() > 35, "{output}");
    assert!(
        marked(&output, "WRONG").is_empty() && marked(&output, "UNUSED").is_empty(),
        "{output}"
    );
}

#[test]
fn a_rule_on_the_promotion_of_a_byte_is_verified() {
    let rule = "mine: (And 255 (SExt w32 x)) => (ZExt w32 x) when {width(x) == 8}";
    Sandbox::new().expect(0, &format!("echo '{rule}' | kqfuzz rules --quick -"));
}

#[test]
fn a_campaign_catches_rules_that_are_wrong_on_one_constant_or_one_input() {
    for rule in [
        "(URem w64 x 86413) => (And x 86412)",
        "(Slt w32 (Neg x) 0) => (Sgt x 0)",
        "(Eq w32 999 (Mul 12345 x)) => false",
        "(UDiv w16 x y) => 0 when (Ule x y)",
    ] {
        let sandbox = Sandbox::new();
        sandbox.write("wrong.rules", format!("mine: {rule}"));
        // Proofs get a share of the time so far, so no number of cases is sure to include one.
        sandbox.expect(1, "kqfuzz run --rules wrong.rules --oracle simplifier --seed 1 --time 300 --max-findings 1 --timeout 20");
        sandbox.expect(0, r#"grep '"signature": "mine"' reports/findings/*/finding.json"#);
    }
}

#[test]
fn another_build_does_not_call_a_fault_of_ours_fixed() {
    let sandbox = Sandbox::new();
    sandbox.expect(
        1,
        "kqfuzz run --rules $EXAMPLES/wrong.rules --oracle simplifier --seed 1 --max-findings 1",
    );
    sandbox.write("right.rules", "mine: (Sub x x) => 0");
    let edit = |change: &str| {
        sandbox.expect(0, &format!("sed -i '{change}' reports/findings/*/finding.json"))
    };
    edit(r#"s/"build": ".*"/"build": "another"/"#);
    sandbox.expect(0, "kqfuzz replay reports/findings --rules right.rules");
    // Now it is as if the wrong rule had been code of that build.
    edit(r#"s/"rules": ".*"/"rules": null/"#);
    for flags in ["", "--rules right.rules"] {
        assert!(
            sandbox
                .expect(2, &format!("kqfuzz replay reports/findings {flags}"))
                .stderr
                .contains("build another")
        );
    }
}

#[test]
fn each_rewrite_that_was_once_wrong_stays_right() {
    let (sandbox, check) = (Sandbox::new(), "kqfuzz check $EXAMPLES/../harness/tests/rewrites");
    sandbox.expect(0, check);
    sandbox.write("wrong.rules", "halve: (SDiv x 2) => (AShr x 1)");
    sandbox.expect(1, &format!("{check} --rules wrong.rules"));
}
