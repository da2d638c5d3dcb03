//! Floats, datatypes, quantifiers, numbers and optima: planted faults are caught, and right solvers are left in peace.

use serde_json::Value;

use crate::Sandbox;

const RECORD: &str = "(declare-datatypes ((Header 0) (Packet 0))
        (((header (x (_ BitVec 8)) (urgent Bool))) ((packet (head Header) (size (_ BitVec 16))))))
    (declare-const p Packet) (declare-fun owner (Header) Packet) (declare-const all (Array (_ BitVec 2) Packet))
    (assert (and (urgent (head p)) (= (x (head p)) #x07) (bvugt (size p) #x0100) ((_ is packet) p)))
    (assert (= (owner (head p)) (select all #b01) ((_ update-field size) p #x0001)))
    (check-sat)";
const LEAST: &str = "(set-option :produce-models true) (declare-const n (_ BitVec 8))
    (assert (bvugt n #x14)) (assert (= (bvurem n #x07) #x00))
    (minimize n)
    (check-sat)
    (get-objectives)";

/// The one finding of a check of `script` on a Z3 with this `fault`.
#[track_caller]
fn finding(script: &str, fault: &str) -> (Value, String) {
    let sandbox = Sandbox::new();
    sandbox.write("q.smt2", script);
    sandbox.expect(0, "kqfuzz check q.smt2 --solver z3 --out clean");
    sandbox.expect(1, &format!("kqfuzz check q.smt2 {}", sandbox.solver_with(fault)));
    let findings = sandbox.summary()["findings"].as_array().unwrap().clone();
    assert!(findings.len() == 1 && findings[0]["blamed"] == "smt2:bash solver.sh", "{findings:?}");
    sandbox.expect(1, "kqfuzz replay reports --solver 'smt2:bash solver.sh'");
    (findings[0]["kind"].clone(), sandbox.expect(0, "cat reports/findings/*/README.md").stdout)
}

/// The summary of a check of `script` that finds nothing.
#[track_caller]
fn passes(script: &str, flags: &str) -> Value {
    let sandbox = Sandbox::new();
    sandbox.write("q.smt2", script);
    sandbox.expect(0, &format!("kqfuzz check q.smt2 {flags}"));
    sandbox.summary()
}

fn models(summary: &Value) -> [u64; 2] {
    ["compared", "skipped"].map(|key| summary["oracles"]["model"][key].as_u64().unwrap())
}

#[test]
fn a_wrong_model_and_a_wrong_unsat_are_blamed_in_each_theory() {
    for (script, misheard) in [
        (
            "(declare-const f Float32) (assert (fp.gt f ((_ to_fp 8 24) RNE 1.0))) (check-sat)",
            "s/fp.gt/fp.lt/",
        ),
        (RECORD, "s/bvugt/bvult/"),
        (
            "(declare-const n Int) (declare-const r Real) (assert (> (* 2 r) n 7)) (check-sat)",
            "'s/(> /(< /'",
        ),
        (
            "(declare-const a (Array Int Int)) (assert (forall ((i Int)) (=> (and (<= 0 i) (< i 4)) (= (select a i) (+ i 1))))) (check-sat)",
            "s/forall/exists/",
        ),
    ] {
        let (_, page) = finding(script, &format!("mishear {misheard}"));
        assert!(page.contains("On the solver's own model, the evaluator finds"), "{page}");
        let (kind, page) = finding(script, "misspeak 's/^sat$/unsat/'");
        assert!(kind == "verdict" && page.contains("bash solver.sh < minimal.smt2"), "{page}");
    }
}

#[test]
fn any_choice_of_an_open_result_is_right_and_two_choices_at_one_point_are_wrong() {
    let open = "(declare-const f Float32) (declare-const n Int) (assert (fp.isInfinite f))
        (assert (= ((_ fp.to_ubv 32) RTZ f) #x12345678))
        (assert (bvsgt ((_ fp.to_sbv 32) RTZ f) #x70000000))
        (assert (= (div n 0) (+ (mod n 0) 1000) (to_int (fp.to_real f))))
        (assert (fp.isNegative (fp.min (_ +zero 8 24) (_ -zero 8 24))))
        (check-sat)";
    assert_eq!(models(&passes(open, "--solver z3")), [1, 0]);
    assert_eq!(finding(open, "misspeak 's/^sat$/unsat/'").0, "verdict");
    let both = "(declare-const z Float16) (declare-const y Float16) (assert (= z y (_ -zero 5 11)))
        (assert (distinct (fp.min (_ +zero 5 11) z) (fp.min (_ +zero 5 11) y))) (check-sat)";
    assert_eq!(finding(both, "mishear s/distinct/=/").0, "verdict");
    // Z3 completes this model with bits that are no NaN's.
    let nan = "(declare-const b (_ BitVec 32)) (declare-const a (Array Bool Float32))
        (assert (= b (fp.to_ieee_bv (select a true)))) (check-sat)";
    passes(nan, "--solver z3");
}

#[test]
fn a_model_that_the_evaluator_cannot_judge_is_put_back_to_the_solvers() {
    let strings = "(declare-const s String) (assert (str.prefixof \"ab\" s)) (assert (= (str.len s) 2)) (check-sat)";
    assert_eq!(models(&passes(strings, "--solver z3 --solver z3@5.5.0")), [2, 0]);
    let (kind, page) = finding(strings, "misspeak 's/\"ab\"/\"ba\"/'");
    assert!(
        kind == "model" && page.contains("It says unsat itself when its model is added"),
        "{page}"
    );

    // This one denies whatever is not spelt out for it.
    let sandbox = Sandbox::new();
    sandbox.write("q.smt2", strings);
    let lazy = sandbox.relay("[[ $line == *'(= s \"'* ]] && told=1; [[ $line == *check-sat* && -z $told ]] && line=\"(assert false) $line\"");
    sandbox.expect(1, &format!("kqfuzz check q.smt2 --solver z3 {lazy}"));
    let findings = &sandbox.summary()["findings"];
    assert!(findings[0]["blamed"] == "smt2:bash solver.sh" && findings[1].is_null(), "{findings}");
}

#[test]
fn what_can_be_evaluated_is_judged_beside_what_cannot() {
    let mixed = "(declare-const s String) (declare-const n Int) (assert (str.contains s \"a\")) (assert (> n 5)) (check-sat)";
    assert!(finding(mixed, "mishear 's/(> /(< /'").1.contains("the evaluator finds that (>"));
}

#[test]
fn an_optimum_is_wrong_if_it_is_beaten_or_not_reached() {
    assert_eq!(passes(LEAST, "--solver z3 --strict")["findings"][0], Value::Null);
    assert!(finding(LEAST, "mishear s/minimize/maximize/").1.contains("and a better value"));
    assert!(
        finding(LEAST, "misspeak 's/^ (\\([a-z]*\\) [0-9]*)/ (\\1 0)/'")
            .1
            .contains("a model that reaches the optimum")
    );
    let second =
        "(declare-const a Int) (declare-const b Real) (assert (and (<= 0 a 3) (<= a b 7.5)))
        (maximize a)
        (minimize b)
        (check-sat) (get-objectives)";
    assert!(finding(second, "mishear s/minimize/maximize/").1.contains("the least value"));
    passes(
        "(declare-const a Real) (assert (> a 1)) (minimize a) (maximize a) (check-sat) (get-objectives)",
        "--solver z3",
    );
}

#[test]
fn a_solver_gets_a_theory_that_it_lacks_in_its_own_words() {
    let unused = "(declare-datatype S ((one) (two))) (declare-const s S) (declare-const n (_ BitVec 8)) (assert (= (bvmul n #x03) #x06)) (check-sat)";
    let bits = |claim: &str| {
        format!(
            "(declare-const f Float32) (assert (= (fp.to_ieee_bv f) #xbf800001)) (assert {claim}) (check-sat)"
        )
    };
    for script in [unused, RECORD, &bits("(fp.isNegative f)")] {
        assert_eq!(models(&passes(script, "")), [2, 0], "{script}");
    }
    for script in [
        RECORD.replace("(check-sat)", "(assert (= (size p) #x0001)) (check-sat)"),
        bits("(fp.isNaN f)"),
    ] {
        assert_eq!(passes(&script, "")["oracles"]["verdicts"]["compared"], 1, "{script}");
    }
    let list = "(declare-datatype List ((nil) (cons (hd Int) (tl List)))) (declare-const l List) (assert (is-cons l)) (check-sat)";
    assert_eq!(models(&passes(list, "--solver z3")), [1, 0]);
}

#[test]
fn a_campaign_catches_a_planted_fault_in_each_theory_and_minimises_it() {
    for (profile, fault, word) in [
        ("floats", "s/RTZ/RTN/g", "RTZ"),
        ("datatypes", "'s/(_ is c00)/(_ is c01)/g'", "(_ is c00)"),
        ("quantifiers", "s/exists/forall/g", "exists"),
    ] {
        let sandbox = Sandbox::new();
        let solver = sandbox.solver_with(&format!("mishear {fault}"));
        sandbox.expect(1, &format!("kqfuzz run --profile {profile} --seed 1 --cases 300 --jobs 1 --max-findings 1 {solver}"));
        let minimal = sandbox.expect(0, "grep -hv '^;' reports/findings/*/minimal.smt2").stdout;
        assert!(minimal.contains(word) && minimal.split_whitespace().count() < 50, "{minimal}");
    }
}

#[test]
fn the_rewriter_oracle_catches_a_wrong_folding_of_floats() {
    let sandbox = Sandbox::new();
    let solver = sandbox.solver_with("mishear s/RTP/RTN/g");
    sandbox.expect(
        1,
        &format!("kqfuzz run --oracle rewriter --seed 1 --cases 60 --max-findings 1 {solver}"),
    );
    sandbox.expect(0, "grep RTP reports/findings/*/minimal.smt2");
}

#[test]
fn a_solver_that_lacks_a_theory_gets_no_case_on_it() {
    let sandbox = Sandbox::new();
    sandbox.expect(0, "kqfuzz run --profile datatypes --seed 1 --cases 60 --jobs 1");
    let [z3, bitwuzla] = [0, 1].map(|position| sandbox.summary()["solvers"][position].clone());
    assert!(z3["compared"].as_u64() > Some(50) && bitwuzla["skipped"] == 0, "{z3} {bitwuzla}");
    let refusal =
        sandbox.expect(2, "kqfuzz run --profile datatypes --cases 5 --solver bitwuzla").stderr;
    assert!(
        refusal.contains("no solver here takes the scripts of the profile `datatypes`"),
        "{refusal}"
    );
    sandbox.expect(2, "kqfuzz run --profile floats --cases 5 --without floats");
}

#[test]
fn formats_fields_and_constructors_are_minimised_too() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "q.smt2",
        "(declare-datatypes ((Shape 0) (Other 0)) (((dot) (box (wide Float64) (high Float64) (tag Int)) (line (long Real))) ((other))))
         (declare-const s Shape) (declare-const n Int)
         (assert (fp.isSubnormal (fp.sqrt roundTowardZero (wide (ite (> n 2) s (box (_ NaN 11 53) (high s) n))))))
         (check-sat)",
    );
    sandbox
        .write("test.sh", "grep -q 'fp.sqrt .*(wide ' $1 && grep -v check-sat $1 | $Z3 -in > out && ! grep -q error out");
    let minimal = sandbox
        .expect(
            0,
            "kqfuzz minimize q.smt2 --jobs 1 --test 'bash test.sh' -o min.smt2 && cat min.smt2",
        )
        .stdout;
    let gone = ["Other", "line", "high", "tag", "Float64", "roundToward"];
    assert!(!gone.iter().any(|word| minimal.contains(word)), "{minimal}");
}
