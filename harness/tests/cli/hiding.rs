//! An accepted finding hides no other bug, and one bug is one finding.

use crate::Sandbox;

const KNOWN: &str = "--known $EXAMPLES/../reports/known";

fn script(assertions: &[&str]) -> String {
    let check = |assertion| format!("(push 1)\n(assert {assertion})\n(check-sat)\n(pop 1)\n");
    "(declare-const p (_ BitVec 8))\n(declare-const q (_ BitVec 8))\n".to_owned()
        + &String::from_iter(assertions.iter().map(check))
}

/// Shell code for a relay, which makes any assertion with one of these words false.
fn denying(words: &str) -> String {
    format!("[[ $line =~ ^.assert.*({words}) ]] && line='(assert false)'")
}

#[test]
fn the_second_bug_of_a_script_is_a_finding_of_its_own() {
    let [first, second] = ["(= (bvsmod p q) #x03)", "(= (bvnand p q) #x03)"];
    let together = "(and (= (bvsmod p q) #x03) (distinct (bvnand p q) #x03))";
    for assertions in [&[first, second][..], &[together]] {
        let sandbox = Sandbox::new();
        sandbox.write("q.smt2", script(assertions));
        let command = format!("kqfuzz check q.smt2 {}", sandbox.relay(&denying("bvsmod|bvnand")));
        assert!(sandbox.expect(1, &command).stdout.contains("2 new findings"));
        sandbox.expect(
            0,
            "kqfuzz accept $(dirname $(grep -l bvsmod reports/findings/*/minimal.smt2))",
        );
        let output = sandbox.expect(1, &command).stdout;
        assert!(
            output.contains("1 new finding, 1 known") && output.contains("on bvnand"),
            "{output}"
        );
    }
}

#[test]
fn a_finding_with_only_connectives_hides_no_operator_under_its_option() {
    let sandbox = Sandbox::new();
    let option = "(set-option :sat.smt true)\n";
    sandbox.write("a.smt2", option.to_owned() + &script(&["(xor (= p q) (= p #x01))"]));
    sandbox.write("b.smt2", option.to_owned() + &script(&["(= (bvsmod p q) #x03)"]));
    let solver = sandbox.relay(&format!(
        "[[ $line == *sat.smt* ]] && on=1; [[ $on ]] && {}",
        denying("xor|bvsmod")
    ));
    sandbox.expect(0, &format!("kqfuzz check a.smt2 {solver}; kqfuzz accept reports/findings/*"));
    assert!(
        sandbox
            .expect(1, &format!("kqfuzz check ?.smt2 {solver}"))
            .stdout
            .contains("1 new finding, 1 known")
    );
}

#[test]
fn a_known_bug_on_arrays_hides_no_other_on_arrays() {
    let sandbox = Sandbox::new();
    sandbox.expect(0, "mkdir known; cp -r $EXAMPLES/../reports/known/model-a127d831d4 known");
    let arrays = "(declare-const a (Array (_ BitVec 4) (_ BitVec 4)))\n(declare-const b (Array (_ BitVec 4) (_ BitVec 4)))\n";
    sandbox.write("q.smt2", format!("{arrays}(declare-const x (_ BitVec 4))\n(assert (= (store a x (bvurem x #x3)) b))\n(check-sat)\n"));
    // It has the known bug too, a wrong `get-value` on equal arrays.
    let known = "line=${line/get-value ((= (store/get-value ((distinct (store}";
    sandbox.relay(&format!("{}; {known}", denying("store.*bvurem")));
    sandbox.expect(0, "(echo '#!/bin/bash'; cat solver.sh) > bitwuzla; chmod +x bitwuzla");
    let output =
        sandbox.expect(1, "kqfuzz check q.smt2 --solver smt2:./bitwuzla --known known").stdout;
    assert!(
        output.lines().any(|line| line.starts_with("new: ") && line.contains("bvurem")),
        "{output}"
    );
}

#[test]
fn putting_in_values_does_not_turn_a_new_bug_into_a_known_one() {
    let sandbox = Sandbox::new();
    let own = r"s/(bvudiv \([^ ()]*\) \1)/(bvsub \1 \1)/g";
    sandbox.write("q.smt2", script(&["(= (bvudiv q q) #xff)"]));
    let command =
        format!("kqfuzz check q.smt2 {}", sandbox.solver_with(&format!("mishear '{own}'")));
    assert!(sandbox.expect(1, &command).stdout.contains("on (UDiv x x)"));
    sandbox.expect(0, "kqfuzz accept reports/findings/*");

    sandbox.write("q.smt2", script(&["(and (= p #x03) (= (bvudiv (bvmul p q) q) #xff))"]));
    sandbox.solver_with(&format!(
        r"mishear '{own}; s/(bvudiv (bvmul \([^ ()]*\) \([^ ()]*\)) \2)/\1/g'"
    ));
    sandbox.expect(1, &command);
    sandbox.expect(0, "grep 'bvudiv (bvmul' reports/findings/*/minimal.smt2");
}

#[test]
fn an_option_under_which_the_solver_gives_no_answer_is_no_cure() {
    for under_it in ["exec sleep 600", "kill -SEGV $$", "line='(echo \"unknown\")'"] {
        let sandbox = Sandbox::new();
        let off = "[[ $line == *rewriter.flat\\ * ]] && off=1";
        sandbox.write("q.kquery", "array a[2] : w32 -> w8 = symbolic (query [] (Eq 3 (URem (Read w8 0 a) (Read w8 1 a))))");
        let solver = sandbox.relay(&format!("{off}; [[ ! $off ]] && {}", denying("bvurem")));
        sandbox.expect(1, &format!("kqfuzz check q.kquery {solver}"));
        sandbox.expect(0, "kqfuzz accept reports/findings/* --waive rewriter.flat=false");

        sandbox.write("q.smt2", script(&["(= (bvnand p q) #x03)"]));
        let other = format!(
            "[[ $line == *bvnand* ]] && seen=1; [[ $off && $seen && $line == *check-sat* ]] && {{ {under_it}; }}"
        );
        sandbox.relay(&format!("{off}; {other}; [[ ! $off ]] && {}", denying("bvurem|bvnand")));
        let output = sandbox.expect(1, &format!("kqfuzz check q.smt2 --timeout 1 {solver}")).stdout;
        assert!(output.contains("1 new finding, 0 known"), "{under_it}: {output}");
    }
}

#[test]
fn every_failure_under_the_waiver_of_a_cure_is_counted_there() {
    let sandbox = Sandbox::new();
    let fault = format!(
        "[[ $line == *rewriter.flat\\ * ]] && off=1; [[ ! $off ]] && {}",
        denying("bvurem|bvnand")
    );
    let solver = sandbox.relay(&fault);
    sandbox.write(
        "q.kquery",
        "array a[2] : w32 -> w8 = symbolic (query [] (Eq 3 (URem (Read w8 0 a) (Read w8 1 a))))",
    );
    sandbox.expect(
        0,
        &format!(
            "kqfuzz check q.kquery {solver}; kqfuzz accept reports/findings/* --waive rewriter.flat"
        ),
    );
    sandbox.write("q.smt2", (script(&["(= (bvnand p q) #x03)"]) + "(reset)\n").repeat(9));
    assert!(
        sandbox
            .expect(0, &format!("kqfuzz check q.smt2 {solver}"))
            .stdout
            .contains("by the waiver")
    );
}

#[test]
fn replay_tries_the_stored_model_before_it_calls_a_bug_fixed() {
    let sandbox = Sandbox::new();
    sandbox.write("q.smt2", script(&["(= (bvnand p q) #x03)"]));
    let solver = sandbox.relay(&denying("bvnand"));
    sandbox.expect(1, &format!("kqfuzz check q.smt2 {solver}"));
    // No solver finds these factors in time.
    let hard = "(declare-const p (_ BitVec 128))\n(declare-const q (_ BitVec 128))
        (assert (and (= (bvnand (bvmul p q) (bvmul p q)) (bvnot (_ bv1237940038132458770290024449 128)))
            (bvult p (_ bv4611686018427387904 128)) (bvult q (_ bv4611686018427387904 128))))\n(check-sat)\n";
    let folder =
        format!("reports/findings/{}", sandbox.summary()["findings"][0]["id"].as_str().unwrap());
    let (p, q) = (2_305_843_009_213_693_951u128, 2_305_843_009_213_693_921u128);
    sandbox.write(
        &format!("{folder}/minimal.smt2"),
        hard.replace("1237940038132458770290024449", &(p * q).to_string()),
    );
    let mut record = sandbox.json(&format!("{folder}/finding.json"));
    record["model"] = format!("p = #x{p:032x}\nq = #x{q:032x}\n").into();
    sandbox.write(&format!("{folder}/finding.json"), record.to_string());
    assert!(sandbox.expect(1, "kqfuzz replay reports --timeout 1").stdout.contains("still fails"));
}

#[test]
fn a_known_finding_carries_over_to_every_release_that_has_it() {
    let sandbox = Sandbox::new();
    let case = "$EXAMPLES/../reports/known/model-d3a4ca25c1/minimal.smt2";
    let output = sandbox
        .expect(0, &format!("kqfuzz check {case} --solver z3 --solver \"smt2:$Z3 -in\" {KNOWN}"))
        .stdout;
    assert!(output.contains("0 new findings, 2 known"), "{output}");
}

#[test]
fn the_faulty_step_of_a_rewriter_is_one_finding_whatever_stands_around_it() {
    let sandbox = Sandbox::new();
    let declarations = "(declare-const x (_ BitVec 3))\n(declare-const y (_ BitVec 3))\n";
    let twice = "(ext_rotate_left (ext_rotate_left x y) y)";
    let pins = "(assert (bvule y #b100))\n(assert (bvuge y #b100))";
    for (file, assertion) in
        [("a", format!("(bvult {twice} x)")), ("b", format!("(= (bvmul {twice} #b011) (bvnot x))"))]
    {
        sandbox.write(
            &format!("{file}.smt2"),
            format!("{declarations}{pins}\n(assert {assertion})\n(check-sat)\n"),
        );
    }
    let output = sandbox.expect(1, "kqfuzz check ?.smt2 --solver z3@4.15.4").stdout;
    assert!(output.contains("1 new finding") && output.contains("ext_rotate_left"), "{output}");
    let page = sandbox.expect(0, "cat reports/findings/*/README.md").stdout;
    assert!(
        page.contains("`simplify` shows the faulty step") && page.contains("z3-solver==4.15.4"),
        "{page}"
    );
    sandbox.expect(0, "kqfuzz accept reports/findings/* --waive ext_rotate_left");
}

#[test]
fn a_user_can_say_that_two_findings_are_one() {
    let sandbox = Sandbox::new();
    sandbox.write("q.smt2", script(&["(= (bvsmod p q) #x03)", "(= (bvnand p q) #x03)"]));
    let command = format!("kqfuzz check q.smt2 {}", sandbox.relay(&denying("bvsmod|bvnand")));
    sandbox.expect(1, &command);
    let [first, second] =
        [0, 1].map(|one| sandbox.summary()["findings"][one]["id"].as_str().unwrap().to_owned());
    assert!(
        sandbox
            .expect(2, &format!("kqfuzz accept {second} --same-as {first}"))
            .stderr
            .contains("accept that one first")
    );
    sandbox
        .expect(0, &format!("kqfuzz accept {first} && kqfuzz accept {second} --same-as {first}"));
    assert!(sandbox.expect(0, &command).stdout.contains("0 new findings, 1 known"));
    let cases = sandbox
        .expect(0, "kqfuzz report reports && cat reports/known/*/{.,duplicates/1}/minimal.smt2")
        .stdout;
    assert!(
        cases.contains("bvsmod") && cases.contains("bvnand") && !cases.contains("open from"),
        "{cases}"
    );
}

#[test]
fn a_user_can_waive_a_message() {
    let sandbox = Sandbox::new();
    let arms = "*bvsmod*) place=a.cpp:1;; *bvnand*) place=b.cpp:2;; *bvnor*) echo 'assertion failed in c.cpp:3' >&2; exit 3;;";
    let solver = sandbox.relay(&format!(
        "case $line in {arms} esac; [[ $place ]] && {{ echo \"assertion failed in $place: not implemented yet\" >&2; exit 3; }}"
    ));
    for operator in ["bvsmod", "bvnand", "bvnor"] {
        sandbox
            .write(&format!("{operator}.smt2"), script(&[&format!("(= ({operator} p q) #x03)")]));
    }
    sandbox.expect(1, &format!("kqfuzz check bvsmod.smt2 {solver}"));
    sandbox.expect(2, "kqfuzz accept reports/findings/* --waive-message 'never said'");
    sandbox.expect(0, "kqfuzz accept reports/findings/* --waive-message 'not implemented'");
    let output = sandbox.expect(1, &format!("kqfuzz check *.smt2 {solver}")).stdout;
    assert!(
        output.contains("1 new finding, 1 known")
            && output.contains("by the waiver of \"not implemented\""),
        "{output}"
    );
}
