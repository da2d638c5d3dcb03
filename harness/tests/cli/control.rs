//! Stopping a command in the middle of a solver call, and what is left of its solvers then.

use crate::{QUOTIENT, Sandbox};

/// With a solver that is stuck behind `timeout`, which leaves its process group. If it is left to end by itself, it says so.
fn stuck() -> (Sandbox, &'static str) {
    let sandbox = Sandbox::new();
    sandbox.write("q.kquery", QUOTIENT);
    sandbox.write("stuck.sh", "echo $$ >pid; sleep 200; touch outlived");
    let solver = sandbox.relay("[[ $line == *bvudiv* ]] && timeout 300 sh stuck.sh");
    (sandbox, solver)
}

/// Signals `command` once its solver is stuck, and returns its output when that solver is gone too.
fn interrupt(sandbox: &Sandbox, signal: &str, command: &str) -> crate::Output {
    let output = sandbox.sh(&format!(
        "rm -f pid; set -m; {command} --timeout 500 & until [ -s pid ]; do sleep 0.05; done; kill -{signal} $!; wait $!; status=$?
         while grep -qs . /proc/$(cat pid)/cmdline; do sleep 0.05; done; exit $status"
    ));
    assert!(!sandbox.path("outlived").exists(), "{command}");
    output
}

#[test]
fn a_signal_ends_a_solver_call_and_the_summary_is_written() {
    let (sandbox, solver) = stuck();
    for (signal, command) in
        [("INT", "check q.kquery"), ("TERM", "run --seed 1 --operators UDiv --jobs 1")]
    {
        let output =
            interrupt(&sandbox, signal, &format!("rm -rf reports; kqfuzz {command} {solver}"));
        assert!(output.stdout.contains("0 new findings"), "{output:?}");
        assert_eq!(sandbox.summary()["runs"][0]["finished"], false);
    }
    interrupt(&sandbox, "KILL", &format!("kqfuzz check q.kquery {solver}"));
    assert!(
        interrupt(&sandbox, "INT", &format!("kqfuzz minimize q.kquery {solver}"))
            .stderr
            .contains("stopped")
    );
}

#[test]
fn an_interrupted_replay_calls_nothing_fixed() {
    let (sandbox, solver) = stuck();
    sandbox.expect(
        1,
        &format!("kqfuzz check q.kquery --solver '{}'", crate::faulty("mishear s/bvudiv/bvurem/g")),
    );
    let output = interrupt(&sandbox, "TERM", &format!("kqfuzz replay reports/findings {solver}"));
    assert!(output.status == 2 && output.stderr.contains("0 fixed, 1 not run"), "{output:?}");
}

#[test]
fn the_time_of_minimize_holds_in_any_test() {
    let (sandbox, _) = stuck();
    let output =
        sandbox.expect(2, "kqfuzz minimize q.kquery --time 1 --timeout 500 --test 'sh stuck.sh'");
    assert!(output.stderr.contains("--time was up"), "{output:?}");
    sandbox.write("test.sh", "grep -q AShr $1 || sh stuck.sh");
    let output =
        sandbox.expect(0, "kqfuzz minimize q.kquery --time 5 --timeout 500 --test 'sh test.sh'");
    assert!(
        output.stdout.contains("AShr")
            && output.stderr.contains("cut short")
            && !sandbox.path("outlived").exists()
    );
}

#[test]
fn the_limit_on_memory_is_for_all_solvers_together() {
    let sandbox = Sandbox::new();
    let other = QUOTIENT.replace("200", "201");
    sandbox.write("q.kquery", format!("{QUOTIENT}\n{other}"));
    // Each is within the limit, and holds its memory until the other has had as much and is gone.
    sandbox.write(
        "hog.sh",
        "python3 -c 'import time; held = b\"x\" * (400 << 20); time.sleep(100)' & echo $! >>hogs
         until [ $(wc -l <hogs) = 2 ]; do sleep 0.05; done
         while [ $(for hog in $(cat hogs); do grep -ls '^State:.[^ZX]' /proc/$hog/status; done | wc -l) = 2 ]; do sleep 0.05; done
         kill $! && echo >>survivors",
    );
    let solver = sandbox.relay(
        "[[ $line == *bvudiv* ]] && { mkdir first || mkdir second; } 2>/dev/null && sh hog.sh",
    );
    sandbox.sh(&format!("kqfuzz check q.kquery --jobs 2 --memory 700 --timeout 200 {solver}"));
    assert_eq!(sandbox.read("survivors"), "\n");
}

#[test]
fn a_hang_gets_the_full_limit_only_twice_and_progress_names_the_solver() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "hang.smt2",
        "(declare-const a (_ BitVec 2))\n(assert (= a (bvudiv #b11 a)))\n(check-sat)\n",
    );
    // Each process that is still waited for after six seconds leaves a line.
    let solver = sandbox.relay("[[ $line == *bvudiv* ]] && { sleep 6; echo >>waits; sleep 600; }");
    let output =
        sandbox.expect(1, &format!("kqfuzz check hang.smt2 --timeout 11 --solver z3 {solver}"));
    assert!(output.stderr.contains("waiting for smt2:bash solver.sh"), "{output:?}");
    assert_eq!((sandbox.minimal_scripts()[0].0.as_str(), sandbox.read("waits").len()), ("hang", 2));
}
