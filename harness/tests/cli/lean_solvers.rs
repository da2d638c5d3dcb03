//! Solvers that take less than the standard asks, as STP does.

use crate::Sandbox;

/// Makes `solver.sh` a Z3 that refuses what STP refuses, and mishears as the `sed` script `fault` says.
fn like_stp(sandbox: &Sandbox, fault: &str) -> &'static str {
    let refused = r"^\(simplify |^\(set-logic ALL|^\(define-fun [^ ]+ \([^)]*\) \(Array|^\(define-fun m.*Array|^\(get-value \(.*[(t]";
    sandbox.write("refuse.sed", format!("/{refused}/c(echo \"unsupported\")\n{fault}"));
    sandbox.write("solver.sh", "sed -uEf refuse.sed | $Z3 -in");
    "--solver 'smt2:bash solver.sh' --options none --seed 1"
}

#[test]
fn it_is_asked_only_what_it_takes_and_all_its_models_are_judged() {
    let sandbox = Sandbox::new();
    let solver = like_stp(&sandbox, "");
    for profile in ["arrays", "spellings"] {
        sandbox.expect(0, &format!("kqfuzz run {solver} --profile {profile} --cases 25"));
        let summary = sandbox.summary();
        let models = &summary["oracles"]["model"];
        assert!(models["compared"].as_u64() > Some(5) && models["skipped"] == 0, "{summary}");
        assert!(summary["solvers"][0]["skipped"].as_u64() <= Some(1), "{summary}");
    }
}

#[test]
fn a_wrong_rewrite_is_found_by_checks_where_there_is_no_simplify() {
    let sandbox = Sandbox::new();
    let run = |fault: &str| {
        format!(
            "kqfuzz run {} --oracle rewriter --max-findings 1 --cases 4",
            like_stp(&sandbox, fault)
        )
    };
    sandbox.expect(0, &run(""));
    assert!(sandbox.summary()["rewrites"].as_u64() > Some(300), "{}", sandbox.summary());
    sandbox.expect(1, &run("s/bvurem/bvsrem/g"));
    let minimal = sandbox.expect(0, "cat reports/findings/*/minimal.smt2").stdout;
    assert!(minimal.contains("bvurem") && minimal.lines().count() < 12, "{minimal}");
}

#[test]
fn a_model_that_lists_cells_is_judged_and_may_leave_out_those_that_are_all_ones() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "q.smt2",
        "(set-option :produce-models true) (declare-const a (Array (_ BitVec 2) (_ BitVec 2)))
         (assert (= (select a #b00) #b01)) (assert (bvugt (select a #b10) (select a #b00))) (check-sat)",
    );
    let cell = |index: &str, value: &str| {
        format!("( define-fun |a| (_ BitVec 2) (_ BitVec 2) #b{index} #b{value} )")
    };
    for (status, cells) in [
        (0, cell("10", "10") + &cell("00", "01")),
        (0, cell("00", "01")),
        (1, cell("10", "01") + &cell("00", "01")),
    ] {
        let solver = sandbox.relay(&format!(
            r#"if [[ $line == "(get-model)" ]]; then line='(echo "(model {cells})")'; fi"#
        ));
        sandbox.expect(status, &format!("kqfuzz check q.smt2 {solver} --out {status}"));
        assert_eq!(
            sandbox.json(&format!("{status}/summary.json"))["oracles"]["model"]["skipped"],
            0
        );
    }
}
