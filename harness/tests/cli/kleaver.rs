//! Campaigns on kleaver: on a stand-in with planted faults, and on a real one if `KQFUZZ_KLEAVER` names it.

use serde_json::Value;

use crate::Sandbox;

fn fake(fault: &str, argument: &str) -> String {
    let script = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/fake-kleaver.sh");
    format!("--solver \"kleaver:'{script}' {fault} '{argument}'\" --timeout 20")
}

/// Its record, and what kleaver is given.
fn only_finding(sandbox: &Sandbox) -> (Value, String) {
    let summary = sandbox.summary();
    let [finding] = &summary["findings"].as_array().unwrap()[..] else { panic!("{summary}") };
    let folder = format!("reports/findings/{}", finding["id"].as_str().unwrap());
    (
        sandbox.json(&format!("{folder}/finding.json")),
        sandbox.read(&format!("{folder}/kleaver.kquery")),
    )
}

#[test]
fn one_process_gets_many_queries_and_the_options_that_it_lists() {
    let sandbox = Sandbox::new();
    sandbox.expect(0, &format!("kqfuzz run --seed 1 --cases 1000 {}", fake("none", "-")));
    let (summary, starts) = (sandbox.summary(), sandbox.read("starts"));
    assert!(summary["cases"] == 1000 && summary["rewrites"].as_u64() > Some(1000), "{summary}");
    assert!(starts.lines().count() < 60 && starts.contains("--use-guess=true"), "{starts}");
    assert!(!starts.contains("--debug-all"));
    let departures = summary["departures"].as_object().unwrap().values();
    assert!(departures.filter_map(Value::as_u64).sum::<u64>() < 10);
}

#[test]
fn a_solver_beside_it_still_gets_terms_for_its_rewriter() {
    let sandbox = Sandbox::new();
    sandbox.write("z3.sh", "tee -a heard | \"$Z3\" -in");
    let solvers = format!("{} --solver 'smt2:bash z3.sh'", fake("none", "-"));
    sandbox.expect(0, &format!("kqfuzz run --seed 1 --cases 4 {solvers}"));
    assert!(sandbox.read("heard").matches("(simplify ").count() > 100);
}

#[test]
fn an_abort_costs_only_its_query_and_is_one_finding_that_kleaver_alone_shows() {
    let sandbox = Sandbox::new();
    sandbox.expect(
        1,
        &format!(
            "kqfuzz run --seed 1 --cases 1000 --oracle health --oracle model {}",
            fake("abort", "Mul")
        ),
    );
    let ((finding, input), summary) = (only_finding(&sandbox), sandbox.summary());
    assert_eq!(finding["signature"], "assertion at Guess.cpp:7");
    assert!(input.contains("Mul") && input.lines().count() <= 4, "{input}");
    assert!(summary["oracles"]["model"]["compared"].as_u64() > Some(700), "{summary}");
    let command = finding["reproduce"].as_str().unwrap();
    assert!(command.contains("--use-guess=true") && command.ends_with("kleaver.kquery"));
    assert!(
        sandbox.sh(&format!("cd reports/findings/*; {command}")).stderr.contains("Guess.cpp:7")
    );
}

#[test]
fn a_wrong_answer_of_a_cache_keeps_just_the_query_that_it_needs() {
    let sandbox = Sandbox::new();
    sandbox.expect(
        1,
        &format!(
            "kqfuzz run --seed 1 --cases 400 --jobs 1 --oracle verdicts {}",
            fake("cache", "Slt")
        ),
    );
    let (finding, _) = only_finding(&sandbox);
    assert!(finding["blamed"].is_string() && finding["cures"][0] == "use-cache=false", "{finding}");
    let minimal = sandbox.expect(0, "cat reports/findings/*/minimal.kquery").stdout;
    assert_eq!(minimal.matches("(query").count(), 2, "{minimal}");
    sandbox.expect(1, "kqfuzz replay reports/findings");
}

#[test]
fn a_value_that_the_constraints_rule_out_is_wrong_and_any_other_is_right() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "q.kquery",
        "array a[1] : w32 -> w8 = symbolic (query [(Ult X:(Read w8 0 a) 9)] false [X])",
    );
    let check = |value: u8| {
        format!(
            "kqfuzz check q.kquery {}",
            fake("misspeak", &format!("s/Expr 0:.*/Expr 0: {value}/"))
        )
    };
    sandbox.expect(0, &check(7));
    sandbox.expect(1, &check(9));
    let (finding, _) = only_finding(&sandbox);
    assert!(finding["blamed"].is_string() && finding["actual"] == "9", "{finding}");
}

#[test]
fn a_printer_must_keep_the_meaning_and_be_readable() {
    for (fault, title) in [
        ("s/(Sge/(Sgt/g", "changes the meaning in print-ast on Sge"),
        ("s/(Sge/(Sgee/g", "cannot be read"),
    ] {
        let sandbox = Sandbox::new();
        let run = format!(
            "kqfuzz run --oracle rewriter --seed 1 --cases 12 --max-findings 1 {}",
            fake("misprint", fault)
        );
        let output = sandbox.expect(1, &run).stdout;
        let (finding, input) = only_finding(&sandbox);
        assert!(output.contains(title) && input.lines().count() <= 5, "{output}{input}");
        assert!(finding["reproduce"].as_str().unwrap().contains("--print-ast"));
        sandbox.expect(1, "kqfuzz replay reports/findings");
    }
}

#[test]
fn generated_queries_keep_to_the_manual() {
    let text =
        Sandbox::new().expect(0, "kqfuzz generate --seed 4 --cases 500 | grep -v '^#'").stdout;
    let array = regex::Regex::new(
        r"^array [a-zA-Z_][\w.]*\[\d+\] : w\d+ -> w\d+ = (symbolic|\[\w+(, \w+)*\])$",
    )
    .unwrap();
    let odd = text.lines().find(|line| line.starts_with("array") && !array.is_match(line));
    assert!(odd.is_none() && text.contains("= [") && !text.contains("NotOptimized"), "{odd:?}");
    assert_eq!(kquery::parse(&text).unwrap().len(), 500);
}

#[test]
fn the_dialect_keeps_the_verdicts_and_says_what_it_cannot() {
    let sandbox = Sandbox::new();
    sandbox.expect(0, "kqfuzz generate --profile swarm --cases 60 --dialect klee > klee.kquery");
    sandbox.expect(0, "kqfuzz generate --profile arithmetic --cases 60 > any.kquery");
    let converted = sandbox.expect(
        0,
        "kqfuzz convert any.kquery --to kquery --dialect klee | tee -a klee.kquery > same.kquery",
    );
    assert!(
        converted.stderr.contains("any.kquery:")
            && converted.stderr.contains("values are left out")
    );
    let verdicts = |file: &str| {
        sandbox.expect(0, &format!("kqfuzz solve {file} --solver z3 | grep ^Query")).stdout
    };
    assert_eq!(verdicts("same.kquery"), verdicts("any.kquery"));
    sandbox.expect(1, r"grep -E '\((Neg|Ne|[US]g[te]) |array.*, ' klee.kquery");
    sandbox.expect(1, "grep ^array klee.kquery | grep -v 'w32 -> w8'");

    sandbox
        .write("wide.kquery", "array a[1] : w64 -> w8 = symbolic\n(query [] (Eq 0 (Read w8 0 a)))");
    let error = sandbox.expect(2, "kqfuzz convert wide.kquery --to kquery --dialect klee").stderr;
    assert!(error.contains("wide.kquery:2: kleaver has no arrays"), "{error}");
    sandbox.expect(2, "kqfuzz generate --format smt2 --dialect klee");
}

#[test]
#[ignore = "needs KQFUZZ_KLEAVER, with which `make test` runs it"]
fn a_real_kleaver_takes_the_dialect_and_has_only_its_known_bugs() {
    let kleaver = std::env::var("KQFUZZ_KLEAVER").expect("KQFUZZ_KLEAVER names a kleaver");
    let sandbox = Sandbox::new();
    let expect = |status: i32, line: &str| {
        sandbox
            .expect(status, &format!("ln -sf '{kleaver}' kleaver; PATH=$PWD:$PATH; {line}"))
            .stdout
    };
    let answers = expect(0, "kqfuzz generate --cases 400 --dialect klee | kleaver");
    assert_eq!(answers.matches("Query ").count(), 400);
    expect(0, "kqfuzz convert $EXAMPLES/aliasing.kquery --to kquery --dialect klee | kleaver");
    let output = expect(
        0,
        "kqfuzz run --seed 1 --cases 2000 --solver kleaver:kleaver --known $EXAMPLES/../reports/known",
    );
    assert!(output.contains("known: kleaver"), "{output}");
    let oracle = &sandbox.summary()["oracles"]["rewriter"];
    assert!(
        oracle["compared"].as_u64() > Some(10 * oracle["skipped"].as_u64().unwrap()),
        "{oracle}"
    );
}

#[test]
fn a_counterexample_request_that_is_ignored_is_no_verdict() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "q.kquery",
        "array a[1] : w32 -> w8 = symbolic (query [] (Ule (Read w8 0 a) 255) [] [a])",
    );
    // Its solver fails on everything, which it says only where it is asked for a verdict.
    let replies = r#"tr -d '\n' | sed 's/(query/\n&/g' | tail -n +2 | awk '{ print "Query " NR - 1 ":\t" (/\[a\]\)/ ? "VALID (counterexample request ignored)" : "FAIL (reason: SOLVER FAILURE)") }'"#;
    sandbox.write("kleaver.sh", format!("[[ $1 ]] || {replies}"));
    assert_eq!(
        sandbox.expect(0, "kqfuzz solve q.kquery --solver 'kleaver:bash kleaver.sh'").stdout,
        "Query 0:\tUNKNOWN\n"
    );
}

#[test]
fn kleaver_is_given_a_folder_for_its_logs_where_it_could_not_write() {
    let sandbox = Sandbox::new();
    sandbox.write("q.kquery", "(query [] true)");
    sandbox.write(
        "kleaver.sh",
        "[[ $* == *--query-log-dir=* ]] && exec kqfuzz solve - --solver bitwuzla",
    );
    let command = "mkdir shut; chmod 555 shut; cd shut; kqfuzz solve ../q.kquery --solver 'kleaver:bash ../kleaver.sh'";
    assert_eq!(sandbox.expect(0, command).stdout, "Query 0:\tVALID\n");
}
