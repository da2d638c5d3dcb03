//! Reading SMT-LIB. Z3, which reads the same text itself, says what it means.

use crate::Sandbox;

const BYTES: &str = "(declare-const x (_ BitVec 8)) (declare-const y (_ BitVec 8))";
const ARRAYS: &str = "(define-sort Map (K) (Array K K)) (define-sort Bit2 () (_ BitVec 2))
    (declare-const a (Map Bit2)) (declare-const b (Map Bit2)) (declare-const i Bit2)";

#[track_caller]
fn means_what_z3_says(script: &str) {
    let sandbox = Sandbox::new();
    sandbox.write("q.smt2", script);
    let expected = sandbox.expect(0, "$Z3 q.smt2 | sed 's/^unsat/VALID/; s/^sat/INVALID/'").stdout;
    assert!(expected.contains("INVALID") && expected.lines().any(|line| line == "VALID"));
    for pipeline in [
        "cat q.smt2",
        "kqfuzz convert q.smt2 --to kquery",
        "kqfuzz convert q.smt2 --to kquery | kqfuzz convert - --to smt2",
    ] {
        let command = format!("{pipeline} | kqfuzz solve - --solver bitwuzla | cut -f2");
        assert_eq!(sandbox.expect(0, &command).stdout, expected, "{pipeline}");
    }
}

fn each(
    declarations: &str,
    assertions: impl IntoIterator<Item = impl std::fmt::Display>,
) -> String {
    let check = |assertion| format!("(push 1) (assert {assertion}) (check-sat) (pop 1)\n");
    declarations.to_owned() + &String::from_iter(assertions.into_iter().map(check))
}

#[test]
fn the_operators_that_kquery_lacks() {
    let predicates = "bvuaddo bvsaddo bvusubo bvssubo bvumulo bvsmulo bvsdivo";
    let functions = "bvsmod bvnand bvnor bvxnor";
    let mut assertions = Vec::new();
    for x in ["#x00", "#x07", "#x7f", "#x80", "#xf9"] {
        let mut values = Vec::from_iter(
            ["(_ rotate_left 11)", "(_ rotate_right 3)", "(_ repeat 1)"]
                .map(|f| format!("({f} {x})")),
        );
        assertions.push(format!("(bvnego {x})"));
        for y in ["#x00", "#x02", "#x80", "#xff"] {
            assertions.extend(predicates.split(' ').map(|p| format!("({p} {x} {y})")));
            values.extend(functions.split(' ').map(|f| format!("({f} {x} {y})")));
        }
        let bits = |value| [0, 1, 7].map(|n| format!("(= #b1 ((_ extract {n} {n}) {value}))"));
        assertions.extend(values.into_iter().flat_map(bits));
    }
    means_what_z3_says(&each("", assertions));
}

#[test]
fn bindings_and_operators_with_many_operands() {
    means_what_z3_says(&each(
        &format!(
            "{BYTES} (define-fun |twice; x| ((x (_ BitVec 8))) (_ BitVec 8) (bvadd x x))
             (declare-const |not y| Bool)"
        ),
        [
            "(let ((x y) (y x)) (and (bvult x y) (= y #x00)))",
            "(and (= y #x00) (let ((x y) (y x)) (bvult x y)))",
            "(= (|twice; x| y) #x03)",
            "(distinct (bvadd x y x) (bvadd y (|twice; x| x)))",
            "(distinct x y x)",
            "(= x y (bvmul x x x) #x02)",
            "(not (=> false |not y| false))",
            "(xor true true |not y|)",
            "(= (bvcomp x y) #b1 ((_ extract 8 8) (concat x y #b0)))",
            "(! (= ((_ repeat 2) x) #x0102) :named goal)",
        ],
    ));
}

#[test]
fn equal_and_constant_arrays() {
    means_what_z3_says(&each(
        ARRAYS,
        [
            "(and (= a b) (distinct (select a i) (select b i)))",
            "(distinct a (store a i (select a i)))",
            "(and (distinct a b) (= (store a i i) (store b i i)))",
            "(distinct (select ((as const (Map Bit2)) #b10) i) #b10)",
            "(= (store ((as const (Map Bit2)) #b10) i #b01) ((as const (Map Bit2)) #b01))",
            "(and (= a ((as const (Map Bit2)) #b11)) (= (select a i) i))",
            "(distinct (select (ite (= i #b00) a b) i) (select a i) (select b i))",
        ],
    ));
}

#[test]
fn scopes_and_assumptions() {
    means_what_z3_says(&format!(
        "{BYTES} (declare-const p Bool) (assert (= p (bvult x y)))
         (push 2) (declare-const z Bool) (assert (= y #x00)) (check-sat-assuming (p))
         (check-sat-assuming ((not p))) (pop 1) (declare-const z (_ BitVec 1)) (check-sat-assuming (p))
         (assert false) (check-sat) (pop 1) (check-sat) (reset) (check-sat)"
    ));
}

#[test]
fn a_wrong_status_is_a_finding() {
    let sandbox = Sandbox::new();
    sandbox
        .write("q.smt2", format!("(set-info :status unsat) {BYTES} (assert (= x y)) (check-sat)"));
    sandbox.expect(1, "kqfuzz check .");
    assert_eq!(sandbox.summary()["findings"][0]["kind"], "planted");
}

#[test]
fn what_kquery_cannot_state_and_faults_are_named() {
    let sandbox = Sandbox::new();
    for (script, message) in [
        ("(declare-const n Int) (assert (> n 0))", "integer arithmetic"),
        ("(declare-const f Float32) (assert (fp.isNaN f))", "floating point"),
        ("(assert (forall ((p Bool)) p))", "quantifiers"),
        ("(assert (= x #b1))", "(_ BitVec 1)"),
        ("(assert x)", "expected a Bool"),
        ("(pop 1)", "pops more levels"),
    ] {
        sandbox.write("q.smt2", format!("{BYTES}\n{script} (check-sat)"));
        let errors = sandbox.expect(2, "kqfuzz convert q.smt2 --to kquery").stderr;
        assert!(errors.contains(message) && errors.contains("q.smt2:2:"), "{errors}");
    }
}
