//! How soon a campaign finds faults that are planted in a solver, and how many findings each gives.
//!
//! `cargo bench --bench faults -- [SEED] [--first | --pairs] [NAME...]`
//!
//! With `--first`, a campaign ends at its first finding.
//! With `--pairs`, one fault is accepted, and the next in the list must still fail a run, and a `check` of both as scripts.

#[path = "../campaigns/mod.rs"]
mod campaigns;
mod expression;
mod fault;
mod host;

use std::process::ExitCode;

use self::fault::Fault;
use self::host::Host;

const SECONDS: u32 = 30;
/// The name under which Z3 is left as it is.
const SOUND: &str = "no-fault";

fn main() -> anyhow::Result<ExitCode> {
    let args: Vec<String> = std::env::args().skip(1).collect();
    let has = |word: &str| args.iter().any(|arg| arg == word);
    let mut faults = Fault::parse_all(include_str!("faults.txt"));
    if let [_, list] = &args[..]
        && has("--serve")
    {
        let planted = std::fs::read_to_string(list)?;
        faults.retain(|fault| planted.lines().any(|name| name == fault.name));
        host::serve(&faults)?;
        return Ok(ExitCode::SUCCESS);
    }
    let seed: u64 = args.iter().find_map(|arg| arg.parse().ok()).unwrap_or(0);
    let mut names = Vec::from_iter(faults.iter().map(|fault| fault.name.as_str()));
    names.extend((!has("--pairs")).then_some(SOUND));
    if names.iter().any(|name| has(name)) {
        names.retain(|name| has(name));
    }
    let failures = if has("--pairs") {
        in_pairs(&names, seed)?
    } else {
        one_by_one(&names, seed, has("--first"))?
    };
    println!("{failures} failed");
    Ok(ExitCode::from(u8::from(failures > 0)))
}

fn one_by_one(names: &[&str], seed: u64, stops_at_first: bool) -> anyhow::Result<usize> {
    println!("{:>8} {:>9} {:>9} {:>7}  fault", "first, s", "findings", "Z3's own", "cases");
    let (mut times, mut counts, mut failures) = (Vec::new(), Vec::new(), 0);
    for &name in names {
        let host = Host::new()?;
        host.plant(&[name])?;
        let outcome = host.campaign(seed, SECONDS, stops_at_first)?;
        let count = outcome.wanted.len();
        let is_right = outcome.wanted.iter().all(|finding| finding["blamed"] == host.spec)
            && outcome.others.iter().all(|finding| host.is_borne_out(finding))
            && (count == 0) == (name == SOUND);
        let first = outcome.seconds.map_or("-".into(), |seconds| format!("{seconds:.1}"));
        let remark = if is_right { "" } else { "  FAILED" };
        println!(
            "{first:>8} {count:>9} {:>9} {:>7}  {name}{remark}",
            outcome.others.len(),
            outcome.cases
        );
        failures += usize::from(!is_right);
        times.extend(outcome.seconds);
        counts.extend(outcome.seconds.map(|_| count));
    }
    times.sort_by(f64::total_cmp);
    counts.sort();
    if let (Some(slowest), Some(most)) = (times.last(), counts.last()) {
        let (time, count) = (times[times.len() / 2], counts[counts.len() / 2]);
        println!("first finding: {time:.1} s at the median, {slowest:.1} s at most");
        println!("findings: {count} at the median, {most} at most");
    }
    Ok(failures)
}

/// Neighbours in the list are the most alike, so they are the likeliest to be taken for each other.
fn in_pairs(names: &[&str], seed: u64) -> anyhow::Result<usize> {
    println!("{:>12} {:>13} {:>11}  accepted, added", "the added", "known, as new", "in scripts");
    let mut failures = 0;
    for &[accepted, added] in names.as_chunks().0 {
        let host = Host::new()?;
        host.plant(&[accepted])?;
        let known = host.campaign(seed, 2 * SECONDS, true)?.wanted;
        anyhow::ensure!(
            !known.is_empty() && host.passes(&["accept"], &known[0]),
            "{accepted} was not found"
        );
        let (mut found, mut repeated) = (None, 0);
        // A finding is the added fault's if it passes without that.
        for round in 1..=4 {
            host.plant(&[accepted, added])?;
            let Some(finding) = host.campaign(seed + round, 2 * SECONDS, true)?.wanted.pop() else {
                break;
            };
            host.plant(&[accepted])?;
            if host.passes(&["replay"], &finding) {
                found = Some(finding);
                break;
            }
            repeated += usize::from(host.passes(&["accept"], &finding));
        }
        let in_scripts = match &found {
            Some(found) => is_found_in_scripts(
                [accepted, added],
                [host.script(&known[0])?, host.script(found)?],
            )?,
            None => false,
        };
        let [in_run, in_check] =
            [found.is_some(), in_scripts].map(|is_found| if is_found { "found" } else { "missed" });
        let remark = if in_scripts { "" } else { "  FAILED" };
        println!("{in_run:>12} {repeated:>13} {in_check:>11}  {accepted}, {added}{remark}");
        failures += usize::from(!in_scripts);
    }
    Ok(failures)
}

/// The first script's finding is accepted. Both in one file must then give just the second's.
fn is_found_in_scripts(faults: [&str; 2], scripts: [String; 2]) -> anyhow::Result<bool> {
    let host = Host::new()?;
    host.plant(&faults[..1])?;
    let known = host.check(&scripts[0])?;
    let is_accepted =
        !known.is_empty() && known.iter().all(|finding| host.passes(&["accept"], finding));
    host.plant(&faults)?;
    let new = host.check(&scripts.join("(reset)\n"))?;
    host.plant(&faults[..1])?;
    Ok(is_accepted
        && !new.is_empty()
        && new.iter().all(|finding| host.passes(&["replay"], finding)))
}
