//! The exhaustive, planted and modes oracles, corpora, and telling one bug from another.

use serde_json::{Value, json};

use crate::{Sandbox, faulty};

impl Sandbox {
    /// Runs `command` on Z3 with this fault, alone, and returns its one finding.
    #[track_caller]
    fn sole_finding(&self, command: &str, fault: &str) -> Value {
        let spec = faulty(fault);
        self.expect(1, &format!("kqfuzz {command} --jobs 1 --max-findings 1 --solver '{spec}'"));
        let finding: Value =
            serde_json::from_str(&self.expect(0, "cat reports/findings/*/finding.json").stdout)
                .unwrap();
        assert_eq!(finding["blamed"], spec);
        assert!(self.expect(1, "kqfuzz replay reports/findings").stdout.contains("still fails"));
        finding
    }
}

#[test]
fn one_counterexample_among_65536_inputs_convicts_a_lone_solver() {
    for width in [16, 80] {
        let sandbox = Sandbox::new();
        let product = format!("(Mul w{width} 77 (ZExt w{width} (ReadLSB w16 0 a)))");
        let query = format!("(query [] (Ne 4242 (Extract w16 0 {product})))");
        sandbox.write("q.kquery", format!("array a[2] : w32 -> w8 = symbolic {query}"));
        let finding = sandbox.sole_finding(
            "check q.kquery",
            "mishear \"s/^.assert .not .distinct.*/(assert false)/\"",
        );
        assert_eq!(finding["kind"], "verdict");
        assert_eq!(sandbox.summary()["oracles"]["exhaustive"]["compared"], 1);
    }
}

#[test]
fn a_planted_verdict_convicts_a_lone_solver_that_shows_no_model() {
    let finding = Sandbox::new().sole_finding(
        "run --profile wide --seed 1 --cases 20 --timeout 30",
        "misspeak s/^unsat/sat/",
    );
    assert_eq!(finding["expected"], "VALID (unsat)");
}

#[test]
fn a_fault_behind_an_option_keeps_only_that_option() {
    let sandbox = Sandbox::new();
    let fault =
        "mishear \"/rewriter.som.true/h; /^.check-sat/{x; /som/{x; s/^/(assert false)/; b}; x}\"";
    let finding = sandbox.sole_finding("run --profile arithmetic --seed 1 --cases 2000", fault);
    assert_eq!(finding["kind"], "modes");
    assert_eq!(finding["mode"], json!({"usage": "one_shot", "options": ["rewriter.som=true"]}));
    assert!(
        sandbox
            .expect(0, "cat reports/findings/*/minimal.smt2")
            .stdout
            .contains(":rewriter.som true")
    );
}

#[test]
fn a_pop_that_forgets_nothing_takes_incremental_use() {
    let finding =
        Sandbox::new().sole_finding("run --profile kquery --seed 1 --cases 50", "mishear /^.pop/d");
    assert_eq!(finding["mode"], json!({"usage": "backtracking", "options": []}));
}

#[test]
fn a_corpus_reaches_what_generated_cases_do_not() {
    let sandbox = Sandbox::new();
    let query = "(query [] (Ult (Xor w32 (ReadLSB w32 0 a) 987654321) 5))";
    sandbox.write("log.pc", format!("array a[4] : w32 -> w8 = symbolic {query}"));
    let mutants = sandbox.expect(0, "kqfuzz generate --profile corpus --corpus log.pc --cases 200");
    assert!(mutants.stdout.contains("0x3ade68b1") && mutants.stdout.contains("(Or w32"));
    sandbox.sole_finding(
        "run --profile kquery --seed 1 --cases 20 --corpus log.pc",
        "crash bv987654321",
    );
}

#[test]
fn a_known_bug_does_not_hide_another_in_the_same_operator() {
    let sandbox = Sandbox::new();
    let same_operands = r"s/(bvudiv \([a-z0-9_]*\) \1)/(bvurem \1 \1)/";
    let wide_constant = r"s/(bvudiv \([a-z0-9_]* (_ bv[0-9]* 64)\))/(bvurem \1)/";
    let solver = faulty(&format!("mishear \"{same_operands}; {wide_constant}\""));
    let check = |width: u32, divisor: &str| {
        let query =
            format!("(query [(Eq 9 X:(Read w{width} 0 a))] (Ult (Not (UDiv X {divisor})) X))");
        sandbox.write("q.kquery", format!("array a[1] : w32 -> w{width} = symbolic {query}"));
        sandbox.sh(&format!("kqfuzz check q.kquery --solver '{solver}'")).stdout
    };
    assert!(check(8, "X").contains("new: ") && check(8, "X").contains("on (UDiv x x)"));
    sandbox.expect(0, "mv reports/findings reports/known");
    assert!(check(16, "X").contains("0 new findings, 1 known"));
    assert!(check(64, "7").contains("on (UDiv x CONSTANT) at over 32 bits (1x)"));
    assert_eq!(sandbox.summary()["findings"][0]["known"], false);
}

#[test]
fn a_frequent_wrong_value_is_one_finding() {
    let sandbox = Sandbox::new();
    sandbox.expect(
        1,
        &format!(
            "kqfuzz run --profile kquery --seed 3 --cases 100 --solver '{}'",
            faulty("mishear s/bvashr/bvlshr/g")
        ),
    );
    let findings = sandbox.summary()["findings"].as_array().unwrap().clone();
    assert!(findings.len() == 1 && findings[0]["count"].as_u64() > Some(15), "{findings:?}");
}
