//! Z3 with planted faults, and campaigns on it.

use std::fs;
use std::io::{self, BufRead, BufReader, BufWriter, Write};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::Instant;

use serde_json::Value;

use crate::expression::{Expression, Scope};
use crate::fault::Fault;

/// A solver that keeps its SPEC while its faults change, and a folder for its reports.
pub struct Host {
    folder: tempfile::TempDir,
    pub spec: String,
}

pub struct Outcome {
    /// When the first finding had been minimised and written.
    pub seconds: Option<f64>,
    /// The new ones.
    pub findings: Vec<Value>,
    pub cases: u64,
}

impl Host {
    pub fn new() -> anyhow::Result<Self> {
        let (folder, program) = (tempfile::tempdir()?, std::env::current_exe()?);
        let words = [program.as_path(), Path::new("--serve"), &folder.path().join("faults")]
            .map(|word| word.display().to_string());
        Ok(Self {
            spec: format!("smt2:{}", shlex::try_join(words.iter().map(String::as_str))?),
            folder,
        })
    }

    pub fn plant(&self, names: &[&str]) -> io::Result<()> {
        fs::write(self.folder.path().join("faults"), names.join("\n"))
    }

    /// The faulty solver alone, against the evaluator.
    pub fn campaign(
        &self,
        seed: u64,
        seconds: u32,
        stops_at_first: bool,
    ) -> anyhow::Result<Outcome> {
        let started = Instant::now();
        let mut run = self
            .kqfuzz("run")
            .args([
                "--jobs=1",
                &format!("--time={seconds}"),
                &format!("--seed={seed}"),
                "--solver",
                &self.spec,
            ])
            .args(stops_at_first.then_some("--max-findings=1"))
            .stdout(Stdio::null())
            .stderr(Stdio::piped())
            .spawn()?;
        let mut seconds = None;
        for line in BufReader::new(run.stderr.take().expect("it was piped")).lines() {
            seconds =
                seconds.or(line?.starts_with("found:").then(|| started.elapsed().as_secs_f64()));
        }
        run.wait()?;
        let summary: Value =
            serde_json::from_slice(&fs::read(self.folder.path().join("reports/summary.json"))?)?;
        let mut findings = summary["findings"].as_array().cloned().unwrap_or_default();
        findings.retain(|finding| finding["known"] == false);
        Ok(Outcome { seconds, findings, cases: summary["cases"].as_u64().unwrap_or(0) })
    }

    /// Whether `accept` or `replay` of this finding ends with status 0.
    pub fn passes(&self, command: &str, finding: &Value) -> io::Result<bool> {
        let folder =
            PathBuf::from("reports/findings").join(finding["id"].as_str().unwrap_or_default());
        Ok(self.kqfuzz(command).arg(folder).output()?.status.success())
    }

    fn kqfuzz(&self, name: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_kqfuzz"));
        command.arg(name).current_dir(self.folder.path());
        command
    }
}

/// Is Z3 with these faults, for commands that come one a line.
pub fn serve(faults: &[Fault]) -> io::Result<()> {
    let mut z3 =
        Command::new(env!("KQFUZZ_Z3_COMMAND")).arg("-in").stdin(Stdio::piped()).spawn()?;
    let mut to_z3 = BufWriter::new(z3.stdin.take().expect("it was piped"));
    let (mut input, mut line, mut scope) =
        (BufReader::new(io::stdin()), String::new(), Scope::default());
    while input.read_line(&mut line)? > 0 {
        for command in Expression::parse_all(&std::mem::take(&mut line)) {
            let command = match faults
                .iter()
                .try_fold(command, |command, fault| fault.rewrite(command, &scope))
            {
                Ok(command) => command,
                Err("crash") => {
                    eprintln!("ASSERTION VIOLATION in bv_rewriter.cpp");
                    std::process::abort()
                }
                Err(_) => loop {
                    std::thread::park()
                },
            };
            scope.note(&command);
            writeln!(to_z3, "{command}")?;
        }
        if input.buffer().is_empty() {
            to_z3.flush()?;
        }
    }
    drop(to_z3);
    z3.wait().map(drop)
}
