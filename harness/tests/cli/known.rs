//! Known findings, and what earlier releases stored.

use crate::{QUOTIENT, Sandbox, faulty};

/// Checks `q.kquery` with a solver whose name stays the same as its fault changes.
fn check(sandbox: &Sandbox, status: i32, mishearing: &str) -> String {
    let solver = sandbox.solver_with(&format!("mishear '{mishearing}'"));
    sandbox.expect(status, &format!("kqfuzz check q.kquery {solver}")).stdout
}

#[test]
fn an_accepted_finding_is_counted_and_hides_no_other_in_its_query() {
    let sandbox = Sandbox::new();
    sandbox.write("q.kquery", QUOTIENT);
    check(&sandbox, 1, "s/bvudiv/bvurem/g");
    sandbox.expect(0, "kqfuzz accept $(ls reports/findings)");
    assert!(check(&sandbox, 0, "s/bvudiv/bvurem/g").contains("0 new findings, 1 known"));
    let output = check(&sandbox, 1, "s/bvudiv/bvurem/g; s/bvashr/bvlshr/g");
    assert!(output.contains("1 new finding") && output.contains("on (AShr x y)"), "{output}");
}

#[test]
fn a_known_finding_that_is_fixed_hides_nothing() {
    let sandbox = Sandbox::new();
    sandbox.write("q.kquery", QUOTIENT);
    check(&sandbox, 1, "s/bvudiv/bvurem/g");
    sandbox.expect(0, "kqfuzz accept reports/findings/*");
    let only_on_bytes = r"/BitVec 8/s/bvudiv/bvurem/g";
    assert!(check(&sandbox, 1, only_on_bytes).contains("no longer fails"));
    sandbox.expect(1, "kqfuzz report reports --known reports/known --out merged");
}

#[test]
fn replay_tells_failing_from_fixed_and_from_what_cannot_run() {
    let sandbox = Sandbox::new();
    sandbox.write("q.kquery", QUOTIENT);
    check(&sandbox, 1, "s/bvudiv/bvurem/g; s/bvashr/bvlshr/g");
    sandbox.expect(0, "kqfuzz accept reports/findings/* --known kept");
    check(&sandbox, 1, "s/bvudiv/bvurem/g");
    assert!(
        sandbox.expect(1, "kqfuzz replay kept").stderr.contains("1 failing, 1 fixed, 0 not run")
    );
    assert!(sandbox.expect(2, "rm solver.sh; kqfuzz replay kept").stderr.contains("2 not run"));
}

#[test]
fn the_projects_known_findings_on_other_solvers_open_and_are_not_cvc5s() {
    // cvc5 gives no answer on the constant arrays of those two. It has no `lambda`, and shares its library of floats with Bitwuzla.
    let command =
        "cp -r $EXAMPLES/../reports/known . && rm -r known/{verdict-8bb6613e76,model-c1620a74a9} $(grep -lE '^# (smt2:)?cvc5' known/*/README.md | xargs dirname)
         grep -lE 'Float|fp|lambda|forall' known/*/minimal.smt2 | xargs dirname | xargs rm -r
         kqfuzz replay known --solver 'smt2:cvc5 --incremental' --timeout 30";
    assert!(Sandbox::new().expect(0, command).stdout.contains("no longer fails"));
}

#[test]
fn a_finding_that_the_first_release_stored_is_still_known() {
    let sandbox = Sandbox::new();
    sandbox.expect(0, "cp -r $EXAMPLES/../harness/tests/stored reports");
    let command =
        "kqfuzz check reports/known/*/minimal.kquery $EXAMPLES/overflow.kquery --timeout 0.5";
    let output = sandbox.expect(0, command);
    assert!(output.stdout.contains("known: bitwuzla hangs on Sub, LShr"), "{output:?}");
    assert_eq!(sandbox.summary()["findings"][0]["id"], "hang-46533758c3");
}

#[test]
fn a_summary_that_the_first_release_stored_is_merged_whole() {
    let sandbox = Sandbox::new();
    sandbox.expect(1, "cp -r $EXAMPLES/../harness/tests/stored old && kqfuzz report old old");
    let (old, merged) = (sandbox.json("old/summary.json"), sandbox.summary());
    for key in ["cases", "seconds", "seed", "oracles", "rules_never_fired"] {
        assert_eq!(old[key], merged[key], "{key}");
    }
    for (list, key) in [("findings", "id"), ("findings", "count"), ("solvers", "valid")] {
        assert!(!old[list][0][key].is_null() && old[list][0][key] == merged[list][0][key]);
    }
}

#[test]
fn a_night_that_the_first_release_stored_replays_resumes_merges_and_is_known() {
    let sandbox = Sandbox::new();
    let fault = faulty("mishear s/bvxor/bvor/g");
    sandbox.write(
        "solver.sh",
        format!(
            "sed -u '/bvsrem/Q' | {}; echo 'assertion failed in rewriter.cpp:42' >&2; exit 3",
            &fault["smt2:".len()..]
        ),
    );
    sandbox.expect(0, "cp -r $EXAMPLES/../harness/tests/stored-night old; cp -r old reports");
    let (cases, _, ids) = sandbox.outcome("old");
    assert!(
        sandbox
            .expect(1, "kqfuzz replay old --solver 'smt2:bash solver.sh'")
            .stderr
            .contains("2 failing, 0 fixed")
    );

    sandbox.expect(1, "kqfuzz run --resume --cases 24");
    let (resumed, _, resumed_ids) = sandbox.outcome("reports");
    assert_eq!((cases, resumed), (12.into(), 24.into()));
    assert!(
        resumed_ids.len() == 2 && ids.iter().all(|id| resumed_ids.contains(id)),
        "{resumed_ids:?}"
    );

    sandbox.expect(1, "kqfuzz report old reports --out merged");
    assert_eq!(sandbox.outcome("merged").2.len(), 2);
    let again = "kqfuzz run --profile swarm --seed 1 --cases 16 --solver 'smt2:bash solver.sh'";
    assert!(
        sandbox
            .expect(0, &format!("{again} --known old/findings --out new"))
            .stdout
            .contains("2 known")
    );
}

#[test]
fn a_night_that_the_second_release_stored_opens_whole_and_gives_away_no_value() {
    let sandbox = Sandbox::new();
    sandbox.solver_with("mishear 's/bvxor/bvor/g; s/bvsrem/bvurem/g'");
    let solver = "--solver 'smt2:env TOKEN=hush-1234 bash solver.sh'";
    sandbox.expect(0, "cp -r $EXAMPLES/../harness/tests/stored-with-values old; cp -r old reports");
    let (cases, _, ids) = sandbox.outcome("old");
    sandbox.expect(1, "kqfuzz report old --out merged");
    assert_eq!((&cases, &ids), (&sandbox.outcome("merged").0, &sandbox.outcome("merged").2));

    assert!(sandbox.expect(1, &format!("kqfuzz replay old {solver}")).stderr.contains("2 failing"));
    assert!(sandbox.expect(1, "kqfuzz replay old").stderr.contains("2 failing"));
    sandbox.expect(1, "kqfuzz run --resume --cases 24");
    let (resumed, _, resumed_ids) = sandbox.outcome("reports");
    assert_eq!((resumed, resumed_ids), (24.into(), ids));

    let again = format!(
        "kqfuzz run --profile swarm --seed 1 --cases 16 {solver} --known old/findings --out new"
    );
    assert!(sandbox.expect(0, &again).stdout.contains("2 known"));
    sandbox.expect(1, "grep -r hush-1234 merged new reports/*.*");
}
