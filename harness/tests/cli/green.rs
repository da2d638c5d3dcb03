//! A green run has passed over nothing, and a red one has not made a departure into a fault.

use crate::Sandbox;

const DISAGREEMENT: &str = "$EXAMPLES/../docs/disagreement.smt2";
const OPEN_DIVISION: &str = "(set-option :rewriter.hi_div0 false)";
const QUOTIENT_BY_ZERO: &str =
    "(declare-const x (_ BitVec 4)) (assert (= (bvudiv x #x0) #x3)) (check-sat)";
const LONG_SHIFT: &str = "array x[2] : w32 -> w8 = symbolic
    (query [(Ule 8 S:(Read w8 1 x))] (Eq 0 (AShr w8 (Read w8 0 x) S)))\n";

#[test]
fn an_option_excuses_only_its_own_solver_and_only_where_it_matters() {
    let sandbox = Sandbox::new();
    let array =
        "(declare-const m (Array (_ BitVec 1) (_ BitVec 1))) (assert (= (select m #b0) #b0))";
    for more in ["", array] {
        let script = format!(
            "sed '/(set-logic/d' {DISAGREEMENT} | cat <(echo '(set-option :smt.array.weak true) {more}') -"
        );
        sandbox.expect(1, &format!("rm -rf reports; {script} | kqfuzz check -"));
        assert_eq!(sandbox.summary()["findings"][0]["blamed"], "bitwuzla");
    }
    let lying = sandbox.solver_with("misspeak s/^unsat/sat/");
    sandbox.write("q.smt2", format!("(set-option :smt.array.weak true) {QUOTIENT_BY_ZERO}"));
    sandbox.expect(1, &format!("kqfuzz check q.smt2 {lying}"));

    sandbox.write("q.smt2", format!("{OPEN_DIVISION} (set-info :status sat) {QUOTIENT_BY_ZERO}"));
    assert!(
        sandbox
            .expect(0, "kqfuzz check q.smt2 --out open")
            .stderr
            .contains("models of z3 are not judged")
    );
    assert_eq!(sandbox.json("open/summary.json")["oracles"]["exhaustive"]["compared"], 1);
}

#[test]
fn convert_keeps_each_files_options_to_that_file() {
    let sandbox = Sandbox::new();
    sandbox.expect(0, "mkdir all");
    let options = "(set-option :global-declarations true) (set-option :sat.phase always_true) (set-option :smt.relevancy 0)";
    sandbox.write("all/a.smt2", format!("{OPEN_DIVISION} {options} {QUOTIENT_BY_ZERO} (exit)"));
    let questions =
        "(get-option :global-declarations) (get-option :sat.phase) (get-option :smt.relevancy)";
    sandbox.write("all/b.smt2", format!("{QUOTIENT_BY_ZERO} {questions}"));
    let alone = sandbox.expect(0, "$Z3 all/a.smt2; $Z3 all/b.smt2").stdout;
    assert!(alone.starts_with("sat\nunsat\n"), "{alone}");
    assert_eq!(sandbox.expect(0, "kqfuzz convert all --to smt2 | $Z3 -in").stdout, alone);
}

#[test]
fn every_file_of_a_folder_is_checked_or_named() {
    let sandbox = Sandbox::new();
    let output = sandbox.expect(
        0,
        "mkdir all elsewhere; ln -s ../elsewhere all/linked; ln -s . all/loop; ln -s linked all/twice; ln -s nowhere all/dangling
         echo '(check-sat)' | tee all/a.smt2 all/b.smt all/c.txt elsewhere/d.smt2 | gzip >all/e.gz
         echo 'How these were made' >all/README; kqfuzz check all",
    );
    assert_eq!(sandbox.summary()["cases"], 5);
    assert!(
        ["all/README", "all/dangling"].iter().all(|name| output.stderr.contains(name)),
        "{output:?}"
    );

    sandbox.write("all/f.smt2.xz", b"\xfd7zXZ\0");
    assert!(
        sandbox
            .expect(2, "kqfuzz check all")
            .stderr
            .contains("f.smt2.xz: it is compressed with xz")
    );
}

#[test]
fn input_that_was_not_checked_is_in_every_report() {
    let sandbox = Sandbox::new();
    sandbox.write("bad.kquery", "(query [] (Hush))");
    for files in ["$EXAMPLES/aliasing.kquery bad.kquery", "bad.kquery"] {
        sandbox.expect(0, "kqfuzz check $EXAMPLES/aliasing.kquery");
        sandbox.expect(2, &format!("kqfuzz check {files}"));
        assert!(sandbox.summary()["problems"][0].as_str().unwrap().contains("bad.kquery: 1 error"));
        // GitLab shows an element's content, and none of its attributes.
        assert!(
            sandbox.read("reports/junit.xml").contains(">some input was not checked: bad.kquery")
        );
        sandbox.expect(2, "kqfuzz report reports --out merged");
        sandbox.expect(1, "grep -r Hush reports merged");
    }
}

#[test]
fn a_script_that_kleaver_cannot_be_asked_is_no_pass() {
    let sandbox = Sandbox::new();
    sandbox.write("q.smt2", "(declare-const n Int) (assert (> n 1)) (check-sat)");
    let kleaver = "--solver \"kleaver:$EXAMPLES/../harness/tests/fake-kleaver.sh none -\"";
    assert!(
        sandbox
            .expect(2, &format!("kqfuzz check q.smt2 {kleaver}"))
            .stderr
            .contains("is not asked")
    );
}

#[test]
fn a_record_that_rests_on_a_long_shift_is_klees_departure() {
    let sandbox = Sandbox::new();
    for record in ["Is Valid: true", "Validity: 1"] {
        sandbox.write("log", format!("{LONG_SHIFT}#   {record}\n"));
        sandbox.expect(0, "kqfuzz check log");
        assert_eq!(sandbox.summary()["departures"]["AShr by the width or more"], 1);
    }
    for translation in
        ["convert log --to smt2", "convert log --to kquery --dialect klee", "simplify log"]
    {
        let output = sandbox.expect(0, &format!("kqfuzz {translation} | kqfuzz check -"));
        assert!(output.stderr.contains("log:2: the recorded answer is left out"), "{output:?}");
    }
    assert!(
        sandbox
            .expect(0, "kqfuzz convert log --to smt2 --semantics klee")
            .stdout
            .contains(":status unsat")
    );
    let output = sandbox.expect(0, "kqfuzz solve log");
    assert!(
        output.stdout == "Query 0:\tINVALID\n" && output.stderr.contains("rests on an AShr"),
        "{output:?}"
    );

    // This is VALID under both meanings, so its record is simply wrong.
    sandbox.write("log", LONG_SHIFT.replace("(Eq 0", "(Ule 0") + "#   Is Valid: false\n");
    sandbox.expect(1, "kqfuzz check log");
    assert!(sandbox.expect(0, "kqfuzz convert log --to smt2").stdout.contains(":status sat"));
    assert_eq!(sandbox.expect(0, "kqfuzz solve log").stderr, "");
}

#[test]
fn every_generated_query_meets_the_simplifier() {
    let sandbox = Sandbox::new();
    let kleaver = "\"kleaver:$EXAMPLES/../harness/tests/fake-kleaver.sh none -\" --timeout 20";
    for solver in ["bitwuzla", kleaver] {
        sandbox.sh(&format!(
            "kqfuzz run --seed 1 --cases 100 --solver {solver} --known $EXAMPLES/../reports/known"
        ));
        let summary = sandbox.summary();
        let [cases, scripts, compared] = [
            &summary["cases"],
            &summary["coverage"]["scripts"],
            &summary["oracles"]["simplifier"]["compared"],
        ]
        .map(|count| count.as_u64().unwrap());
        assert!(
            cases == 100 && compared >= cases - scripts,
            "{compared} of {cases}, with {scripts} scripts"
        );
    }
}
