//! SMT-LIB scripts: they print as they were written, and solvers' models of them can be read.

use kquery::script::{Interpretation, Script, Sort, Symbol, Value};
use quickcheck::{Gen, QuickCheck};

const COMMANDS: [&str; 12] = [
    "(set-option :smt.arith.solver 2)",
    "(set-info :source |two\n lines; (and more|)",
    "(assert (! (bvsmod_i |a b| #x0f) :named n :weight 2))",
    "(assert (let ((x (_ bv5 8))) (bvumulo x x)))",
    "(assert (forall ((r Real)) (> r 1.50)))",
    "(declare-datatypes ((T 0)) (((leaf))))",
    "(declare-const |a b| (_ BitVec 8))",
    "(echo \"a \"\"quoted\"\" ; (word\")",
    "(check-sat-using (then simplify (using-params sat :gc dyn_psm)))",
    "(get-value (|a b|))",
    "(push 1)",
    "(pop 1)",
];

fn seeded() -> QuickCheck {
    QuickCheck::new().rng(Gen::from_size_and_seed(40, 1)).tests(300)
}

#[test]
fn a_script_prints_as_it_was_written_whatever_it_means() {
    fn property(choices: Vec<(usize, usize)>) -> bool {
        let gaps = ["", " ", "\r\n", "\t; a (comment\n"];
        let command = |&(command, _): &(usize, usize)| COMMANDS[command % COMMANDS.len()];
        let written = choices.iter().map(|choice| command(choice).to_owned() + gaps[choice.1 % 4]);
        let printed = choices.iter().map(|choice| command(choice).to_owned() + "\n");
        Script::read(String::from_iter(written)).to_string() == String::from_iter(printed)
    }
    seeded().quickcheck(property as fn(_) -> _);
}

#[test]
fn a_damaged_script_is_read_without_a_panic_and_prints_what_reads_back_alike() {
    fn property(cuts: Vec<(usize, char)>) -> bool {
        let mut text = Vec::from_iter(COMMANDS.concat().chars());
        for (place, stray) in cuts.into_iter().take(3) {
            let place = place % text.len();
            text[place] = stray;
        }
        let printed = Script::read(String::from_iter(text)).to_string();
        Script::read(printed.clone()).to_string() == printed
    }
    seeded().quickcheck(property as fn(_) -> _);
}

#[test]
fn depth_overflows_no_stack() {
    let (depth, head) = (200_000, "(declare-const p Bool)\n(assert ");
    let text = format!("{head}{}p{})\n(check-sat)\n", "(not ".repeat(depth), ")".repeat(depth));
    let script = Script::read(text.clone());
    let root = script.assertions(&script.checks()[0])[0].term;
    let evaluation = script.terms().evaluate([root], |_, _| Some(Value::Bool(true)));
    assert!(evaluation.truth(root) == Some(true) && script.to_string() == text);
}

/// Each says that `m` has 9 at index 2, and 4 elsewhere.
#[test]
fn each_solvers_way_of_writing_an_array_or_a_function() {
    let (index, cell) = ("(_ BitVec 2)", "(_ BitVec 4)");
    let array = format!("(Array {index} {cell})");
    let choice = "(ite (= x!0 #b10) #x9 #x4)";
    let script = Script::read(format!(
        "(declare-const m {array}) (assert (= (concat (select m #b10) (select m #b01)) #x94)) (check-sat)"
    ));
    let root = script.assertions(&script.checks()[0])[0].term;
    for reply in [
        format!("((define-fun m () {array} (store ((as const {array}) #b0100) #b10 (_ bv9 4))))"),
        format!("((define-fun m () {array} (lambda ((x!0 {index})) {choice})))"),
        format!(
            "(model (define-fun m () {array} (_ as-array k!0)) (define-fun k!0 ((x!0 {index})) {cell} {choice}))"
        ),
        format!("(model (define-fun m ((x!0 {index})) {cell} {choice}))"),
        format!(
            "(= m @fun_1) (function @fun_1 (type (-> {index} {cell})) (= (@fun_1 #b10) #b1001) (default #b0100))"
        ),
    ] {
        let model = Interpretation::read(&reply, &[]).expect(&reply);
        let evaluation =
            script.terms().evaluate([root], |symbol, operands| model.value(symbol, operands));
        assert_eq!(evaluation.truth(root), Some(true), "{reply}");
    }

    let model =
        Interpretation::read(&format!("((define-fun f ((x!0 {index})) {cell} {choice}))"), &[])
            .unwrap();
    let function = Symbol { name: "f".into(), domain: vec![Sort::Bits(2)], range: Sort::Bits(4) };
    let at = |index| model.value(&function, &[Value::numbered(&Sort::Bits(2), index).unwrap()]);
    assert_eq!([at(2), at(3)], [9, 4].map(|number| Value::numbered(&Sort::Bits(4), number)));
}

#[test]
fn a_reply_that_is_no_model_is_not_taken_for_an_empty_one() {
    for reply in ["(error \"model is not available\")", "unsupported", "((something else))"] {
        assert!(Interpretation::read(reply, &[]).is_none(), "{reply}");
    }
}

#[test]
fn no_check_is_judged_after_a_logic_that_comes_too_late() {
    for (opening, checks) in [("(assert false)", 0), ("(push)", 0), ("(assert false) (reset)", 1)] {
        let script = Script::read(format!("{opening} (set-logic ALL) (check-sat)"));
        assert_eq!(
            (script.checks().len(), script.faults().len()),
            (checks, 1 - checks),
            "{opening}"
        );
    }
}

#[test]
fn a_function_of_a_model_has_the_values_of_its_chain() {
    fn holds(links: Vec<(u8, u8, u8, u8)>) -> bool {
        let bits = |value: u8| Value::Bits(kquery::Bv::new(2, value % 4));
        let mut body = "y".to_owned();
        for &(form, x, y, result) in links.iter().rev() {
            let (x, y) = (bits(x), bits(y));
            let test = match form % 8 {
                0 => format!("(= x {x})"),
                1 => format!("(and (= x {x}) (= x {y}))"),
                2..5 => format!("(and (= {y} y) (= x {x}))"),
                _ => format!("(and (= x {x}) (= y {y}))"),
            };
            body = format!("(ite {test} {} {body})", bits(result));
        }
        let model =
            format!("((define-fun f ((x (_ BitVec 2)) (y (_ BitVec 2))) (_ BitVec 2) {body}))");
        let model = Interpretation::read(&model, &[]).unwrap();
        let f = Symbol { name: "f".into(), domain: vec![Sort::Bits(2); 2], range: Sort::Bits(2) };
        (0..16).map(|point| (point / 4, point % 4)).all(|(x, y)| {
            let first = links.iter().find(|link| match link.0 % 8 {
                0 => link.1 % 4 == x,
                1 => link.1 % 4 == x && link.2 % 4 == x,
                _ => link.1 % 4 == x && link.2 % 4 == y,
            });
            model.value(&f, &[bits(x), bits(y)]) == Some(bits(first.map_or(y, |link| link.3)))
        })
    }
    QuickCheck::new().rng(Gen::from_size_and_seed(12, 1)).quickcheck(holds as fn(_) -> _);
}

#[test]
fn a_number_that_would_take_a_solver_all_memory_is_refused() {
    for (modest, huge) in [
        ("(push 100000)", "(push 100001)"),
        ("(push 60000)(pop 60000)(push 60000)", "(push 60000)(push 60000)"),
        (
            "(declare-const f (_ FloatingPoint 15 113))",
            "(declare-const f (_ FloatingPoint 11 1000000000))",
        ),
        ("(simplify ((_ int2bv 65536) 1))", "(simplify ((_ int2bv 99999999999) 1))"),
        ("(simplify ((_ re.loop 0 100000) re.all))", "(simplify ((_ re.loop 0 100001) re.all))"),
    ] {
        assert!(Script::read(modest).faults().is_empty(), "{modest}");
        assert!(
            format!("{:?}", Script::read(huge).faults()).contains("which is the limit"),
            "{huge}"
        );
    }
}
