//! `kqfuzz minimize --test` beside ddSMT, on the same files with the same test command.
//!
//! `cargo bench --bench minimize -- [SEED] [LOG.kquery] [--huge]`. Without `ddsmt` on the `PATH`, that is skipped.
//! With `--huge`, only the queries of 10,000 operators are minimised.

mod expression;
mod fault;
mod haystack;

use std::fs;
use std::io::Write;
use std::path::Path;
use std::process::{Command, ExitCode, Stdio};

use anyhow::Context;
use kquery::{Query, SmtReader};

use self::expression::{Expression, Scope};
use self::fault::Fault;
use self::haystack::{NEEDLES, haystack};

/// For a real log: a crash on a shape that few of its queries have.
const LOG_FAULT: &str = "(log 1 (bvand ((_ zero_extend i) ((_ extract h l) x)) c) crash)";
const DDSMT_SECONDS: &str = "240";

fn main() -> anyhow::Result<ExitCode> {
    let args: Vec<String> = std::env::args().skip(1).collect();
    if let [flag, name, tally, file] = &args[..]
        && flag == "--test"
    {
        fs::OpenOptions::new().append(true).open(tally)?.write_all(b".")?;
        return Ok(ExitCode::from(u8::from(!shows_fault(name, &fs::read_to_string(file)?)?)));
    }
    let seed: u64 = args.iter().find_map(|arg| arg.parse().ok()).unwrap_or(0);
    let hidden = |(number, needle): (u64, _)| {
        (NEEDLES[number as usize].0, vec![haystack(needle, 280, seed + number)])
    };
    let mut cases: Vec<(&str, Vec<Query>)> = (0..).zip(&NEEDLES).map(hidden).collect();
    if let Some(log) = args.iter().find(|arg| arg.ends_with(".kquery")) {
        let entries =
            kquery::parse(&fs::read_to_string(log)?).ok().context("the log does not parse")?;
        cases.push(("log", entries.into_iter().map(|entry| entry.query).collect()));
    }
    cases.retain(|_| !args.iter().any(|arg| arg == "--huge"));
    let has_peer = Command::new("ddsmt").arg("--version").output().is_ok();
    if !has_peer {
        println!("skipped: ddsmt, which is not on the PATH");
    }

    println!("operators | kqfuzz: calls operators bytes | ddSMT: calls operators bytes | fault");
    let (mut sizes, mut shares) = (Vec::new(), Vec::new());
    for (name, queries) in &cases {
        let ours = run(name, queries, false)?;
        let theirs = if has_peer { run(name, queries, true)? } else { [0; 3] };
        let ([calls, size, bytes], [peer_calls, peer_size, peer_bytes]) = (ours, theirs);
        println!(
            "{:>9} | {calls:>13} {size:>9} {bytes:>5} | {peer_calls:>12} {peer_size:>9} {peer_bytes:>5} | {name}",
            operators(queries)
        );
        sizes.push(size);
        shares.extend((1000 * calls).checked_div(peer_calls));
    }
    let median = |mut numbers: Vec<usize>| {
        numbers.sort();
        numbers.get(numbers.len() / 2).copied().unwrap_or(0)
    };
    println!(
        "median: {} operators, in {:.1}% of ddSMT's calls",
        median(sizes),
        median(shares) as f64 / 10.0
    );
    for needle in [3, 11] {
        let huge = [haystack(&NEEDLES[needle], 8700, seed + needle as u64)];
        let [calls, size, _] = run(NEEDLES[needle].0, &huge, false)?;
        println!("from {} operators to {size}, in {calls} calls", operators(&huge));
    }
    Ok(ExitCode::SUCCESS)
}

/// The number of test calls, and the result's operators and bytes.
fn run(name: &str, queries: &[Query], is_peer: bool) -> anyhow::Result<[usize; 3]> {
    let folder = tempfile::tempdir()?;
    let [input, output, tally] =
        ["in.smt2", "out.smt2", "tally"].map(|name| folder.path().join(name));
    fs::write(&input, Vec::from_iter(queries.iter().map(Query::to_smt2)).join("(reset)\n"))?;
    fs::write(&tally, "")?;
    let text = |path: &Path| path.display().to_string();
    let test = [text(&std::env::current_exe()?), "--test".into(), name.into(), text(&tally)];
    let mut command = Command::new(if is_peer { "timeout" } else { env!("CARGO_BIN_EXE_kqfuzz") });
    if is_peer {
        command
            .args([DDSMT_SECONDS, "ddsmt", "--ignore-output", "--timeout", "30"])
            .args([&input, &output])
            .args(&test);
    } else {
        command.args([
            "minimize",
            "--jobs",
            "1",
            "--test",
            &shlex::try_join(test.iter().map(String::as_str))?,
        ]);
        command.arg(&input).arg("-o").arg(&output);
    }
    let log = command.output()?;
    if log.status.code() == Some(124) {
        println!("ddSMT is stopped after {DDSMT_SECONDS} s, on:");
    }
    let result = fs::read_to_string(&output)
        .with_context(|| String::from_utf8_lossy(&log.stderr).into_owned())?;
    Ok([fs::read(&tally)?.len(), operators(&read(&result).unwrap_or_default()), result.len()])
}

fn operators(queries: &[Query]) -> usize {
    queries.iter().map(Query::operator_count).sum()
}

fn read(text: &str) -> Option<Vec<Query>> {
    SmtReader::new(text).map(|entry| Some(entry.ok()?.query)).collect()
}

/// Whether Z3 with this fault crashes or hangs on the script, or gives another verdict than Z3 without.
fn shows_fault(name: &str, text: &str) -> anyhow::Result<bool> {
    let faults = Fault::parse_all(&[include_str!("faults.txt"), LOG_FAULT].concat());
    let fault = faults.iter().find(|fault| fault.name == name).context("no such fault")?;
    for query in read(text).unwrap_or_default() {
        let (sound, mut scope, mut faulty) =
            (Expression::parse_all(&query.to_smt2()), Scope::default(), Vec::new());
        for command in &sound {
            let Ok(command) = fault.rewrite(command.clone(), &scope) else { return Ok(true) };
            scope.note(&command);
            faulty.push(command);
        }
        if faulty != sound && verdict(&faulty)? != verdict(&sound)? {
            return Ok(true);
        }
    }
    Ok(false)
}

fn verdict(commands: &[Expression]) -> anyhow::Result<Vec<u8>> {
    let mut z3 = Command::new(env!("KQFUZZ_Z3_COMMAND"))
        .arg("-in")
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .spawn()?;
    let script = String::from_iter(commands.iter().map(|command| format!("{command}\n")));
    z3.stdin.take().context("it was piped")?.write_all(script.as_bytes())?;
    Ok(z3.wait_with_output()?.stdout)
}
