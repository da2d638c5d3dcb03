//! `run` and `check`: one campaign, on generated cases or on the user's.

use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Duration;

use anyhow::{Context, bail, ensure};

use super::{Status, args, describe, plan, print_regardless};
use crate::campaign::{Campaign, Job};
use crate::input::{Input, good_items, query_files};
use crate::progress::{Progress, say};
use crate::report;
use crate::store::{self, Run, Summary};

/// How long `--resume` waits for a run that is being killed.
const HANDOVER: Duration = Duration::from_secs(5);

pub fn run(args: &args::Run) -> anyhow::Result<Status> {
    let out = &args.campaign.out;
    store::prepare(out)?;
    let claim = store::claim(out, if args.resume { HANDOVER } else { Duration::ZERO })?;
    if claim.is_none() {
        ensure!(!args.resume, "cannot resume: a run is still going on in {}", out.display());
        say(&format!(
            "another run is using {}: this one adds its findings, but cannot be resumed",
            out.display()
        ));
    }
    let mut earlier = if args.resume { state(args)? } else { Summary::empty() };
    let resumed = earlier.runs.pop().map(|run| (run, earlier.seconds));
    let (run, subjects, mut cases) = plan::prepare(args, resumed)?;

    let Run { plan, shard, tested, settings, .. } = run.clone();
    let plan = plan.context("a run has a plan")?;
    let solvers = Vec::from_iter(
        plan.solvers.iter().map(|solver| format!("{} {}", solver.spec, solver.version)),
    );
    say(&format!("testing {}, with seed {}", solvers.join(" and "), plan.seed));
    cases.end = settings.cases.unwrap_or(u64::MAX);
    let indices = tested.missing().map(|number| (number, shard.case(number)));
    let jobs = indices
        .take_while(|&(_, index)| settings.cases.is_none_or(|total| index < total))
        .map(|(number, index)| (number, Job::generated(&mut cases, index)));
    let mut campaign = Campaign::open(subjects, out, run, earlier, args.campaign.max_findings())?;
    campaign.keeps_state = claim.is_some();
    let summary = campaign.run(jobs, args::threads(args.campaign.jobs), &Progress::new(true))?;
    Ok(conclude(&summary, out))
}

/// With a seed, a scheduler can give the same command the first time and after a restart.
fn state(args: &args::Run) -> anyhow::Result<Summary> {
    let out = args.campaign.out.display();
    let Some(state) = store::read_state(&args.campaign.out)? else {
        ensure!(
            args.seed.is_some(),
            "{out} holds no campaign to resume; with --seed, one is started"
        );
        say(&format!("{out} holds no campaign to resume, so one is started"));
        return Ok(Summary::empty());
    };
    say(&format!("resuming the campaign in {out}, after {} cases", state.cases));
    state.problems.iter().for_each(|problem| say(problem));
    Ok(state)
}

pub fn check(args: &args::Check) -> anyhow::Result<Status> {
    let args::Campaign { out, solvers, rules, meaning, known, jobs: threads, .. } = &args.campaign;
    let (subjects, mut run) = (rules.apply_to(solvers.for_files()?)?, Run::starting_now());
    run.settings.known = known.folder.clone();
    let campaign =
        Campaign::open(subjects, out, run, Summary::empty(), args.campaign.max_findings())?;

    let (progress, had_error) = (Progress::new(false), AtomicBool::new(false));
    let complain = |error: anyhow::Error| {
        had_error.store(true, Relaxed);
        progress.say(&describe(&error));
    };
    let files = args.paths.iter().filter_map(|path| query_files(path).map_err(complain).ok());
    let files = Vec::from_iter(files.flatten());
    let items = good_items(&files, meaning.integers.bits(), complain);
    let job = |(index, (item, file)): (u64, (Input, String))| {
        (index, Job::read(meaning.of(item), &file, index))
    };
    let mut jobs = (0..).zip(items).map(job).peekable();
    if jobs.peek().is_none() {
        return Ok(Status::Error);
    }
    let summary = campaign.run(jobs, args::threads(*threads), &progress)?;
    drop(progress);
    let status = conclude(&summary, out);
    if had_error.into_inner() {
        bail!("some of the input could not be read, and was not checked");
    }
    Ok(status)
}

pub fn conclude(summary: &Summary, out: &Path) -> Status {
    print_regardless(report::text(summary, out));
    let level = if summary.new_findings() > 0 { "warning" } else { "error" };
    summary.problems.iter().for_each(|problem| say(&format!("{level}: {problem}")));
    match (summary.new_findings(), summary.problems.len()) {
        (0, 0) => Status::Clean,
        (0, _) => Status::Error,
        _ => Status::Findings,
    }
}
