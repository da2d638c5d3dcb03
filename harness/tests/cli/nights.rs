//! The scripts and workflows that run a night, with stand-ins for the scheduler.

use std::fs;

use crate::docs::ROOT;
use crate::{Sandbox, faulty};

const ACTION: &str = "$EXAMPLES/../scripts/action.sh";
const INPUTS: &str = "export KQFUZZ=kqfuzz RUNNER_TEMP=$PWD GITHUB_STEP_SUMMARY=page GITHUB_OUTPUT=output INPUT_ARTIFACT=report INPUT_KNOWN=. INPUT_TIME=600 INPUT_SOLVER=bitwuzla";

#[test]
fn the_nightly_scripts_run_and_merge_shards() {
    let sandbox = Sandbox::new();
    let script = "$EXAMPLES/../scripts/nightly.sh";
    let shards =
        format!("for i in 0 1; do {script} shard $i 2 --cases 20 --profile arrays --seed 1; done");
    sandbox.expect(
        0,
        &format!("export KQFUZZ=kqfuzz GITHUB_STEP_SUMMARY=page; {shards}; {script} merge"),
    );
    assert!(sandbox.read("page").starts_with("## kqfuzz: 20 cases"));
}

#[test]
fn the_action_fails_on_a_finding_until_it_is_committed() {
    let sandbox = Sandbox::new();
    sandbox.write("solver", format!("\n{}\n", faulty("mishear s/bvudiv/bvmul/")));
    let night = |solver: &str| {
        format!(
            "export KQFUZZ=kqfuzz RUNNER_TEMP=$PWD GITHUB_STEP_SUMMARY=page INPUT_ARTIFACT=report INPUT_KNOWN='our known' INPUT_TIME=600
             export INPUT_SOLVER={solver} INPUT_FLAGS=\"--seed 1 --cases 8 --operators 'UDiv,Eq' --oracle pinned\"
             rm -f page; $EXAMPLES/../scripts/action.sh campaign"
        )
    };
    sandbox.expect(1, &night("\"$(cat solver)\""));
    assert!(
        sandbox.read("page").contains("### New: ")
            && sandbox.read("page").contains("to our known/")
    );

    sandbox.expect(0, "cp -r kqfuzz-report/findings 'our known'");
    sandbox.expect(0, &night("\"$(cat solver)\""));
    assert!(sandbox.read("page").contains("### Known"));

    sandbox.expect(2, &night("'smt2:absent $(touch injected)'"));
    assert!(
        sandbox.read("page").contains("could not test anything")
            && !sandbox.path("injected").exists()
    );
    assert!(sandbox.expect(2, &night("")).stderr.contains("'solver' is empty"));
}

#[test]
fn the_actions_flags_take_the_place_of_its_own() {
    let sandbox = Sandbox::new();
    let flags = "--seed 1 --cases 2 --time=300 --out mine --known kept";
    sandbox.expect(0, &format!("{INPUTS}; mkdir kept; INPUT_FLAGS='{flags}' {ACTION} campaign"));
    let settings = &sandbox.json("mine/summary.json")["runs"][0]["settings"];
    assert!(
        settings["seconds"] == 300.0 && settings["known"].as_str().unwrap().ends_with("kept"),
        "{settings}"
    );
    assert!(sandbox.read("output") == "report=mine\n" && sandbox.read("page").contains("2 cases"));
}

#[test]
fn the_action_ends_its_search_before_the_job_does() {
    let sandbox = Sandbox::new();
    let job = "INPUT_TIME=7200 INPUT_TIMEOUT_MINUTES=60 STARTED=$(($(date +%s) - 1000)) INPUT_FLAGS='--seed 1 --cases 2'";
    sandbox.expect(0, &format!("{INPUTS}; {job} {ACTION} campaign"));
    let seconds = &sandbox.json("kqfuzz-report/summary.json")["runs"][0]["settings"]["seconds"];
    assert!((1900.0..=2000.0).contains(&seconds.as_f64().unwrap()), "{seconds}");
}

#[test]
fn a_cancelled_job_has_its_reports_and_uploads_them() {
    let sandbox = Sandbox::new();
    sandbox.expect(
        0,
        &format!(
            "{INPUTS}; INPUT_FLAGS='--seed 1 --oracle round_trip' {ACTION} campaign &
             until grep -qs '\"cases\": [1-9]' kqfuzz-report/campaign.json; do sleep 0.05; done; kill $!; wait $!"
        ),
    );
    assert!(sandbox.read("page").starts_with("## kqfuzz: "));
    for file in ["action.yml", ".github/workflows/nightly.yml"] {
        let text = fs::read_to_string(format!("{ROOT}/{file}")).unwrap();
        let uploads =
            Vec::from_iter(text.split("  - ").filter(|step| step.contains("upload-artifact")));
        assert!(
            !uploads.is_empty() && uploads.iter().all(|step| step.contains("if: always()")),
            "{file}"
        );
    }
}

#[test]
fn the_actions_build_gets_no_variable_of_ours() {
    let sandbox = Sandbox::new();
    let variables = sandbox.expect(0, &format!("INPUT_BUILD='true; env' {ACTION} build")).stdout;
    assert!(variables.contains("PATH=") && !variables.contains("BUILD=true"));
}

#[test]
fn slurm_gets_the_users_known_findings_and_a_shard_takes_the_cpus_that_it_asked_for() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "sbatch",
        "#!/bin/bash\necho \"$*\" >>asked; while [[ $1 == --* ]]; do shift; done
         SLURM_JOB_ID=1 SLURM_ARRAY_TASK_ID=0 \"$@\" >&2; echo $? >>statuses; echo 1",
    );
    sandbox.write("noting", "#!/bin/sh\necho \"$*\" >>ran; exec kqfuzz \"$@\"");
    let submit = "chmod +x sbatch noting; mkdir -p kept; rm -rf night; PATH=$PWD:$PATH KQFUZZ=noting $EXAMPLES/../scripts/slurm/submit.sh 1 --seed 1 --cases 2";
    sandbox.expect(0, &format!("{submit} --known kept; {submit} --jobs=2"));
    assert_eq!(sandbox.read("statuses"), "0\n".repeat(4));
    let ran = sandbox.read("ran");
    let ran = Vec::from_iter(ran.lines());
    assert!(
        ran[0].contains("--jobs 1") && ran[..2].iter().all(|line| line.contains("--known kept")),
        "{ran:?}"
    );
    assert!(
        ran[2].contains("--jobs 2") && sandbox.read("asked").contains("--cpus-per-task=2"),
        "{ran:?}"
    );
    assert!(
        sandbox
            .expect(2, &format!("{submit} --out mine"))
            .stderr
            .contains("--out is set for each shard")
    );
    sandbox.expect(0, &submit.replace("--seed 1 --cases 2", "check $EXAMPLES/swap.smt2"));
    assert_eq!(sandbox.read("statuses"), "0\n".repeat(6));
    assert!(sandbox.json("night/report/summary.json")["runs"][0]["checked"].is_object());
}

/// Runs set-up with these stand-ins for programs, where it can install nothing, and returns what it says.
fn set_up_with(stand_ins: &[(&str, &str)], cached: &str) -> String {
    let sandbox = Sandbox::new();
    for (name, body) in
        [("apt-get", "exit 1"), ("sudo", "exit 1"), ("python3", "exit 1")].iter().chain(stand_ins)
    {
        sandbox.write(name, format!("#!/bin/sh\n{body}"));
    }
    let command = format!(
        "chmod +x *; source $EXAMPLES/../harness/versions.env; mkdir -p kqfuzz/{{{cached}}}
         PATH=$PWD:$PATH XDG_CACHE_HOME=$PWD KQFUZZ_Z3_DIR= KQFUZZ_BITWUZLA_DIR= $EXAMPLES/../scripts/setup.sh"
    );
    sandbox.expect(2, &command).stderr
}

#[test]
fn set_up_installs_what_dist_needs_though_the_solvers_are_cached() {
    let cached = "z3-$Z3_VERSION,bitwuzla-$BITWUZLA_VERSION,bitwuzla-counters-$BITWUZLA_VERSION";
    let said = set_up_with(&[("c++", "echo /found; ! grep -qs symfpu")], cached);
    assert!(said.contains("libsymfpu-dev"), "{said}");
}

#[test]
fn an_old_glibc_on_arm_is_named_before_anything_is_installed() {
    for (glibc, is_refused) in [("2.36", true), ("2.38", false), ("2.100", false)] {
        let said = set_up_with(
            &[("uname", "echo aarch64"), ("getconf", &format!("echo glibc {glibc}"))],
            ",",
        );
        assert_eq!(
            (said.contains("needs glibc 2.38"), said.contains("will be installed")),
            (is_refused, !is_refused),
            "{said}"
        );
    }
}

#[test]
fn the_action_passes_on_a_bug_that_its_baseline_has_too() {
    let sandbox = Sandbox::new();
    sandbox.write("solver", faulty("mishear s/bvudiv/bvmul/"));
    let night = |baseline: &str| {
        format!(
            "{INPUTS} INPUT_FLAGS='--seed 1 --cases 8 --operators UDiv,Eq --oracle pinned'
             rm -rf kqfuzz-report page; INPUT_SOLVER=$(cat solver) INPUT_BASELINE={baseline} {ACTION} campaign"
        )
    };
    sandbox.expect(0, &night("$(cat solver)"));
    assert!(sandbox.read("page").contains("baseline"), "{}", sandbox.read("page"));
    sandbox.expect(1, &night("z3"));
}
