//! How soon a campaign finds faults that are planted in a solver, and how many findings each gives.
//!
//! `cargo bench --bench faults -- [SEED] [--first] [NAME...]`; with `--first`, a campaign ends at its first finding.

mod expression;
mod fault;

use std::io::{self, BufRead, BufReader, BufWriter, Write};
use std::process::{Command, ExitCode, Stdio};
use std::time::Instant;

use serde_json::Value;

use self::expression::{Expression, Scope};
use self::fault::Fault;

const SECONDS: &str = "30";
/// The name under which Z3 is left as it is.
const SOUND: &str = "no-fault";

struct Outcome {
    /// When the first finding had been minimised and written.
    seconds: Option<f64>,
    findings: usize,
    is_blame_right: bool,
    cases: u64,
}

fn main() -> anyhow::Result<ExitCode> {
    let args: Vec<String> = std::env::args().skip(1).collect();
    let faults = Fault::parse_all(include_str!("faults.txt"));
    if args.iter().any(|arg| arg == "--serve") {
        serve(faults.iter().find(|fault| args.contains(&fault.name)))?;
        return Ok(ExitCode::SUCCESS);
    }
    let seed: u64 = args.iter().find_map(|arg| arg.parse().ok()).unwrap_or(0);
    let mut names: Vec<String> =
        faults.into_iter().map(|fault| fault.name).chain([SOUND.into()]).collect();
    if names.iter().any(|name| args.contains(name)) {
        names.retain(|name| args.contains(name));
    }

    println!("{:>8} {:>9} {:>7}  fault", "first, s", "findings", "cases");
    let (mut times, mut counts, mut failures) = (Vec::new(), Vec::new(), 0);
    for name in &names {
        let outcome = campaign(name, seed, args.iter().any(|arg| arg == "--first"))?;
        let is_right = outcome.is_blame_right && (outcome.findings == 0) == (name == SOUND);
        let first = outcome.seconds.map_or("-".into(), |seconds| format!("{seconds:.1}"));
        let remark = if is_right { "" } else { "  FAILED" };
        println!("{first:>8} {:>9} {:>7}  {name}{remark}", outcome.findings, outcome.cases);
        failures += usize::from(!is_right);
        times.extend(outcome.seconds);
        counts.extend(outcome.seconds.map(|_| outcome.findings));
    }
    times.sort_by(f64::total_cmp);
    counts.sort();
    if let (Some(slowest), Some(most)) = (times.last(), counts.last()) {
        let (time, count) = (times[times.len() / 2], counts[counts.len() / 2]);
        println!("first finding: {time:.1} s at the median, {slowest:.1} s at most");
        println!("findings: {count} at the median, {most} at most");
    }
    println!("{failures} of {} campaigns failed", names.len());
    Ok(ExitCode::from(u8::from(failures > 0)))
}

/// The faulty solver alone, against the evaluator.
fn campaign(name: &str, seed: u64, stops_at_first: bool) -> anyhow::Result<Outcome> {
    let program = std::env::current_exe()?;
    let spec = format!("smt2:{} --serve {name}", shlex::try_quote(&program.to_string_lossy())?);
    let (out, started) = (tempfile::tempdir()?, Instant::now());
    let mut run = Command::new(env!("CARGO_BIN_EXE_kqfuzz"))
        .args([
            "run",
            "--jobs",
            "1",
            "--time",
            SECONDS,
            "--seed",
            &seed.to_string(),
            "--solver",
            &spec,
        ])
        .args(stops_at_first.then_some("--max-findings=1"))
        .arg("--out")
        .arg(out.path())
        .stdout(Stdio::null())
        .stderr(Stdio::piped())
        .spawn()?;
    let mut seconds = None;
    for line in BufReader::new(run.stderr.take().expect("it was piped")).lines() {
        seconds = seconds.or(line?.starts_with("found:").then(|| started.elapsed().as_secs_f64()));
    }
    run.wait()?;
    let summary: Value = serde_json::from_slice(&std::fs::read(out.path().join("summary.json"))?)?;
    let findings = summary["findings"].as_array().cloned().unwrap_or_default();
    Ok(Outcome {
        seconds,
        findings: findings.len(),
        is_blame_right: findings.iter().all(|finding| finding["blamed"] == spec),
        cases: summary["cases"].as_u64().unwrap_or(0),
    })
}

/// Is Z3 with this fault, for commands that come one a line.
fn serve(fault: Option<&Fault>) -> io::Result<()> {
    let mut z3 =
        Command::new(env!("KQFUZZ_Z3_COMMAND")).arg("-in").stdin(Stdio::piped()).spawn()?;
    let mut to_z3 = BufWriter::new(z3.stdin.take().expect("it was piped"));
    let (mut input, mut line, mut scope) =
        (BufReader::new(io::stdin()), String::new(), Scope::default());
    while input.read_line(&mut line)? > 0 {
        for command in Expression::parse_all(&std::mem::take(&mut line)) {
            let command =
                match fault.map_or(Ok(command.clone()), |fault| fault.rewrite(command, &scope)) {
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
