//! The scripts in this folder, each with the release that it shows a bug of. Tests and benchmarks share this.

use std::fs;
use std::path::Path;

pub struct Bug {
    pub name: String,
    pub text: String,
    /// `wrong answer`, `invalid model` or `crash`.
    pub fault: String,
    pub spec: String,
    /// The release's command, which reads standard input. It is there once `spec` has been used.
    #[allow(dead_code, reason = "only the benchmarks run it")]
    pub command: Vec<String>,
}

/// Each script's header has a line such as `; fault: crash in cvc5 1.0.3, after ...`.
pub fn bugs() -> Vec<Bug> {
    let folder = fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/bugs")).unwrap();
    let mut paths = Vec::from_iter(folder.map(|entry| entry.unwrap().path()));
    paths.retain(|path| path.extension().unwrap() == "smt2");
    paths.sort();
    paths.iter().map(|path| bug(path)).collect()
}

fn bug(path: &Path) -> Bug {
    let text = fs::read_to_string(path).unwrap();
    let header = text.split_once("; fault: ").unwrap().1.split_once(',').unwrap().0;
    let (fault, release) = header.split_once(" in ").unwrap();
    let (spec, command) = match release.split_once(' ').unwrap() {
        ("z3", version) => {
            let program = format!("{}/releases/commands/z3-{version}/bin/z3", env!("KQFUZZ_CACHE"));
            (format!("z3@{version}"), vec![program, "-in".into()])
        }
        (name, version) if !["1.0.3", "0.8.0"].contains(&version) => {
            let releases = fs::read_dir(concat!(env!("KQFUZZ_CACHE"), "/releases"))
                .into_iter()
                .flatten()
                .flatten();
            let mut drivers =
                releases.map(|python| python.path().join(format!("{name}-{version}/driver.py")));
            let driver = drivers.find(|driver| driver.exists()).unwrap_or_default();
            (
                format!("{name}@{version}"),
                vec!["python3".into(), driver.display().to_string(), name.into()],
            )
        }
        (name, _) => {
            let program = if name == "cvc5" { name } else { env!("KQFUZZ_BITWUZLA_COMMAND") };
            (format!("smt2:{program}"), vec![program.into()])
        }
    };
    Bug {
        name: path.file_stem().unwrap().to_str().unwrap().into(),
        fault: fault.into(),
        spec,
        command,
        text,
    }
}
