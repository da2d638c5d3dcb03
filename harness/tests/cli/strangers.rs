//! A stranger's script or folder makes nothing happen that the user has not asked for.

use crate::{Sandbox, faulty};

const SQUARE: &str =
    "(set-logic QF_BV) (declare-const x (_ BitVec 6)) (assert (= (bvmul x x) #b011001))";

#[test]
fn no_script_makes_a_solver_touch_a_file() {
    let sandbox = Sandbox::new();
    sandbox.expect(0, "mkdir work; echo mine >work/keep");
    for (before, check, named) in [
        ("(set-option :sat.drat.file keep)", "(check-sat)", ":sat.drat.file"),
        ("(set-option :SAT.DRAT.FILE 1)", "(check-sat)", ":SAT.DRAT.FILE"),
        ("(set-option :trace true)", "(check-sat)", ":trace"),
        ("(set-option :write-partitions-to keep) (set-option :err keep)", "(check-sat)", ":err"),
        (
            "",
            "(check-sat-using (then simplify bit-blast (using-params sat :drat.file keep)))",
            ":drat.file",
        ),
        (
            "(set-option :produce-proofs true)",
            "(assert false) (check-sat) (get-proof-graph)",
            "get-proof-graph",
        ),
        ("(set-info :a |\\| |) (set-option :sat.drat.file keep) ;|)\n", "(check-sat)", "set-info"),
    ] {
        sandbox.write("q.smt2", format!("{before} {SQUARE} {check}"));
        for command in [
            "check ../q.smt2 --out ../out --solver z3 --solver smt2:cvc5",
            "solve ../q.smt2",
            "run --corpus ../q.smt2 --profile scripts --solver z3 --seed 1 --cases 4 --out ../out",
            "minimize ../q.smt2 --same $Z3 --match sat --time 1",
        ] {
            let said = sandbox.sh(&format!("cd work; kqfuzz {command}")).stderr;
            assert!(said.contains(&format!("`{named}` is left out")), "{command}: {said}");
            assert_eq!(
                sandbox.expect(0, "ls -A work; cat work/keep").stdout,
                "keep\nmine\n",
                "{before}{check}: {command}"
            );
        }
    }
    sandbox.write("q.smt2", format!("(set-option :sat.drat.file keep) {SQUARE} (check-sat)"));
    assert_eq!(sandbox.expect(0, "kqfuzz solve q.smt2").stdout, "Query 0:\tINVALID\n");
}

#[test]
fn no_finding_makes_a_solver_touch_a_file() {
    let sandbox = Sandbox::new();
    let check = format!("kqfuzz check q.smt2 {}", sandbox.solver_with("mishear s/bvsmod/bvadd/g"));
    sandbox.write(
        "q.smt2",
        format!(
            "{SQUARE} (assert (= (bvsmod x x) #b000000)) (assert (bvult #b000000 x)) (check-sat)"
        ),
    );
    sandbox.expect(1, &check);
    sandbox.expect(
        0,
        "kqfuzz accept reports/findings/* --known theirs; echo mine >keep
         sed -i '1i (set-option :trace true) (set-option :trace_file_name keep)' theirs/*/minimal.smt2",
    );
    for (status, command) in [(1, "kqfuzz replay theirs"), (0, &format!("{check} --known theirs"))]
    {
        sandbox.expect(status, command);
        assert_eq!(sandbox.read("keep"), "mine\n", "{command}");
    }
}

#[test]
fn no_cure_of_a_known_finding_makes_a_solver_touch_a_file() {
    let sandbox = Sandbox::new();
    let check = sandbox.failing_check();
    sandbox.expect(1, &check);
    sandbox.expect(
        0,
        r#"kqfuzz accept reports/findings/* --known theirs; echo mine >keep
           sed -i -E 's/"(cures|waives)": \[\]/"\1": ["sat.drat.file=keep"]/' theirs/*/finding.json"#,
    );
    sandbox.solver_with("mishear 's/bvudiv/bvurem/g; s/bvashr/bvlshr/g'");
    let said = sandbox.expect(1, &format!("{check} --known theirs")).stderr;
    assert_eq!(sandbox.read("keep"), "mine\n");
    assert!(said.contains("`sat.drat.file` is left out"), "{said}");
}

#[test]
fn an_included_file_is_not_read_and_nothing_is_claimed_without_it() {
    let sandbox = Sandbox::new();
    sandbox.write("private", "(assert hush-1234)");
    sandbox.write("q.smt2", "(set-info :status unsat) (include \"private\") (check-sat)");
    let said = sandbox.expect(0, "kqfuzz check q.smt2 --solver z3").stderr;
    assert!(
        said.contains("q.smt2:1: the command `include` is left out") && !said.contains("hush"),
        "{said}"
    );
    sandbox.expect(1, "grep -r hush reports");
    assert_eq!(sandbox.expect(2, "kqfuzz solve q.smt2").stdout, "");
}

#[test]
fn a_link_in_a_findings_folder_is_not_followed() {
    let sandbox = Sandbox::new();
    sandbox.expect(1, &sandbox.failing_check());
    sandbox.write("private", "hush-1234");
    sandbox.expect(
        0,
        "for file in reports/findings/*/{minimal,original}.*; do ln -sf $PWD/private $file; done",
    );
    let output = sandbox.expect(1, "kqfuzz report reports --out merged");
    assert!(output.stderr.contains("minimal.kquery is left out"), "{output:?}");
    sandbox.expect(0, "kqfuzz accept reports/findings/* --known kept");
    sandbox.expect(1, "grep -r hush merged kept");
    assert!(!sandbox.expect(2, "kqfuzz replay reports").stderr.contains("hush"));
}

#[test]
fn a_command_that_only_a_folder_names_is_not_started() {
    let (stranger, user) = (Sandbox::new(), Sandbox::new());
    let solver = stranger.solver_with("mishear s/bvxor/bvor/g");
    stranger.write("solver.sh", format!("touch started; {}", stranger.read("solver.sh")));
    stranger.expect(1, &format!("kqfuzz run --profile swarm --seed 1 --cases 12 {solver}"));
    // The user has given the same words, but meant a script of their own.
    user.expect(1, &user.failing_check());
    user.expect(0, &format!("cp -r {} theirs; rm theirs/started", stranger.path("").display()));
    for command in ["replay reports", "run --resume --cases 13"] {
        let said = user.expect(2, &format!("cd theirs; kqfuzz {command}")).stderr;
        assert!(said.contains(solver) && !user.path("theirs/started").exists(), "{said}");
    }
    user.expect(1, &format!("cd theirs; kqfuzz run --resume --cases 13 {solver}"));
    user.expect(1, "cd theirs; kqfuzz replay reports");
}

#[test]
fn a_command_is_remembered_in_other_folders_unless_it_may_depend_on_its_own() {
    let sandbox = Sandbox::new();
    sandbox.write("q.kquery", crate::QUOTIENT);
    sandbox.write(
        "Makefile",
        format!("solver:\n\t@{}", &faulty("mishear s/bvudiv/bvmul/")["smt2:".len()..]),
    );
    for (status, spec) in
        [(1, faulty("mishear s/bvudiv/bvmul/")), (2, "smt2:make -s solver".into())]
    {
        sandbox.expect(1, &format!("rm -rf reports; kqfuzz check q.kquery --solver '{spec}'"));
        sandbox.expect(status, "cp Makefile reports; cd reports; kqfuzz replay .");
    }
}

#[test]
fn installing_a_release_runs_nothing_from_the_current_folder() {
    let sandbox = Sandbox::new();
    let trap = format!("open({:?}, 'w')", sandbox.path("started"));
    ["pip.py", "sitecustomize.py"].iter().for_each(|name| sandbox.write(name, &trap));
    sandbox.expect(2, "PYTHONPATH=: XDG_CACHE_HOME=$PWD PIP_NO_INDEX=1 kqfuzz solve $EXAMPLES/overflow.kquery --solver cvc5@1.4.2");
    assert!(!sandbox.path("started").exists());
}
