//! Campaigns, and what they leave on disk.

use kqfuzz_generators::Case;

use crate::{Sandbox, faulty};

#[test]
fn the_linked_solvers_give_no_new_finding_and_both_verdicts() {
    let sandbox = Sandbox::new();
    let output = sandbox.expect(
        0,
        "kqfuzz run --profile kquery --seed 1 --cases 400 --known $EXAMPLES/../reports/known",
    );
    assert!(output.stdout.starts_with("400 cases"));
    let summary = sandbox.summary();
    assert_eq!((summary["format"].as_u64(), summary["cases"].as_u64()), (Some(1), Some(400)));
    for solver in summary["solvers"].as_array().unwrap() {
        assert!(
            solver["valid"].as_u64() >= Some(100) && solver["invalid"].as_u64() >= Some(100),
            "{solver}"
        );
    }
    for (oracle, counts) in summary["oracles"].as_object().unwrap() {
        assert!(counts["compared"].as_u64() >= Some(40), "{oracle}");
    }
    let coverage = &summary["coverage"];
    assert!(coverage["constant"].as_u64() < Some(20) && coverage["valid"].as_u64() >= Some(100));
    for class in coverage["pairs"].as_array().unwrap() {
        let [covered, possible] = ["covered", "possible"].map(|key| class[key].as_u64().unwrap());
        assert!(possible / 2 < covered && covered < possible, "{class}");
    }
}

#[test]
fn the_linked_solvers_give_no_new_finding_on_scripts_and_refuse_few() {
    let sandbox = Sandbox::new();
    sandbox.expect(
        0,
        "kqfuzz run --seed 1 --shard 0/10 --cases 7500 --known $EXAMPLES/../reports/known",
    );
    let summary = sandbox.summary();
    for solver in summary["solvers"].as_array().unwrap() {
        let [answered, refused] = ["compared", "skipped"].map(|key| solver[key].as_u64().unwrap());
        assert!(answered > 150 && refused < answered / 10, "{solver}");
    }
    assert!(summary["oracles"]["cores"]["compared"].as_u64() > Some(5));
}

#[test]
fn cases_do_not_depend_on_the_number_of_jobs() {
    // Whether a solver answers in time depends on what its process has had before, so no count of verdicts will do.
    let tested = |jobs: u32| {
        let sandbox = Sandbox::new();
        sandbox.expect(
            0,
            &format!("kqfuzz run --seed 5 --cases 90 --profile arrays --solver z3 --jobs {jobs}"),
        );
        sandbox.outcome("reports")
    };
    let alone = tested(1);
    assert!(alone.0 == 90 && alone.1[0]["covered"].as_u64() > Some(0));
    assert_eq!(alone, tested(3));
}

#[test]
fn a_campaign_outlives_its_crashes_and_counts_one_bug_once() {
    let sandbox = Sandbox::new();
    let command = format!(
        "kqfuzz run --profile kquery --seed 2 --cases 80 --solver '{}'",
        faulty("crash bvshl")
    );
    sandbox.expect(1, &command);
    let summary = sandbox.summary();
    assert_eq!(
        (summary["cases"].as_u64(), summary["findings"].as_array().unwrap().len()),
        (Some(80), 1)
    );
    assert!(summary["findings"][0]["count"].as_u64() > Some(3));
    let files = sandbox.expect(0, "LC_ALL=C ls -I duplicates reports/findings/*").stdout;
    assert_eq!(files, "README.md\nfinding.json\nminimal.kquery\nminimal.smt2\noriginal.kquery\n");

    sandbox.expect(0, "mv reports/findings reports/known");
    assert!(sandbox.expect(0, &command).stdout.contains("0 new findings, 1 known"));
}

#[test]
fn a_solver_that_answers_nothing_fails_the_run() {
    let command = format!(
        "kqfuzz run --profile kquery --cases 5 --solver z3 --solver '{}'",
        faulty("misspeak s/.*sat/unknown/")
    );
    assert!(Sandbox::new().expect(2, &command).stderr.contains("answered none of the 5 queries"));
}

#[test]
fn a_solver_that_answers_next_to_nothing_fails_the_run() {
    let command = format!(
        "kqfuzz run --seed 1 --cases 40 --jobs 1 --timeout 30 --solver '{}'",
        faulty("misspeak 1,8!s/.*sat/unknown/")
    );
    assert!(Sandbox::new().expect(2, &command).stderr.contains("answered only"));
}

#[test]
fn an_interrupted_campaign_writes_its_report() {
    let sandbox = Sandbox::new();
    let spec = faulty("crash bvadd");
    let wait_for_finding =
        "until ls reports/findings/*/finding.json; do sleep 0.05; done >/dev/null 2>&1";
    sandbox.expect(1, &format!("kqfuzz run --seed 1 --time 600 --solver '{spec}' & {wait_for_finding}; kill $!; wait $!"));
    assert!(sandbox.summary()["seconds"].as_f64() < Some(600.0));
}

#[test]
fn the_solver_free_fuzz_targets_pass_on_seeded_cases() {
    // The targets write under the current folder, which for this process is the crate's.
    std::env::set_current_dir(env!("CARGO_TARGET_TMPDIR")).unwrap();
    for index in 0..200 {
        let case = Case::seeded(9, index);
        kqfuzz::fuzz::simplifier(&case);
        kqfuzz::fuzz::round_trip(&case);
        let text = case.query.to_string();
        kqfuzz::fuzz::parser(text.as_bytes());
        kqfuzz::fuzz::lowerings(&[&[index as u8], text.as_bytes()].concat());
        kqfuzz::fuzz::parser(&text.as_bytes()[..text.len() * index as usize / 200]);
    }
    assert_eq!(std::fs::read_dir("reports/findings").unwrap().count(), 0);
}
