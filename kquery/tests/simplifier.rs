//! The simplifier, and the language of its rules.

use kquery::{Rule, Simplifier, parse};

/// `X` and `Y` are 8-bit inputs.
fn simplified(simplifier: &Simplifier, text: &str) -> String {
    let source = format!(
        "array a[4] : w32 -> w8 = symbolic (query [] false [X:(Read w8 0 a) Y:(Read w8 1 a)]) (query [] false [{text}])"
    );
    let query = simplifier.simplify(&parse(&source).unwrap()[1].query);
    query
        .dag()
        .brief(query.parts().values[0])
        .replace("(Read w8 0 a)", "X")
        .replace("(Read w8 1 a)", "Y")
}

#[test]
fn terms_reach_their_simplest_form() {
    for (text, expected) in [
        ("(Sub w8 (Add w8 Y X) Y)", "X"),
        ("(Add w8 (Add w8 X 3) -3)", "X"),
        ("(Or w8 (And w8 X 0) (Xor w8 Y 0))", "Y"),
        ("(Uge X X)", "true"),
        ("(Extract w8 8 (Concat Y X))", "Y"),
        ("(Concat (Extract w5 3 X) (Extract w3 0 X))", "X"),
        ("(ZExt w8 (SExt w32 X))", "X"),
        ("(Read w8 1 [2=X, 1=Y] @ a)", "Y"),
        ("(Read w8 0 [2=X, 1=Y] @ a)", "X"),
        ("(Add w8 (NotOptimized (Add w8 1 1)) 0)", "(NotOptimized w8 (Add w8 1 1))"),
    ] {
        assert_eq!(simplified(&Simplifier::default(), text), expected, "{text}");
    }
}

#[test]
fn a_users_rule_fires_on_its_pattern_and_not_on_a_near_miss() {
    // The right sides are barriers, so that nothing else rewrites them.
    for (rule, hit, result, miss) in [
        (
            "(Mul x {2^k}) => (NotOptimized (Shl x k))",
            "(Mul w8 16 X)",
            "(Shl w8 X 4)",
            "(Mul w8 X 12)",
        ),
        ("(Or w x {2^k - 1}) => (NotOptimized (w {w-k}))", "(Or w8 X 7)", "(w8 5)", "(Or w8 X 6)"),
        ("(URem x C) => (NotOptimized x) when (Ult 9 C)", "(URem w8 X 10)", "X", "(URem w8 X 9)"),
        (
            "(Ult w8 x y) => (NotOptimized (Slt y x))",
            "(Ult X Y)",
            "(Slt Y X)",
            "(Ult (Concat X Y) 777)",
        ),
        (
            "(Extract w i x) => (NotOptimized (ZExt w x)) when {i == 0}",
            "(Extract w3 0 X)",
            "(ZExt w3 X)",
            "(Extract w3 1 X)",
        ),
        (
            "(Read i [j=x] @ a) => (NotOptimized (Read j a))",
            "(Read w8 3 [1=X] @ a)",
            "Y",
            "(Read w8 3 a)",
        ),
    ] {
        let simplifier =
            Simplifier::default().with_rules(&Rule::parse(&format!("mine: {rule}")).unwrap());
        assert!(
            simplified(&simplifier, hit).ends_with(&format!(" {result})")),
            "{rule}: {}",
            simplified(&simplifier, hit)
        );
        assert!(!simplified(&simplifier, miss).contains("NotOptimized"), "{rule}");
    }
}

#[test]
fn rules_that_loop_or_grow_still_end() {
    for rule in
        ["swap: (UDiv x y) => (UDiv y x)", "grow: (UDiv x y) => (UDiv (UDiv x x) (Shl y y))"]
    {
        let simplifier = Simplifier::default().with_rules(&Rule::parse(rule).unwrap());
        assert!(simplified(&simplifier, "(UDiv w8 X Y)").starts_with("(UDiv w8"));
    }
}

#[test]
fn faulty_rules_are_all_reported() {
    let source = "a: (Add x 0) => y\nb: x => x\nc: (add x 0) => x\nd: (Not x) => x if 1\ne: (Shl x y) => {y}\nf: (Not x) => x\nf: (Neg x) => x";
    let errors = Rule::parse(source).unwrap_err();
    let causes = [
        "`y` does not occur",
        "must start with an operator",
        "did you mean `Add`",
        "`when` or the end",
        "`y` is a term",
        "has this name",
    ];
    assert_eq!(errors.len(), causes.len());
    for (error, cause) in errors.iter().zip(causes) {
        assert!(error.to_string().contains(cause), "{error}");
    }
}
