//! Each oracle catches a planted fault, blames the right party, and leaves a small finding that replays.

use crate::{Sandbox, faulty};

/// Runs `command`, and checks its one finding. Returns the sandbox and the finding's folder.
#[track_caller]
fn finds(sandbox: Sandbox, command: &str, kind: &str, blamed: &str) -> (Sandbox, String) {
    sandbox.expect(1, &format!("kqfuzz {command} --jobs 1 --max-findings 1"));
    let finding = &sandbox.summary()["findings"][0];
    assert_eq!((finding["kind"].as_str(), finding["blamed"].as_str()), (Some(kind), Some(blamed)));
    let folder = format!("reports/findings/{}", finding["id"].as_str().unwrap());
    let minimal = sandbox.read(&format!("{folder}/minimal.kquery"));
    assert!(
        kquery::parse(&minimal).unwrap().pop().unwrap().query.operator_count() <= 8,
        "{minimal}"
    );
    assert!(sandbox.expect(1, &format!("kqfuzz replay {folder}")).stdout.contains("still fails"));
    (sandbox, folder)
}

#[track_caller]
fn campaign_finds(fault: &str, kind: &str) -> (Sandbox, String) {
    let spec = faulty(fault);
    finds(
        Sandbox::new(),
        &format!("run --profile kquery --seed 1 --cases 500 --solver bitwuzla --solver '{spec}'"),
        kind,
        &spec,
    )
}

#[test]
fn a_wrong_rule() {
    let (sandbox, folder) = finds(
        Sandbox::new(),
        "run --profile kquery --seed 1 --cases 2000 --rules $EXAMPLES/wrong.rules --known $EXAMPLES/../reports/known",
        "simplifier",
        "simplifier",
    );
    assert!(sandbox.read(&format!("{folder}/README.md")).contains("udiv-self"));
    sandbox.write("mended.rules", "udiv-self: (UDiv x x) => (Select (Eq x 0) -1 1)");
    assert!(
        sandbox
            .expect(0, "kqfuzz replay reports --rules mended.rules")
            .stdout
            .contains("no longer fails")
    );
}

#[test]
fn a_wrong_rule_about_writes() {
    let sandbox = Sandbox::new();
    sandbox.write("writes.rules", "forgetful: [i=x, j=y] @ a => [i=x] @ a");
    let (sandbox, folder) = finds(
        sandbox,
        "run --profile kquery --seed 1 --cases 2000 --rules writes.rules",
        "simplifier",
        "simplifier",
    );
    assert!(sandbox.read(&format!("{folder}/README.md")).contains("forgetful"));
}

#[test]
fn a_rule_that_is_wrong_on_one_input_in_four_billion() {
    let sandbox = Sandbox::new();
    sandbox.write("rare.rules", "rare: (Eq C (Xor x (LShr x 3))) => false");
    sandbox.write("q.kquery", "array a[4] : w32 -> w8 = symbolic (query [] (Eq 0x12345678 (Xor w32 X:(ReadLSB w32 0 a) (LShr w32 X 3))))");
    finds(sandbox, "check q.kquery --rules rare.rules", "simplifier", "simplifier");
}

#[test]
fn a_solver_that_confuses_two_operators() {
    let (sandbox, folder) = campaign_finds("mishear s/bvsdiv/bvudiv/g", "pinned");
    assert!(sandbox.read(&format!("{folder}/minimal.kquery")).contains("SDiv"));
    sandbox.expect(0, &format!("kqfuzz replay {folder} --solver z3"));

    // The finding's own command shows the fault without kqfuzz.
    let finding: serde_json::Value =
        serde_json::from_str(&sandbox.read(&format!("{folder}/finding.json"))).unwrap();
    assert_eq!(
        sandbox
            .expect(0, &format!("cd {folder} && {}", finding["reproduce"].as_str().unwrap()))
            .stdout,
        "unsat\n"
    );
    assert_eq!(sandbox.expect(0, &format!("$Z3 {folder}/minimal.smt2")).stdout, "sat\n");
}

#[test]
fn a_solver_that_says_sat_when_it_has_no_model() {
    let (fault, sandbox) = ("misspeak s/^unsat/sat/", Sandbox::new());
    campaign_finds(fault, "model");
    // Where the evaluator cannot prove the verdict wrong, the missing model is the fault.
    sandbox.write(
        "q.kquery",
        "array a[2] : w32 -> w32 = symbolic (query [] (Ule (And (Read 0 a) Y:(Read 1 a)) Y))",
    );
    finds(
        sandbox,
        &format!("check q.kquery --solver '{}'", faulty(fault)),
        "model",
        &faulty(fault),
    );
}

#[test]
fn a_solver_that_drops_assertions() {
    campaign_finds("mishear /^.assert..not/d", "verdict");
}

#[test]
fn a_solver_that_misreports_values() {
    campaign_finds("misspeak s/b1/b0/g", "pinned");
}

#[test]
fn a_solver_that_crashes() {
    let (sandbox, folder) = campaign_finds("crash bvashr", "crash");
    assert!(
        sandbox
            .read(&format!("{folder}/README.md"))
            .contains("assertion failed in rewriter.cpp:42")
    );
}

#[test]
fn a_solver_that_starts_and_crashes_on_every_query() {
    campaign_finds("crash check-sat", "crash");
}

#[test]
fn a_solver_that_hangs() {
    campaign_finds("hang bvurem", "hang");
}

#[test]
fn a_crash_that_needs_an_earlier_query_keeps_only_that_query() {
    let (sandbox, folder) = campaign_finds("crash bvashr bvmul", "crash");
    assert_eq!(sandbox.read(&format!("{folder}/minimal.kquery")).matches("(query").count(), 2);
}

#[test]
fn two_liars_do_not_outvote_the_evidence() {
    let (sandbox, liar) = (Sandbox::new(), faulty("mishear s/bvslt/bvult/g"));
    sandbox.write(
        "q.kquery",
        "array a[1] : w32 -> w8 = symbolic (query [(Slt (Read w8 0 a) 0)] false)",
    );
    sandbox.expect(
        1,
        &format!("kqfuzz check q.kquery --solver '{liar}' --solver '{liar} again' --solver z3"),
    );
    let findings = sandbox.summary()["findings"].as_array().unwrap().clone();
    assert_eq!(findings.len(), 2);
    assert!(findings.iter().all(|finding| finding["blamed"].as_str().unwrap().starts_with(&liar)));
}

#[test]
fn a_wrong_record_blames_no_solver() {
    for (goal, record) in [
        ("(Ult X 9)", "Is Valid: true"),
        ("(Ule X 255)", "Is Valid: false"),
        ("(Ult X 9)", "Validity: -1"),
        ("false [X]", "Result: 200"),
    ] {
        let sandbox = Sandbox::new();
        sandbox.write("log.pc", format!("array a[1] : w32 -> w8 = symbolic (query [(Ult X:(Read w8 0 a) 99)] {goal})\n#   {record}"));
        sandbox.expect(1, "kqfuzz check log.pc");
        let finding = &sandbox.summary()["findings"][0];
        assert!(finding["kind"] == "planted" && finding["blamed"].is_null(), "{record}");
        sandbox.expect(1, "kqfuzz replay reports");
    }
}

#[test]
fn a_hard_query_is_a_time_out_and_no_finding() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "hard.kquery",
        "array a[16] : w32 -> w8 = symbolic (query [] true)
         (query [] (Eq X:(ReadLSB w64 0 a) (Add w64 (URem w64 X Y:(ReadLSB w64 8 a)) (Mul w64 Y (Xor w64 (UDiv w64 X Y) (And w64 (Shl w64 X Y) (Shl w64 (Not X) Y)))))))",
    );
    sandbox.expect(0, "kqfuzz check hard.kquery --timeout 0.3");
    assert_eq!(sandbox.summary()["oracles"]["verdicts"]["timed_out"], 1);
    assert_eq!(
        sandbox.expect(0, "kqfuzz solve hard.kquery --timeout 0.3").stdout,
        "Query 0:\tVALID\nQuery 1:\tUNKNOWN\n"
    );
}
