//! The source languages: their documents' examples, their faults, and their lowerings against their interpreters.

use kqfuzz_generators::sources::{self, Language};
use kqfuzz_generators::{Generator, sample_inputs};
use kquery::Verdict;
use quickcheck::{Gen, QuickCheck};

#[test]
fn each_lowering_agrees_with_its_interpreter() {
    let count = std::env::var("QUICKCHECK_TESTS").map_or(500, |count| count.parse().unwrap());
    for profile in sources::PROFILES {
        let (mut generator, mut valid) = (Generator::new(1, profile, Vec::new()), 0);
        for index in 0..count {
            let case = generator.case(index);
            let program = case.source.as_ref().unwrap();
            assert_eq!(
                program.disagreement(&case.inputs).map(|fault| fault.text),
                None,
                "{}",
                program.text
            );
            let refutes = |inputs| case.query.evaluate(inputs).is_counterexample();
            let holds = match case.planted {
                Some(Verdict::Valid) => {
                    !refutes(&case.inputs) && !refutes(&sample_inputs(&case.query, index))
                }
                Some(Verdict::Invalid) => refutes(&case.inputs),
                None => true,
            };
            assert!(holds && sources::case(&program.recipe) == case, "{}{case:?}", program.text);
            valid += u64::from(case.planted == Some(Verdict::Valid));
        }
        assert!((count / 4..count * 2 / 3).contains(&valid), "{profile}: {valid}");
    }
}

#[test]
fn any_bytes_are_a_recipe() {
    fn property(recipe: Vec<u8>) -> bool {
        let case = sources::case(&recipe);
        case.source.unwrap().disagreement(&case.inputs).is_none()
    }
    QuickCheck::new()
        .rng(Gen::from_size_and_seed(300, 1))
        .tests(1000)
        .quickcheck(property as fn(_) -> _);
}

fn first_fault(language: Language, text: &str) -> String {
    let fault = language.read(text, 8).into_iter().find_map(Result::err);
    fault.unwrap_or_else(|| panic!("no fault in {text}")).render("f", text)
}

#[test]
fn faults_in_ticc_are_named_with_their_place() {
    for (line, message) in [
        ("var y: [1..4]", "2:9\n"),
        ("var y: [1..4]", "every range starts from 0"),
        ("var x: bool", "`x` is declared already"),
        ("check x + 1", "expected a Boolean, found a number"),
        ("check x & true", "expected a Boolean"),
        ("check x mod 2 mod 3 = 1", "not associative"),
        ("check x := 1", "only a primed variable"),
        ("check x = -1", "no negative numbers"),
        ("check x * 2 = 4", "found `*`"),
        ("check ture", "did you mean `true`?"),
        ("chekc true", "did you mean `check`?"),
        ("check (x = 1", "expected `)`, found the end"),
    ] {
        let fault = first_fault(Language::Ticc, &format!("var x: [0..4]\n{line}"));
        assert!(fault.contains(message) && fault.contains("f:2:"), "{fault}");
    }
}

#[test]
fn faults_in_b3_are_named_with_their_place() {
    for (line, message) in [
        ("check x == b", "expected `int`, found `bool`"),
        ("check (if b 1 else b) == 1", "expected `int`, found `bool`"),
        ("check 0 < x < 9", "do not associate"),
        ("check b && b || b", "do not associate"),
        ("check b ==> b <== b", "do not associate"),
        ("check b <== b ==> b", "do not associate"),
        ("check f(1, 2) == 1", "takes 1 arguments, not 2"),
        ("check |a: U| == |a: U|", "`U` is not declared"),
        ("check forall i: int, i: int true", "declared already"),
        ("check forall i: int, j: int pattern f(i) true", "does not mention `j`"),
        ("check forall i: int pattern (exists j: int i == j) true", "may not hold a quantifier"),
        ("check forall i: int old i == i", "`old`"),
        ("check (val v := 1 v) == v", "`v` is not declared"),
        ("function g(): int tag f", "is no tagger for `int`"),
        ("procedure P()", "is not supported"),
        ("check forall i: int, j: int, k: int i + j == k", "over 262144 instances"),
        (&format!("check val v := x {} v > 0", "val v := v * v ".repeat(200)), "over 4096 bits"),
    ] {
        let fault = first_fault(
            Language::B3,
            &format!("var x: int, b: bool function f(n: int): int\n{line}"),
        );
        assert!(fault.contains(message) && fault.contains("f:2:"), "{fault}");
    }
}

#[test]
fn a_faulty_check_spoils_no_other_but_a_faulty_assumption_does() {
    let checks = Language::Ticc.read("check 1 check true assume 2 check true", 8);
    assert_eq!(Vec::from_iter(checks.iter().map(Result::is_ok)), [false, true, false]);
}

#[test]
fn depth_does_not_overflow_the_stack() {
    let (open, close) = ("(x + ".repeat(100_000), ")".repeat(100_000));
    for (language, kind) in [(Language::Ticc, "[0..1]"), (Language::B3, "int")] {
        assert!(language.read(&format!("var x: {kind} check {open}x{close} > 0"), 8)[0].is_ok());
    }
}

#[test]
fn a_second_declaration_leaves_the_first_in_place() {
    for language in [Language::Ticc, Language::B3] {
        let checks = language.read("var b: bool var b: bool assume b check b", 8);
        let faults =
            Vec::from_iter(checks.into_iter().map(|check| check.err().unwrap().to_string()));
        assert_eq!(faults, ["`b` is declared already"]);
    }
}
