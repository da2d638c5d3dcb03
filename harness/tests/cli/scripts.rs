//! SMT-LIB scripts as cases in their own right: `solve`, `convert` and `check`.

use std::fs;

use crate::releases::bugs;
use crate::{Sandbox, faulty};

const SCRIPTS: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/scripts");
const BYTE: &str = "(declare-const n (_ BitVec 8))";

#[test]
fn each_sample_gets_its_verdict_from_its_own_solver_and_from_ours() {
    let paths = Vec::from_iter(fs::read_dir(SCRIPTS).unwrap().map(|entry| entry.unwrap().path()));
    assert_eq!(paths.len(), 24);
    for path in paths {
        let (sandbox, text) = (Sandbox::new(), fs::read_to_string(&path).unwrap());
        let header = |key: &str| text.split_once(key).unwrap().1.lines().next().unwrap();
        let own = match header("; solver: ") {
            "cvc5" => "smt2:cvc5 --incremental",
            "boolector" => "smt2:boolector --smt2 {}",
            linked => linked,
        };
        let verdict = if header("; expect: ") == "sat" { "INVALID" } else { "VALID" };
        sandbox.write("q.smt2", &text);
        for solvers in [&format!("--solver '{own}'"), ""] {
            let output = sandbox.expect(0, &format!("kqfuzz solve q.smt2 {solvers}")).stdout;
            assert!(output.contains(&format!("Query 0:\t{verdict}\n")), "{path:?}: {output}");
            sandbox.expect(0, &format!("kqfuzz check q.smt2 {solvers}"));
            assert_eq!(sandbox.summary()["cases"], 1, "{path:?}");
        }
        let commands =
            text.lines().take_while(|&line| line != "(exit)").filter(|line| line.starts_with('('));
        let printed = sandbox.expect(0, "kqfuzz convert q.smt2 --to smt2").stdout;
        let words = |text: &str| Vec::from_iter(text.split_whitespace()).join(" ");
        assert!(
            commands.into_iter().all(|line| words(&printed).contains(&words(line))),
            "{path:?}"
        );
    }
}

#[test]
fn solve_prints_all_that_a_script_asks_for() {
    for (name, wanted) in [
        ("value-requested", "Expr 0:\t34\n\tExpr 1:\t221\n"),
        ("value-after-echo", "Expr 0:\t7\n"),
        ("value-of-array", "[52, 18]"),
        ("z3-simplify-and-eval", "simplify:\tn\n"),
        ("z3-simplify-and-eval", "Expr 0:\t6\n"),
    ] {
        let output =
            Sandbox::new().expect(0, &format!("kqfuzz solve '{SCRIPTS}/{name}.smt2'")).stdout;
        assert!(output.contains(wanted), "{name}: {output}");
    }
    let output =
        Sandbox::new().expect(0, &format!("kqfuzz solve '{SCRIPTS}/array-model.smt2'")).stdout;
    let cells =
        Vec::from_iter(output.split_once("table[").unwrap().1.split([',', ']']).map(str::trim));
    assert_eq!((cells[3], cells[9], cells.len()), ("17", "34", 257));
}

#[test]
fn each_real_bug_is_blamed_on_its_release_alone() {
    assert_eq!(bugs().len(), 22);
    for bug in bugs() {
        let (sandbox, spec) = (Sandbox::new(), &bug.spec);
        sandbox.write("q.smt2", &bug.text);
        // Of the cvc5 releases that a system may have, only Debian 12's still aborts.
        let is_fixed = bug.name == "cvc5-ackermann-store-abort"
            && !sandbox.expect(0, "cvc5 --version").stdout.contains("version 1.0.3");
        sandbox.expect((!is_fixed).into(), &format!("kqfuzz check q.smt2 --solver '{spec}'"));
        if is_fixed {
            continue;
        }
        let kind = match bug.fault.as_str() {
            "wrong answer" => ["verdict", "model"],
            "invalid model" => ["model"; 2],
            _ => ["crash"; 2],
        };
        let findings = sandbox.summary()["findings"].as_array().unwrap().clone();
        let is_right =
            findings[0]["blamed"] == *spec && kind.iter().any(|kind| findings[0]["kind"] == *kind);
        assert!(findings.len() == 1 && is_right, "{}: {findings:?}", bug.name);
        assert!(sandbox.expect(1, "kqfuzz replay reports/findings").stdout.contains("still fails"));

        let other =
            if bug.name.starts_with("z3") { "smt2:cvc5 --incremental --arrays-exp" } else { "z3" };
        let output = sandbox.sh(&format!("kqfuzz check q.smt2 --solver '{other}' --out other"));
        assert!(output.status != 1, "{}: {output:?}", bug.name);
    }
}

/// Checks `script` with Z3 that has this fault, and returns the finding's page.
#[track_caller]
fn convicts(script: &str, fault: &str) -> String {
    let sandbox = Sandbox::new();
    sandbox.write("q.smt2", script);
    sandbox.write("solver.sh", format!("exec {}", &faulty(fault)["smt2:".len()..]));
    sandbox.expect(0, "kqfuzz check q.smt2 --solver \"smt2:$Z3 -in\"");
    sandbox.expect(1, "kqfuzz check q.smt2 --solver 'smt2:bash solver.sh'");
    assert_eq!(sandbox.summary()["findings"][0]["blamed"], "smt2:bash solver.sh");
    sandbox.expect(0, "cat reports/findings/*/README.md").stdout
}

#[test]
fn a_wrong_verdict_of_a_later_check_under_a_tactic() {
    let script = format!(
        "{BYTE} (check-sat) (push 1) (assert (bvugt n #x10)) (check-sat-using (then simplify smt))"
    );
    let page = convicts(&script, "mishear 's/^(check-sat-using/(assert false)&/'");
    assert!(page.contains("(check-sat-using") && !page.contains("(push"), "{page}");
}

#[test]
fn a_wrong_model_of_a_function() {
    let script = "(declare-fun f (Bool) (_ BitVec 4)) (assert (bvugt (f true) #xd)) (check-sat)";
    assert!(convicts(script, "mishear s/bvugt/bvult/").contains("On the solver's own model"));
}

#[test]
fn a_wrong_value_and_a_wrong_simplification() {
    let script = format!("{BYTE} (assert (= n #x07)) (check-sat) (get-value ((bvnot n)))");
    assert!(convicts(&script, "mishear '/get-value/s/bvnot/bvneg/'").contains("(get-value"));
    let script = format!("{BYTE} (simplify (bvsmod n #xfd)) (check-sat)");
    assert!(convicts(&script, "mishear s/bvsmod/bvsrem/").contains("(simplify"));
}

#[test]
fn a_bare_disagreement_in_another_theory_blames_nobody() {
    let sandbox = Sandbox::new();
    sandbox.write("q.smt2", "(declare-const s String) (assert (> (str.len s) 2)) (check-sat)");
    let unjudged = sandbox.expect(0, "kqfuzz check q.smt2 --solver z3");
    assert!(unjudged.stderr.contains("the model of z3 is not judged"), "{unjudged:?}");
    let liar = faulty("misspeak s/^sat/unsat/");
    sandbox.expect(1, &format!("kqfuzz check q.smt2 --solver z3 --solver '{liar}'"));
    assert!(sandbox.summary()["findings"][0]["blamed"].is_null());
}

#[test]
fn an_option_that_changes_the_meaning_is_named() {
    let command = format!("kqfuzz check '{SCRIPTS}/option-division-by-zero.smt2'");
    assert!(Sandbox::new().expect(0, &command).stderr.contains("hi_div0"));
}

#[test]
fn a_solver_that_reads_only_files_is_judged() {
    let sandbox = Sandbox::new();
    sandbox.write("solver.sh", "sed s/bvsmod/bvsrem/g \"$1\" | $Z3 -in");
    sandbox.write("q.smt2", format!("{BYTE} (assert (= (bvsmod n #xfd) #x01)) (check-sat)"));
    sandbox.expect(0, "kqfuzz check q.smt2 --solver \"smt2:$Z3 {}\"");
    sandbox.expect(1, "kqfuzz check q.smt2 --solver 'smt2:bash solver.sh {}'");
    sandbox.expect(0, "kqfuzz run --seed 1 --cases 10 --solver \"smt2:$Z3 {}\" --out campaign");
}

#[test]
fn a_model_that_only_we_ask_for_does_not_crash_a_solver_after_a_reset() {
    let sandbox = Sandbox::new();
    let section = |name: &str| {
        format!(
            "(set-option :produce-models true) (declare-const {name} Bool) (assert {name}) (check-sat)"
        )
    };
    sandbox.write("q.smt2", ["p", "q", "r"].map(section).join("(reset)"));
    sandbox.expect(0, "kqfuzz check q.smt2 --solver bitwuzla");
    assert_eq!(sandbox.summary()["oracles"]["model"]["compared"], 3);
    sandbox.write("q.smt2", section("p") + "(get-model) (reset)" + &section("q") + "(get-model)");
    sandbox.expect(1, "kqfuzz check q.smt2 --solver bitwuzla");
}
