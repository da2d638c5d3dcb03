//! `minimize`: shrinks a file's first disagreement, or whatever the user's command accepts.

mod result;

use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Mutex, PoisonError};

use anyhow::{anyhow, bail, ensure};
use kqfuzz_judge::symptom::Certainty;
use kquery::Query;

use self::result::Destination;
use super::args::Solvers as Flags;
use super::{Status, args, describe, print_regardless};
use crate::campaign::Reading;
use crate::input::{Source, query_files};
use crate::interrupt;
use crate::oracle::{Failure, Solvers, Tally};
use crate::progress::{Progress, say};
use crate::store::Shard;
use crate::triage::external::{self, Contents, Goal, Test, words};
use crate::triage::{self, Effort, Pool, triage};

const CUT_SHORT: &str = "the search was cut short, so this is only the best result so far";
const TOO_EARLY: &str =
    "nothing to minimise: it was stopped, or its --time was up, before anything was seen to fail";

pub fn minimize(args: &args::Minimize) -> anyhow::Result<Status> {
    interrupt::after(args.time);
    let best = &Best::default();
    let search = || match (&args.test, &args.same, &args.text) {
        (Some(command), ..) => by_command(command, Goal::Success, args, best),
        (_, Some(command), None) => by_command(command, Goal::SameBehaviour, args, best),
        (_, Some(command), Some(text)) => by_command(command, Goal::Text(text.clone()), args, best),
        (None, None, _) => by_oracles(args, best),
    };
    // The output file has it already.
    let last_words = || {
        let Some(text) = best.lock().ok().and_then(|mut best| best.take()) else {
            say(&format!("error: {TOO_EARLY}"));
            return Status::Error as u8;
        };
        say(CUT_SHORT);
        args.output.is_none().then(|| print_regardless(text));
        Status::Clean as u8
    };
    interrupt::promptly(search, last_words).map_err(|error| match best.lock().as_deref() {
        Ok(None) if interrupt::is_requested() => anyhow!(TOO_EARLY),
        _ => error,
    })
}

/// The smallest text so far that is known to fail.
type Best = Mutex<Option<String>>;

fn keep(text: String, destination: &Destination, best: &Best) {
    let mut best = best.lock().unwrap_or_else(PoisonError::into_inner);
    destination.keep(&text);
    *best = Some(text);
}

fn by_command(
    command: &str,
    goal: Goal,
    args: &args::Minimize,
    best: &Best,
) -> anyhow::Result<Status> {
    ensure!(
        !args.file.is_dir(),
        "{} is a folder, and --test or --same takes one file",
        args.file.display()
    );
    let mut source = Source::read(&args.file)?;
    if source.is_smt2() {
        source = source.without_file_access();
    }
    let destination = Destination::new(
        args.output.as_deref(),
        std::slice::from_ref(&args.file),
        source.is_smt2(),
    )?;
    let contents =
        Contents::read(&source, args.meaning.integers.bits(), |error| say(&describe(error)))?;
    let test =
        Test::new(command, goal, &source, args.solvers.timeout.unwrap_or(Flags::FILE_TIMEOUT))?;
    test.description().inspect(|description| say(description));
    let progress = Progress::new(false);
    progress.update(0.0, "testing the whole file".into());
    let watch = |text: &str| {
        keep(text.into(), &destination, best);
        progress.update(
            0.0,
            format!("{} words left, after {} tests", words(text), test.calls.load(Relaxed)),
        );
    };
    let outcome = external::minimize(&source, contents, &test, args::threads(args.jobs), &watch)?;
    drop(progress);

    say(&format!(
        "from {} words to {}, in {} tests",
        words(&source.text),
        words(&outcome.text),
        test.calls.load(Relaxed)
    ));
    for (applies, remark) in [
        (interrupt::is_requested(), CUT_SHORT),
        (
            outcome.is_flaky,
            "the test is flaky: it gave two answers on one text, so the result may not always fail, or be the smallest",
        ),
        (
            outcome.contents.is_none() && !interrupt::is_requested(),
            "the test depends on comments or layout, so only whole lines were dropped",
        ),
    ] {
        applies.then(|| say(remark));
    }
    match &outcome.contents {
        Some(contents) => destination.deliver(contents)?,
        None => destination.write(outcome.text, None)?,
    }
    Ok(Status::Clean)
}

fn by_oracles(args: &args::Minimize, best: &Best) -> anyhow::Result<Status> {
    let (files, progress) = (query_files(&args.file)?.announced(), Progress::new(false));
    let complain = |error: anyhow::Error| progress.say(&describe(&error));
    let subjects = args.simplifier.apply_to(args.solvers.for_files()?)?;
    let reading = Reading {
        files: &files,
        int_bits: args.meaning.integers.bits(),
        meaning: &|input| args.meaning.of(input),
        shard: Shard::default(),
        has_command: subjects.command.is_some(),
    };
    let mut jobs = reading.jobs(complain).peekable();
    let Some(first) = jobs.peek() else { return Ok(Status::Error) };
    let destination = Destination::new(args.output.as_deref(), &files, first.is_on_a_script())?;
    let (pool, mut solvers, mut checked) = (
        Pool::new(&subjects, args::threads(args.jobs))?,
        Solvers::new(&subjects),
        Tally::default(),
    );
    while jobs.peek().is_some() && !interrupt::is_requested() {
        progress.update(0.0, format!("checking query {}", checked.cases));
        let examined = pool.map(jobs.by_ref().take(pool.size()).collect(), |solvers, job| {
            let mut tally = Tally::default();
            (job.examine(solvers, &mut tally, &|warning| progress.warn(warning)), tally)
        });
        let (failures, tallies): (Vec<_>, Vec<_>) = examined.into_iter().unzip();
        tallies.into_iter().for_each(|tally| checked.merge(tally));
        for (failure, origin) in failures.into_iter().flatten() {
            // A silence may be one that was not waited for.
            if interrupt::is_requested() && failure.symptom().certainty != Certainty::Proven {
                continue;
            }
            let watch = |smaller: &Failure| {
                progress
                    .update(1.0, format!("minimising {}: {} left", origin.place, size(smaller)));
                let text = match smaller {
                    Failure::Script(smaller) => smaller.asked.clone(),
                    Failure::Query(smaller) => {
                        destination.text(&Vec::<Query>::from_iter(smaller.queries().cloned()))
                    }
                };
                keep(text, &destination, best);
            };
            if failure.symptom().certainty == Certainty::Proven {
                watch(&failure);
            }
            let effort =
                Effort { budget: args.time, pool: Some(&pool), watch: &watch, shunned: None };
            let Ok(triaged) = triage(&failure, &mut solvers, &effort) else { continue };
            let finding = triage::describe(&triaged, &origin, &subjects);
            let flaky = if finding.flaky { ", but only once: it is flaky" } else { "" };
            progress.finish();
            say(&format!(
                "{}: {}{flaky}; from {} to {}",
                origin.place,
                finding.title(),
                size(&failure),
                size(&triaged.failure)
            ));
            interrupt::is_requested().then(|| say(CUT_SHORT));
            destination.deliver_finding(&finding, &triaged.failure)?;
            return Ok(Status::Clean);
        }
    }
    let unanswered =
        if checked.has_unanswered() { ", though a solver left some unanswered" } else { "" };
    bail!(
        "nothing to minimise: no oracle objects to the {} queries that were checked in {}{unanswered}",
        checked.cases,
        args.file.display()
    )
}

fn size(failure: &Failure) -> String {
    match failure {
        Failure::Query(failure) => format!("{} operators", failure.asked.operator_count()),
        Failure::Script(failure) => format!("{} words", words(&failure.asked)),
    }
}
