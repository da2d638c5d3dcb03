//! Nothing of the user's is lost: their files, their notes, and the findings that they have not dealt with.

use crate::{Sandbox, faulty};

const CLEAN: &str = "kqfuzz check $EXAMPLES/aliasing.kquery";

#[test]
fn meeting_a_bug_again_only_adds_to_its_folder() {
    let sandbox = Sandbox::new();
    let check = sandbox.failing_check();
    sandbox.expect(1, &check);
    sandbox.expect(
        0,
        "cd reports/findings/*; echo 'my notes' >>README.md; echo '; mine' >>minimal.smt2
         sed -i '1a \"ticket\": 7,' finding.json
         mkdir -p duplicates/1 tries; echo mine | tee duplicates/1/notes duplicates/mine.smt2 tries/a
         cp -r . ../../../before",
    );
    sandbox.write(
        "q.kquery",
        "array b[1] : w32 -> w8 = symbolic (query [] (Ule 9 (UDiv w8 (Read w8 0 b) 3)))",
    );
    sandbox.expect(1, &check);
    sandbox.expect(1, "kqfuzz report reports");
    sandbox.expect(
        0,
        "cd before; for file in $(find . -type f ! -name README.md ! -name finding.json); do cmp $file ../reports/findings/*/$file || exit; done
         cd ../reports/findings/*; grep 'my notes' README.md && grep ticket finding.json",
    );
    assert_eq!(sandbox.outcome("reports").2.len(), 1);
}

#[test]
fn accepting_again_keeps_the_releases_and_the_notes() {
    let sandbox = Sandbox::new();
    sandbox.expect(1, &sandbox.failing_check());
    sandbox.expect(
        1,
        "kqfuzz accept reports/findings/*; kqfuzz replay reports/known --record --solver 'smt2:bash solver.sh'",
    );
    sandbox.expect(0, "echo 'my notes' >>reports/known/*/README.md; cp -r reports/known before; grep releases before/*/finding.json");
    sandbox.expect(0, "kqfuzz accept reports/findings/* && diff -r before reports/known");
}

#[test]
fn a_draft_that_the_user_has_written_in_stays() {
    let sandbox = Sandbox::new();
    let check = sandbox.failing_check();
    let noting =
        "for draft in reports/findings/draft-*/; do echo mine 2>/dev/null >$draft/notes; done";
    sandbox.write("solver.sh", format!("{noting}\n{}", sandbox.read("solver.sh")));
    sandbox.expect(1, &check);
    sandbox.expect(0, "cat reports/findings/draft-*/notes");
}

#[test]
fn a_finding_is_in_its_folders_reports_until_it_is_accepted() {
    let sandbox = Sandbox::new();
    sandbox.expect(1, &sandbox.failing_check());
    let ids = sandbox.outcome("reports").2;
    sandbox.expect(0, &format!("{CLEAN} --out clean"));
    for (status, command) in [
        (0, CLEAN),
        (1, "kqfuzz report reports"),
        (0, "kqfuzz run --seed 1 --cases 4"),
        (1, "kqfuzz report clean"),
    ] {
        sandbox.expect(status, command);
        assert_eq!(sandbox.outcome("reports").2, ids, "{command}");
        for page in ["index.html", "junit.xml", "summary.md"] {
            assert!(
                sandbox.read(&format!("reports/{page}")).contains("computes a wrong value"),
                "{page}"
            );
        }
    }
    // An earlier release, or a run that was killed, leaves it beside a summary that lacks it, or none.
    sandbox.expect(1, "cp clean/summary.json reports; rm reports/campaign.json; kqfuzz report reports --out merged");
    sandbox.expect(1, "mkdir -p all/killed; cp -r clean all; cp -r reports/findings all/killed; kqfuzz report all --out whole");

    sandbox.expect(
        0,
        &format!("kqfuzz accept reports/findings/* && {CLEAN} && kqfuzz report reports"),
    );
    assert!(sandbox.outcome("reports").2.is_empty());
}

#[test]
fn the_copy_of_a_known_finding_is_not_open() {
    let sandbox = Sandbox::new();
    let check = sandbox.failing_check();
    sandbox.expect(0, &format!("{check} --out first; kqfuzz accept first/findings/* --known kept && {check} --known kept"));
    sandbox.expect(0, &format!("{CLEAN} && kqfuzz report reports"));
}

#[test]
fn runs_at_once_report_each_others_findings() {
    let sandbox = Sandbox::new();
    sandbox.write("q.kquery", crate::QUOTIENT);
    let [one, other] = ["s/bvudiv/bvurem/g", "s/bvashr/bvlshr/g"].map(|fault| {
        format!("kqfuzz check q.kquery --solver '{}'", faulty(&format!("mishear {fault}")))
    });
    sandbox.expect(0, &format!("{one} & {other} & wait"));
    assert_eq!(sandbox.outcome("reports").2.len(), 2);
}

#[test]
fn a_file_in_the_way_is_named_and_left_alone() {
    let sandbox = Sandbox::new();
    sandbox.expect(0, &format!("{CLEAN} --out clean; mkdir reports"));
    let run = "kqfuzz run --seed 1 --cases 2";
    for name in ["junit.xml", "index.html", "summary.md", "summary.json", "campaign.json"] {
        for command in [CLEAN, run, "kqfuzz report clean"] {
            sandbox.write(&format!("reports/{name}"), "{\"mine\": \"kqfuzz\"}");
            assert!(
                sandbox
                    .expect(2, command)
                    .stderr
                    .contains(&format!("reports/{name} is in the way"))
            );
            sandbox.expect(0, &format!("grep mine reports/{name} && rm reports/{name}"));
        }
    }
    sandbox.write("precious", "mine");
    assert!(
        sandbox
            .expect(2, &format!("ln -s ../precious reports/.lock; {run}"))
            .stderr
            .contains(".lock")
    );
    sandbox.expect(0, &format!("rm reports/.lock; cp precious reports/.lock; mkdir reports/.staging-area; touch -d 2001-01-01 reports/.staging-area; {run}"));
    sandbox.expect(
        0,
        "grep mine precious && grep mine reports/.lock && test -d reports/.staging-area",
    );
}

#[test]
fn an_echoed_signal_still_leaves_reports_and_they_do_not_wait_for_the_solver() {
    let sandbox = Sandbox::new();
    sandbox.write("solver.sh", "tee >(grep -q bvudiv && touch asked) | sed -u '/bvudiv/{s/.*//; :a; n; s/.*//; ba}' | $Z3 -in");
    sandbox.expect(
        0,
        "kqfuzz check $EXAMPLES/overflow.kquery --timeout 600 --solver 'smt2:bash solver.sh' &
         until [[ -e asked ]]; do sleep 0.05; done; kill $!; sleep 0.01; kill $!
         while kill -0 $! && [[ ! -e reports/summary.json ]]; do sleep 0.05; done
         while kill $! 2>/dev/null; do sleep 0.3; done",
    );
    assert!(
        sandbox.read("reports/junit.xml").contains("stopped before all of the input was checked")
    );
}

#[test]
fn minimize_overwrites_only_what_is_named_or_its_own() {
    let sandbox = Sandbox::new();
    let minimize = "kqfuzz minimize --test 'grep -q store'";
    sandbox.expect(0, "cp $EXAMPLES/swap.smt2 big; echo mine >small.kquery");
    assert!(
        sandbox
            .expect(2, &format!("{minimize} big -o small"))
            .stderr
            .contains("small.kquery is in the way")
    );
    assert_eq!(sandbox.read("small.kquery"), "mine\n");
    sandbox
        .expect(0, &format!("rm small.kquery; {minimize} big -o small && {minimize} big -o small"));
    sandbox.expect(2, &format!("sed -i '1i # mine' small.kquery; {minimize} big -o small"));

    assert!(
        sandbox.expect(2, &format!("{minimize} - -o big <big")).stderr.contains("names the input")
    );
    sandbox.expect(0, "cmp big $EXAMPLES/swap.smt2");
    sandbox.expect(2, &format!("mkfifo pipe; {minimize} big -o pipe"));
}
