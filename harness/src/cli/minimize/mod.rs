//! `minimize`: shrinks a file's first disagreement, or whatever the user's command accepts.

mod result;

use std::sync::atomic::Ordering::Relaxed;
use std::time::Instant;

use anyhow::{bail, ensure};
use kquery::Query;

use self::result::Destination;
use super::args::Solvers as Flags;
use super::{Status, args, describe};
use crate::campaign::Job;
use crate::input::{Input, Source, good_items, query_files};
use crate::interrupt;
use crate::oracle::{Failure, Solvers, Tally};
use crate::progress::{Progress, say};
use crate::triage::external::{self, Contents, Goal, Test, words};
use crate::triage::{self, Effort, Pool, triage};

pub fn minimize(args: &args::Minimize) -> anyhow::Result<Status> {
    match (&args.test, &args.same, &args.text) {
        (Some(command), ..) => by_command(command, Goal::Success, args),
        (_, Some(command), None) => by_command(command, Goal::SameBehaviour, args),
        (_, Some(command), Some(text)) => by_command(command, Goal::Text(text.clone()), args),
        (None, None, _) => by_oracles(args),
    }
}

fn by_command(command: &str, goal: Goal, args: &args::Minimize) -> anyhow::Result<Status> {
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
    interrupt::listen()?;
    let test =
        Test::new(command, goal, &source, args.solvers.timeout.unwrap_or(Flags::FILE_TIMEOUT))?;
    test.description().inspect(|description| say(description));
    let progress = Progress::new(false);
    let watch = |best: &str| {
        destination.keep(best);
        progress.update(
            0.0,
            format!("{} words left, after {} tests", words(best), test.calls.load(Relaxed)),
        );
    };
    let outcome =
        external::minimize(&source, contents, &test, args.time, args::threads(args.jobs), &watch)?;
    drop(progress);

    say(&format!(
        "from {} words to {}, in {} tests",
        words(&source.text),
        words(&outcome.text),
        test.calls.load(Relaxed)
    ));
    for (applies, remark) in [
        (outcome.is_cut_short, "the search was cut short, so this is only the best result so far"),
        (
            outcome.is_flaky,
            "the test is flaky: it gave two answers on one text, so the result may not always fail, or be the smallest",
        ),
        (
            outcome.contents.is_none(),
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

fn by_oracles(args: &args::Minimize) -> anyhow::Result<Status> {
    let (files, progress) = (query_files(&args.file)?.announced(), Progress::new(false));
    let complain = |error: anyhow::Error| progress.say(&describe(&error));
    let mut items = good_items(&files, args.meaning.integers.bits(), complain).peekable();
    let Some((first, _)) = items.peek() else { return Ok(Status::Error) };
    let destination =
        Destination::new(args.output.as_deref(), &files, matches!(first, Input::Script(_)))?;
    interrupt::listen()?;
    let (deadline, subjects) =
        (Instant::now() + args.time, args.simplifier.apply_to(args.solvers.for_files()?)?);
    let (pool, mut solvers, mut checked) = (
        Pool::new(&subjects, args::threads(args.jobs))?,
        Solvers::new(&subjects),
        Tally::default(),
    );
    let inputs = items.map(|(input, file)| (args.meaning.of(input), file));
    let mut jobs = Job::reading(inputs, subjects.command.is_some()).peekable();
    while jobs.peek().is_some() && !interrupt::is_requested() && Instant::now() < deadline {
        progress.update(0.0, format!("checking query {}", checked.cases));
        let examined = pool.map(jobs.by_ref().take(pool.size()).collect(), |solvers, job| {
            let mut tally = Tally::default();
            (job.examine(solvers, &mut tally, &|warning| progress.say(warning)), tally)
        });
        let (failures, tallies): (Vec<_>, Vec<_>) = examined.into_iter().unzip();
        tallies.into_iter().for_each(|tally| checked.merge(tally));
        for (failure, origin) in failures.into_iter().flatten() {
            let watch = |best: &Failure| {
                progress.update(1.0, format!("minimising {}: {} left", origin.place, size(best)));
                destination.keep(&match best {
                    Failure::Script(best) => best.asked.clone(),
                    Failure::Query(best) => {
                        destination.text(&Vec::<Query>::from_iter(best.queries().cloned()))
                    }
                });
            };
            let effort = Effort {
                budget: deadline.saturating_duration_since(Instant::now()),
                pool: Some(&pool),
                watch: &watch,
                shunned: None,
            };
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
