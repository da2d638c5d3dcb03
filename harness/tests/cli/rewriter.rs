//! The rewriter oracle, and choosing oracles.

use serde_json::Value;

use crate::{Sandbox, faulty};

fn only_finding(sandbox: &Sandbox) -> (Value, String) {
    let summary = sandbox.summary();
    let [finding] = &summary["findings"].as_array().unwrap()[..] else { panic!("{summary}") };
    (finding.clone(), format!("reports/findings/{}", finding["id"].as_str().unwrap()))
}

fn oracles(sandbox: &Sandbox) -> Vec<String> {
    sandbox.summary()["oracles"].as_object().unwrap().keys().cloned().collect()
}

#[test]
fn sound_rewriters_have_nearly_all_their_terms_judged() {
    for solvers in
        ["", "--solver bitwuzla", "--solver \"smt2:$Z3 -in\"", "--solver 'smt2:cvc5 --incremental'"]
    {
        let sandbox = Sandbox::new();
        let output = sandbox
            .expect(0, &format!("kqfuzz run --oracle rewriter --seed 2 --cases 4 {solvers}"));
        let (summary, rewrites) =
            (sandbox.summary(), sandbox.summary()["rewrites"].as_u64().unwrap());
        assert!((800..=1024).contains(&rewrites) && summary["cases"] == 0, "{solvers}: {summary}");
        assert!(output.stdout.starts_with(&format!("{rewrites} rewrites in ")));
        assert_eq!(oracles(&sandbox), ["rewriter"]);
    }
}

#[test]
fn a_wrong_rewrite_becomes_a_wrong_answer_of_the_solvers_own_command() {
    let (sandbox, spec) = (Sandbox::new(), faulty("mishear s/bvurem/bvsrem/g"));
    sandbox.expect(
        1,
        &format!(
            "kqfuzz run --oracle rewriter --seed 1 --cases 20 --max-findings 1 --solver '{spec}'"
        ),
    );
    let (finding, folder) = only_finding(&sandbox);
    assert_eq!(finding["blamed"], spec);
    let minimal = sandbox.read(&format!("{folder}/minimal.smt2"));
    assert!(
        minimal.contains("bvurem") && !minimal.contains("simplify") && minimal.lines().count() < 12,
        "{minimal}"
    );
    let verdict = |line: &str| sandbox.sh(&format!("{line} | head -n 1")).stdout;
    assert_ne!(
        verdict(&format!("{} < {folder}/minimal.smt2", &spec["smt2:".len()..])),
        verdict(&format!("$Z3 {folder}/minimal.smt2"))
    );
}

#[test]
fn a_fault_of_simplify_alone_keeps_that_command_and_the_option_that_it_takes() {
    let sandbox = Sandbox::new();
    sandbox.write("fault.sed", "/rewriter.som true/h\n/rewriter.som false/{x;s/.*//;x}\n/^(simplify/{x;/som/{x;s/bvadd/bvor/g;x};x}\n");
    let spec = faulty("mishear --file=fault.sed");
    sandbox.expect(
        1,
        &format!(
            "kqfuzz run --oracle rewriter --seed 1 --cases 200 --max-findings 1 --solver '{spec}'"
        ),
    );
    let minimal = sandbox.read(&format!("{}/minimal.smt2", only_finding(&sandbox).1));
    assert!(minimal.contains("(simplify") && minimal.contains("bvadd"), "{minimal}");
    assert!(
        minimal.contains(":rewriter.som true") && minimal.matches(":rewriter.").count() == 1,
        "{minimal}"
    );
}

#[test]
fn an_ill_typed_result_is_pursued_and_not_passed_over() {
    let (sandbox, spec) = (Sandbox::new(), faulty("misspeak \"s/^(bvadd /&true /\""));
    sandbox.sh(&format!("kqfuzz run --oracle rewriter --seed 1 --cases 2 --solver '{spec}'"));
    assert_eq!(sandbox.summary()["unjudged"]["faults in rewriting that no script repeated"], 2);
}

#[test]
fn a_crash_in_rewriting_is_a_finding_and_the_other_terms_are_still_judged() {
    let (sandbox, spec) = (Sandbox::new(), faulty("crash bvsmod"));
    sandbox
        .expect(1, &format!("kqfuzz run --oracle rewriter --seed 1 --cases 8 --solver '{spec}'"));
    assert_eq!(only_finding(&sandbox).0["kind"], "crash");
    assert!(sandbox.summary()["rewrites"].as_u64() > Some(1500));
}

#[test]
fn check_has_the_terms_of_a_script_rewritten_on_all_inputs() {
    let (sandbox, spec) = (Sandbox::new(), faulty("mishear \"/^(simplify/s/bvult/bvule/\""));
    sandbox.write(
        "a.smt2",
        "(declare-const x (_ BitVec 8)) (assert (bvult (bvmul x #x03) #x5b)) (check-sat)",
    );
    sandbox.expect(0, "kqfuzz check a.smt2");
    assert_eq!(sandbox.summary()["rewrites"], 1);
    sandbox.expect(1, &format!("kqfuzz check a.smt2 --solver '{spec}'"));
}

#[test]
fn the_default_campaign_has_rewrites_that_add_up_when_it_is_resumed() {
    let sandbox = Sandbox::new();
    let counts = |line: &str| {
        sandbox.expect(0, &format!("kqfuzz run --seed 3 --solver z3 {line}"));
        ["cases", "rewrites"].map(|key| sandbox.summary()[key].as_u64().unwrap())
    };
    let [first, both] = [counts("--cases 60"), counts("--cases 70 --resume")];
    assert!(first[0] == 60 && both[0] == 70 && first[1] > 200 && both[1] > first[1] + 200);
    let error = sandbox.expect(2, "kqfuzz run --resume --oracle pinned").stderr;
    assert!(error.contains("another --oracle"), "{error}");
}

#[test]
fn only_the_chosen_oracles_run() {
    let (sandbox, spec) = (Sandbox::new(), faulty("mishear s/bvadd/bvor/g"));
    let run = |status: i32, flags: &str| {
        sandbox.expect(
            status,
            &format!("rm -rf reports; kqfuzz run --seed 1 --cases 12 --max-findings 1 {flags}"),
        );
        oracles(&sandbox)
    };
    assert_eq!(run(0, &format!("--solver '{spec}' --oracle round_trip")), ["round_trip"]);
    assert_eq!(sandbox.summary()["cases"], 12);
    assert_eq!(run(1, &format!("--solver '{spec}' --oracle pinned")), ["pinned"]);
    assert_eq!(
        run(0, "--oracle model --oracle simplifier"),
        ["simplifier", "simplifier_proof", "model"]
    );
}

#[test]
fn an_oracle_with_nothing_to_judge_is_an_error() {
    for (flags, message) in [
        ("--oracle rewriter --solver 'smt2:boolector --smt2 {}'", "needs the command `simplify`"),
        ("--oracle cores --profile arrays", "no cases here for the oracle `cores`"),
        ("--oracle rewritter", "rewriter"),
    ] {
        let error = Sandbox::new().expect(2, &format!("kqfuzz run --cases 1 {flags}")).stderr;
        assert!(error.contains(message), "{error}");
    }
}

#[test]
fn bitwuzlas_preprocessing_is_judged_and_has_its_known_bug() {
    let sandbox = Sandbox::new();
    let run =
        "kqfuzz run --oracle rewriter --solver bitwuzla --seed 1 --cases 600 --max-findings 1";
    sandbox.expect(1, run);
    let record = sandbox.json(&format!("{}/finding.json", only_finding(&sandbox).1));
    assert_eq!(record["cures"][0], "pp-normalize=false");
}
