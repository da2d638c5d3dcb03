//! The `kqfuzz` command, used as its users use it, with the real solvers.

mod baselines;
mod campaigns;
mod commands;
mod complaints;
mod control;
mod dialogues;
mod docs;
mod duplicates;
mod engines;
mod faults;
mod files;
mod green;
mod hiding;
mod keeping;
mod kleaver;
mod known;
mod leaks;
mod lean_solvers;
mod levels;
mod limits;
mod logs;
#[path = "../../benches/long/inputs.rs"]
mod long;
mod long_checks;
mod manual;
mod merging;
mod minimize;
mod misbehaviour;
mod mistakes;
mod nights;
mod operators;
mod ordinary;
mod own_simplifier;
mod pages;
mod races;
mod records;
#[path = "../bugs/releases.rs"]
mod releases;
mod rewriter;
mod rules;
mod scripts;
mod searches;
mod smtlib;
mod solvers;
mod sources;
mod strangers;
mod subsets;
mod survival;
mod theories;
mod tiny_floats;
mod versions;
mod watch;

use std::fs;
use std::path::PathBuf;
use std::process::Command;

use serde_json::Value;

const EXAMPLES: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../examples");
const Z3: &str = env!("KQFUZZ_Z3_COMMAND");
const QUOTIENT: &str = "array a[2] : w32 -> w8 = symbolic
    (query [(Eq 200 X:(Read w8 0 a)) (Eq 7 Y:(Read w8 1 a))] (Ult (Not (UDiv X Y)) (AShr X Y)))";

/// A scratch folder to run commands in, and one for what kqfuzz remembers of its user.
struct Sandbox(tempfile::TempDir, tempfile::TempDir);

#[derive(Debug)]
struct Output {
    status: i32,
    stdout: String,
    stderr: String,
}

impl Sandbox {
    fn new() -> Self {
        Self(tempfile::tempdir().unwrap(), tempfile::tempdir().unwrap())
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        fs::write(self.path(name), contents).unwrap();
    }

    fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    /// Runs a line of shell, in which `kqfuzz` is the program under test.
    fn sh(&self, line: &str) -> Output {
        let binary = PathBuf::from(env!("CARGO_BIN_EXE_kqfuzz"));
        let path =
            format!("{}:{}", binary.parent().unwrap().display(), std::env::var("PATH").unwrap());
        let mut shell = Command::new("bash");
        shell
            .args(["-o", "pipefail", "-c", line])
            .current_dir(self.0.path())
            .env("PATH", path)
            .env("XDG_STATE_HOME", self.1.path())
            .env("Z3", Z3);
        let output = shell.env("EXAMPLES", EXAMPLES).output().unwrap();
        let text = |bytes: Vec<u8>| String::from_utf8(bytes).unwrap();
        Output {
            status: output.status.code().unwrap(),
            stdout: text(output.stdout),
            stderr: text(output.stderr),
        }
    }

    /// Runs a line that must end with `status`.
    #[track_caller]
    fn expect(&self, status: i32, line: &str) -> Output {
        let output = self.sh(line);
        assert_eq!(output.status, status, "{line}\n{}{}", output.stdout, output.stderr);
        output
    }

    fn json(&self, name: &str) -> Value {
        serde_json::from_str(&self.read(name)).unwrap()
    }

    fn summary(&self) -> Value {
        self.json("reports/summary.json")
    }

    /// The kind of each finding in `reports` and whom it blames, with the text of its minimal script.
    fn minimal_scripts(&self) -> Vec<(String, Value, String)> {
        let describe = |finding: &Value| {
            let script = self.read(&format!(
                "reports/findings/{}/minimal.smt2",
                finding["id"].as_str().unwrap()
            ));
            (finding["kind"].as_str().unwrap().to_owned(), finding["blamed"].clone(), script)
        };
        self.summary()["findings"].as_array().unwrap().iter().map(describe).collect()
    }

    /// Makes `solver.sh` a Z3 with a planted fault, and returns the flag that names it.
    fn solver_with(&self, fault: &str) -> &'static str {
        self.write("solver.sh", format!("exec {}", &faulty(fault)["smt2:".len()..]));
        "--solver 'smt2:bash solver.sh'"
    }

    /// Makes `solver.sh` a Z3 that runs this shell code on each `$line` before it gets it, and returns the flag that names it.
    fn relay(&self, code: &str) -> &'static str {
        let relay = format!(
            "exec 3> >($Z3 -in); while IFS= read -r line; do {code}; echo \"$line\" >&3; done"
        );
        self.write("solver.sh", relay);
        "--solver 'smt2:bash solver.sh'"
    }

    /// Writes `q.kquery`, and returns a `check` of it that has one finding.
    fn failing_check(&self) -> String {
        self.write("q.kquery", QUOTIENT);
        format!("kqfuzz check q.kquery {}", self.solver_with("mishear s/bvudiv/bvurem/g"))
    }

    /// What the run into `out` tested and found, without all that depends on timing.
    fn outcome(&self, out: &str) -> (Value, Value, Vec<Value>) {
        let summary = self.json(&format!("{out}/summary.json"));
        let ids =
            summary["findings"].as_array().unwrap().iter().map(|finding| finding["id"].clone());
        (summary["cases"].clone(), summary["coverage"]["pairs"].clone(), ids.collect())
    }
}

/// The SPEC of Z3 with a planted fault.
fn faulty(fault: &str) -> String {
    format!("smt2:\"{}/tests/faulty-solver.sh\" \"{Z3}\" {fault}", env!("CARGO_MANIFEST_DIR"))
}
