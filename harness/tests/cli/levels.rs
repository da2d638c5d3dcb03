//! `--options`, and the order of findings.

use crate::Sandbox;

/// The options and tactics that a campaign under `flags` gives Z3, one on a line.
fn settings_given(flags: &str) -> String {
    let sandbox = Sandbox::new();
    sandbox.write("solver.sh", "tee -a heard | $Z3 -in");
    sandbox.write("mine", "\u{feff}# ours\r\nsmt.relevancy = 0\r\n(set-option :sat.euf true)\r\n");
    // Minimising would try options of its own, so little is looked for.
    sandbox.sh(&format!(
        "kqfuzz run --seed 1 --cases 120 --jobs 1 --profile scripts --oracle cores --solver 'smt2:bash solver.sh' {flags}"
    ));
    let settings =
        r"grep -ohE '^\((set-option|check-sat-using) .*' heard | grep -vE ':produce-|\? 1'";
    sandbox.sh(&format!("{settings} | sort -u")).stdout
}

#[test]
fn a_campaign_strays_only_as_far_as_it_is_asked() {
    assert_eq!(settings_given("--options none"), "");

    let supported = settings_given("");
    assert!(supported.contains(":rewriter.") && supported.contains("(then "), "{supported}");
    let experimental =
        [":sat.smt true", ":smt.bv.solver 2", ":sat.euf true", ":smt.sls.enable true"];
    assert!(!experimental.iter().any(|setting| supported.contains(setting)), "{supported}");

    let all = settings_given("--options all");
    assert!(experimental.iter().any(|setting| all.contains(setting)), "{all}");

    let own = settings_given("--options mine");
    let is_listed = |line: &str| line.contains(":smt.relevancy ") || line.contains(":sat.euf ");
    assert!(own.contains(":sat.euf true") && own.lines().all(is_listed), "{own}");
}

#[test]
fn a_fault_behind_a_listed_flag_is_found_and_replayed_with_it() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "solver.sh",
        r#"case "$*" in *--fast*) sed -u s/bvadd/bvor/g | $Z3 -in ;; *) exec $Z3 -in ;; esac"#,
    );
    sandbox.write("mine", "--fast\n--quiet\n");
    let run = "kqfuzz run --seed 1 --max-findings 1 --solver 'smt2:bash solver.sh'";
    sandbox.expect(0, &format!("{run} --cases 30 --options none --out plain"));
    sandbox.expect(1, &format!("{run} --cases 200 --options mine"));
    assert_eq!(sandbox.summary()["findings"][0]["level"], "supported");
    let page = sandbox.expect(0, "cat reports/findings/*/README.md").stdout;
    assert!(page.contains("solver.sh --fast") && !page.contains("--quiet"), "{page}");
    assert!(sandbox.expect(1, "kqfuzz replay reports/findings").stdout.contains("still fails"));
}

#[test]
fn a_list_that_cannot_be_used_is_an_error_with_its_cause() {
    let sandbox = Sandbox::new();
    for (list, cause) in [
        ("smt.relevancy=0\nrelevancy\n", "mine:2: `relevancy` is neither a flag"),
        ("smt.relevency=0", "no solver takes `smt.relevency=0`"),
        ("rewriter.hi_div0=false", "changes what a script means"),
        ("--fast", "A flag needs a solver that is a command"),
        ("# nothing\n", "lists no option"),
    ] {
        sandbox.write("mine", list);
        let said = sandbox.expect(2, "kqfuzz run --cases 1 --solver z3 --options mine").stderr;
        assert!(said.contains(cause), "{said}");
    }
    assert!(sandbox.expect(2, "kqfuzz run --options suported").stderr.contains("supported"));
}

#[test]
fn every_report_lists_the_worst_first_and_says_why() {
    let sandbox = Sandbox::new();
    let known = "$EXAMPLES/../reports/known";
    let output = sandbox.expect(
        1,
        &format!(
            "kqfuzz check --solver z3@5.5.0 {known}/model-d3a4ca25c1/minimal.smt2 {known}/core-b51d83a43b/minimal.smt2 \
             $EXAMPLES/../harness/tests/bugs/z3-const-array-chain.smt2"
        ),
    );
    let findings = sandbox.summary()["findings"].as_array().unwrap().clone();
    let levels = Vec::from_iter(findings.iter().map(|finding| finding["level"].as_str().unwrap()));
    assert_eq!(levels, ["none", "supported", "experimental"]);
    let reports = ["index.html", "junit.xml", "summary.md"]
        .map(|name| sandbox.read(&format!("reports/{name}")));
    for report in reports.into_iter().chain([output.stdout]) {
        let reasons =
            ["a wrong sat, with no option", "with supported options", "with experimental features"];
        let places =
            reasons.map(|reason| report.find(reason).unwrap_or_else(|| panic!("{report}")));
        assert!(places.is_sorted(), "{report}");
    }
}
