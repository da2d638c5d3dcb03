//! The makers' releases by name, and which of them have a bug.

use std::fs;

use serde_json::Value;

use crate::{EXAMPLES, Sandbox};

const OFFLINE: &str = "XDG_CACHE_HOME=$PWD PIP_NO_INDEX=1";
/// Z3 4.12.1 has this bug, and 5.5.0 does not.
const CHECK: &str = "kqfuzz check $EXAMPLES/../harness/tests/bugs/z3-ackermann-nested-model.smt2";

#[test]
fn each_makers_release_is_the_one_that_was_named() {
    for (spec, version) in
        [("z3@4.12.1", "4.12.1"), ("cvc5@1.4", "1.4.2"), ("bitwuzla@0.10.0", "0.10.0")]
    {
        let sandbox = Sandbox::new();
        sandbox.expect(
            0,
            &format!("kqfuzz check $EXAMPLES/overflow.kquery $EXAMPLES/swap.smt2 --solver {spec}"),
        );
        let solver = &sandbox.summary()["solvers"][0];
        assert!(solver["version"].as_str().unwrap().starts_with(version), "{solver}");
        assert!(solver["compared"].as_u64() > Some(1) && solver["skipped"] == 0, "{solver}");
    }
}

#[test]
fn a_release_that_cannot_be_had_is_an_error_with_its_cause() {
    let sandbox = Sandbox::new();
    for (setting, spec, cause) in [
        (OFFLINE, "z3@4.12.1", "cannot install z3 4.12.1: PyPI cannot be reached"),
        (OFFLINE, "cvc5@latest", "cannot find out the latest release of cvc5"),
        ("", "z3@3.0.0", "PyPI does not have it for this machine, only"),
        ("", "z3@../x", "a version or `latest` must follow"),
        ("", "yices@latest", "the solvers with releases are"),
    ] {
        let said = sandbox
            .expect(2, &format!("{setting} kqfuzz solve $EXAMPLES/overflow.kquery --solver {spec}"))
            .stderr;
        assert!(said.contains(cause), "{said}");
    }
}

#[test]
fn offline_the_latest_is_the_newest_that_is_installed() {
    let sandbox = Sandbox::new();
    for version in ["5.9.0", "5.10.0"] {
        sandbox.expect(
            0,
            &format!(
                "bin=kqfuzz/releases/commands/z3-{version}/bin; mkdir -p $bin; ln -s $Z3 $bin/z3"
            ),
        );
    }
    let said = sandbox
        .expect(0, &format!("{OFFLINE} kqfuzz solve $EXAMPLES/overflow.kquery --solver z3@latest"))
        .stderr;
    assert!(said.contains("z3@latest is taken to be 5.10.0"), "{said}");
}

#[test]
fn a_known_finding_records_the_newest_release_that_has_it() {
    let sandbox = Sandbox::new();
    sandbox.expect(0, &format!("{CHECK} --solver z3@4.12.1; kqfuzz accept reports/findings/*"));
    sandbox.expect(0, "kqfuzz replay reports/known --solver z3@5.5.0");
    sandbox.expect(0, "kqfuzz replay reports/known --record --solver z3@5.5.0 --solver bitwuzla");
    let page = sandbox.expect(0, "cat reports/known/*/README.md").stdout;
    assert!(
        page.contains("The newest release tried that has it is 4.12.1. It is gone in 5.5.0."),
        "{page}"
    );
    sandbox.expect(2, "kqfuzz replay reports/known --record --solver bitwuzla");
}

#[test]
fn a_known_finding_covers_another_release_that_still_has_it() {
    let sandbox = Sandbox::new();
    let check = "kqfuzz check $EXAMPLES/../harness/tests/bugs/z3-const-array-chain.smt2";
    sandbox.expect(1, &format!("{check} --solver z3@5.5.0"));
    sandbox.expect(0, &format!("kqfuzz accept reports/findings/* && {check} --solver z3"));
    assert_eq!(sandbox.summary()["findings"][0]["known"], true);
}

#[test]
fn the_list_of_bugs_names_the_newest_release_that_has_each_known_bug() {
    let list = fs::read_to_string(format!("{EXAMPLES}/../docs/bugs.md")).unwrap();
    for folder in fs::read_dir(format!("{EXAMPLES}/../reports/known")).unwrap() {
        let record = fs::read_to_string(folder.unwrap().path().join("finding.json")).unwrap();
        let finding: Value = serde_json::from_str(&record).unwrap();
        let id = finding["id"].as_str().unwrap();
        let row = list
            .lines()
            .find(|row| row.contains(id))
            .unwrap_or_else(|| panic!("{id} is not listed"));
        let mut trials = finding["releases"].as_array().into_iter().flatten();
        if let Some(newest) = trials.rfind(|trial| trial["fails"] == true) {
            assert!(
                row.split('|').nth(1).unwrap().contains(newest["version"].as_str().unwrap()),
                "{row}"
            );
        }
    }
}

#[test]
fn the_bugs_that_the_readme_leads_with_show_on_their_releases_and_need_no_option() {
    let (sandbox, readme) =
        (Sandbox::new(), fs::read_to_string(format!("{EXAMPLES}/../README.md")).unwrap());
    let replays =
        Vec::from_iter(readme.split('`').filter(|code| code.starts_with("kqfuzz replay ")));
    assert!(replays.len() >= 3);
    for replay in replays {
        let output = sandbox.expect(1, &format!("cp -r $EXAMPLES/../reports/known/* .; {replay}"));
        assert!(output.stdout.contains("still fails"), "{output:?}");
        let folder = replay.split(' ').nth(2).unwrap();
        assert_eq!(sandbox.json(&format!("{folder}/finding.json"))["level"], "none");
    }
}

#[test]
fn bitwuzla_keeps_every_option_and_scope_of_a_script() {
    let sandbox = Sandbox::new();
    let script =
        "(set-option :produce-models true) (set-logic QF_BV) (set-option :produce-unsat-cores true)
        (push 1) (check-sat) (pop 1) (assert (! false :named no)) (check-sat) (get-unsat-core)";
    // Bitwuzla 0.8.0 garbles names after a `reset`.
    for (spec, count) in [("bitwuzla", 1), ("bitwuzla@0.10.0", 2)] {
        sandbox.write("q.smt2", vec![script; count].join(" (reset) "));
        sandbox.expect(0, &format!("kqfuzz check q.smt2 --solver {spec}"));
        assert_eq!(sandbox.summary()["oracles"]["cores"]["compared"], count, "{spec}");
    }
}
