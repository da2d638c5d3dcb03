//! Reading, printing and evaluating, against values worked out from the manual.

use kquery::{Bv, Entry, Inputs, Query, Reader, Simplifier, Verdict, parse};

const ARRAYS: &str = "array a[4] : w32 -> w8 = symbolic array t[] : w32 -> w8 = [5, 6 7]\n";

fn query(text: &str) -> Query {
    parse(text)
        .unwrap_or_else(|errors| panic!("{}", errors[0].render("test", text)))
        .pop()
        .unwrap()
        .query
}

fn errors(text: &str) -> Vec<String> {
    parse(text).unwrap_err().iter().map(|error| error.render("f.kquery", text)).collect()
}

#[test]
fn expressions_have_the_manuals_values_in_the_evaluator_and_when_folded() {
    for (text, width, value) in [
        ("(Add w8 0b1000_0001 0o17)", 8, 144),
        ("(Sub w8 +1 0x02)", 8, 255),
        ("(Mul w8 16 17)", 8, 16),
        ("(w32 -3)", 32, 0xffff_fffd_u64),
        ("(Neg w8 1)", 8, 255),
        ("(UDiv w8 200 7)", 8, 28),
        ("(URem w8 200 7)", 8, 4),
        ("(SDiv w8 -7 2)", 8, 253),
        ("(SRem w8 -7 2)", 8, 255),
        ("(SRem w8 7 -2)", 8, 1),
        ("(SDiv w8 -128 -1)", 8, 128),
        ("(UDiv w8 9 0)", 8, 255),
        ("(URem w8 9 0)", 8, 9),
        ("(SDiv w8 9 0)", 8, 255),
        ("(SDiv w8 -9 0)", 8, 1),
        ("(SRem w8 -9 0)", 8, 247),
        ("(Not w4 5)", 4, 10),
        ("(Xor w4 (And w4 12 10) (Or w4 12 10))", 4, 6),
        ("(Shl w8 3 7)", 8, 128),
        ("(Shl w8 3 8)", 8, 0),
        ("(LShr w8 128 200)", 8, 0),
        ("(AShr w8 128 3)", 8, 240),
        ("(AShr w8 128 200)", 8, 255),
        ("(Extract w8 2990 (AShr w3000 -2 0x1_0000_0000_0000_0000))", 8, 255),
        ("(Concat (Ult w8 1 -1) (Slt w8 1 -1) (Ule w8 1 1) (Sle w8 -1 1) (Ne w8 1 1))", 5, 0b10110),
        ("(Concat (Ugt w8 1 -1) (Sgt w8 1 -1) (Uge w8 1 1) (Sge w8 -1 1) (Eq w8 1 1))", 5, 0b01101),
        ("(Slt true false)", 1, 1),
        ("(Concat w12 1 (w8 2))", 12, 258),
        ("(Extract 2 (w8 4))", 1, 1),
        ("(SExt w8 (w4 9))", 8, 249),
        ("(ZExt w8 (w4 9))", 8, 9),
        ("(SExt w2 (w4 9))", 2, 1),
        ("(Select w8 false 1 2)", 8, 2),
        ("(Add (Neg (Select true 1 2)) (w8 3))", 8, 2),
        ("(Add w16 (Concat 1 (w8 0)) N:1)", 16, 257),
        ("(Add w8 N:(Add w8 1 1) N)", 8, 4),
        ("(Read w8 0 [0=1, 0=2] @ [] @ t)", 8, 1),
        ("(ReadLSB w16 1 t)", 16, 0x0706),
        ("(ReadMSB w24 0 U:[1=9] @ t)", 24, 0x05_0907),
    ] {
        let query = query(&format!("{ARRAYS}(query [] false [{text}])"));
        let expected = Bv::new(width, value);
        assert_eq!(
            *query.evaluate(&Inputs::default()).value(query.parts().values[0]),
            expected,
            "{text}"
        );
        let folded = Simplifier::default().simplify(&query);
        assert_eq!(folded.dag().value(folded.parts().values[0]), Some(&expected), "{text}");
    }
}

#[test]
fn a_cell_past_the_end_of_a_constant_array_is_an_input() {
    let query = query(&format!("{ARRAYS}(query [] false [(ReadLSB w16 2 t)])"));
    let evaluation = query.evaluate_with(|_, _| Bv::new(8, 1));
    assert_eq!(*evaluation.value(query.parts().values[0]), Bv::new(16, 0x0107));
    assert_eq!(evaluation.inputs().cells().count(), 1);
}

#[test]
fn division_by_zero_is_noticed_in_an_untaken_arm() {
    let undefined = |arm| {
        query(&format!("(query [] (Select true true (Eq 0 {arm})))"))
            .evaluate(&Inputs::default())
            .divides_by_zero()
    };
    assert!(undefined("(SRem w8 1 0)"));
    assert!(!undefined("(SRem w8 0 1)"));
}

#[test]
fn any_array_name_that_klee_writes_reads_back() {
    for name in [
        "A-data-stat",
        "coeff[10]",
        "m[1][2].x",
        "w1",
        "query",
        "array",
        "true",
        "i8",
        "*p",
        "a->b",
        "ns::v",
        "U0",
        "7up",
        "größe",
    ] {
        let first = query(&format!(
            "array {name}[2] : w32->w8 = symbolic (query [] (Eq (Read w8 0 V:[1=2] @ {name}) (Read w8 1 V)) [] [{name}])"
        ));
        assert_eq!(first.arrays().next().unwrap().1.name(), name);
        assert_eq!(query(&first.to_string()), first);
    }
}

#[test]
fn a_label_keeps_a_shadowed_array_apart_from_its_successor() {
    let both = query(&format!(
        "{ARRAYS}(query [] (Eq X:(Read w8 0 a) 0)) {ARRAYS}(query [] (Eq X (Read w8 0 a)) [] [a])"
    ));
    assert_eq!(Vec::from_iter(both.arrays().map(|(_, array)| array.name())), ["a.old", "a"]);
    assert_eq!(both.dag().array(both.parts().arrays[0]).unwrap().name(), "a");
}

#[test]
fn errors_name_the_place_and_the_cause() {
    for (text, cause) in [
        ("(query [] (add w1 true true))", "unknown operator `add`; did you mean `Add`?"),
        ("(query [] (FOLt N0 N1))", "`FOLt` is a floating-point operator"),
        ("(query [] (Eq (w8 256) 0))", "needs 9 bits, but its type is w8"),
        ("(query [] (Eq (w8 -129) 0))", "needs 9 bits, but its type is w8"),
        ("(query [] (Eq (w8 0x1g) 0))", "not a hexadecimal integer"),
        ("(query [] (Eq 1 1))", "cannot be inferred"),
        ("(query [] (Eq (w0 0) 0))", "from 1 to 65536"),
        ("(query [] (w8 1))", "the goal must be w1, but is w8"),
        ("(query [] (Not true true))", "expected `)` after the 1 operand of `Not`"),
        ("(query [] (And true))", "`And` takes 2 operands, but has 1"),
        ("(query [] (Extract w1 8 (w8 0)))", "do not lie within"),
        ("(query [] (Eq 0 (Concat w9 (w4 0) (w4 0))))", "gives w8, not w9"),
        ("(query [] (Eq 0 (ReadLSB w12 0 a)))", "not a whole number of w8 cells"),
        ("(query [] (Eq 0 (Read w16 0 a)))", "gives w8, not w16"),
        ("(query [] (Eq 0 (Read w8 0 b)))", "no array or version is named `b`"),
        ("(query [] (Eq 0 a))", "is an array, not an expression"),
        ("(query [] (Eq 0 (Read w8 0", "the text ends here"),
        ("array b[3] : w32 -> w8 = [1 2]", "the size is 3, but the list has 2 values"),
        ("(set-logic QF_BV)", "this is SMT-LIB"),
    ] {
        let errors = errors(&format!("{ARRAYS}{text}"));
        assert!(
            errors[0].contains(cause)
                && errors[0].contains("f.kquery:2:")
                && errors[0].contains(text),
            "{}",
            errors[0]
        );
    }
}

#[test]
fn reading_goes_on_after_an_error() {
    let text = "(query [] (Foo))\n(query [(w2 1) (w3 1)] false)\n(query [] true)";
    let results: Vec<_> = Reader::new(text)
        .map(|item| item.map(|entry| entry.line).map_err(|errors| errors.len()))
        .collect();
    assert_eq!(results, [Err(1), Err(2), Ok(3)]);
    assert!(errors(text)[2].contains("f.kquery:2:16"));
}

#[test]
fn a_label_in_a_faulty_query_does_not_keep_its_older_meaning() {
    for faulty in ["(Foo N:false)", "N:(Foo false)"] {
        let text = format!("(query [] N:true) (query [] {faulty}) (query [] N)");
        assert_eq!(
            Vec::from_iter(Reader::new(&text).map(|item| item.is_ok())),
            [true, false, false],
            "{faulty}"
        );
    }
}

#[test]
fn a_logs_comments_give_its_answers_and_survive_printing() {
    let entry = |comments: &str| -> Entry {
        parse(&format!("{ARRAYS}(query [] false [(Read w8 0 a)] [a])\n{comments}"))
            .unwrap()
            .remove(0)
    };
    for (comments, verdict, claim) in [
        ("#   OK -- Elapsed: 1\n#   Is Valid: true", Some(Verdict::Valid), None),
        ("#   Validity: 1", Some(Verdict::Valid), None),
        ("#   Validity: 0", Some(Verdict::Invalid), Some(("(Not w1 false)", Verdict::Invalid))),
        ("#   Validity: -1", Some(Verdict::Invalid), Some(("(Not w1 false)", Verdict::Valid))),
        ("#   Result: 42", Some(Verdict::Invalid), Some(("(Eq 42 N0:", Verdict::Invalid))),
        (
            "#   Solvable: true\n#     a = [1,2,3,4]",
            Some(Verdict::Invalid),
            Some(("(Eq 4 (Read w8 3 a))", Verdict::Invalid)),
        ),
        ("#   Solvable: false", Some(Verdict::Valid), None),
        ("#   FAIL -- Elapsed: 9\n#   Is Valid: false", None, None),
        ("# expect: VALID\n(query [] true)", None, None),
    ] {
        let entry = entry(comments);
        assert_eq!(entry.recorded(), verdict, "{comments}");
        assert_eq!(
            entry.further_claim().map(|claim| claim.1),
            claim.map(|claim| claim.1),
            "{comments}"
        );
        if let Some((part, _)) = claim {
            assert!(entry.further_claim().unwrap().0.to_string().contains(part), "{comments}");
        }
        assert_eq!(parse(&entry.to_string()).unwrap()[0].to_string(), entry.to_string());
    }
}

#[test]
fn depth_and_sharing_cost_no_stack_and_no_blow_up() {
    const DEPTH: usize = 30_000;
    let deep = format!("{}(Read w8 0 a){}", "(Add w8 1 ".repeat(DEPTH), ")".repeat(DEPTH));
    let untyped = format!("{}1{}", "(Not ".repeat(DEPTH), ")".repeat(DEPTH));
    let writes = format!("(Read w8 1 [{}1=3] @ a)", "0=1, ".repeat(DEPTH));
    let doubled = (0..200).fold("(Read w8 0 a)".to_owned(), |inner, level| {
        format!("(Mul w8 L{level}:{inner} L{level})")
    });
    for (text, value) in [(deep, DEPTH), (untyped, 1), (writes, 3), (doubled, 0)] {
        let first = query(&format!("{ARRAYS}(query [] (Eq {text} (w8 {})))", value % 256));
        assert!(!first.evaluate(&Inputs::default()).is_counterexample());
        assert!(query(&first.to_string()) == first);
        assert!(first.to_smt2().len() < 100 * DEPTH);
        assert!(
            !Simplifier::default()
                .simplify(&first)
                .evaluate(&Inputs::default())
                .is_counterexample()
        );
    }
}

#[test]
fn infix_has_only_the_parentheses_that_it_needs() {
    for (text, infix) in [
        ("(Sub w8 (Sub w8 X Y) (Sub w8 X 1))", "a[0] - a[1] - (a[0] - 1)"),
        ("(Add w8 X (Sub w8 Y (Mul w8 X 2)))", "a[0] + a[1] - a[0] * 2"),
        ("(Mul w8 X (Mul w8 Y 3))", "a[0] * a[1] * 3"),
        ("(Mul w8 X (Mul w8 (UDiv w8 Y 2) 3))", "a[0] * (a[1] /u 2 * 3)"),
        ("(And w8 (Or w8 X 1) (Not (Shl w8 Y (Add w8 X 1))))", "(a[0] | 1) & ~(a[1] << a[0] + 1)"),
        ("(Eq (And w8 X 1) (Neg Y))", "(a[0] & 1) == -a[1]"),
        (
            "(Select w8 (Slt X 0) 1 (Select w8 (Ult X Y) X 2))",
            "a[0] <s 0 ? 1 : a[0] <u a[1] ? a[0] : 2",
        ),
        ("(Extract w4 2 (Concat (w3 1) (ZExt w9 X)))", "(w3(1) ++ zext9(a[0]))[5:2]"),
        ("(ReadMSB w16 2 [1=X, 0=7] @ a)", "a[0 := 7][1 := a[0]].be16[2]"),
        ("(Add w8 1 2)", "w8(1) + 2"),
    ] {
        let query = query(&format!(
            "{ARRAYS}(query [] (Eq X:(Read w8 0 a) Y:(Read w8 1 a))) (query [] false [{text}])"
        ));
        assert_eq!(query.to_infix().lines().last().unwrap(), format!("show {infix}"));
    }
}
