//! `kqfuzz minimize --test` beside ddSMT, on the same files with the same test command.
//!
//! `cargo bench --bench minimize -- [SEED] [LOG.kquery] [--huge]`. Without `ddsmt` on the `PATH`, that is skipped.
//! With `--huge`, only the queries of 10,000 operators are minimised.

mod expression;
mod fault;
mod haystack;
#[path = "../reducers/mod.rs"]
mod reducers;

use std::fs;
use std::process::ExitCode;

use anyhow::Context;
use kquery::{Query, SmtReader};

use self::expression::{Expression, Scope};
use self::fault::Fault;
use self::haystack::{NEEDLES, haystack};
use self::reducers::Reducer;

/// For a real log: a crash on a shape that few of its queries have.
const LOG_FAULT: &str = "(log 1 (bvand ((_ zero_extend i) ((_ extract h l) x)) c) crash)";

fn main() -> anyhow::Result<ExitCode> {
    if let Some(status) = reducers::serve_test(shows_fault)? {
        return Ok(status);
    }
    let args: Vec<String> = std::env::args().skip(1).collect();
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
    let has_peer = Reducer::has_peer();

    println!("operators | kqfuzz: calls operators bytes | ddSMT: calls operators bytes | fault");
    let (mut sizes, mut shares) = (Vec::new(), Vec::new());
    for (name, queries) in &cases {
        let ours = run(name, queries, Reducer::Kqfuzz)?;
        let theirs = if has_peer { run(name, queries, Reducer::Ddsmt)? } else { [0; 3] };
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
        let [calls, size, _] = run(NEEDLES[needle].0, &huge, Reducer::Kqfuzz)?;
        println!("from {} operators to {size}, in {calls} calls", operators(&huge));
    }
    Ok(ExitCode::SUCCESS)
}

/// The number of test calls, and the result's operators and bytes.
fn run(name: &str, queries: &[Query], reducer: Reducer) -> anyhow::Result<[usize; 3]> {
    let (calls, result) =
        reducer.run(name, &Vec::from_iter(queries.iter().map(Query::to_smt2)).join("(reset)\n"))?;
    Ok([calls, operators(&read(&result).unwrap_or_default()), result.len()])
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
    let script = String::from_iter(commands.iter().map(|command| format!("{command}\n")));
    Ok(reducers::output(&[env!("KQFUZZ_Z3_COMMAND"), "-in"], &script)?.stdout)
}
