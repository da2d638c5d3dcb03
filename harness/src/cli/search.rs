//! `run` and `check`: one campaign, on generated cases or on the user's.

use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::{Duration, SystemTime};

use anyhow::{anyhow, bail};
use kquery::Entry;

use super::args;
use super::{Status, describe, print_regardless};
use crate::campaign::{Campaign, Job};
use crate::input::{good_entries, query_files};
use crate::oracle::Subjects;
use crate::progress::Progress;
use crate::report::Summary;

const DEFAULT_TIME: Duration = Duration::from_secs(60);

pub fn run(args: &args::Run) -> anyhow::Result<Status> {
    let seed = args
        .seed
        .unwrap_or_else(|| SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().as_millis() as u64);
    let mut generator = args.family.generator(seed)?;
    let cases = args.cases.map(u64::from);
    let time = args.time.or(cases.is_none().then_some(DEFAULT_TIME));
    let campaign = Campaign {
        seed: Some(seed),
        time,
        cases,
        ..campaign(&args.campaign, args.campaign.solvers.for_generated_cases()?)?
    };
    let progress = Progress::new(true);
    let solvers = campaign
        .subjects
        .solvers
        .iter()
        .map(|solver| format!("{} {}", solver.spec, solver.manners.version));
    progress
        .say(&format!("testing {}, with seed {seed}", solvers.collect::<Vec<_>>().join(" and ")));
    let semantics = args.campaign.meaning.semantics;
    let jobs = (0..cases.unwrap_or(u64::MAX))
        .map(|index| Job::generated(generator.case(index), seed, index, semantics));
    let summary = campaign.run(jobs, &progress)?;
    drop(progress);
    conclude(&summary, campaign.out)
}

pub fn check(args: &args::Check) -> anyhow::Result<Status> {
    let files = args
        .paths
        .iter()
        .map(|path| query_files(path))
        .collect::<anyhow::Result<Vec<_>>>()?
        .concat();
    let campaign = campaign(&args.campaign, args.campaign.solvers.for_files()?)?;
    let (progress, had_error) = (Progress::new(false), AtomicBool::new(false));
    let complain = |error: anyhow::Error| {
        had_error.store(true, Relaxed);
        progress.say(&describe(&error));
    };
    let entries = files.iter().flat_map(|file| good_entries(file, complain));
    let job = |(index, (entry, file)): (u64, (Entry, String))| {
        Job::read(args.campaign.meaning.of(entry), &file, index)
    };
    let mut jobs = (0..).zip(entries).map(job).peekable();
    if jobs.peek().is_none() {
        return Ok(Status::Error);
    }
    let summary = campaign.run(jobs, &progress)?;
    drop(progress);
    let status = conclude(&summary, campaign.out)?;
    if had_error.into_inner() {
        bail!("some of the input could not be read, and was not checked");
    }
    Ok(status)
}

fn campaign(args: &args::Campaign, subjects: Subjects) -> anyhow::Result<Campaign<'_>> {
    let subjects = args.rules.apply_to(subjects)?;
    crate::report::prepare(&args.out)?;
    Ok(Campaign {
        subjects,
        out: &args.out,
        threads: args::threads(args.jobs),
        seed: None,
        time: None,
        cases: None,
        max_findings: args.max_findings.map_or(usize::MAX, usize::from),
    })
}

fn conclude(summary: &Summary, out: &Path) -> anyhow::Result<Status> {
    print_regardless(summary.text(out));
    if summary.new_findings() > 0 {
        return Ok(Status::Findings);
    }
    summary.why_untested().map_or(Ok(Status::Clean), |reason| Err(anyhow!(reason)))
}
