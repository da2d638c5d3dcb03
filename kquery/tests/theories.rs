//! What numbers, datatypes, quantifiers and `lambda` mean.

use std::collections::BTreeSet;

use kquery::script::{Interpretation, Role, Script, Sort, Symbol, Value};
use quickcheck::{Gen, QuickCheck};

const DATATYPES: &str = "
    (declare-datatype Colour ((red) (green) (blue)))
    (declare-datatypes ((Point 0) (Seq2 1))
        (((point (x (_ BitVec 2)) (y Bool) (colour Colour))) (par (T) ((end) (more (first T) (rest (Seq2 T)))))))
    (declare-datatypes (A) ((Maybe nothing (just (content A)))))
    (declare-sort U 0)
    (define-sort Memory () (Array (_ BitVec 64) Int))";

/// Open results and declared symbols have no value.
fn truth(formula: &str) -> Option<bool> {
    let script = Script::read(format!("{DATATYPES} (assert {formula}) (check-sat)"));
    assert_eq!(script.oddities(), [0; 3], "{formula}: {:?}", script.faults());
    let root = script.assertions(&script.checks()[0])[0].term;
    script.terms().evaluate([root], |_, _| None).truth(root)
}

#[track_caller]
fn assert_all(right: Option<bool>, formulas: &[&str]) {
    formulas.iter().for_each(|formula| assert_eq!(truth(formula), right, "{formula}"));
}

fn sort(text: &str) -> Sort {
    let script = Script::read(format!("{DATATYPES} (declare-const it {text})"));
    let Role::Declaration(symbol) = &script.commands().last().unwrap().role else {
        panic!("{text}")
    };
    symbol.range.clone()
}

#[test]
fn numbers_are_exact_and_a_remainder_is_never_negative() {
    assert_all(
        Some(true),
        &[
            "(and (= (div 7 2) 3) (= (div (- 7) 2) (- 4)) (= (div 7 (- 2)) (- 3)) (= (div (- 7) (- 2)) 4))",
            "(= (mod 7 2) (mod (- 7) 2) (mod 7 (- 2)) (mod (- 7) (- 2)) 1)",
            "(= (+ 0.1 0.2) 0.3 (/ 3 10) (- 1 0.5 0.2))",
            "(and (= (to_int (- 1.5)) (- 2)) (is_int 2.0) (not (is_int 2.5)) ((_ divisible 3) (- 6)) (= (abs (- 2)) 2))",
            "(and (< 1 2 2.5) (not (< 1 3 2)) (= (* 18446744073709551616 2) 36893488147419103232))",
            "(and (= (bv2nat #xff) 255) (= (sbv_to_int #xff) (- 1)) (= ((_ int2bv 4) (- 17)) #xf))",
            "(= (fp.to_real ((_ to_fp 5 11) RTZ 0.75)) (ite true 0.75 1))",
        ],
    );
}

#[test]
fn datatypes_are_built_tested_taken_apart_and_matched() {
    assert_all(
        Some(true),
        &[
            "(distinct red green blue)",
            "(= (x (point #b10 true red)) #b10)",
            "(and ((_ is just) (just 1)) (is-nothing (as nothing (Maybe Int))))",
            "(= (first (rest (more 1 (more 2 (as end (Seq2 Int)))))) 2)",
            "(= (match (just red) ((nothing 0) ((just c) (match c ((green 1) (other 2)))))) 2)",
            "(= ((_ update y) (point #b10 true red) false) ((_ update-field y) (point #b10 false red) false))",
            "(= ((_ update content) (as nothing (Maybe Int)) 1) (as nothing (Maybe Int)))",
            // Stores that cover a domain make the array of their values, whatever lay beneath.
            "(= (store (store (store ((as const (Array Colour Int)) 1) red 0) green 0) blue 0) ((as const (Array Colour Int)) 0))",
        ],
    );
}

#[test]
fn a_result_that_the_standard_leaves_open_is_asked_for_once_at_each_point() {
    let open = [
        "(= (div 1 0) 0)",
        "(= (mod 1 0) 1)",
        "(= (/ 1 0) 0)",
        "(= (content (as nothing (Maybe Int))) 0)",
        "(fp.isNegative (fp.min (_ +zero 5 11) (_ -zero 5 11)))",
        "(= ((_ fp.to_ubv 8) RTZ (_ +oo 5 11)) #xff)",
        "(= (fp.to_real (_ NaN 5 11)) 0)",
        "(= (fp.to_ieee_bv (_ NaN 5 11)) #x7e00)",
    ];
    assert_all(None, &open);
    let script = Script::read(
        "(assert (distinct (div 1 0) (div (- 2 1) 0) (div 2 0) (mod 1 0))) (check-sat)",
    );
    let mut asked = Vec::new();
    script.terms().evaluate(
        [script.assertions(&script.checks()[0])[0].term],
        |symbol, operands| {
            asked.push(format!("{} {}", Symbol::open_result(&symbol.name)?, operands[0]));
            Value::numbered(&symbol.range, 0)
        },
    );
    assert_eq!(asked, ["div 1", "div 2", "mod 1"]);
}

#[test]
fn quantifiers_are_decided_over_few_values_and_over_ranges_of_many() {
    assert_all(
        Some(true),
        &[
            "(forall ((a (_ BitVec 4))) (exists ((b (_ BitVec 4))) (= (bvadd a b) #x0)))",
            "(not (exists ((p Point)) (forall ((c Colour)) (= (colour p) c))))",
            "(forall ((f (_ FloatingPoint 3 3))) (= (fp.eq f f) (not (fp.isNaN f))))",
            "(forall ((i Int)) (=> (and (<= 0 i) (< i 100)) (< (* i i) 10000)))",
            "(forall ((i (_ BitVec 64))) (=> (bvugt i #x0000000000000005) (= (select (store ((as const Memory) 0) #x0000000000000005 1) i) 0)))",
            "(not (forall ((i Int)) (= (* i i) i)))",
            "(forall ((u U)) (or true (= u u)))",
        ],
    );
    assert_all(
        None,
        &[
            "(forall ((i Int)) (>= (* i i) 0))",
            "(forall ((r Real)) (or (< r 1) (> r 0)))",
            // A declared sort may have one value.
            "(exists ((u U) (v U)) (distinct u v))",
        ],
    );
}

#[test]
fn a_quantifier_over_stretches_is_the_conjunction_of_its_instances() {
    fn property(relations: (u8, u8), limits: (u8, u8, u8), uses_parameter: bool) -> bool {
        let relation = |number: u8| {
            ["bvult", "bvule", "bvsgt", "bvsle", "=", "distinct"][usize::from(number) % 6]
        };
        let cell = if uses_parameter { "(bvnot i)" } else { "i" };
        let body = format!(
            "(or ({} i #x{:02x}) ({} #x{:02x} i) (select (store ((as const (Array (_ BitVec 8) Bool)) false) #x{:02x} true) {cell}))",
            relation(relations.0),
            limits.0,
            relation(relations.1),
            limits.1,
            limits.2
        );
        let instances =
            String::from_iter((0..256).map(|number| format!("(let ((i #x{number:02x})) {body})")));
        let right = truth(&format!("(and {instances})"));
        right.is_some() && right == truth(&format!("(forall ((i (_ BitVec 8))) {body})"))
    }
    QuickCheck::new()
        .rng(Gen::from_size_and_seed(100, 1))
        .tests(150)
        .quickcheck(property as fn(_, _, _) -> _);
}

#[test]
fn a_lambda_is_an_array_and_can_be_read_where_it_is_no_table() {
    assert_all(
        Some(true),
        &[
            "(= (lambda ((b Bool)) (not b)) (store ((as const (Array Bool Bool)) true) true false))",
            "(= (lambda ((i Int)) (ite (and (>= i 1) (< i 3)) (* i i) 0)) (store (store ((as const (Array Int Int)) 0) 1 1) 2 4))",
            "(= (select (store (lambda ((i Int)) (* 2 i)) 1 7) 21) 42)",
        ],
    );
    assert_all(None, &["(= (lambda ((i Int)) (* 2 i)) (lambda ((i Int)) (+ i i)))"]);
}

#[test]
fn the_first_numbers_are_all_the_values_of_a_sort() {
    for (text, count) in [
        ("Point", 24),
        ("(Maybe Colour)", 4),
        ("(_ FloatingPoint 2 3)", 27),
        ("(Array Colour RoundingMode)", 125),
    ] {
        let sort = sort(text);
        let values = |count| {
            BTreeSet::from_iter((0..count).map(|number| Value::numbered(&sort, number).unwrap()))
        };
        assert_eq!((sort.count(), values(count).len() as u64), (Some(count), count), "{text}");
        assert_eq!(values(3 * count), values(count), "{text}");
    }
    assert_eq!(sort("(Seq2 Bool)").count(), None);
}

#[test]
fn a_value_reads_back_as_it_is_written() {
    fn property(number: u16) -> bool {
        let sorts = [
            "Point",
            "(Seq2 Int)",
            "(Array Real (Maybe Bool))",
            "(_ FloatingPoint 3 4)",
            "RoundingMode",
        ];
        sorts.map(sort).iter().all(|sort| {
            let value = Value::numbered(sort, number.into()).unwrap();
            Interpretation::read_value(&value.to_string(), sort) == Some(value)
        })
    }
    QuickCheck::new()
        .rng(Gen::from_size_and_seed(100, 1))
        .tests(100)
        .quickcheck(property as fn(_) -> _);
}

#[test]
fn what_would_grow_without_end_has_no_value() {
    let doubled = |first: &str, step: &str| {
        format!(
            "(let ((v {first})) {}(= v v){})",
            format!("(let ((v {step})) ").repeat(5000),
            ")".repeat(5000)
        )
    };
    let nested = format!(
        "(let ((s true)) {}(= s s){})",
        "(forall ((p Bool)) (let ((s (xor s p))) ".repeat(500),
        "))".repeat(500)
    );
    assert_all(
        None,
        &[&doubled("3", "(* v v)"), &doubled("(as end (Seq2 Int))", "(more 1 v)"), &nested],
    );
}

#[test]
fn a_sort_that_would_grow_without_end_is_passed_on() {
    for opening in ["(just ", "(lambda ((i Int)) "] {
        let term = format!("{}1{}", opening.repeat(100_000), ")".repeat(100_000));
        let script = Script::read(format!("{DATATYPES} (assert (= {term} {term})) (check-sat)"));
        assert_eq!((script.faults().len(), script.checks().len()), (0, 1), "{opening}");
    }
}

#[test]
fn a_second_opinion_gets_the_standards_words_and_no_theory_that_is_unused() {
    let script = Script::read(format!(
        "{DATATYPES} (declare-const unused Point) (declare-const m (Maybe Bool)) (assert (is-just m))"
    ));
    let commands = script.portable_commands().concat();
    assert!(
        commands.contains("((Maybe 1)) ((par (A) ((nothing) (just (content A)))))")
            && commands.contains("((_ is just) m)"),
        "{commands}"
    );
    assert!(!commands.contains("Point") && !commands.contains("Colour"), "{commands}");
    assert_eq!(Script::read(format!("{DATATYPES} (assert true)")).logic(), "QF_BV");
}
