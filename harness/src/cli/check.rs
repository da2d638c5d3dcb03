//! `check`: a campaign on the user's files.

use std::path::{Path, PathBuf};
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use anyhow::{bail, ensure};

use super::search::{claim, conclude, conduct};
use super::{Status, args, describe, judge, review};
use crate::campaign::{Campaign, Reading};
use crate::input::{Faults, Listing, can_be_read_again, digest_of, query_files};
use crate::oracle::Subjects;
use crate::progress::{Progress, say};
use crate::store::dialogues::{self, watched_folder};
use crate::store::{Checked, Run, Settings, State, Summary};
use crate::triage::{Finding, SolverVersion, Standing};

/// Of the inputs that cannot be read, so many are named in the reports.
const MOST_NAMED: usize = 100;

pub fn check(args: &args::Check) -> anyhow::Result<Status> {
    let args::Campaign { out, meaning, known, .. } = &args.campaign;
    let watched = args.paths.iter().map(|path| watched_folder(path).map(Path::to_owned));
    if let Some(dirs) = watched.collect::<Option<Vec<_>>>()
        && args.campaign.solvers.solver.is_empty()
    {
        return review::merge(&dirs, out, known, args.campaign.strict);
    }
    let claim = claim(State::Check, out, args.resume)?;
    let mut earlier = args
        .resume
        .then(|| State::Check.read(out))
        .transpose()?
        .flatten()
        .unwrap_or_else(Summary::empty);
    let resumed = earlier.runs.pop();
    let listings = Vec::from_iter(args.paths.iter().map(|path| listing(path)));
    let passed_over: usize = listings.iter().flatten().map(|it| it.passed_over.len()).sum();
    let (mut files, mut unlisted) = (Vec::new(), Vec::new());
    for listing in listings {
        files.extend(
            listing
                .map_err(|error| unlisted.push(error))
                .map(Listing::announced)
                .unwrap_or_default(),
        );
    }
    let is_resumed = resumed.is_some();
    let (run, subjects) = prepare(args, &files, resumed, earlier.seconds)?;
    if is_resumed {
        say(&format!("resuming the check in {}, after {} cases", out.display(), earlier.cases));
    }

    let (tested, has_command) = (run.tested.clone(), subjects.command.is_some());
    let (shard, int_bits) = (run.shard, meaning.integers.bits());
    let mut campaign = Campaign::open(subjects, out, run, earlier, args.campaign.max_findings())?;
    campaign.state = claim.as_ref().map(|_| State::Check);
    for _ in (0..passed_over).filter(|_| !is_resumed && shard.index == 0) {
        campaign.note_unjudged("files that hold no queries");
    }
    let (progress, errors) = (Progress::new(false), AtomicUsize::new(0));
    let complain = |error: anyhow::Error| {
        progress.say(&describe(&error));
        if errors.fetch_add(1, Relaxed) < MOST_NAMED {
            // The lines that an error quotes may be of any file that a link leads to.
            let cause = error.downcast_ref().map_or_else(|| format!("{error:#}"), Faults::count);
            campaign.note_problem(format!("some input was not checked: {cause}"));
        }
    };
    unlisted.into_iter().for_each(complain);
    let meaning = &|input| meaning.of(input);
    let jobs = Reading { files: &files, int_bits, meaning, shard, has_command }.jobs(complain);
    let jobs = (0..).zip(jobs).filter(|&(number, _)| !tested.has(number));
    let summary = conduct(&campaign, jobs, args::threads(args.campaign.jobs), &progress)?;
    let had_error = errors.into_inner() > 0;
    if had_error && summary.cases == 0 {
        return Ok(Status::Error);
    }
    let status = conclude(&summary, out, summary.count(Standing::New));
    Ok(if had_error { Status::Error } else { status })
}

/// Of a folder that `watch` has written, the logs of its dialogues.
fn listing(path: &Path) -> anyhow::Result<Listing> {
    let Some(out) = watched_folder(path) else { return query_files(path) };
    judge::finish(out)?;
    let logs = dialogues::all_in(out).into_iter().map(|dialogue| dialogue.log());
    Ok(Listing { files: logs.collect(), ..Listing::default() })
}

/// `resumed` is the run to go on with, which has worked for so many `seconds`.
fn prepare(
    args: &args::Check,
    files: &[PathBuf],
    resumed: Option<Run>,
    seconds: f64,
) -> anyhow::Result<(Run, Subjects)> {
    let args::Campaign { solvers, simplifier, meaning, baseline, options, .. } = &args.campaign;
    let mut run = resumed
        .unwrap_or_else(|| Run { shard: args.shard.unwrap_or_default(), ..Run::starting_now() });
    run.settings = Settings {
        seconds: args.time.map(|time| seconds + time.as_secs_f64()),
        ..args.campaign.settings(&run.settings)
    };
    let recorded = run.checked.as_ref().map_or(&[][..], |checked| &checked.solvers);
    let subjects =
        solvers.under(&run.settings)?.for_files_or(recorded)?.with_baseline(baseline.given())?;
    let reach = options.given()?.unwrap_or_default();
    let subjects = simplifier.apply_to(subjects.within(&reach)?)?;
    let flags =
        (meaning.semantics, meaning.integers.bits(), &subjects.rules, subjects.strong, &reach);
    let parties = (subjects.command_name(), baseline.given().map(ToString::to_string));
    let checked = Checked {
        input_digest: digest_of(files),
        flags_digest: Finding::id_of("flags", &[&serde_json::to_string(&(flags, parties))?]),
        solvers: SolverVersion::of(&subjects),
    };
    if let Some(recorded) = &run.checked {
        ensure!(
            files.iter().all(|file| can_be_read_again(file)),
            "cannot resume: a stream cannot be read again"
        );
        let specs =
            |it: &Checked| Vec::from_iter(it.solvers.iter().map(|solver| solver.spec.clone()));
        let conflicts = [
            ("other input", checked.input_digest != recorded.input_digest),
            ("another --shard", args.shard.is_some_and(|shard| shard != run.shard)),
            ("another --solver", specs(&checked) != specs(recorded)),
            (
                "another --semantics, --int-bits, --options, --baseline, --simplifier, --rules or --strong",
                checked.flags_digest != recorded.flags_digest,
            ),
        ];
        if let Some((what, _)) = conflicts.into_iter().find(|&(_, differs)| differs) {
            bail!(
                "cannot resume: the check in {} was started with {what}",
                args.campaign.out.display()
            );
        }
    }
    Ok((Run { checked: Some(checked), finished: false, ..run }, subjects))
}
