//! How soon a wrong rewrite is caught: by the fuzz target with and without feedback, and through `--simplifier`.
//!
//! `cargo bench --bench rewrites -- FAULTS [WAY...]`. FAULTS is a number, which draws 40 mutants of `right.rules`,
//! or a file of wrong rules, or `code` for the faults of `code.patch`. A WAY is `target`, `blind`, `command` or `campaign`.

mod mutants;

use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::Instant;

use anyhow::{Context, ensure};
use kquery::Rule;
use rayon::prelude::*;

const KQFUZZ: &str = env!("CARGO_BIN_EXE_kqfuzz");
const ROOT: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/..");
const PATCH: &str = include_str!("code.patch");
const WAYS: [&str; 4] = ["target", "blind", "command", "campaign"];
const SECONDS: f64 = 30.0;
const SEEDS: usize = 5;
const MUTANTS: usize = 40;

enum Fault {
    Rule(Box<Rule>),
    /// Its name in the patch.
    Code(String),
}

fn main() -> anyhow::Result<()> {
    let words = Vec::from_iter(std::env::args().skip(1).filter(|word| word != "--bench"));
    let (which, named) =
        words.split_first().context("name the faults: a number, a file or `code`")?;
    let ways = Vec::from_iter(WAYS.into_iter().filter(|way| named.iter().any(|word| word == way)));
    let ways = match (ways.len(), which.as_str()) {
        (0, "code") => WAYS[..2].into(),
        (0, _) => WAYS[..3].into(),
        _ => ways,
    };
    let faults = faults(which)?;
    let target = match ways.iter().any(|way| WAYS[..2].contains(way)) {
        true if which == "code" => build_target(&patched_copy()?)?,
        true => build_target(ROOT.as_ref())?,
        false => PathBuf::new(),
    };

    println!("{}  fault", String::from_iter(ways.iter().map(|way| format!("{way:>9}"))));
    let row = |fault: &Fault| {
        let times = ways
            .iter()
            .map(|way| median_time(fault, way, &target))
            .collect::<anyhow::Result<Vec<_>>>()?;
        let name = match fault {
            Fault::Rule(rule) => rule.to_string(),
            Fault::Code(name) => name.clone(),
        };
        println!("{}  {name}", String::from_iter(times.iter().map(|&time| shown(time))));
        anyhow::Ok(times)
    };
    let rows = faults.par_iter().with_max_len(1).map(row).collect::<Result<Vec<_>, _>>()?;
    summarise(&ways, rows);
    Ok(())
}

fn faults(which: &str) -> anyhow::Result<Vec<Fault>> {
    let rules = match which.parse() {
        _ if which == "code" => {
            let names = PATCH.split("planted(\"").skip(1).filter_map(|rest| rest.split('"').next());
            return Ok(names.map(|name| Fault::Code(name.into())).collect());
        }
        Ok(seed) => mutants::draw(include_str!("right.rules"), MUTANTS, seed)?,
        Err(_) => {
            let text = fs::read_to_string(Path::new(ROOT).join(which))?;
            Rule::parse(&text).ok().context("the rules do not parse")?
        }
    };
    Ok(rules.into_iter().map(|rule| Fault::Rule(rule.into())).collect())
}

/// A copy of the checkout, whose simplifier has the fault that `$KQFUZZ_FAULT` names.
fn patched_copy() -> anyhow::Result<PathBuf> {
    let copy = Path::new(env!("CARGO_TARGET_TMPDIR")).join("code-faults");
    fs::create_dir_all(&copy)?;
    let line = r#"git ls-files -z | xargs -0 cp -P --parents -t "$1" && cd "$1" && rm -f kquery/src/simplify/planted.rs &&
        patch -s -p1 <harness/benches/rewrites/code.patch"#;
    let status =
        Command::new("sh").args(["-c", line, "sh"]).arg(&copy).current_dir(ROOT).status()?;
    ensure!(status.success(), "the patch does not apply");
    Ok(copy)
}

fn build_target(checkout: &Path) -> anyhow::Result<PathBuf> {
    let mut build = Command::new("cargo");
    build
        .args(["fuzz", "build", "-s", "none", "simplifier"])
        .current_dir(checkout)
        .env_remove("CARGO_TARGET_DIR");
    ensure!(build.status()?.success(), "the target does not build");
    Ok(checkout
        .join(format!("target/{}-unknown-linux-gnu/release/simplifier", std::env::consts::ARCH)))
}

/// It is infinite if most seeds miss the fault, and then the others are not run.
fn median_time(fault: &Fault, way: &str, target: &Path) -> anyhow::Result<f64> {
    let mut times = Vec::new();
    for seed in 1..=SEEDS {
        times.push(time(fault, way, seed, target)?);
        if times.iter().filter(|time| time.is_infinite()).count() > SEEDS / 2 {
            return Ok(f64::INFINITY);
        }
    }
    Ok(median(times))
}

/// Until the finding is minimised and written, on one core and from an empty corpus.
fn time(fault: &Fault, way: &str, seed: usize, target: &Path) -> anyhow::Result<f64> {
    let (folder, mut run) = (tempfile::tempdir()?, Command::new("taskset"));
    run.args(["-c", &rayon::current_thread_index().unwrap_or(0).to_string()]);
    match fault {
        Fault::Rule(rule) => fs::write(folder.path().join("wrong.rules"), rule.to_string())?,
        Fault::Code(name) => drop(run.env("KQFUZZ_FAULT", name)),
    }
    let campaign = [
        "run",
        "--jobs=1",
        "--max-findings=1",
        &format!("--seed={seed}"),
        &format!("--time={SECONDS}"),
    ];
    match way {
        "command" => {
            let command = shlex::try_join([KQFUZZ, "simplify", "--rules", "wrong.rules", "-"])?;
            run.arg(KQFUZZ).args(campaign).args(["--simplifier", &command])
        }
        "campaign" => run.arg(KQFUZZ).args(campaign).args([
            "--rules",
            "wrong.rules",
            "--oracle",
            "simplifier",
        ]),
        _ => run
            .arg(target)
            .args([format!("-seed={seed}"), format!("-max_total_time={SECONDS}")])
            .envs(matches!(fault, Fault::Rule(_)).then_some(("KQFUZZ_RULES", "wrong.rules")))
            .envs((way == "blind").then_some(("KQFUZZ_BLIND", "1"))),
    };
    let started = Instant::now();
    run.current_dir(&folder).stdout(Stdio::null()).stderr(Stdio::null()).status()?;
    let seconds = started.elapsed().as_secs_f64();
    let summary: serde_json::Value =
        serde_json::from_slice(&fs::read(folder.path().join("reports/summary.json"))?)?;
    let is_caught = summary["findings"][0]["kind"] == "simplifier" && seconds <= SECONDS;
    Ok(if is_caught { seconds } else { f64::INFINITY })
}

fn summarise(ways: &[&str], mut rows: Vec<Vec<f64>>) {
    let column = |rows: &[Vec<f64>], way: usize| Vec::from_iter(rows.iter().map(|row| row[way]));
    for (position, way) in ways.iter().enumerate() {
        let times = column(&rows, position);
        let caught = times.iter().filter(|time| time.is_finite()).count();
        println!(
            "{way}: {caught} of {} are caught; the median is {}",
            rows.len(),
            shown(median(times)).trim()
        );
    }
    if ways.starts_with(&WAYS[..2]) {
        rows.sort_by(|one, other| other[1].total_cmp(&one[1]));
        rows.truncate(rows.len().div_ceil(4));
        // A miss counts as the whole time, which understates it.
        let total =
            |way: usize| column(&rows, way).iter().map(|time| time.min(SECONDS)).sum::<f64>();
        println!(
            "the {} that are slowest without feedback take {:.1} s with it, and {:.1} s without",
            rows.len(),
            total(0),
            total(1)
        );
    }
}

fn median(mut times: Vec<f64>) -> f64 {
    times.sort_by(f64::total_cmp);
    times[times.len() / 2]
}

fn shown(time: f64) -> String {
    if time.is_finite() { format!("{time:>7.1} s") } else { "   missed".into() }
}
