//! However a solver misbehaves, on a query or on a script, that ends as a finding or a kept input.

use crate::{Sandbox, Z3};

const SCRIPT: &str = "(set-option :produce-models true)
(set-logic QF_BV)
(declare-const p (_ BitVec 4))
(declare-const q (_ BitVec 4))
(assert (bvult p q))
(check-sat)
(push 1)
(assert (bvult q p))
(check-sat)
(pop 1)
(assert (= (bvadd p q) #x7))
(check-sat)
";

fn queries() -> String {
    let query = |bound| {
        format!("(query [(Ult X:(Read w4 0 a) Y:(Read w4 1 a))] (Ult (Add X Y) {bound}))\n")
    };
    "array a[2] : w32 -> w4 = symbolic\n".to_owned() + &String::from_iter([3, 5, 7].map(query))
}

#[test]
fn each_way_of_misbehaving_is_a_finding_on_a_query_and_on_a_script() {
    // With the kind of the finding, and something that its page must say.
    let ways = [
        ("exit", "crash", "exit status: 0"),
        ("exit-with-words", "crash", "the table is corrupt"),
        ("error", "crash", "the table is corrupt"),
        ("panic", "crash", "panic at bv.rs:9"),
        ("fatal-error", "crash", "fatal error: unexpected status"),
        ("exception", "crash", "NullPointerException"),
        ("control-bytes", "crash", "bad\u{fffd} node"),
        ("flood", "crash", "floods its output"),
        ("hang", "hang", "hangs"),
        ("both-verdicts", "model", "unsat"),
        ("no-model", "model", "model is not available"),
        ("cut-off-model", "model", "((define-fun p"),
        ("ill-sorted", "model", "#b1000000000000000000000000000000000"),
    ];
    let missed = |(way, kind, words): (&str, &str, &str), file: &str, text: &str| {
        let sandbox = Sandbox::new();
        sandbox.write(file, text);
        let solver = format!(
            "smt2:\"{}/tests/misbehaving-solver.sh\" \"{Z3}\" {way}",
            env!("CARGO_MANIFEST_DIR")
        );
        let output = sandbox.sh(&format!(
            "kqfuzz check {file} --solver bitwuzla --solver '{solver}' --timeout 0.5 --jobs 1 --max-findings 1"
        ));
        let (finding, page) = (
            &sandbox.summary()["findings"][0],
            sandbox.sh("cat reports/findings/*/README.md").stdout,
        );
        let has_control_bytes = sandbox.sh(r"grep -rlaP '[\x00\x07\x1b]' reports").status == 0;
        // On a query, it takes incremental use to come to a third check.
        let found = finding["kind"].as_str().map(|kind| kind.replace("modes", "model"));
        let is_right = (output.status, found.as_deref(), finding["blamed"].as_str())
            == (1, Some(kind), Some(&solver));
        (!is_right || !page.contains(words) || page.contains("Flaky") || has_control_bytes)
            .then(|| format!("{way} on {file}: {}{}{page}", output.stdout, output.stderr))
    };
    // Most of the time goes to waiting.
    let misses = std::thread::scope(|scope| {
        let inputs = [("q.kquery", queries()), ("q.smt2", SCRIPT.into())];
        let threads = inputs.map(|(file, text)| {
            scope.spawn(move || {
                Vec::from_iter(ways.into_iter().filter_map(|way| missed(way, file, &text)))
            })
        });
        threads.map(|thread| thread.join().unwrap()).concat()
    });
    assert!(misses.is_empty(), "{}", misses.join("\n"));
}

#[test]
fn a_model_that_is_too_long_to_wait_for_is_no_flood() {
    let sandbox = Sandbox::new();
    sandbox.write("q.smt2", SCRIPT);
    let solver = sandbox.relay(
        r#"[[ $line == *bvadd* ]] && long=1; [[ $long && $line == "(get-model)" ]] && { echo '('; yes '(define-fun t () Bool true)' | head -n 20000; sleep 60; }"#,
    );
    sandbox.expect(0, &format!("kqfuzz solve q.smt2 {solver} --timeout 0.5"));
}

#[test]
fn a_verdict_after_an_error_is_not_a_second_one() {
    let sandbox = Sandbox::new();
    sandbox.write("q.kquery", queries());
    let solver = sandbox.relay(
        r#"[[ $line == "(check-sat)" && $sum ]] && sum= && printf '(error "no sums")\nsat\n' && continue; [[ $line == *bvadd* ]] && sum=1"#,
    );
    let output = sandbox.sh(&format!("kqfuzz check q.kquery {solver}")).stdout;
    assert!(output.contains("0 new findings"), "{output}");
}

#[test]
fn a_solver_that_says_that_it_takes_one_check_is_not_at_fault() {
    let sandbox = Sandbox::new();
    sandbox.write("q.smt2", SCRIPT);
    let solver = sandbox.relay(
        r#"[[ $line == "(check-sat)" ]] && ((++checks > 1)) && { echo '(error "incremental solving is off")'; exit 1; }"#,
    );
    sandbox.expect(0, &format!("kqfuzz check q.smt2 {solver} --strict"));
}

#[test]
fn a_crash_that_needs_earlier_scripts_is_kept_with_them_and_its_command_crashes() {
    let sandbox = Sandbox::new();
    // Z3 has real crashes behind its options.
    let solver = sandbox.relay(
        r#"case $line in "(set-option :"*.*) continue;; *bvmul*) armed=1;; "(reset)") primed=$armed;; *bvxor*) [[ $primed ]] && kill -SEGV $$;; esac"#,
    );
    let command = format!(
        "kqfuzz run --profile scripts --oracle health --seed 1 --cases 400 --jobs 1 --max-findings 1 {solver}"
    );
    assert!(!sandbox.expect(1, &command).stdout.contains("did not repeat"));
    let script = sandbox.expect(0, "cat reports/findings/crash-*/minimal.smt2").stdout;
    assert!(["bvmul", "(reset)", "bvxor"].iter().all(|word| script.contains(word)), "{script}");
    sandbox.expect(139, "bash solver.sh < reports/findings/crash-*/minimal.smt2; exit $?");
}

#[test]
fn a_wrong_answer_in_an_earlier_script_does_not_stand_in_for_one_that_needs_that_script() {
    let sandbox = Sandbox::new();
    let section = |operator| {
        format!(
            "(declare-const p (_ BitVec 4))\n(assert (= ({operator} p #x7) #x9))\n(check-sat)\n"
        )
    };
    sandbox.write("q.smt2", section("bvadd") + "(push 1)\n(reset)\n" + &section("bvxor"));
    let solver = sandbox.relay(
        r#"case $line in "(push 1)") primed=1;; *bvadd*) line="(assert false)";; *bvxor*) [[ $primed ]] && line="(assert false)";; esac"#,
    );
    sandbox.expect(1, &format!("kqfuzz check q.smt2 {solver}"));
    sandbox.expect(0, "grep -q bvadd reports/findings/*/minimal.smt2 && grep -q bvxor reports/findings/*/minimal.smt2");
}

#[test]
fn a_crash_that_misses_its_first_repeat_is_still_minimised() {
    let sandbox = Sandbox::new();
    sandbox.write("q.smt2", SCRIPT);
    let solver = sandbox.relay("[[ $line == *bvadd* ]] && echo >> runs && (($(wc -l < runs) % 7 > 3 || $(wc -l < runs) == 1)) && kill -SEGV $$");
    sandbox.expect(1, &format!("kqfuzz check q.smt2 {solver}"));
    let page = sandbox.expect(0, "cat reports/findings/*/README.md").stdout;
    assert!(
        !page.contains("Flaky") && !page.contains("bvult") && page.contains("not fail every time"),
        "{page}"
    );
}

#[test]
fn a_failure_that_is_no_finding_is_kept_with_the_reason_and_fails_a_strict_run() {
    let sandbox = Sandbox::new();
    sandbox.write("q.kquery", queries());
    // It is killed at each of the first tries, and never again.
    let solver = sandbox.relay(
        "[[ $line == *bvadd* ]] && echo >> runs && (($(wc -l < runs) < 5)) && kill -KILL $$",
    );
    let command = format!("rm -f runs; kqfuzz check q.kquery --jobs 1 {solver}");
    assert!(sandbox.expect(0, &command).stdout.contains("reports/unjudged"));
    let kept =
        sandbox.expect(0, "cat reports/unjudged/*.kquery; kqfuzz solve reports/unjudged").stdout;
    assert!(kept.starts_with("# not judged: kills") && kept.contains("(Add"), "{kept}");
    assert!(sandbox.expect(2, &format!("{command} --strict")).stderr.contains("not judged: kills"));
    assert!(sandbox.read("reports/junit.xml").contains("<error"));
}

#[test]
fn solvers_and_tests_run_in_the_users_environment() {
    let sandbox = Sandbox::new();
    sandbox.write("q.smt2", SCRIPT);
    sandbox.write("solver.sh", "env >> seen; exec $Z3 -in");
    sandbox.expect(0, "kqfuzz check q.smt2 --solver 'smt2:bash solver.sh'");
    sandbox.expect(0, "kqfuzz minimize q.smt2 --test \"sh -c 'env >> seen; grep -q bvadd \\$0'\"");
    sandbox.expect(1, "grep -E '^(MALLOC_|GLIBC_TUNABLES|LLVM_)' seen");
}

#[test]
fn z3s_own_objection_to_a_core_is_a_finding() {
    let sandbox = Sandbox::new();
    sandbox.write("q.smt2", format!("(set-option :smt.core.validate true)\n{SCRIPT}"));
    let solver = sandbox.relay(
        r#"case $line in *core.validate*) on=1;; "(check-sat)") [[ $on ]] && echo unknown && continue;;
             *reason-unknown*) echo '(:reason-unknown "Core could not be validated")'; continue;; esac"#,
    );
    assert!(
        sandbox
            .expect(1, &format!("kqfuzz check q.smt2 {solver}"))
            .stdout
            .contains("fails its own check")
    );
}
