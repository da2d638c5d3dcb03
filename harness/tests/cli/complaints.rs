//! What a solver says of its own faults is a finding, in either language.

use serde_json::Value;

use crate::Sandbox;

const QUERY: &str = "array a[2] : w32 -> w8 = symbolic
    (query [(Ult 3 X:(Read w8 0 a))] (Eq (Mul X (UDiv X Y:(Read w8 1 a))) (AShr (Add X Y) Y)))";

/// Checks the query, in both languages, with Z3 behind a filter that has these `case` arms for the lines that it reads.
/// Returns the findings of each check, with their minimal scripts.
fn findings(arms: &str) -> [Vec<(Value, String)>; 2] {
    let sandbox = Sandbox::new();
    sandbox.write("q.kquery", QUERY);
    sandbox.write(
        "solver.sh",
        format!("exec 3> >($Z3 -in); while IFS= read -r line; do case $line in {arms} esac; echo \"$line\" >&3; done"),
    );
    sandbox.expect(0, "kqfuzz convert q.kquery --to smt2 >q.smt2");
    ["kquery", "smt2"].map(|language| {
        sandbox.expect(
            1,
            &format!("kqfuzz check q.{language} --solver 'smt2:bash solver.sh' --out {language}"),
        );
        sandbox.expect(1, &format!("kqfuzz replay {language}/findings"));
        let folders = sandbox.expect(0, &format!("ls -d {language}/findings/*")).stdout;
        let read = |folder| {
            (
                sandbox.json(&format!("{folder}/finding.json")),
                sandbox.read(&format!("{folder}/minimal.smt2")),
            )
        };
        folders.lines().map(read).collect()
    })
}

#[track_caller]
fn is_reported(arms: &str, [kind, signature, quote]: [&str; 3]) {
    for findings in findings(arms) {
        let [(finding, _)] = &findings[..] else { panic!("{findings:#?}") };
        let is_quoted = finding["evidence"].as_str().unwrap().contains(quote);
        assert!(
            finding["kind"] == kind && finding["signature"] == signature && is_quoted,
            "{finding:#}"
        );
        assert_eq!(finding["blamed"], "smt2:bash solver.sh");
    }
}

#[test]
fn an_assertion_that_waits_for_a_key_is_no_hang() {
    let arm = r"*bvudiv*) printf 'ASSERTION VIOLATION\nFile: ../src/ast/ast.cpp\nLine: 431\nn > 0\n(C)ontinue, (A)bort\n' >&2; sleep 600;;";
    is_reported(arm, ["crash", "assertion at ast.cpp:431", "n > 0"]);
}

#[test]
fn undefined_behaviour_after_which_the_solver_goes_on() {
    let arm =
        "*bvashr*) echo 'src/bv.cpp:12:7: runtime error: shift exponent 64 is too large' >&2;;";
    is_reported(
        arm,
        ["crash", "undefined behaviour: shift exponent at bv.cpp:12:7", "64 is too large"],
    );
}

#[test]
fn a_failed_check_of_its_own_model() {
    let arms = r#"*bvudiv*) seen=1;; '(reset)') seen=;;
        '(check-sat)') [[ $seen ]] && line+=' (echo "(error ""line 9: an invalid model was generated"")")';;"#;
    is_reported(arms, ["model", "failed self-check: an invalid model was generated", "line 9"]);
}

#[test]
fn sat_without_a_model() {
    let arms = r#"*bvudiv*) seen=1;; '(reset)') seen=;;
        '(get-'[vm][ao]*) [[ $seen ]] && line='(echo "(error ""model is not available"")")';;"#;
    is_reported(arms, ["model", "no model", "model is not available"]);
}

fn address_error(operator: &str, place: &str) -> String {
    format!(
        r#"*{operator}*) echo "==$$==ERROR: AddressSanitizer: heap-use-after-free on address 0x$RANDOM
             #0 0x$RANDOM in f() /src/{place}
           SUMMARY: AddressSanitizer: heap-use-after-free /src/{place} in f()
           Shadow bytes around the buggy address:" >&2; exit 1;;"#
    )
}

#[test]
fn a_report_keeps_its_place_while_it_is_minimised() {
    // Without the division, the other report would come.
    let arms = address_error("bvudiv", "div.cpp:10") + &address_error("bvmul", "mul.cpp:20");
    for findings in findings(&arms) {
        let (finding, script) = findings
            .iter()
            .find(|(finding, _)| finding["signature"].as_str().unwrap().ends_with("at div.cpp:10"))
            .unwrap();
        assert!(script.contains("bvudiv") && !script.contains("bvmul"), "{finding:#}");
    }
}

#[test]
fn two_reports_of_a_sanitizer_are_two_findings_however_often_they_come() {
    let (sandbox, arms) = (
        Sandbox::new(),
        address_error("bvudiv", "div.cpp:10") + &address_error("bvashr", "shift.cpp:20"),
    );
    sandbox.write("solver.sh", format!("exec 3> >($Z3 -in); while IFS= read -r line; do case $line in {arms} esac; echo \"$line\" >&3; done"));
    sandbox.expect(
        1,
        "kqfuzz run --profile swarm --seed 1 --cases 120 --solver 'smt2:bash solver.sh'",
    );
    let findings = sandbox.summary()["findings"].as_array().unwrap().clone();
    assert!(
        findings.len() == 2 && findings.iter().all(|finding| finding["count"].as_u64() > Some(1)),
        "{findings:?}"
    );
}

#[test]
fn a_crash_in_proving_the_simplifier_right_is_not_dropped() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "q.kquery",
        "array a[4] : w32 -> w8 = symbolic (query [] (Ult (Add w32 X:(ReadLSB w32 0 a) X) 77))",
    );
    // Only the simplified query has a product.
    let solver = crate::faulty("crash bvmul");
    sandbox.expect(0, &format!("kqfuzz solve q.kquery --solver '{solver}'"));
    sandbox.expect(1, &format!("kqfuzz check q.kquery --solver '{solver}'"));
    assert_eq!(sandbox.summary()["findings"][0]["kind"], "crash");
}

#[test]
fn a_sanitizer_gets_the_time_to_name_the_place() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "solver.sh",
        r#"exec 3> >($Z3 -in); while IFS= read -r line; do case $line in *bvurem*)
             echo "==7==ERROR: AddressSanitizer: heap-use-after-free on address 0x60" >&2; sleep 0.5
             printf ' #0 0x5 in drop() /s/node.cpp:40\nSUMMARY: AddressSanitizer: heap-use-after-free\n' >&2; exit 1;;
           esac; echo "$line" >&3; done"#,
    );
    sandbox
        .write("q.smt2", "(declare-const x (_ BitVec 1)) (assert (= x (bvurem x x))) (check-sat)");
    sandbox.expect(1, "kqfuzz check q.smt2 --timeout 0.2 --solver 'smt2:bash solver.sh'");
    let signatures =
        sandbox.expect(0, "grep -h '\"signature\"' reports/findings/*/finding.json").stdout;
    assert!(signatures.lines().all(|line| line.contains("at node.cpp:40")), "{signatures}");
}
