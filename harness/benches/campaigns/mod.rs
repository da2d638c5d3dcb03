//! A campaign on one solver and one core, timed until it makes a finding of a wanted sort.

use std::fs;
use std::io::{BufRead, BufReader};
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::Instant;

use rustix::process::{Pid, Signal, kill_process};
use serde_json::Value;

pub struct Campaign<'a> {
    /// Where it runs.
    pub folder: &'a Path,
    pub spec: &'a str,
    /// The flag `--options`, with its value.
    pub options: &'a str,
    pub seed: u64,
    pub seconds: u32,
    pub stops_at_first: bool,
}

pub struct Outcome {
    /// When the first wanted finding had been minimised and written.
    pub seconds: Option<f64>,
    /// The records of the new findings.
    pub wanted: Vec<Value>,
    pub others: Vec<Value>,
    pub cases: u64,
}

impl Campaign<'_> {
    pub fn run(&self, is_wanted: impl Fn(&Value) -> bool) -> anyhow::Result<Outcome> {
        let read = |name: &str| {
            anyhow::Ok(serde_json::from_slice::<Value>(&fs::read(
                self.folder.join("reports").join(name),
            )?)?)
        };
        let started = Instant::now();
        let mut run = Command::new("taskset")
            .args([
                "-c",
                &rustix::thread::sched_getcpu().to_string(),
                env!("CARGO_BIN_EXE_kqfuzz"),
                "run",
                "--jobs=1",
            ])
            .args([
                &format!("--time={}", self.seconds),
                &format!("--seed={}", self.seed),
                self.options,
                "--solver",
                self.spec,
            ])
            .current_dir(self.folder)
            .stdout(Stdio::null())
            .stderr(Stdio::piped())
            .spawn()?;
        let mut outcome =
            Outcome { seconds: None, wanted: Vec::new(), others: Vec::new(), cases: 0 };
        for line in BufReader::new(run.stderr.take().expect("it was piped")).lines() {
            let (line, seconds) = (line?, started.elapsed().as_secs_f64());
            let Some((_, id)) = line.strip_prefix("found: ").and_then(|rest| rest.rsplit_once('('))
            else {
                continue;
            };
            let finding = read(&format!("findings/{}/finding.json", id.trim_end_matches(')')))?;
            if !is_wanted(&finding) {
                outcome.others.push(finding);
                continue;
            }
            if self.stops_at_first && outcome.seconds.is_none() {
                kill_process(Pid::from_child(&run), Signal::INT)?;
            }
            outcome.seconds.get_or_insert(seconds);
            outcome.wanted.push(finding);
        }
        run.wait()?;
        Ok(Outcome { cases: read("summary.json")?["cases"].as_u64().unwrap_or(0), ..outcome })
    }
}

/// Whether kqfuzz, with these words and then the folder of `finding`, ends with status 0.
pub fn passes(folder: &Path, words: &[&str], finding: &Value) -> bool {
    let inside = Path::new("reports/findings").join(finding["id"].as_str().unwrap_or_default());
    let output = Command::new(env!("CARGO_BIN_EXE_kqfuzz"))
        .args(words)
        .arg(inside)
        .current_dir(folder)
        .output();
    output.is_ok_and(|output| output.status.success())
}

/// Whether the evaluator has convicted one solver, and another passes the same case. A false alarm would fail both.
pub fn is_borne_out(folder: &Path, spec: &str, finding: &Value) -> bool {
    // The linked Bitwuzla gives up on equal constant arrays, and of these only cvc5 and Z3 take tiny floats.
    finding["blamed"] == spec
        && ["bitwuzla", "z3", "bitwuzla@0.10.0", "cvc5@1.5.0"]
            .iter()
            .any(|other| *other != spec && passes(folder, &["replay", "--solver", other], finding))
}
