//! Z3 with planted faults, and campaigns on it.

use std::fs;
use std::io::{self, BufRead, BufReader, BufWriter, Write};
use std::path::Path;
use std::process::{Command, Stdio};

use serde_json::Value;

use crate::campaigns::{self, Campaign, Outcome};
use crate::expression::{Expression, Scope};
use crate::fault::Fault;

/// A solver that keeps its SPEC while its faults change, and a folder for its reports.
pub struct Host {
    folder: tempfile::TempDir,
    pub spec: String,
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

    /// The faulty solver alone, against the evaluator. Z3 has bugs of its own, which are not wanted.
    pub fn campaign(
        &self,
        seed: u64,
        seconds: u32,
        stops_at_first: bool,
    ) -> anyhow::Result<Outcome> {
        let unchanged = format!("smt2:{} -in", shlex::try_quote(env!("KQFUZZ_Z3_COMMAND"))?);
        let campaign = Campaign {
            folder: self.folder.path(),
            spec: &self.spec,
            options: "--options=supported",
            seed,
            seconds,
            stops_at_first,
        };
        campaign.run(|finding| self.passes(&["replay", "--solver", &unchanged], finding))
    }

    /// The minimal case of `finding`.
    pub fn script(&self, finding: &Value) -> io::Result<String> {
        let folder = self
            .folder
            .path()
            .join("reports/findings")
            .join(finding["id"].as_str().unwrap_or_default());
        fs::read_to_string(folder.join("minimal.smt2"))
    }

    /// The new findings in `script`. Bitwuzla is there to show that a silence is a hang.
    pub fn check(&self, script: &str) -> anyhow::Result<Vec<Value>> {
        let folder = self.folder.path();
        fs::write(folder.join("case.smt2"), script)?;
        Command::new(env!("CARGO_BIN_EXE_kqfuzz"))
            .args([
                "check",
                "case.smt2",
                "--timeout=1",
                "--solver=bitwuzla",
                "--solver",
                &self.spec,
            ])
            .current_dir(folder)
            .output()?;
        let summary: Value =
            serde_json::from_slice(&fs::read(folder.join("reports/summary.json"))?)?;
        let is_new = |finding: &&Value| finding["known"] == false && finding["blamed"] == self.spec;
        Ok(summary["findings"].as_array().into_iter().flatten().filter(is_new).cloned().collect())
    }

    pub fn passes(&self, words: &[&str], finding: &Value) -> bool {
        campaigns::passes(self.folder.path(), words, finding)
    }

    pub fn is_borne_out(&self, finding: &Value) -> bool {
        campaigns::is_borne_out(self.folder.path(), &self.spec, finding)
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
