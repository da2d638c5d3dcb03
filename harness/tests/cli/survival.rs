//! What a night may do to a campaign: kills, a full disk, a second run, a solver that eats memory.

use std::collections::BTreeSet;
use std::fs;
use std::process::{Command, Stdio};
use std::time::Duration;

use rustix::process::{Pid, Signal, kill_process};

use crate::{Sandbox, faulty};

impl Sandbox {
    /// The ids in `reports/findings`, once every file there has been seen to be whole.
    fn whole_findings(&self) -> BTreeSet<String> {
        if self.path("reports/campaign.json").exists() {
            self.json("reports/campaign.json");
        }
        let folders = fs::read_dir(self.path("reports/findings")).into_iter().flatten();
        let ids = BTreeSet::from_iter(
            folders.map(|entry| entry.unwrap().file_name().into_string().unwrap()),
        );
        for id in &ids {
            let read = |name: &str| self.read(&format!("reports/findings/{id}/{name}"));
            assert_eq!(self.json(&format!("reports/findings/{id}/finding.json"))["id"], **id);
            assert!(
                read("README.md").contains(read("minimal.kquery").trim())
                    && read("minimal.smt2").contains("(check-sat)")
            );
            assert!(
                kquery::parse(&read("minimal.kquery")).is_ok()
                    && kquery::parse(&read("original.kquery")).is_ok()
            );
        }
        ids
    }
}

fn children(parent: u32) -> Vec<Pid> {
    let child = |entry: fs::DirEntry| {
        let status = fs::read_to_string(entry.path().join("status")).ok()?;
        let id = Pid::from_raw(entry.file_name().to_str()?.parse().ok()?);
        id.filter(|_| status.contains(&format!("\nPPid:\t{parent}\n")))
    };
    fs::read_dir("/proc").unwrap().flatten().filter_map(child).collect()
}

#[test]
fn kills_at_random_moments_lose_nothing() {
    let (sandbox, mut random) = (Sandbox::new(), fastrand::Rng::with_seed(1));
    let solver = faulty("mishear \"s/bvashr/bvlshr/g; s/bvsrem/bvurem/g\"");
    let run = format!(
        "run --profile kquery --seed 3 --cases 200 --timeout 20 --jobs 2 --solver '{solver}'"
    );
    sandbox.expect(1, &format!("kqfuzz {run} --out unbroken"));

    let (mut kills, mut kept) = (0, BTreeSet::<String>::new());
    while kills < 75 {
        let mut supervisor = Command::new(env!("CARGO_BIN_EXE_kqfuzz"));
        supervisor.args(shlex::split(&run).unwrap()).arg("--resume").current_dir(sandbox.path(""));
        let mut supervisor =
            supervisor.stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap();
        for _ in 0..2 {
            std::thread::sleep(Duration::from_millis(random.u64(..500)));
            let worker = random.choice(children(supervisor.id()));
            kills +=
                worker.map_or(0, |worker| u32::from(kill_process(worker, Signal::KILL).is_ok()));
        }
        std::thread::sleep(Duration::from_millis(random.u64(..300)));
        supervisor.kill().unwrap();
        let was_running = supervisor.wait().unwrap().code().is_none();
        kills += u32::from(was_running);

        let ids = sandbox.whole_findings();
        assert!(
            kept.iter().all(|id| ids.contains(id) || id.starts_with("draft") && !ids.is_empty())
        );
        kept = ids;
        if !was_running {
            assert!(sandbox.outcome("reports") == sandbox.outcome("unbroken"));
            sandbox.expect(0, "rm -r reports");
            kept.clear();
        }
    }
    sandbox.expect(1, &format!("kqfuzz {run} --resume"));
    assert!(
        sandbox.outcome("reports") == sandbox.outcome("unbroken"),
        "{}",
        sandbox.summary()["findings"]
    );
    assert_eq!(sandbox.whole_findings().len(), 2);
}

#[test]
fn a_failure_is_on_disk_before_it_is_minimised_and_no_solver_outlives_a_kill() {
    let sandbox = Sandbox::new();
    // Once there is a draft, a new solver stalls in a child of its own.
    let stall = "if [[ -e stall ]] && ls reports/findings/draft-* >&2; then sleep 600 & echo $! >pid; wait; fi";
    sandbox.write(
        "solver.sh",
        format!("{stall}\nexec {}", &faulty("mishear s/bvashr/bvlshr/g")["smt2:".len()..]),
    );
    sandbox.expect(
        0,
        "touch stall; kqfuzz run --profile kquery --seed 3 --cases 30 --jobs 1 --timeout 600 --solver 'smt2:bash solver.sh' &
         until [[ -s pid ]]; do sleep 0.05; done; kill -9 $!; rm stall
         while grep -qs '^State:.[RS]' /proc/$(<pid)/status; do sleep 0.05; ((++tries < 400)) || exit 1; done",
    );
    let output = sandbox.expect(1, "kqfuzz report reports --out morning");
    assert!(
        output.stdout.contains("not minimised yet") && output.stderr.contains("did not finish")
    );
    sandbox.expect(1, "kqfuzz replay morning");
    assert!(
        sandbox.expect(2, "kqfuzz accept reports/findings/*").stderr.contains("not minimised yet")
    );

    assert!(sandbox.expect(2, "kqfuzz run --resume --seed 4").stderr.contains("another --seed"));
    assert!(sandbox.expect(1, "kqfuzz run --resume").stdout.starts_with("30 cases"));
    assert!(sandbox.whole_findings().iter().all(|id| id.starts_with("pinned")));
    assert!(!sandbox.expect(1, "kqfuzz report reports --out morning").stdout.contains("draft-"));
    assert!(sandbox.expect(1, "kqfuzz run --resume --cases 35").stdout.starts_with("35 cases"));
}

#[test]
fn a_file_that_cannot_be_written_is_absent_and_its_finding_is_printed() {
    let sandbox = Sandbox::new();
    let check =
        format!("kqfuzz check $EXAMPLES/overflow.kquery --solver '{}'", faulty("crash bvudiv"));
    let errors = sandbox.expect(2, &format!("trap '' XFSZ; ulimit -f 1; {check}")).stderr;
    assert!(errors.contains("(query") && errors.contains("is not on disk"), "{errors}");
    assert_eq!(sandbox.expect(0, "find reports -type f ! -name .check.lock").stdout, "");
}

#[test]
fn two_runs_share_a_folder() {
    let sandbox = Sandbox::new();
    let run = format!(
        "kqfuzz run --profile kquery --jobs 1 --solver '{}'",
        faulty("mishear s/bvashr/bvlshr/g")
    );
    let output = sandbox.expect(
        1,
        &format!(
            "{run} --seed 3 --time 600 & until [[ -e reports/campaign.json ]]; do sleep 0.05; done
             {run} --seed 4 --cases 40; kill $!; wait $!"
        ),
    );
    assert!(
        output.stderr.contains("another run is using reports")
            && !sandbox.whole_findings().is_empty()
    );
    assert_eq!(sandbox.json("reports/campaign.json")["seed"], 3);
}

#[test]
fn a_solver_that_eats_memory_is_stopped() {
    let sandbox = Sandbox::new();
    let hog = "while read -r line; do if [[ $line == *bvudiv* ]]; then head -c 1G /dev/zero | { tail -n 1; } | sleep 600; fi; echo \"$line\"; done";
    sandbox.write("solver.sh", format!("{hog} | \"$Z3\" -in"));
    sandbox.write("q.kquery", "(query [] (Eq 2 (UDiv w2 2 1)))");
    let output =
        sandbox.expect(1, "kqfuzz check q.kquery --memory 150 --solver 'smt2:bash solver.sh'");
    assert!(
        output.stdout.contains("crashes on (UDiv")
            && sandbox.read("reports/index.html").contains("over 150 MB")
    );
}
