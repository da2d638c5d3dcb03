//! What kqfuzz writes can be pasted into a public tracker.

use crate::{QUOTIENT, Sandbox, faulty};

#[test]
fn no_value_of_a_variable_is_written_and_replay_takes_it_from_its_environment() {
    let sandbox = Sandbox::new();
    sandbox.write("q.kquery", QUOTIENT);
    let solver = &faulty("crash bvudiv")["smt2:".len()..];
    sandbox.write(
        "solver.sh",
        format!("[[ $TOKEN == hush-one ]] || exit 1; {solver} 2>/dev/null || {{ env >&2; echo \"no seat for $TOKEN $INHERITED\" >&2; kill -SEGV $$; }}"),
    );
    let check = "INHERITED=hush-two MY_KEY=hushthree kqfuzz check q.kquery --solver 'smt2:env TOKEN=hush-one ASAN_OPTIONS=verbosity=0 bash solver.sh --key hushthree'";
    sandbox.expect(1, &format!("{check} >said 2>&1"));
    sandbox.expect(1, "grep -r hush said reports $XDG_STATE_HOME");
    let page = sandbox.expect(0, "cat reports/findings/*/README.md").stdout;
    assert!(
        page.contains("no seat for ${TOKEN} ${INHERITED}") && page.contains("verbosity=0"),
        "{page}"
    );

    assert!(sandbox.expect(2, "kqfuzz replay reports").stderr.contains("needs the variable TOKEN"));
    sandbox.expect(1, "TOKEN=hush-one MY_KEY=another kqfuzz replay reports");
    sandbox.expect(139, "export TOKEN=hush-one; cd reports/findings/*; eval \"$(python3 -c \"import json; print(json.load(open('finding.json'))['reproduce'])\")\"");
    assert!(
        sandbox
            .sh(&format!("kqfuzz accept reports/findings/* && {check}"))
            .stdout
            .contains("0 new findings, 1 known")
    );
}

#[test]
fn solvers_that_differ_only_in_a_value_are_told_apart() {
    let sandbox = Sandbox::new();
    sandbox.write("q.kquery", QUOTIENT);
    sandbox.write("solver.sh", "sed -u s/bvudiv/$AS/ | $Z3 -in");
    let solvers =
        "--solver 'smt2:env AS=bvudiv bash solver.sh' --solver 'smt2:env AS=bvmul bash solver.sh'";
    sandbox.expect(1, &format!("kqfuzz check q.kquery {solvers}"));
    assert_eq!(sandbox.summary()["findings"][0]["blamed"], "smt2:env AS=${AS} bash solver.sh #2");
}

#[test]
fn a_tracker_page_has_paths_as_they_were_given_and_none_of_the_home() {
    let sandbox = Sandbox::new();
    let check = sandbox.failing_check();
    sandbox.expect(1, &check);
    assert!(
        sandbox
            .expect(0, "cat reports/findings/*/README.md")
            .stdout
            .contains("\nbash solver.sh < minimal.smt2\n")
    );

    sandbox.expect(
        1,
        "HOME=$PWD kqfuzz check $PWD/q.kquery --solver \"smt2:bash $PWD/solver.sh\" --out home",
    );
    sandbox.expect(1, "grep \"${PWD##*/}\" reports/findings/*/README.md home/findings/*/README.md home/*.{md,xml,html}");
    let reproduce = "HOME=$PWD; cd home/findings/*; eval \"$(grep '< minimal.smt2' README.md)\"";
    assert!(sandbox.sh(reproduce).stdout.contains("sat"));
}
