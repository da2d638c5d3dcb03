//! `minimize`: shrinks a file's first disagreement, or whatever the user's test accepts.

mod by_test;
mod result;
mod test_command;

use std::time::Instant;

use anyhow::bail;

use self::result::Destination;
use super::{Status, args, describe};
use crate::campaign::Job;
use crate::input::{Input, good_items, query_files};
use crate::interrupt;
use crate::oracle::{Bench, Crew, Failure};
use crate::progress::{Progress, say};
use crate::report::Finding;
use crate::triage::{Effort, triage};

pub fn minimize(args: &args::Minimize) -> anyhow::Result<Status> {
    match args.test.as_ref().or(args.same.as_ref()) {
        Some(command) => by_test::minimize(command, args).map(|()| Status::Clean),
        None => by_oracles(args),
    }
}

fn by_oracles(args: &args::Minimize) -> anyhow::Result<Status> {
    let (files, progress) = (query_files(&args.file)?, Progress::new(false));
    let complain = |error: anyhow::Error| progress.say(&describe(&error));
    let mut items = good_items(&files, args.meaning.integers.bits(), complain).peekable();
    let Some((first, _)) = items.peek() else { return Ok(Status::Error) };
    let destination =
        Destination::new(args.output.as_deref(), &files, matches!(first, Input::Script(_)))?;
    interrupt::listen()?;
    let deadline = Instant::now() + args.time;
    let mut bench = Bench::new(&args.rules.apply_to(args.solvers.for_files()?)?);
    let crew = Crew::new(&bench.subjects, args::threads(args.jobs));
    let is_over = || interrupt::is_requested() || Instant::now() >= deadline;
    let job = |(index, (item, file)): (u64, (Input, String))| {
        Job::read(args.meaning.of(item), &file, index)
    };
    let (mut jobs, mut done, mut has_unanswered) = ((0..).zip(items).map(job).peekable(), 0, false);
    while jobs.peek().is_some() && !is_over() {
        progress.update(0.0, format!("checking query {done}"));
        let examine = |job: Job| {
            move |bench: &mut Bench| (job.examine(bench, &say), bench.tally.has_unanswered())
        };
        for (examined, was_silent) in
            crew.run(&mut bench, jobs.by_ref().take(crew.size()).map(examine))
        {
            (done, has_unanswered) = (done + 1, has_unanswered || was_silent);
            for (failure, place) in examined.script {
                let budget = deadline.saturating_duration_since(Instant::now());
                let Some(triaged) = crate::triage_script::triage_script(
                    &bench.subjects,
                    failure,
                    budget,
                    crew.size(),
                    &|best| destination.keep(&best.exhibit),
                ) else {
                    continue;
                };
                destination.deliver_finding(
                    &Finding::of_script(&triaged, &place, &bench.subjects),
                    None,
                )?;
                return Ok(Status::Clean);
            }
            for (failure, origin) in examined.queries.into_iter().flat_map(|(failures, origin)| {
                failures.into_iter().map(move |failure| (failure, origin.clone()))
            }) {
                let watch = |best: &Failure| {
                    progress.update(
                        1.0,
                        format!(
                            "minimising {}: {} operators left",
                            origin.place,
                            best.exhibit.operator_count()
                        ),
                    );
                    destination.keep(&result::kquery(&Vec::from_iter(best.queries().cloned())));
                };
                let (before, budget) = (
                    failure.case.query.operator_count(),
                    deadline.saturating_duration_since(Instant::now()),
                );
                let effort = Effort { budget, crew: &crew, watch: &watch };
                let Some(triaged) = triage(&mut bench, failure, &effort) else { continue };
                let finding = Finding::new(&triaged, &origin, &bench.subjects);
                let flaky = if finding.flaky { ", but only once: it is flaky" } else { "" };
                let after = triaged.failure.exhibit.operator_count();
                progress.finish();
                say(&format!(
                    "{}: {}{flaky}; from {before} operators to {after}",
                    origin.place,
                    finding.title()
                ));
                destination.deliver_finding(&finding, Some(triaged.failure.exhibit.to_infix()))?;
                return Ok(Status::Clean);
            }
        }
    }
    let unanswered = if has_unanswered { ", though a solver left some unanswered" } else { "" };
    bail!(
        "nothing to minimise: no oracle objects to the {done} queries that were checked in {}{unanswered}",
        args.file.display()
    )
}
