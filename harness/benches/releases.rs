//! How soon a campaign convicts real releases of a wrong answer or a wrong model, on one core.
//!
//! `cargo bench --bench releases -- [--options=WHICH] [--floats] [SEED...] [SPEC...]`
//!
//! With `--floats` the campaigns are the same, and only a finding on floats counts.

mod campaigns;

use std::fs;
use std::process::{Command, ExitCode};

use kquery::script::Script;
use serde_json::Value;

use self::campaigns::{Campaign, is_borne_out};

const SECONDS: u32 = 120;
const SEEDS: [u64; 5] = [1, 2, 3, 4, 5];
const RELEASES: [&str; 16] = [
    "z3@4.8.9",
    "z3@4.8.14",
    "z3@4.12.1",
    "z3@4.15.4",
    "z3@4.16.0",
    "z3@5.1.0",
    "z3@5.5.0",
    "smt2:cvc5 --incremental",
    "cvc5@1.2.0",
    "cvc5@1.2.1",
    "cvc5@1.4.2",
    "cvc5@1.5.0",
    "bitwuzla",
    "bitwuzla@0.9.1",
    "bitwuzla@0.10.0",
    "bitwuzla@0.11.1",
];

const RELEASES_FOR_FLOATS: [&str; 6] =
    ["z3@4.12.2", "z3@4.16.0", "z3@5.1.0", "z3@5.5.0", "cvc5@1.2.0", "bitwuzla@0.9.1"];

fn main() -> anyhow::Result<ExitCode> {
    let (mut options, mut seeds, mut specs) = ("--options=none".to_owned(), Vec::new(), Vec::new());
    let needs_floats = std::env::args().any(|arg| arg == "--floats");
    for arg in std::env::args().skip(1).filter(|arg| arg != "--bench" && arg != "--floats") {
        match arg.parse() {
            Ok(seed) => seeds.push(seed),
            Err(_) if arg.starts_with("--options=") => options = arg,
            Err(_) => specs.push(arg),
        }
    }
    let seeds = if seeds.is_empty() { SEEDS.into() } else { seeds };
    let listed = if needs_floats { &RELEASES_FOR_FLOATS[..] } else { &RELEASES };
    let specs =
        if specs.is_empty() { listed.iter().map(|&spec| spec.into()).collect() } else { specs };
    let mut failures = 0;
    for spec in &specs {
        // Installing a release is not timed.
        let example = concat!(env!("CARGO_MANIFEST_DIR"), "/../examples/overflow.kquery");
        let ready = Command::new(env!("CARGO_BIN_EXE_kqfuzz"))
            .args(["solve", example, "--solver", spec])
            .output()?;
        anyhow::ensure!(ready.status.success(), "{}", String::from_utf8_lossy(&ready.stderr));

        let times =
            seeds.iter().map(|&seed| seconds_to_convict(spec, &options, seed, needs_floats));
        let mut times = times.collect::<anyhow::Result<Vec<_>>>()?;
        times.sort_by(f64::total_cmp);
        let median = times[times.len() / 2];
        println!("{spec}: {median:.1} s at the median");
        failures += u8::from(median.is_infinite());
    }
    Ok(ExitCode::from(failures.min(1)))
}

/// Infinite if it takes too long.
fn seconds_to_convict(
    spec: &str,
    options: &str,
    seed: u64,
    needs_floats: bool,
) -> anyhow::Result<f64> {
    let folder = tempfile::tempdir()?;
    let campaign = Campaign {
        folder: folder.path(),
        spec,
        options,
        seed,
        seconds: SECONDS,
        stops_at_first: true,
    };
    let has_floats = |finding: &Value| {
        let id = finding["id"].as_str().unwrap_or_default();
        let minimal =
            fs::read_to_string(folder.path().join(format!("reports/findings/{id}/minimal.smt2")));
        Script::read(minimal.unwrap_or_default())
            .terms()
            .iter()
            .any(|term| term.sort.format().is_some())
    };
    let outcome = campaign
        .run(|finding| is_wrong_answer(finding) && (!needs_floats || has_floats(finding)))?;
    let first = outcome.wanted.first().filter(|finding| is_borne_out(folder.path(), spec, finding));
    let (seconds, needs) = match outcome.seconds.filter(|&time| time <= SECONDS.into()).zip(first) {
        Some((seconds, finding)) => (seconds, finding["operators"].to_string()),
        None => (f64::INFINITY, "not convicted".into()),
    };
    let (cases, others) = (outcome.cases, outcome.others.len());
    println!("  seed {seed}: {seconds:5.1} s, {cases:6} cases, {others} other findings: {needs}");
    Ok(seconds)
}

/// What a solver says against itself has a signature, and does not count.
fn is_wrong_answer(finding: &Value) -> bool {
    ["verdict", "model", "pinned", "modes"].iter().any(|kind| finding["kind"] == *kind)
        && finding["signature"] == ""
        && finding["flaky"] == false
        && !finding["blamed"].is_null()
}
