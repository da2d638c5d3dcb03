//! `run` and `check`: one campaign, on generated cases or on the user's.

use std::path::Path;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use anyhow::{Context, ensure};

use super::{Status, args, describe, plan, print_regardless};
use crate::campaign::{Campaign, Job};
use crate::input::{Faults, good_items, query_files};
use crate::progress::{Progress, say};
use crate::report;
use crate::store::{self, Run, Summary};
use crate::triage::Standing;

/// How long `--resume` waits for a run that is being killed.
const HANDOVER: Duration = Duration::from_secs(5);
/// Of the inputs that cannot be read, so many are named in the reports.
const MOST_NAMED: usize = 100;

pub fn run(args: &args::Run) -> anyhow::Result<Status> {
    let out = &args.campaign.out;
    report::prepare(out)?;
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
    campaign.keeps_state = claim.is_some();
    let summary = campaign.run(jobs, args::threads(args.campaign.jobs), &Progress::new(true))?;
    Ok(conclude(&summary, out, summary.count(Standing::New)))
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
    let args::Campaign { out, solvers, simplifier, meaning, known, jobs: threads, .. } =
        &args.campaign;
    let reach = args.campaign.options.given()?.unwrap_or_default();
    let subjects = solvers.for_files()?.with_baseline(args.campaign.baseline.given())?;
    let (subjects, mut run) = (simplifier.apply_to(subjects.within(&reach)?)?, Run::starting_now());
    (run.settings.known, run.settings.strict) = (known.folder.clone(), args.campaign.strict);
    let has_command = subjects.command.is_some();
    let campaign =
        Campaign::open(subjects, out, run, Summary::empty(), args.campaign.max_findings())?;

    let (progress, errors) = (Progress::new(false), AtomicUsize::new(0));
    let complain = |error: anyhow::Error| {
        progress.say(&describe(&error));
        if errors.fetch_add(1, Relaxed) < MOST_NAMED {
            // The lines that an error quotes may be of any file that a link leads to.
            let cause = error.downcast_ref().map_or_else(|| format!("{error:#}"), Faults::count);
            campaign.note_problem(format!("some input was not checked: {cause}"));
        }
    };
    let listings = args.paths.iter().filter_map(|path| query_files(path).map_err(complain).ok());
    let files = Vec::from_iter(listings.flat_map(|listing| {
        listing
            .passed_over
            .iter()
            .for_each(|_| campaign.note_unjudged("files that hold no queries"));
        listing.announced()
    }));
    let items = good_items(&files, meaning.integers.bits(), complain);
    let jobs = Job::reading(items.map(|(item, file)| (meaning.of(item), file)), has_command);
    let summary = campaign.run((0..).zip(jobs), args::threads(*threads), &progress)?;
    drop(progress);
    let had_error = errors.into_inner() > 0;
    if had_error && summary.cases == 0 {
        return Ok(Status::Error);
    }
    let status = conclude(&summary, out, summary.count(Standing::New));
    Ok(if had_error { Status::Error } else { status })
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
