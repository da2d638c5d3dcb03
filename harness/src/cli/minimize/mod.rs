//! `minimize`: shrinks a file's first disagreement, or whatever the user's test accepts.

mod by_test;
mod result;

use std::time::Instant;

use anyhow::bail;

use self::result::Destination;
use super::{Status, args};
use crate::campaign::Job;
use crate::input::Source;
use crate::interrupt;
use crate::oracle::{Bench, Crew, Failure};
use crate::progress::{Progress, say};
use crate::report::Finding;
use crate::triage::{Effort, triage};

pub fn minimize(args: &args::Minimize) -> anyhow::Result<Status> {
    let source = Source::read(&args.file)?;
    let destination = Destination::new(args, &source)?;
    interrupt::listen()?;
    match &args.test {
        Some(command) => by_test::minimize(&source, command, args, &destination)?,
        None => by_oracles(&source, args, &destination)?,
    }
    Ok(Status::Clean)
}

fn by_oracles(
    source: &Source,
    args: &args::Minimize,
    destination: &Destination,
) -> anyhow::Result<()> {
    let (entries, deadline) = (args.meaning.items(source)?, Instant::now() + args.time);
    let mut bench = Bench::new(&args.rules.apply_to(args.solvers.for_files()?)?);
    let crew = Crew::new(&bench.subjects, args::threads(args.jobs));
    let (progress, total) = (Progress::new(true), entries.len());
    let is_over = || interrupt::is_requested() || Instant::now() >= deadline;
    let mut jobs = (0..).zip(entries).map(|(index, item)| Job::read(item, &source.name, index));
    let (mut done, mut has_unanswered) = (0, false);
    while done < total && !is_over() {
        progress.update(done as f64 / total as f64, format!("checking query {done} of {total}"));
        let examine = |job: Job| {
            move |bench: &mut Bench| (job.examine(bench), job.origin, bench.tally.has_unanswered())
        };
        for (failures, origin, was_silent) in
            crew.run(&mut bench, jobs.by_ref().take(crew.size()).map(examine))
        {
            (done, has_unanswered) = (done + 1, has_unanswered || was_silent);
            for failure in failures {
                let watch = |best: &Failure| {
                    progress.update(
                        1.0,
                        format!(
                            "minimising {}: {} operators left",
                            origin.place,
                            best.exhibit.operator_count()
                        ),
                    );
                    destination.keep(&Vec::from_iter(best.queries().cloned()));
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
                drop(progress);
                say(&format!(
                    "{}: {}{flaky}; from {before} operators to {after}",
                    origin.place,
                    finding.title()
                ));
                return destination.deliver_finding(&finding, &triaged.failure);
            }
        }
    }
    let unanswered = if has_unanswered { ", though a solver left some unanswered" } else { "" };
    bail!(
        "nothing to minimise: no oracle objects to the {done} queries that were checked in {}{unanswered}",
        source.name
    )
}
