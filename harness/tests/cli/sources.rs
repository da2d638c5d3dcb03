//! Ticc and B3 as text, and findings in lowered programs. `examples/` holds the documents' own examples.

use crate::{Sandbox, faulty};

#[track_caller]
fn solve(text: &str, flags: &str) -> String {
    let sandbox = Sandbox::new();
    sandbox.write("text", text);
    sandbox.expect(0, &format!("kqfuzz solve - {flags} <text")).stdout
}

#[test]
fn the_examples_get_their_verdicts_as_text_and_translated() {
    let sandbox = Sandbox::new();
    for file in ["$EXAMPLES/ranges.ticc", "$EXAMPLES/airports.b3"] {
        let expected = sandbox.expect(0, &format!("sed -n 's|^// expect: ||p' {file}")).stdout;
        for pipeline in [
            "cat".into(),
            "kqfuzz convert --to kquery".into(),
            "kqfuzz convert --to smt2".to_owned(),
        ] {
            let command = format!("{pipeline} {file} | kqfuzz solve - | grep ^Query | cut -f2");
            assert_eq!(sandbox.expect(0, &command).stdout, expected, "{command}");
        }
    }
}

#[test]
fn a_counterexample_has_the_sources_names_and_values() {
    let ticc = "var x: [0..4] var b: bool assume x' := x + 4 check b";
    assert_eq!(solve(ticc, ""), "Query 0:\tINVALID\n\tx = 0\n\tx' = 4\n\tb = false\n");
    let b3 = "var x: int function f(n: int): int assume x == -128 && old x == 5 check sum: f(x - 1) != -3";
    assert_eq!(
        solve(b3, ""),
        "Query 0:\tINVALID\n\tx = -128\n\told x = 5\n\tf(-129) = -3\n\tsum = false\n"
    );
}

#[test]
fn an_answer_that_rests_on_the_bound_says_so() {
    let bound = "\tbounded: integers range over 8 bits, from -128 to 127 (--int-bits 8)\n";
    assert_eq!(solve("var x: int check x < 128", ""), format!("Query 0:\tVALID\n{bound}"));
    assert_eq!(
        solve("var x: int check x != 128", "--int-bits 9"),
        "Query 0:\tINVALID\n\tx = 128\n"
    );
    assert_eq!(solve("check exists i: int i == 200", ""), format!("Query 0:\tINVALID\n{bound}"));
    assert_eq!(solve("var b: bool check (b || !b) && 200 * 200 == 40000", ""), "Query 0:\tVALID\n");
}

#[test]
fn a_finding_shows_its_source_program() {
    for (profile, line) in
        [("ticc", "var x: [0.."), ("b3", "tagger G"), ("heap", "assert("), ("fields", "token :=")]
    {
        let (sandbox, solver) = (Sandbox::new(), faulty("mishear s/zero_extend/sign_extend/g"));
        sandbox.expect(1, &format!("kqfuzz run --profile {profile} --seed 1 --cases 50 --max-findings 1 --solver '{solver}'"));
        assert!(sandbox.expect(0, "cat reports/findings/*/README.md").stdout.contains(line));
        assert!(sandbox.read("reports/index.html").contains(line));
    }
}
