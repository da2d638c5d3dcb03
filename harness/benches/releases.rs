//! How soon a campaign convicts real releases of a wrong answer or a wrong model, on one core.
//!
//! `cargo bench --bench releases -- [SEED] [SPEC...]`

mod campaigns;

use std::process::{Command, ExitCode};

use serde_json::Value;

use self::campaigns::{Campaign, is_borne_out};

const SECONDS: u32 = 90;
const RELEASES: [&str; 8] = [
    "z3@4.8.9",
    "z3@4.12.1",
    "z3@4.15.4",
    "z3@5.5.0",
    "smt2:cvc5 --incremental",
    "cvc5@1.2.1",
    "bitwuzla",
    "z3@4.8.14",
];

fn main() -> anyhow::Result<ExitCode> {
    let args = Vec::from_iter(std::env::args().skip(1).filter(|arg| arg != "--bench"));
    let seed: u64 = args.iter().find_map(|arg| arg.parse().ok()).unwrap_or(0);
    let named =
        Vec::from_iter(args.iter().map(String::as_str).filter(|arg| arg.parse::<u64>().is_err()));
    let mut failures = 0;
    println!(
        "{:>12} {:>7} {:>14}  release: what it took",
        "convicted, s", "cases", "other findings"
    );
    for &spec in if named.is_empty() { &RELEASES[..] } else { &named } {
        // Installing a release is not timed.
        let example = concat!(env!("CARGO_MANIFEST_DIR"), "/../examples/overflow.kquery");
        let ready = Command::new(env!("CARGO_BIN_EXE_kqfuzz"))
            .args(["solve", example, "--solver", spec])
            .output()?;
        anyhow::ensure!(ready.status.success(), "{}", String::from_utf8_lossy(&ready.stderr));

        let folder = tempfile::tempdir()?;
        let campaign =
            Campaign { folder: folder.path(), spec, seed, seconds: SECONDS, stops_at_first: true };
        let outcome = campaign.run(is_wrong_answer)?;
        let first =
            outcome.wanted.first().filter(|finding| is_borne_out(folder.path(), spec, finding));
        let seconds =
            outcome.seconds.filter(|&seconds| first.is_some() && seconds <= SECONDS.into());
        let (time, needs) = match seconds.zip(first) {
            Some((seconds, finding)) => (
                format!("{seconds:.1}"),
                format!("{} {}", finding["operators"], finding["mode"]["options"]),
            ),
            None => ("-".into(), "FAILED".into()),
        };
        println!("{time:>12} {:>7} {:>14}  {spec}: {needs}", outcome.cases, outcome.others.len());
        failures += u8::from(seconds.is_none());
    }
    Ok(ExitCode::from(failures.min(1)))
}

/// What a solver says against itself has a signature, and does not count.
fn is_wrong_answer(finding: &Value) -> bool {
    ["verdict", "model", "pinned", "modes"].iter().any(|kind| finding["kind"] == *kind)
        && finding["signature"] == ""
        && finding["flaky"] == false
        && !finding["blamed"].is_null()
}
