//! `--baseline`, the regression oracle, and bisecting.

use serde_json::Value;

use crate::{Sandbox, faulty};

const SCRIPT: &str = "(declare-const x (_ BitVec 4)) (declare-const y (_ BitVec 4))
    (assert (bvult x (bvadd y #x3))) (assert (= (bvsmod x y) #x1)) (check-sat)";

/// Checks `SCRIPT` on a Z3 that runs `code` before a check with `bvsmod`, beside a plain one.
fn check_beside_z3(sandbox: &Sandbox, status: i32, code: &str) -> Value {
    sandbox.write("q.smt2", SCRIPT);
    let solver = sandbox.relay(&format!(
        r#"case $line in *bvsmod*) seen=1 ;; "(reset)") seen= ;; "(check-sat)") if [[ $seen ]]; then {code}; fi ;; esac"#
    ));
    sandbox.expect(status, &format!(r#"kqfuzz check q.smt2 {solver} --baseline "smt2:$Z3 -in""#));
    sandbox.summary()["findings"].clone()
}

#[test]
fn a_finding_that_the_baseline_has_too_is_listed_and_fails_nothing() {
    let (sandbox, old) = (Sandbox::new(), faulty("mishear s/bvudiv/bvurem/g"));
    let check = format!("{} --baseline '{old}'", sandbox.failing_check());
    assert!(sandbox.expect(0, &check).stdout.contains("in the baseline"));
    assert_eq!(sandbox.summary()["findings"][0]["in_baseline"], true);
    assert!(!sandbox.read("reports/junit.xml").contains("<failure"));
    sandbox.expect(0, "kqfuzz report reports --out merged");

    sandbox.solver_with("mishear 's/bvudiv/bvurem/g; s/bvashr/bvlshr/g'");
    assert!(sandbox.expect(1, &check).stdout.contains("new: smt2:bash solver.sh computes a wrong"));
    let findings = sandbox.summary()["findings"].as_array().unwrap().clone();
    assert_eq!(
        Vec::from_iter(findings.iter().map(|one| one["in_baseline"].clone())),
        [false, true]
    );
}

#[test]
fn giving_up_refusing_and_burning_time_are_regressions_with_a_minimal_case() {
    for (code, signature) in [
        (r#"line='(echo "unknown")'"#, "gives up"),
        (r#"line='(echo "(error ""no luck"")")'"#, "refuses"),
        ("for ((i = 0; i < 400000; i++)); do :; done", "slow"),
    ] {
        let sandbox = Sandbox::new();
        let findings = check_beside_z3(&sandbox, 1, code);
        let [finding] = &findings.as_array().unwrap()[..] else { panic!("{findings}") };
        let folder = format!("reports/findings/{}", finding["id"].as_str().unwrap());
        let record = sandbox.json(&format!("{folder}/finding.json"));
        assert!(
            record["kind"] == "regression"
                && record["signature"].as_str().unwrap().starts_with(signature)
        );
        let minimal = sandbox.read(&format!("{folder}/minimal.smt2"));
        assert!(minimal.contains("bvsmod") && !minimal.contains("bvadd"), "{minimal}");

        sandbox.expect(1, "kqfuzz replay reports/findings");
        sandbox.relay(":");
        sandbox.expect(0, "kqfuzz replay reports/findings");
    }
}

#[test]
fn waiting_as_on_a_busy_machine_is_no_regression() {
    assert_eq!(check_beside_z3(&Sandbox::new(), 0, "sleep 0.7"), Value::Array(Vec::new()));
}

#[test]
fn a_baseline_that_cannot_be_used_is_an_error() {
    for (flags, cause) in [
        ("--baseline smt2:absent", "does not start"),
        ("--baseline 'smt2:cvc5 --incremental'", "not clear which solver"),
        ("--oracle regression", "needs --baseline"),
    ] {
        let said = Sandbox::new().expect(2, &format!("kqfuzz run --cases 1 {flags}")).stderr;
        assert!(said.contains(cause), "{said}");
    }
}

#[test]
fn git_bisect_finds_the_commit_past_one_that_does_not_build() {
    let sandbox = Sandbox::new();
    sandbox.expect(1, &sandbox.failing_check());
    let output = sandbox.expect(
        0,
        r#"set -e; mv solver.sh wrong; git init -q; git config user.name n; git config user.email n@example.org
        commit() { echo "$2 # $1" >solver.sh; git add solver.sh; git commit -qm "$1"; }
        right='exec $Z3 -in'
        commit good "$right"; commit fine "$right"; commit unbuilt 'exit 1'; commit mended "$right"
        commit culprit "$(cat wrong)"; commit later "$(cat wrong)"
        git bisect start HEAD HEAD~5 >&2
        git bisect run kqfuzz replay --git-bisect reports/findings >&2
        git log -1 --format=%s refs/bisect/bad"#,
    );
    assert_eq!(output.stdout, "culprit\n");
    sandbox.expect(125, "echo 'exit 1' >solver.sh; kqfuzz replay --git-bisect reports/findings");
    sandbox.expect(128, "kqfuzz replay --git-bisect absent");
}

#[test]
fn bisect_stores_the_first_and_the_last_release_that_have_a_finding() {
    let sandbox = Sandbox::new();
    sandbox.expect(0, "cp -r $EXAMPLES/../reports/known/verdict-88c6c9a57c finding");
    let output = sandbox.expect(0, "kqfuzz bisect finding").stdout;
    assert!(
        output.contains("first in bitwuzla 0.8.0") && output.contains("(not in 0.10.0)"),
        "{output}"
    );
    let record = sandbox.json("finding/finding.json");
    assert_eq!([&record["first_release"], &record["last_release"]], ["0.8.0", "0.9.1"]);
    assert!(sandbox.read("finding/README.md").contains("0.9.1"));
}
