//! `minimize`: shrinks a file's first disagreement, or whatever the user's test accepts.

use std::fs;
use std::os::unix::fs::MetadataExt;
use std::path::PathBuf;
use std::process::Command;
use std::time::{Duration, Instant};

use anyhow::{Context, bail, ensure};
use kqfuzz_generators::Case;
use kquery::Query;

use super::args::{self, Solvers};
use super::{Status, print_regardless};
use crate::campaign::Job;
use crate::input::Source;
use crate::interrupt;
use crate::minimize::{minimize as minimize_case, minimize_list};
use crate::oracle::Bench;
use crate::progress::{Progress, say};
use crate::report::{Finding, write_atomically};
use crate::solver::Process;
use crate::triage::triage;

pub fn minimize(args: &args::Minimize) -> anyhow::Result<Status> {
    let source = Source::read(&args.file)?;
    if let Some(output) = &args.output {
        let identity =
            |path: &PathBuf| fs::metadata(path).ok().map(|file| (file.dev(), file.ino()));
        ensure!(
            identity(output).is_none() || identity(output) != identity(&args.file),
            "-o names the input, which is never overwritten"
        );
        let folder = output.parent().map(|folder| folder.join(".")).unwrap_or_default();
        tempfile::tempfile_in(folder)
            .with_context(|| format!("cannot write {}", output.display()))?;
    }
    interrupt::listen()?;
    let result = match &args.test {
        Some(command) => by_test(&source, command, args)?,
        None => by_oracles(&source, args)?,
    };
    match &args.output {
        Some(output) => write_atomically(output, &result)?,
        None => print_regardless(result),
    }
    Ok(Status::Clean)
}

fn by_oracles(source: &Source, args: &args::Minimize) -> anyhow::Result<String> {
    let entries = args.meaning.entries(source)?;
    let mut bench = Bench::new(&args.rules.apply_to(args.solvers.for_files()?)?);
    let (progress, total) = (Progress::new(true), entries.len());
    for (done, entry) in entries.into_iter().enumerate().take_while(|_| !interrupt::is_requested())
    {
        progress.update(done as f64 / total as f64, format!("checking query {done} of {total}"));
        let (before, job) =
            (entry.query.operator_count(), Job::read(entry, &source.name, done as u64));
        for failure in job.examine(&mut bench) {
            progress.update(1.0, format!("minimising {}", job.origin));
            let Some(triaged) = triage(&mut bench, failure, args.time) else { continue };
            let (after, finding) = (
                triaged.failure.exhibit.operator_count(),
                Finding::new(&triaged, &job.origin, &bench.subjects),
            );
            let flaky = if finding.flaky { ", but only once: it is flaky" } else { "" };
            progress.say(&format!(
                "{}: {}{flaky}; from {before} operators to {after}",
                job.origin,
                finding.title()
            ));
            let inputs = finding
                .inputs
                .iter()
                .map(|cell| format!("\n{}[{}] = {}", cell.array, cell.index, cell.value));
            let story = format!(
                "{}\nExpected: {}\nActual: {}\n{}{}",
                finding.title(),
                finding.expected,
                finding.actual,
                finding.evidence,
                String::from_iter(inputs)
            );
            return Ok(String::from_iter(story.lines().map(|line| format!("# {line}\n")))
                + &finding.texts.minimal);
        }
    }
    let unanswered =
        if bench.tally.has_unanswered() { ", though a solver left some unanswered" } else { "" };
    bail!(
        "nothing to minimise: no oracle objects to the {} queries that were checked in {}{unanswered}",
        bench.tally.cases,
        source.name
    )
}

fn by_test(source: &Source, command: &str, args: &args::Minimize) -> anyhow::Result<String> {
    let queries: Vec<Query> = source.entries()?.into_iter().map(|entry| entry.query).collect();
    let mut test = Test::new(command, args)?;
    ensure!(
        test.accepts(&source.text)?,
        "nothing to minimise: the test does not exit 0 on {} itself",
        source.name
    );
    ensure!(
        test.accepts(&text(&queries))?,
        "the test accepts {} only in its original spelling, not as kqfuzz prints it",
        source.name
    );

    let operators = |queries: &[Query]| queries.iter().map(Query::operator_count).sum::<usize>();
    let (before, deadline, progress) =
        (operators(&queries), Instant::now() + args.time, Progress::new(false));
    let mut accepts = |candidate: &[Query]| {
        let is_accepted = !candidate.is_empty() && test.accepts(&text(candidate)).unwrap_or(false);
        if is_accepted {
            progress.update(
                0.0,
                format!("{} operators left, after {} tests", operators(candidate), test.calls),
            );
        }
        is_accepted
    };
    let mut queries = minimize_list(queries, deadline, &mut accepts);
    for position in 0..queries.len() {
        let case = Case::new(queries[position].clone(), Default::default());
        let minimal = minimize_case(case, deadline, |candidate| {
            queries[position] = candidate.query.clone();
            accepts(&queries).then(|| candidate.clone())
        });
        queries[position] = minimal.query;
    }
    drop(progress);
    say(&format!("from {before} operators to {}, in {} tests", operators(&queries), test.calls));
    Ok(text(&queries))
}

fn text(queries: &[Query]) -> String {
    queries.iter().map(Query::to_string).collect::<Vec<_>>().join("\n")
}

/// The user's command, run on a scratch copy of each candidate.
struct Test {
    words: Vec<String>,
    candidate: tempfile::NamedTempFile,
    limit: Duration,
    calls: u64,
}

impl Test {
    fn new(command: &str, args: &args::Minimize) -> anyhow::Result<Self> {
        let words = shlex::split(command)
            .filter(|words| !words.is_empty())
            .context("--test needs a command, with its quotes closed")?;
        let candidate = tempfile::Builder::new()
            .prefix("candidate-")
            .suffix(".kquery")
            .tempfile()
            .context("cannot create a scratch file")?;
        Ok(Self {
            words,
            candidate,
            limit: args.solvers.timeout.unwrap_or(Solvers::FILE_TIMEOUT),
            calls: 0,
        })
    }

    fn accepts(&mut self, text: &str) -> anyhow::Result<bool> {
        self.calls += 1;
        fs::write(&self.candidate, text)?;
        let process = Process::spawn(
            Command::new(&self.words[0]).args(&self.words[1..]).arg(self.candidate.path()),
        );
        let process =
            process.with_context(|| format!("the test `{}` does not start", self.words[0]))?;
        Ok(process.finish(Instant::now() + self.limit).is_some_and(|status| status.success()))
    }
}
