//! `--simplifier` and `equiv`: a simplifier that kqfuzz knows only by what it prints.

use serde_json::Value;

use crate::Sandbox;

const HALVE: &str = "halve: (SDiv w32 x 2) => (AShr x 1)";
const WITH_RULES: &str = "--simplifier 'kqfuzz simplify --rules wrong.rules -'";
const WORD: &str = "array a[4] : w32 -> w8 = symbolic\n";

fn query(goal: &str) -> String {
    format!("{WORD}(query [] {})\n", goal.replace('X', "(ReadLSB w32 0 a)"))
}

/// The record of the one finding in `reports`.
fn only_finding(sandbox: &Sandbox) -> (String, Value) {
    let summary = sandbox.summary();
    let [listed] = &summary["findings"].as_array().unwrap()[..] else {
        panic!("{}", summary["findings"])
    };
    let folder = format!("reports/findings/{}", listed["id"].as_str().unwrap());
    let record = sandbox.json(&format!("{folder}/finding.json"));
    (folder, record)
}

#[test]
fn a_right_simplifier_passes_and_gets_many_queries_in_a_process() {
    let sandbox = Sandbox::new();
    sandbox.write("count.sh", "echo >>starts; exec kqfuzz simplify --strong \"$1\"");
    sandbox.expect(0, "kqfuzz run --simplifier 'sh count.sh {}' --seed 1 --cases 200");
    let summary = sandbox.summary();
    assert_eq!([&summary["cases"], &summary["oracles"]["simplifier"]["compared"]], [200, 200]);
    assert!(summary["oracles"]["simplifier_proof"]["compared"].as_u64() > Some(0));
    assert!(sandbox.read("starts").len() < 10);

    sandbox.write(
        "log.kquery",
        String::from_iter((9..49).map(|bound| query(&format!("(Ult (URem w32 X 8) {bound})")))),
    );
    sandbox.expect(
        0,
        "rm starts; kqfuzz check log.kquery --simplifier 'sh count.sh {}' --solver bitwuzla",
    );
    assert_eq!(sandbox.summary()["oracles"]["simplifier_proof"]["compared"], 40);
    assert!(sandbox.read("starts").len() < 5);
}

#[test]
fn a_wrong_rewrite_is_one_finding_that_replays_and_can_be_accepted() {
    let sandbox = Sandbox::new();
    sandbox.write("wrong.rules", HALVE);
    let run = format!("kqfuzz run {WITH_RULES} --seed 1 --cases 1500");
    sandbox.expect(1, &run);
    let (folder, finding) = only_finding(&sandbox);
    assert_eq!(
        [&finding["kind"], &finding["blamed"]],
        ["simplifier", "kqfuzz simplify --rules wrong.rules -"]
    );
    let minimal = kquery::parse(&sandbox.read(&format!("{folder}/minimal.kquery"))).unwrap();
    assert!(minimal[0].query.operator_count() <= 2);
    let shown =
        sandbox.expect(0, &format!("cd {folder}; {}", finding["reproduce"].as_str().unwrap()));
    assert!(finding["evidence"].as_str().unwrap().contains(shown.stdout.trim()), "{shown:?}");

    sandbox.expect(1, "kqfuzz replay reports/findings");
    let refusal =
        sandbox.expect(2, "XDG_STATE_HOME=$PWD/stranger kqfuzz replay reports/findings").stderr;
    assert!(refusal.contains(WITH_RULES), "{refusal}");
    sandbox.expect(0, "kqfuzz replay reports/findings --simplifier 'kqfuzz simplify -'");
    sandbox
        .expect(0, &format!("kqfuzz accept {folder} && {run} && kqfuzz run --resume --cases 1600"));

    // The known bug hides no other.
    sandbox.write("wrong.rules", format!("{HALVE}\nmine: (URem w32 x 8) => (And x 3)"));
    assert!(sandbox.expect(1, &run).stdout.contains("meaning on (URem x CONSTANT)"));
}

#[test]
fn each_way_of_misbehaving_blames_the_command() {
    for (misdeed, title) in [
        ("kill -SEGV $$", "crashes"),
        ("echo 'KeyError: SRem' >&2; exit 1", "crashes"),
        ("exec sleep 600", "hangs"),
        ("sed 's/(SRem w[0-9]*/(SRem w7/' in", "does not fit"),
        ("sed 's/(SRem/(Srem/' in", "does not fit"),
        ("exit 0", "another number of queries"),
        ("sed 's/SRem/URem/' in", "changes a query's meaning"),
    ] {
        let sandbox = Sandbox::new();
        let script = format!(
            "cd $(mktemp -d -p .); cat >in; if grep -q SRem in; then {misdeed}; else cat in; fi"
        );
        sandbox.write("mine.sh", script);
        let (good, bad) = (query("(Ult X 9)"), query("(Ult (Add w32 7 (SRem w32 X 9)) 5)"));
        sandbox.write("log.kquery", [good.repeat(5), bad, good].concat());
        let output =
            sandbox.expect(1, "kqfuzz check log.kquery --simplifier 'bash mine.sh' --timeout 1");
        let (folder, finding) = only_finding(&sandbox);
        assert!(output.stdout.contains(title), "{misdeed}: {}", output.stdout);
        assert_eq!(
            [&finding["kind"], &finding["blamed"], &finding["origin"]],
            ["simplifier", "bash mine.sh", "log.kquery:12"]
        );
        assert!(!sandbox.read(&format!("{folder}/minimal.kquery")).contains("Add"), "{misdeed}");
        assert!(sandbox.expect(1, "kqfuzz replay reports/findings").stdout.contains("still fails"));
    }
}

#[test]
fn a_crash_that_takes_an_earlier_query_keeps_that() {
    let sandbox = Sandbox::new();
    sandbox
        .write("mine.sh", "text=$(cat); case $text in *SRem*UDiv*) exit 3;; esac; echo \"$text\"");
    let goals = ["(Ult X 9)", "(Eq 1 (SRem w32 X 9))", "(Ult X 8)", "(Eq 1 (UDiv w32 X 9))"];
    sandbox.write("log.kquery", goals.map(query).concat());
    sandbox.expect(1, "kqfuzz check log.kquery --simplifier 'sh mine.sh'");
    let minimal = sandbox.read(&format!("{}/minimal.kquery", only_finding(&sandbox).0));
    assert_eq!(minimal.matches("(query").count(), 2, "{minimal}");
    sandbox.expect(1, "kqfuzz replay reports/findings");
}

#[test]
fn one_that_does_not_work_at_all_is_an_error() {
    for (command, cause) in [
        ("no-such-program", "does not start"),
        ("false", "it ended"),
        ("true", "0 queries"),
        ("echo hello", "hello"),
    ] {
        let output =
            Sandbox::new().expect(2, &format!("kqfuzz run --simplifier '{command}' --cases 5"));
        assert!(
            output.stderr.contains(cause) && output.stderr.contains("standard input"),
            "{output:?}"
        );
    }
}

#[test]
fn one_that_takes_only_bytes_gets_klees_dialect() {
    let sandbox = Sandbox::new();
    let script = "text=$(cat); echo \"$text\" | grep -Eq '\\(Neg |-> w([^8]|8[0-9])' && exit 1; echo \"$text\" | kqfuzz simplify --rules wrong.rules -";
    sandbox.write("mine.sh", script);
    sandbox.write("wrong.rules", HALVE);
    sandbox.expect(1, "kqfuzz run --simplifier 'sh mine.sh' --seed 1 --cases 1500");
    assert_eq!(only_finding(&sandbox).1["signature"], "");
    sandbox.expect(1, "kqfuzz replay reports/findings");
}

#[test]
fn minimize_shrinks_what_the_command_gets_wrong() {
    let sandbox = Sandbox::new();
    sandbox.write("wrong.rules", HALVE);
    sandbox
        .write("q.kquery", query("(Slt (Add w32 5 (Mul w32 3 (SDiv w32 (Sub w32 X 77) 2))) -99)"));
    let output = sandbox.expect(0, &format!("kqfuzz minimize q.kquery {WITH_RULES}")).stdout;
    let minimal = kquery::parse(&output).unwrap().remove(0).query;
    assert!(minimal.operator_count() <= 3 && minimal.to_string().contains("SDiv"), "{output}");
}

#[test]
fn equiv_proves_refutes_or_says_that_it_cannot() {
    let sandbox = Sandbox::new();
    let equiv = |status: i32, before: &str, after: &str| {
        sandbox.write("before.kquery", before);
        sandbox.write("after.kquery", after);
        let output =
            sandbox.expect(status, "kqfuzz equiv before.kquery after.kquery --timeout 0.5");
        output.stdout + &output.stderr
    };
    let (small, shifted) = (query("(Ult X 256)"), query("(Eq 0 (LShr w32 X 8))"));
    assert!(equiv(0, &small, &shifted).starts_with("Query 0:\tSAME\n"));
    // The counterexamples are the same, though the constraints are not.
    equiv(0, &format!("{WORD}(query [(Eq 1 (Read w8 0 a))] true)"), "(query [] true)");

    // Only a solver finds the one input.
    let output = equiv(
        1,
        &(small.clone() + &query("(Ne (Mul w32 X 12345) 999)")),
        &(shifted + &query("true")),
    );
    assert!(
        output.contains("Query 1:\tDIFFERENT")
            && output.contains("before.kquery:4: the constraints are true")
    );
    let byte = |index: u32| {
        output
            .split(&format!("a[{index}] = "))
            .nth(1)
            .unwrap()
            .lines()
            .next()
            .unwrap()
            .parse()
            .unwrap()
    };
    assert_eq!(u32::from_le_bytes([0, 1, 2, 3].map(byte)).wrapping_mul(12345), 999);
    assert!(
        equiv(1, &query("false [(Not w32 X)]"), &query("false [(Neg w32 X)]"))
            .contains("(Neg w32 ")
    );

    assert!(equiv(2, &small.repeat(2), &small).contains("after.kquery ends after 1 queries"));
    assert!(
        equiv(2, &query("false [X]"), &query("false [(Read w8 0 a)]")).contains("from w32 to w8")
    );
    assert!(equiv(2, &small, "(query [] (Foo))").contains("after.kquery:1"));
    assert!(equiv(2, &HARD.replace("GOAL", HARD_GOAL), "(query [] true)").contains("UNKNOWN"));
}

const HARD: &str = "array a[3] : w32 -> w64 = symbolic (query [] GOAL)";
const HARD_GOAL: &str = "(Eq (URem w64 (Mul w64 X:(URem w64 (Read 0 a) 1000003) (URem w64 Y:(Read 1 a) 1000003)) 1000003)
    (Extract w64 0 (URem w128 (Mul w128 (ZExt w128 X) (ZExt w128 Y)) 1000003)))";

#[test]
fn a_proof_that_runs_out_of_time_is_named() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "log.kquery",
        "\n".to_owned() + &HARD.replace("GOAL", HARD_GOAL) + &query("(Ult X 9)").repeat(5),
    );
    sandbox.write("right.rules", "mine: (Eq (URem x C) (Extract w64 0 y)) => true");
    for simplifier in
        ["--rules right.rules", "--simplifier 'kqfuzz simplify --rules right.rules -'"]
    {
        let output = sandbox
            .expect(0, &format!("kqfuzz check log.kquery --timeout 0.5 {simplifier}"))
            .stdout;
        assert!(
            output.contains("the simplification of log.kquery:2, whose proof ran out of time"),
            "{output}"
        );
    }
}

#[test]
fn klees_value_for_a_zero_divisor_is_a_departure_and_other_wrong_values_are_findings() {
    let sandbox = Sandbox::new();
    let folding = r"sed -E 's/\(UDiv w65 0 [0-9]\)/(w65 5)/; /-> w32/q1'";
    sandbox.write("builder.sh", folding);
    for (divisor, status) in [(0, 0), (2, 1)] {
        sandbox.write("q.kquery", format!("(query [] false [(UDiv w65 0 {divisor})])"));
        let check = format!("kqfuzz check q.kquery --out r{divisor} --simplifier 'sh builder.sh'");
        let output = sandbox.expect(status, &check);
        assert_eq!(output.stdout.contains("known departure"), divisor == 0, "{output:?}");
    }
}
