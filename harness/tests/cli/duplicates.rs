//! A failure is counted under a finding only on evidence, or by the user's waiver.

use crate::{Sandbox, faulty};

const SOLVER: &str = "--solver 'smt2:bash solver.sh'";
/// This seed sets `rewriter.som` in its second hundred of cases.
const CAMPAIGN: &str = "kqfuzz run --profile corpus --corpus q.kquery --seed 31 --cases 200";

impl Sandbox {
    /// Makes `solver.sh` a Z3 that mishears in this way.
    fn plant(&self, mishearing: &str) {
        self.write(
            "solver.sh",
            format!("exec {}", &faulty(&format!("mishear '{mishearing}'"))["smt2:".len()..]),
        );
    }

    /// With `rewriter.som`, whatever has one of these operators is `unsat`.
    fn plant_behind_an_option(&self, operators: &str) {
        self.plant(&format!(
            "/rewriter.som/h; x; /som/{{x; /{operators}/s/$/ (assert false)/; x}}; x"
        ));
    }

    fn findings(&self) -> Vec<serde_json::Value> {
        self.summary()["findings"].as_array().unwrap().clone()
    }
}

/// With the wrong `AShr` accepted, and the wrong `UDiv` added.
fn two_faults_behind_one_option(command: &str, sandbox: &Sandbox) {
    sandbox.plant_behind_an_option("bvashr");
    sandbox.expect(1, &format!("{command} {SOLVER}"));
    sandbox.expect(0, "kqfuzz accept reports/findings/*");
    sandbox.expect(0, &format!("{command} {SOLVER}"));

    sandbox.plant_behind_an_option(r"bvashr\|bvudiv");
    let output = sandbox.expect(1, &format!("{command} {SOLVER}")).stdout.to_lowercase();
    assert!(
        output.lines().any(|line| line.starts_with("new: ") && line.contains("udiv")),
        "{output}"
    );

    let refusal = sandbox.expect(2, "kqfuzz accept reports/known/* --waive rewriter.flat").stderr;
    assert!(refusal.contains("rewriter.som"), "{refusal}");
    sandbox.expect(0, "kqfuzz accept reports/known/* --waive rewriter.som");
    let output = sandbox.expect(0, &format!("{command} {SOLVER}")).stdout;
    assert!(output.contains("by the waiver of rewriter.som=true"), "{output}");
    assert!(sandbox.findings()[0]["waived"].as_u64() > Some(0));
    assert!(
        sandbox.read("reports/index.html").contains("bvudiv")
            || sandbox.read("reports/index.html").contains("UDiv")
    );
}

#[test]
fn a_known_fault_behind_an_option_hides_no_other_in_a_campaign() {
    let sandbox = Sandbox::new();
    sandbox.write("q.kquery", query("(AShr Y X)") + &query("(UDiv Y X)"));
    sandbox.write("options", "rewriter.som=true\nrewriter.flat=false\n");
    two_faults_behind_one_option(&format!("{CAMPAIGN} --options options"), &sandbox);
}

#[test]
fn a_known_fault_behind_an_option_hides_no_other_in_scripts() {
    let sandbox = Sandbox::new();
    for (operator, result) in [("bvashr", "#xf0"), ("bvudiv", "#x2a")] {
        let assertion = format!("(assert (= ({operator} n #x03) {result}))");
        sandbox.write(&format!("{operator}.smt2"), format!("(set-option :rewriter.som true) (declare-const n (_ BitVec 8)) {assertion} (check-sat)"));
    }
    two_faults_behind_one_option("kqfuzz check *.smt2", &sandbox);
}

fn query(term: &str) -> String {
    format!(
        "array a[2] : w32 -> w4 = symbolic (query [(Ult X:(Read w4 0 a) Y:(Read w4 1 a))] (Ult 1 {term}))\n"
    )
}

#[test]
fn two_hangs_that_one_option_cures_are_two_findings() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "solver.sh",
        r#"exec 3> >($Z3 -in); while IFS= read -r line; do case $line in
             *rewriter.flat*) cured=1;; *bvurem* | *bvashr*) [[ $cured ]] || sleep 600;; esac; echo "$line" >&3; done"#,
    );
    sandbox.write("q.kquery", query("(URem Y X)") + &query("(AShr Y X)"));
    sandbox.expect(1, &format!("kqfuzz check q.kquery --timeout 0.2 --solver bitwuzla {SOLVER}"));
    let cured =
        sandbox.expect(0, "grep -l rewriter.flat=false reports/findings/hang-*/finding.json");
    assert_eq!(cured.stdout.lines().count(), 2);
}

#[test]
fn a_waiver_of_hangs_covers_only_the_assertions_in_the_file_where_its_case_fails_one() {
    let sandbox = Sandbox::new();
    let plant = |arms: &str| {
        let fail = "fail() { [[ $cured ]] || { echo \"assertion failed in $1\" >&2; exit 3; }; }";
        let relay =
            format!("case $line in *rewriter.flat*) cured=1;; {arms} esac; echo \"$line\" >&3");
        sandbox.write(
            "solver.sh",
            format!("{fail}; exec 3> >($Z3 -in); while IFS= read -r line; do {relay}; done"),
        );
    };
    let check = format!("kqfuzz check q.kquery --timeout 0.2 --solver bitwuzla {SOLVER}");
    plant("*bvurem*) [[ $cured ]] || sleep 600;;");
    sandbox.write("q.kquery", query("(URem Y X)"));
    sandbox.expect(1, &check);
    sandbox.expect(0, "kqfuzz accept reports/findings/* --waive rewriter.flat=false");

    plant("*bvurem* | *bvsmod*) [[ $cured ]] || sleep 600;;");
    let script =
        "(declare-const n (_ BitVec 2))\n(check-sat)\n(assert (= (bvsmod n n) n))\n(check-sat)\n";
    sandbox.write("q.smt2", script);
    let output =
        sandbox.expect(0, &check.replace("q.kquery --timeout 0.2", "q.smt2 --timeout 2")).stdout;
    assert!(output.contains("by the waiver of rewriter.flat=false"), "{output}");

    plant("*bvurem*) fail loop.cpp:4;; *bvsdiv*) fail loop.cpp:9;; *bvashr*) fail shift.cpp:4;;");
    sandbox.write(
        "q.kquery",
        ["(URem Y X)", "(SDiv Y X)", "(AShr Y X)", "(Add Y X)"].map(query).concat(),
    );
    let output = sandbox.expect(1, &check.replace("0.2", "30")).stdout;
    assert!(output.contains("1 new finding, 1 known") && output.contains("shift.cpp"), "{output}");
}

#[test]
fn flaky_failures_on_different_queries_are_different_findings() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "solver.sh",
        r#"exec 3> >($Z3 -in); while IFS= read -r line; do
             [[ $line =~ bvurem|bvashr ]] && mkdir $BASH_REMATCH 2>/dev/null && kill -SEGV $$; echo "$line" >&3; done"#,
    );
    sandbox.write("q.kquery", query("(URem Y X)") + &query("(AShr Y X)"));
    sandbox.expect(1, &format!("kqfuzz check q.kquery {SOLVER}"));
    let flaky = sandbox.expect(0, "grep -l '\"flaky\": true' reports/findings/*/finding.json");
    assert_eq!(flaky.stdout.lines().count(), 2);
}

#[test]
fn a_merged_case_is_kept_and_can_be_split_off() {
    let sandbox = Sandbox::new();
    let arm = r"*bvurem* | *bvashr*) echo 'assertion failed in rewriter.cpp:42' >&2; exit 3;;";
    sandbox.write("solver.sh", format!("exec 3> >($Z3 -in); while IFS= read -r line; do case $line in {arm} esac; echo \"$line\" >&3; done"));
    for (night, term) in [("a", "(URem Y X)"), ("b", "(AShr Y X)")] {
        sandbox.write(&format!("{night}.kquery"), query(term));
        sandbox.expect(1, &format!("kqfuzz check {night}.kquery {SOLVER} --out {night}"));
    }
    for command in [&format!("check a.kquery b.kquery {SOLVER}"), "report a b"] {
        sandbox.expect(1, &format!("rm -rf reports; kqfuzz {command}"));
        assert_eq!(sandbox.findings().len(), 1);
        let cases =
            sandbox.expect(0, "cat reports/findings/*/{.,duplicates/1}/minimal.kquery").stdout;
        assert!(cases.contains("URem") && cases.contains("AShr"), "{cases}");
    }
    let half_fixed = "sed -i 's/.bvurem. | //' solver.sh; kqfuzz replay reports/findings";
    assert!(sandbox.expect(1, half_fixed).stdout.contains("its own case passes, but duplicates/1"));
    sandbox.expect(0, "kqfuzz accept reports/findings/* reports/findings/*/duplicates/1");
    assert_eq!(sandbox.expect(0, "ls reports/known").stdout.lines().count(), 2);
}

#[test]
fn a_known_wrong_model_is_known_as_a_wrong_value_too() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "q.kquery",
        "array a[2] : w32 -> w8 = symbolic (query [(Eq 3 X:(Read w8 0 a)) (Eq 1 Y:(Read w8 1 a))] false [(Add (Shl X Y) X)])
         (query [] (Eq (Add (Shl X Y) X) (Mul X (Add 1 (Shl w8 1 Y)))))",
    );
    let command = "kqfuzz check q.kquery $EXAMPLES/../reports/known/model-f70bc30896/minimal.kquery --solver bitwuzla";
    sandbox.expect(0, &format!("{command} --known $EXAMPLES/../reports/known"));
    assert!(sandbox.findings().iter().any(|finding| finding["id"] == "model-f70bc30896"));
}

#[test]
fn a_page_shows_each_answer_and_marks_the_wrong_one() {
    let sandbox = Sandbox::new();
    sandbox.plant("s/bvudiv/bvurem/g");
    sandbox.write("q.kquery", query("(UDiv Y X)"));
    sandbox.expect(1, &format!("kqfuzz check q.kquery --solver z3 {SOLVER}"));
    let page = sandbox.expect(0, "cat reports/findings/*/README.md").stdout;
    let row = |party: &str| {
        page.lines().find(|line| line.starts_with(&format!("| {party}"))).expect(&page)
    };
    assert!(row("smt2:").contains("**wrong:**") && !row("z3").contains("wrong"), "{page}");
}

#[test]
fn of_a_solvers_two_runs_only_the_one_that_fails_is_marked() {
    let crash = "[[ $line == *produce-models* ]] && models=1; [[ $models && $line == *bvudiv* ]] && kill -SEGV $$";
    let lie = "[[ $line == *produce-models* ]] && models=1; [[ $models && $line == *bvudiv* ]] && line='(assert false)'";
    for fault in [crash, lie] {
        let sandbox = Sandbox::new();
        let relay =
            format!("while read -r line; do {fault}; echo \"$line\"; done > >(\"$Z3\" -in)");
        sandbox.write("solver.sh", relay);
        sandbox.write(
            "q.smt2",
            "(declare-const n (_ BitVec 8))\n(assert (= (bvudiv n n) n))\n(check-sat)",
        );
        sandbox.expect(1, &format!("kqfuzz check q.smt2 {SOLVER}"));
        let rows = sandbox.expect(0, "grep -h '^| smt2:' reports/findings/*/README.md").stdout;
        let marks = Vec::from_iter(rows.lines().map(|row| row.contains("**wrong:**")));
        assert_eq!(marks, [false, true], "{rows}");
    }
}

#[test]
fn crashes_behind_one_option_are_one_new_finding_but_a_known_one_covers_no_other() {
    let sandbox = Sandbox::new();
    let crash =
        "[[ $line == *rewriter.som* ]] && som=1; [[ $som && $line == *$ops* ]] && kill -SEGV $$";
    let relay = format!("while read -r line; do {crash}; echo \"$line\"; done > >(\"$Z3\" -in)");
    sandbox.write("solver.sh", format!("ops='bv[au][sd]'; {relay}"));
    for operator in ["bvashr", "bvudiv"] {
        let script = format!(
            "(set-option :rewriter.som true) (declare-const n (_ BitVec 8)) (assert (= ({operator} n n) n)) (check-sat)"
        );
        sandbox.write(&format!("{operator}.smt2"), script);
    }
    sandbox.expect(1, &format!("kqfuzz check *.smt2 --jobs 1 {SOLVER} --out both"));
    let findings = &sandbox.json("both/summary.json")["findings"];
    assert!(findings[0]["count"] == 2 && findings[1].is_null(), "{findings}");

    sandbox
        .expect(0, &format!("kqfuzz check bvashr.smt2 {SOLVER}; kqfuzz accept reports/findings/*"));
    sandbox.expect(1, &format!("kqfuzz check bvudiv.smt2 {SOLVER}"));
}
