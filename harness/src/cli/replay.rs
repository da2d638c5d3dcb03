//! `replay`: runs findings again.

use std::path::Path;
use std::sync::Arc;

use anyhow::{Context, anyhow, bail, ensure};
use kqfuzz_generators::Case;

use super::{Status, args, print_regardless};
use crate::input::Source;
use crate::oracle::{Bench, Failure, Seat, Subjects};
use crate::progress;
use crate::report::{Finding, finding_folders};
use crate::solver::Spec;
use crate::triage::final_limit;

pub fn replay(args: &args::Replay) -> anyhow::Result<Status> {
    let folders = finding_folders(&args.dir)?;
    ensure!(!folders.is_empty(), "{} holds no finding", args.dir.display());
    let mut status = Status::Clean;
    for folder in folders {
        let (severity, outcome) = match replay_one(&folder, args) {
            Ok(Some(outcome)) => (Status::Findings, outcome),
            Ok(None) => (Status::Clean, "no longer fails".into()),
            Err(error) => {
                progress::say(&super::describe(&error));
                (Status::Error, "could not be run".into())
            }
        };
        print_regardless(format_args!("{}: {outcome}\n", folder.display()));
        status = status.max(severity);
    }
    Ok(status)
}

/// How the finding fails now, if it does.
fn replay_one(folder: &Path, args: &args::Replay) -> anyhow::Result<Option<String>> {
    let finding = Finding::read(folder)?;
    let source = Source::read(&folder.join("minimal.kquery"))?;
    if finding.is_about_text() {
        return Ok(
            crate::fuzz::parser_panic(&source.text).map(|panic| format!("still fails: {panic}"))
        );
    }
    let mut queries: Vec<_> = source.entries()?.into_iter().map(|entry| entry.query).collect();
    let case = Case::new(queries.pop().context("no query")?, finding.parsed_inputs()?);

    let mut bench = Bench::new(&subjects(&finding, args)?);
    bench.limit = final_limit(&bench, finding.kind);
    for solver in 0..bench.subjects.solvers.len() {
        bench.isolate(Some(solver), Some(queries.iter().cloned().map(Arc::new).collect()));
    }
    let mut panel = bench.panel();

    let varied = bench
        .subjects
        .solvers
        .iter()
        .enumerate()
        .map(|(solver, identity)| Seat { solver, mode: identity.nearest_mode(&finding.mode) });
    panel.extend(varied.filter(|seat| !seat.mode.is_default()));
    let failures = bench.run_on(finding.check, &case, &panel);
    let name = |failure: &Failure| failure.suspect_name(&bench.subjects);
    let is_same = |failure: &&Failure| {
        failure.reported_kind() == finding.kind && name(failure) == finding.suspect
    };
    let describe = |failure: &Failure| {
        let who = name(failure).map(|name| name + ": ").unwrap_or_default();
        format!("{who}{}; expected {}", failure.actual, failure.expected)
    };
    match (failures.iter().find(is_same), failures.first()) {
        (Some(same), _) => Ok(Some(format!("still fails: {}", describe(same)))),
        (None, Some(other)) => Ok(Some(format!("fails in another way: {}", describe(other)))),
        // Silence is not a cure.
        (None, None) if bench.tally.has_unanswered() => {
            bail!("a solver gave no answer on {}", source.name)
        }
        (None, None) => Ok(None),
    }
}

/// What the finding was made with, but for what the flags replace.
fn subjects(finding: &Finding, args: &args::Replay) -> anyhow::Result<Subjects> {
    let recorded = finding.solvers.iter().map(|solver| {
        solver.spec.parse().map_err(|reason: String| anyhow!("`{}`: {reason}", solver.spec))
    });
    let specs: Vec<Spec> = match args.solvers.solver.as_slice() {
        [] => recorded.collect::<anyhow::Result<_>>()?,
        given => given.to_vec(),
    };
    let timeout = args::seconds(&finding.timeout.to_string())
        .map_err(|reason| anyhow!("the finding's timeout: {reason}"))?;
    let recorded_rules =
        finding.rules.clone().map(|text| Source { name: "the finding's rules".into(), text });
    let subjects = Subjects::new(&specs, args.solvers.timeout.unwrap_or(timeout))?;
    subjects
        .with_simplifier(finding.strong || args.rules.strong, args.rules.read()?.or(recorded_rules))
}
