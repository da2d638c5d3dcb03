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
        ("(Sub w8 (Shl w8 X 2) (Add w8 X X))", "(Mul w8 2 X)"),
        ("(Neg w8 (Add w8 X 1))", "(Not w8 X)"),
        ("(Eq (Add w8 (Mul w8 3 X) 1) 7)", "(Eq 2 X)"),
        ("(Or w8 (And w8 X Y) (And w8 X (Not Y)))", "X"),
        ("(And w8 (Or w8 X 0xf0) 0x30)", "(w8 48)"),
        ("(Ult (URem w8 X 10) 10)", "true"),
        ("(Eq (Or w8 X 1) (Shl w8 Y 1))", "false"),
        ("(Eq 300 (ZExt w32 X))", "false"),
        ("(Slt (ZExt w32 X) 7)", "(Ult X 7)"),
        ("(Eq 5 (Select w8 (Ult X Y) 5 6))", "(Ult X Y)"),
        ("(Read w8 (Add w32 1 I:(ZExt w32 X)) [I=7, (Add w32 I 1)=Y] @ a)", "Y"),
        ("(Eq (Mul w8 (Add w8 X Y) (Sub w8 X Y)) (Sub w8 (Mul w8 X X) (Mul w8 Y Y)))", "true"),
        ("(Eq (Add w8 X Y) (Add w8 (Xor w8 X Y) (Shl w8 (And w8 X Y) 1)))", "true"),
        ("(Eq (UDiv w8 X 4) (LShr w8 X 2))", "true"),
        ("(Eq X (Mul w8 X (SDiv w8 X X)))", "true"),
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

#[test]
fn equal_sums_and_equations_become_one_term() {
    for spellings in [
        [
            "(Add w8 (Mul w8 3 X) (Sub w8 5 Y))",
            "(Sub w8 (Add w8 X (Shl w8 X 1)) (Add w8 Y -5))",
            "(Add w8 (Not Y) (Mul w8 3 (Add w8 X 2)))",
        ],
        [
            "(Eq (Add w8 X 1) (Mul w8 2 Y))",
            "(Eq (Sub w8 (Add w8 Y Y) X) 1)",
            "(Eq (Sub w8 X Y) (Sub w8 Y 1))",
        ],
        ["(Ugt X Y)", "(Ult Y X)", "(Not (Ule X Y))"],
    ] {
        let [first, second, third] = spellings.map(|text| simplified(&Simplifier::default(), text));
        assert_eq!((&first, &first), (&second, &third));
    }
}

#[test]
fn long_sums_cancel_in_any_order() {
    let sum = |cells: &mut dyn Iterator<Item = u32>| {
        cells.fold("0".to_owned(), |sum, cell| format!("(Add w8 {sum} (Read w8 {cell} a))"))
    };
    let equation = format!("(Eq {} {})", sum(&mut (0..3000)), sum(&mut (0..3000).rev()));
    assert_eq!(simplified(&Simplifier::default(), &equation), "true");
}

#[test]
fn only_the_strong_tier_reduces_strength() {
    for (text, strong) in [
        ("(UDiv w8 X 8)", "(LShr w8 X 3)"),
        ("(URem w8 X 8)", "(And w8 7 X)"),
        ("(Mul w8 8 X)", "(Shl w8 X 3)"),
    ] {
        assert_eq!(simplified(&Simplifier::default(), text), text);
        assert_eq!(simplified(&Simplifier::strong(), text), strong);
    }
}

#[test]
fn constraints_inform_the_rest_of_the_query_and_stay() {
    for (constraints, goal, expected) in [
        (
            "(Eq Y (Add w8 X 1)) (Eq X 4)",
            "(Ult Y 6)",
            "assume 5 == a[1]; assume 4 == a[0]; prove true",
        ),
        ("(Ult X 10) (Ult X 20)", "(Ne X 15)", "assume a[0] <u 10; prove true"),
        (
            "(Ult (Add w32 -48 (ZExt w32 X)) 10)",
            "(Uge X 48)",
            "assume 0xffffffd0 + zext32(a[0]) <u 10; prove true",
        ),
        ("(And (Eq X Y) (Ne X 0))", "(Eq 1 (UDiv w8 X Y))", "prove true"),
        ("(Slt 0 X)", "(Eq (SExt w16 X) (ZExt w16 X))", "assume 0 <s a[0]; prove true"),
        ("(Eq X 1) (Eq X 2)", "(Eq X Y)", "assume false; prove true"),
        ("(Eq (NotOptimized X) 1)", "(Eq X 1)", "assume 1 == opaque(a[0]); prove 1 == a[0]"),
    ] {
        let source = format!(
            "array a[2] : w32 -> w8 = symbolic (query [] (Eq X:(Read w8 0 a) Y:(Read w8 1 a))) (query [{constraints}] {goal})"
        );
        let text = Simplifier::default()
            .simplify(&parse(&source).unwrap()[1].query)
            .to_infix()
            .trim()
            .replace('\n', "; ");
        assert!(text.ends_with(expected), "{text}");
    }
}
