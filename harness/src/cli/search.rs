//! `run`, and what it shares with the other commands that have a campaign.

use std::fs::File;
use std::path::Path;
use std::time::Duration;

use anyhow::{Context, ensure};

use super::{Status, args, describe, plan, print_regardless};
use crate::campaign::{Campaign, Job};
use crate::progress::{Progress, say};
use crate::store::{Run, State, Summary};
use crate::triage::Standing;
use crate::{interrupt, report};

/// How long `--resume` waits for a run that is being killed.
const HANDOVER: Duration = Duration::from_secs(5);

pub fn run(args: &args::Run) -> anyhow::Result<Status> {
    let out = &args.campaign.out;
    let claim = claim(State::Run, out, args.resume)?;
    let mut earlier = if args.resume { state(args)? } else { Summary::empty() };
    let resumed = earlier.runs.pop().map(|run| (run, earlier.seconds));
    let (run, subjects, mut cases) = plan::prepare(args, resumed)?;

    let Run { plan, shard, tested, settings, .. } = run.clone();
    let plan = plan.context("a run has a plan")?;
    let solvers = plan.solvers.iter().map(|solver| format!("{} {}", solver.spec, solver.version));
    let solvers = solvers.filter(|_| plan.simplifier.is_none() || plan.oracles.named().count() > 1);
    let tested_ones =
        Vec::from_iter(plan.simplifier.iter().map(|command| format!("`{command}`")).chain(solvers));
    let beside = plan.baseline.map(|build| format!(" beside {} {}", build.spec, build.version));
    let (tested_ones, beside) = (tested_ones.join(" and "), beside.unwrap_or_default());
    say(&format!("testing {tested_ones}{beside}, with seed {}", plan.seed));
    if subjects.command.as_ref().is_some_and(|command| command.has_klees_dialect()) {
        say("the simplifier takes only arrays of bytes, so it gets the dialect of KLEE");
    }
    cases.end = settings.cases.unwrap_or(u64::MAX);
    let indices = tested.missing().map(|number| (number, shard.case(number)));
    let jobs = indices
        .take_while(|&(_, index)| settings.cases.is_none_or(|total| index < total))
        .map(|(number, index)| (number, Job::generated(&mut cases, index)));
    let mut campaign = Campaign::open(subjects, out, run, earlier, args.campaign.max_findings())?;
    campaign.state = claim.as_ref().map(|_| State::Run);
    let summary =
        conduct(&campaign, jobs, args::threads(args.campaign.jobs), &Progress::new(true))?;
    Ok(conclude(&summary, out, summary.count(Standing::New)))
}

/// Makes sure that `out` can be written, and takes the right to keep `state` there if that is free.
pub fn claim(state: State, out: &Path, resumes: bool) -> anyhow::Result<Option<File>> {
    report::prepare(out)?;
    let claim = state.claim(out, if resumes { HANDOVER } else { Duration::ZERO })?;
    if claim.is_none() {
        ensure!(!resumes, "cannot resume: a run is still going on in {}", out.display());
        say(&format!(
            "another run is using {}: this one adds its findings, but cannot be resumed",
            out.display()
        ));
    }
    Ok(claim)
}

/// Runs `campaign`. If it is slow to stop when it is interrupted, the program ends here with the reports so far.
pub fn conduct(
    campaign: &Campaign,
    jobs: impl Iterator<Item = (u64, Job)> + Send,
    threads: usize,
    progress: &Progress,
) -> anyhow::Result<Summary> {
    let last_words = || {
        progress.finish();
        let summary = campaign.save().and(campaign.write_reports());
        let conclude =
            |it: Summary| conclude(&it, campaign.findings.out(), it.count(Standing::New));
        summary.map_err(|error| say(&describe(&error))).map_or(Status::Error, conclude) as u8
    };
    let summary = interrupt::promptly(|| campaign.run(jobs, threads, progress), last_words);
    progress.finish();
    summary
}

/// With a seed, a scheduler can give the same command the first time and after a restart.
fn state(args: &args::Run) -> anyhow::Result<Summary> {
    let out = args.campaign.out.display();
    let Some(state) = State::Run.read(&args.campaign.out)? else {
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

/// `failing` is how many of the findings this command answers for.
pub fn conclude(summary: &Summary, out: &Path, failing: usize) -> Status {
    print_regardless(report::text(summary, out));
    let is_strict = summary.runs.iter().any(|run| run.settings.strict);
    let status = match (failing, summary.problems.len()) {
        _ if is_strict && summary.what_is_unjudged().is_some() => Status::Error,
        (0, 0) => Status::Clean,
        (0, _) => Status::Error,
        _ => Status::Findings,
    };
    let level = if status == Status::Error { "error" } else { "warning" };
    summary.problems.iter().for_each(|problem| say(&format!("{level}: {problem}")));
    status
}
