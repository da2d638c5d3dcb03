//! Generated scripts reach what KQuery cannot say, and the engines behind a solver's options.

use serde_json::Value;

use crate::{Sandbox, faulty};

const BITWUZLA: &str = env!("KQFUZZ_BITWUZLA_COMMAND");
const CORE: &str = "(set-option :produce-unsat-cores true) (declare-const x (_ BitVec 4))
    (assert (! (bvult x #x3) :named low)) (assert (! (bvult x #x9) :named idle))
    (assert (! (bvugt x #x5) :named high)) (check-sat) (get-unsat-core)";
const ASSUMPTIONS: &str = "(set-option :produce-unsat-assumptions true)
    (declare-const low Bool) (declare-const idle Bool) (declare-const high Bool)
    (assert (not (and low high))) (check-sat-assuming (low idle high)) (get-unsat-assumptions)";

/// A sandbox whose `./bitwuzla` is this line of shell. Only a solver that tells no name goes by that one.
fn with_solver(line: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("bitwuzla", format!("#!/bin/bash\n{line}\n"));
    sandbox.expect(0, "chmod +x bitwuzla");
    sandbox
}

/// Runs a campaign on a Bitwuzla that hears its input through `filter`. Returns the first minimal case that the real one passes.
#[track_caller]
fn planted_finding(filter: &str, flags: &str) -> (Value, String) {
    let sandbox = with_solver(&format!("exec '{BITWUZLA}' \"$@\" < <(exec sed -u -E '{filter}')"));
    sandbox.write(
        "own.smt2",
        "(declare-const x (_ BitVec 4)) (assert (= (bvsdiv x #x3) #xf)) (check-sat)",
    );
    let known = "--known $EXAMPLES/../reports/known";
    sandbox.expect(
        1,
        &format!("kqfuzz run --seed 1 --jobs 1 --solver smt2:./bitwuzla {known} {flags}"),
    );
    let summary = sandbox.summary();
    let folders = summary["findings"]
        .as_array()
        .unwrap()
        .iter()
        .map(|finding| format!("reports/findings/{}", finding["id"].as_str().unwrap()));
    let mut planted = folders.filter(|folder| {
        sandbox.sh(&format!("kqfuzz replay {folder} --solver bitwuzla")).status == 0
    });
    let folder = planted.next().expect("a finding of the planted fault");
    sandbox.expect(1, &format!("kqfuzz replay {folder}"));
    let (finding, minimal) = (
        sandbox.json(&format!("{folder}/finding.json")),
        sandbox.read(&format!("{folder}/minimal.smt2")),
    );
    assert!(finding["blamed"] == "smt2:./bitwuzla" && minimal.lines().count() <= 14, "{minimal}");
    (finding, minimal)
}

#[test]
fn a_fault_in_an_operator_that_kquery_lacks() {
    let (_, minimal) =
        planted_finding("s/bvssubo/bvusubo/g", "--profile scripts --cases 900 --max-findings 1");
    assert!(minimal.contains("bvssubo"), "{minimal}");
}

#[test]
fn a_fault_in_constant_arrays() {
    let flags = "--profile scripts --cases 900 --max-findings 1";
    let (_, minimal) = planted_finding(r"s/(as const \(Array [^A]*\)\) #b)1/\10/g", flags);
    assert!(minimal.contains("as const"), "{minimal}");
}

#[test]
fn a_fault_in_scopes() {
    let (_, minimal) =
        planted_finding(r"s/^\(pop 2\)/(pop 1)/", "--profile scripts --cases 900 --max-findings 1");
    assert!(minimal.contains("(pop 2)"), "{minimal}");
}

#[test]
fn a_fault_in_one_spelling_of_a_query_keeps_that_spelling() {
    let (finding, minimal) =
        planted_finding("s/bvnand/bvnor/g", "--profile spellings --cases 900 --max-findings 1");
    assert!(
        minimal.contains("bvnand") && finding["origin"].as_str().unwrap().contains("spelling"),
        "{minimal}"
    );
}

#[test]
fn a_fault_in_every_spelling_is_reported_as_a_query() {
    let (finding, _) =
        planted_finding("s/bvlshr/bvashr/g", "--profile spellings --cases 900 --max-findings 1");
    assert!(
        finding["check"] != "script" && finding["operators"].to_string().contains("LShr"),
        "{finding}"
    );
}

#[test]
fn a_fault_behind_an_option_keeps_only_that_option() {
    // The hold space remembers the option until the next reset.
    let filter = r"/rewrite-level|\(reset\)/h; G; /\n.*rewrite-level/s/bvult/bvule/g; s/\n.*//";
    let (_, minimal) = planted_finding(
        filter,
        r"--profile scripts --cases 2000 --max-findings 1 --options <(printf 'rewrite-level=1\nseed=3\npreprocess=false')",
    );
    let options = Vec::from_iter(
        minimal
            .lines()
            .filter(|line| line.contains("set-option") && !line.contains("produce-models")),
    );
    assert!(options.len() == 1 && options[0].contains("rewrite-level"), "{minimal}");
}

#[test]
fn a_users_script_is_mutated_as_a_script() {
    let (finding, _) = planted_finding(
        "s/bvsmod/bvsrem/g",
        "--profile corpus --corpus own.smt2 --cases 900 --max-findings 1 --oracle model --oracle verdicts",
    );
    assert!(finding["origin"].as_str().unwrap().contains("mutant"), "{finding}");
}

#[test]
fn options_come_from_the_solver_and_none_changes_the_meaning() {
    for (command, wanted, unwanted) in [
        (
            "\"$Z3\" -in",
            &["sat.smt true", "smt.bv.solver 2", "model_validate true", "check-sat-using", "sls"][..],
            "hi_div0|array.extensional|array.weak",
        ),
        (
            "cvc5 --incremental",
            &["bitblast eager", "bv-solver bitblast-internal", "check-models true"],
            "global-negate|sygus",
        ),
        (
            &format!("'{BITWUZLA}'"),
            &["bv-solver \"prop\"", "rewrite-level 0", "check-model true"],
            "time-limit",
        ),
    ] {
        let sandbox = with_solver(&format!("tee -a heard | {command} \"$@\""));
        let run = sandbox.sh("kqfuzz run --seed 1 --cases 300 --profile scripts --solver smt2:./bitwuzla --max-findings 99 --options all");
        let heard = sandbox.read("heard");
        assert!(run.status < 2, "{run:?}");
        for words in wanted {
            assert!(heard.contains(words), "{command}: {words}");
        }
        sandbox.expect(1, &format!("grep -E 'set-option :.*({unwanted})' heard"));
    }
}

#[test]
fn a_core_or_failed_assumptions_that_are_satisfiable() {
    for script in [CORE, ASSUMPTIONS] {
        let (sandbox, forgetful) = (Sandbox::new(), faulty("misspeak s/high//"));
        sandbox.write("q.smt2", script);
        sandbox.expect(0, "kqfuzz check q.smt2");
        assert_eq!(sandbox.summary()["oracles"]["cores"]["compared"], 2);

        sandbox.expect(1, &format!("kqfuzz check q.smt2 --solver '{forgetful}'"));
        let finding = &sandbox.summary()["findings"][0];
        assert!(finding["kind"] == "core" && finding["blamed"] == forgetful, "{finding}");
        sandbox.expect(0, "kqfuzz replay reports --solver z3");
    }
}

#[test]
fn an_incomplete_engine_may_give_up_but_not_be_wrong() {
    let sandbox = Sandbox::new();
    sandbox.write("q.smt2", "(declare-const x (_ BitVec 4)) (assert (= (bvmul x x) #x9)) (check-sat) (check-sat-using sls-smt)");
    for (status, answer) in [(0, "unknown"), (1, "unsat")] {
        let solver = faulty(&format!(r#"mishear "s/.check-sat-using.*/(echo \"{answer}\")/""#));
        sandbox.expect(status, &format!("kqfuzz check q.smt2 --solver '{solver}'"));
    }
}

#[test]
fn queries_are_at_least_half_of_a_campaign() {
    let sandbox = Sandbox::new();
    sandbox.sh("kqfuzz run --seed 1 --shard 0/10 --cases 3400 --solver bitwuzla");
    let counts = &sandbox.summary()["coverage"];
    let [scripts, spellings] = ["scripts", "spellings"].map(|kind| counts[kind].as_u64().unwrap());
    assert!((35..70).contains(&scripts) && spellings > 15, "{scripts} and {spellings} of 340");
}
