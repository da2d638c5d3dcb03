//! `watch` between a tool and its solver.

use crate::{Sandbox, long};

const PRODUCT: &str = "(set-option :produce-models true)\n(declare-const unused Bool)\n(declare-const x (_ BitVec 32))
(push 1)\n(assert (= x #x00000009))\n(check-sat)\n(pop 1)
(assert (bvult x #x00001000))\n(assert (= (bvmul x #x00000003) #x00000006))\n(check-sat)\n(get-value (x))\n";

fn with_product() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("in.smt2", PRODUCT);
    sandbox
}

#[test]
fn the_tool_gets_the_same_bytes_streams_and_end() {
    let sandbox = Sandbox::new();
    sandbox.write("bytes", Vec::from_iter((0..300_000u32).map(|n| (n * 7 % 256) as u8)));
    sandbox.write("full", "");
    for out in ["reports", "full/below"] {
        let line = format!(
            "kqfuzz watch --out {out} -- sh -c 'cat; echo aside >&2; exit 7' <bytes >echoed"
        );
        assert_eq!(sandbox.expect(7, &line).stderr, "aside\n");
        sandbox.expect(0, "cmp bytes echoed");
    }
    let signal =
        "python3 -c 'import subprocess, sys; print(subprocess.run(sys.argv[1:]).returncode)'";
    assert_eq!(
        sandbox.expect(0, &format!("{signal} kqfuzz watch -- sh -c 'kill -SEGV $$'")).stdout,
        "-11\n"
    );
    sandbox.expect(127, "kqfuzz watch -- ./no-such-solver");
    // It ends with its solver, though its input is still open.
    sandbox.expect(
        0,
        "mkfifo in; exec 3<>in; echo '(exit)' >&3; timeout 60 kqfuzz watch -- $Z3 -in <in",
    );
}

#[test]
fn signals_reach_the_solver() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "solver.sh",
        "trap 'echo interrupted; exit 3' TERM; touch ready; while :; do sleep 0.05; done",
    );
    let line = "kqfuzz watch -- sh solver.sh & until [ -e ready -a -e reports/dialogues/*/replies.txt ]; do sleep 0.05; done; kill $!; wait $!";
    assert_eq!(sandbox.expect(3, line).stdout, "interrupted\n");
}

#[test]
fn a_right_solver_has_no_finding_whatever_else_it_prints() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "in.smt2",
        "(set-option :no-such-option 1)(set-logic QF_UFBV)(get-info :version)(declare-const x (_ BitVec 32))(declare-fun f ((_ BitVec 32)) Bool)
         (echo \"unsat\")(assert (nonsense x))(assert (f x))(check-sat)(echo \"((\")(get-value (x (f x)))(get-model)
         (set-option :print-success true)(push 1)(assert (distinct x x))(echo \"unsat\")(check-sat)(get-value (x))(get-model)(pop 1)
         (assert (bvugt x #x00000007))(check-sat)(get-value ((bvadd x x)))(exit)",
    );
    sandbox.sh("kqfuzz watch -- $Z3 -in <in.smt2; kqfuzz watch -- $Z3 --version");
    sandbox.expect(0, "kqfuzz report reports");
    let summary = sandbox.summary();
    assert_eq!(
        (&summary["cases"], &summary["oracles"]["planted"]["compared"]),
        (&3.into(), &3.into()),
        "{summary}"
    );
    assert!(summary["unjudged"].as_object().unwrap().is_empty(), "{summary}");
}

#[test]
fn a_wrong_value_or_unsat_is_an_ordinary_finding_by_pipe_or_by_file() {
    for (fault, input, kind) in [
        ("s/(x #x00000002)/(x #x00000005)/", "-in <in.smt2", "model"),
        ("s/^sat$/unsat/", "in.smt2 && rm in.smt2", "verdict"),
    ] {
        let sandbox = with_product();
        sandbox.write("solver.sh", format!("$Z3 \"$@\" | sed -u '{fault}'"));
        sandbox.expect(0, &format!("kqfuzz watch -- bash solver.sh {input}"));
        sandbox.expect(1, "kqfuzz report reports");
        let [(found, blamed, script)] = &sandbox.minimal_scripts()[..] else {
            panic!("{}", sandbox.summary())
        };
        assert!(found == kind && blamed.as_str().unwrap().contains("solver.sh"));
        assert!(!script.contains("push") && !script.contains("unused"), "{script}");
        sandbox.expect(1, "kqfuzz replay reports/findings");
    }
}

#[test]
fn a_reply_that_only_the_tool_got_is_judged() {
    let sandbox = with_product();
    sandbox.write("solver.sh", "if mkdir first 2>/dev/null; then $Z3 -in | sed -u 's/#x00000002/#x00000005/'; else $Z3 -in; fi");
    sandbox.expect(0, "kqfuzz watch -- bash solver.sh <in.smt2");
    sandbox.expect(1, "kqfuzz report reports");
    let [(_, blamed, script)] = &sandbox.minimal_scripts()[..] else {
        panic!("{}", sandbox.summary())
    };
    assert!(
        blamed.is_string() && script.contains("bvmul") && !script.contains("bvult"),
        "{script}"
    );
    assert!(
        sandbox
            .expect(0, "cat reports/findings/*/original.smt2")
            .stdout
            .contains("((x #x00000005))")
    );
}

#[test]
fn a_crash_is_a_finding() {
    let sandbox = with_product();
    sandbox.solver_with("crash bvmul");
    sandbox.sh("kqfuzz watch -- bash solver.sh <in.smt2");
    sandbox.expect(1, "kqfuzz report reports");
    assert_eq!(sandbox.minimal_scripts()[0].0, "crash");
}

#[test]
fn many_at_once_are_counted_once_each_with_no_call_of_report() {
    let sandbox = Sandbox::new();
    sandbox.write("in.smt2", long::forks(30));
    sandbox.expect(0, "for _ in $(seq 12); do kqfuzz watch -- $Z3 in.smt2 >/dev/null & done; wait");
    sandbox.expect(
        0,
        "timeout 600 sh -c 'while ls reports/dialogues/*/replies.txt; do sleep 0.2; done'",
    );
    assert_eq!(sandbox.summary()["cases"], 360);
    sandbox.expect(0, "kqfuzz report reports --out merged");
    assert_eq!(sandbox.json("merged/summary.json")["cases"], 360);
}

#[test]
fn a_dialogue_is_judged_while_it_goes_on_and_after_a_kill() {
    let sandbox = with_product();
    sandbox.solver_with("misspeak 's/(x #x00000002)/(x #x00000005)/'");
    let line = "mkfifo in; exec 3<>in; kqfuzz watch --out seen -- bash solver.sh <in >replies & cat in.smt2 >&3; echo '(assert (= x' >&3
        until grep -q x00000005 replies; do sleep 0.05; done
        kqfuzz report seen --out early; echo status $?; kill -9 $!; wait $!; kqfuzz check seen";
    assert!(sandbox.expect(1, line).stdout.contains("status 1"));
    assert_eq!((&sandbox.summary()["cases"], sandbox.minimal_scripts().len()), (&2.into(), 1));
}

#[test]
fn a_strangers_dialogue_is_judged_and_starts_no_command() {
    let sandbox = with_product();
    sandbox
        .write("solver.sh", "echo started >>starts; $Z3 -in | sed -u 's/#x00000002/#x00000005/'");
    let line = "mkfifo in; exec 3<>in; XDG_STATE_HOME=$PWD/theirs kqfuzz watch -- bash solver.sh <in >replies & cat in.smt2 >&3
        until grep -q x00000005 replies; do sleep 0.05; done; kill -9 $!; wait $!; kqfuzz report reports";
    assert!(sandbox.expect(1, line).stderr.contains("not asked again"));
    assert_eq!(sandbox.read("starts"), "started\n");
}

#[test]
fn the_report_for_the_tracker_has_a_version_that_only_a_flag_tells() {
    let (sandbox, bitwuzla) = (Sandbox::new(), env!("KQFUZZ_BITWUZLA_COMMAND"));
    sandbox.expect(0, &format!("kqfuzz watch -- {bitwuzla} $EXAMPLES/../docs/disagreement.smt2"));
    let version = sandbox.expect(0, &format!("{bitwuzla} --version")).stdout;
    sandbox.expect(1, "kqfuzz report reports");
    let page = sandbox.expect(0, "cat reports/findings/*/README.md").stdout;
    assert!(page.contains(&format!(" {version}")), "{page}");
}

#[test]
fn a_wrapper_does_not_get_its_own_solver_for_a_second_opinion() {
    // The linked Bitwuzla shares each fault: a wrong `sat`, and a wrong `unsat`.
    for script in ["docs/disagreement.smt2", "reports/known/verdict-a82e5086ce/minimal.smt2"] {
        let sandbox = Sandbox::new();
        sandbox.write("wrapper.sh", format!("exec {}", env!("KQFUZZ_BITWUZLA_COMMAND")));
        sandbox.expect(0, &format!("kqfuzz watch -- sh wrapper.sh <$EXAMPLES/../{script}"));
        sandbox.expect(1, "kqfuzz report reports");
    }
}

#[test]
fn many_wrong_replies_of_one_kind_are_one_finding() {
    let sandbox = Sandbox::new();
    sandbox.write("in.smt2", long::forks(20));
    sandbox.write(
        "solver.sh",
        "if mkdir first 2>/dev/null; then $Z3 -in | sed -u 's/^sat/unsat/'; else $Z3 -in; fi",
    );
    sandbox.expect(0, "kqfuzz watch -- bash solver.sh <in.smt2");
    assert!(sandbox.expect(1, "kqfuzz report reports").stdout.contains("further wrong replies"));
    assert_eq!(sandbox.minimal_scripts().len(), 1);
}
