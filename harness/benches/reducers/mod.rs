//! Runs kqfuzz or ddSMT on a script, with the benchmark's own program as the test, and counts the calls.

use std::ffi::OsStr;
use std::fs;
use std::io::Write;
use std::path::Path;
use std::process::{Command, ExitCode, Output, Stdio};

use anyhow::Context;

const DDSMT_SECONDS: &str = "240";

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Reducer {
    Kqfuzz,
    Ddsmt,
}

/// If this process is a reducer's test, its status. `shows` gets the fault's name and the candidate.
pub fn serve_test(
    shows: fn(&str, &str) -> anyhow::Result<bool>,
) -> anyhow::Result<Option<ExitCode>> {
    let args: Vec<String> = std::env::args().skip(1).collect();
    let [flag, name, tally, file] = &args[..] else { return Ok(None) };
    if flag != "--test" {
        return Ok(None);
    }
    fs::OpenOptions::new().append(true).open(tally)?.write_all(b".")?;
    Ok(Some(ExitCode::from(u8::from(!shows(name, &fs::read_to_string(file)?)?))))
}

/// What a solver prints on `input`, within five seconds.
pub fn output(command: &[impl AsRef<OsStr>], input: &str) -> anyhow::Result<Output> {
    let mut solver = Command::new("timeout");
    solver
        .arg("5")
        .args(command)
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped());
    let mut solver = solver.spawn()?;
    // It may end before it has read all.
    let _ = solver.stdin.take().context("it was piped")?.write_all(input.as_bytes());
    Ok(solver.wait_with_output()?)
}

impl Reducer {
    pub fn has_peer() -> bool {
        let has_peer = Command::new("ddsmt").arg("--version").output().is_ok();
        if !has_peer {
            println!("skipped: ddsmt, which is not on the PATH");
        }
        has_peer
    }

    /// The number of test calls, and the result.
    pub fn run(self, name: &str, script: &str) -> anyhow::Result<(usize, String)> {
        let folder = tempfile::tempdir()?;
        let [input, output, tally] =
            ["in.smt2", "out.smt2", "tally"].map(|name| folder.path().join(name));
        fs::write(&input, script)?;
        fs::write(&tally, "")?;
        let text = |path: &Path| path.display().to_string();
        let test = [text(&std::env::current_exe()?), "--test".into(), name.into(), text(&tally)];
        let mut command = Command::new(if self == Reducer::Ddsmt {
            "timeout"
        } else {
            env!("CARGO_BIN_EXE_kqfuzz")
        });
        match self {
            Reducer::Ddsmt => command
                .args([DDSMT_SECONDS, "ddsmt", "--ignore-output", "--timeout", "30"])
                .args([&input, &output])
                .args(&test),
            Reducer::Kqfuzz => {
                let test = shlex::try_join(test.iter().map(String::as_str))?;
                command
                    .args(["minimize", "--jobs", "1", "--test", &test])
                    .arg(&input)
                    .arg("-o")
                    .arg(&output)
            }
        };
        let log = command.output()?;
        if log.status.code() == Some(124) {
            println!("ddSMT is stopped after {DDSMT_SECONDS} s, on:");
        }
        let result = fs::read_to_string(&output)
            .with_context(|| String::from_utf8_lossy(&log.stderr).into_owned())?;
        Ok((fs::read(&tally)?.len(), result))
    }
}
