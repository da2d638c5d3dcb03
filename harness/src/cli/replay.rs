//! `replay`: runs findings again.

use std::path::Path;

use anyhow::{bail, ensure};

use super::{Status, args, print_regardless};
use crate::input::Source;
use crate::oracle::{Bench, Failure, Subjects};
use crate::progress::say;
use crate::report::{Finding, SolverVersion, finding_folders};
use crate::solver::USUAL_MEGABYTES;
use crate::triage::final_limit;

pub fn replay(args: &args::Replay) -> anyhow::Result<Status> {
    let folders = finding_folders(&args.dir)?;
    ensure!(!folders.is_empty(), "{} holds no finding", args.dir.display());
    let replay = |folder: &Path| {
        let (status, outcome) = match replay_one(folder, args) {
            Ok(Some(outcome)) => (Status::Findings, outcome),
            Ok(None) => (Status::Clean, "no longer fails".into()),
            Err(error) => {
                say(&super::describe(&error));
                (Status::Error, "could not be run".into())
            }
        };
        print_regardless(format_args!("{}: {outcome}\n", folder.display()));
        status
    };
    let statuses = Vec::from_iter(folders.iter().map(|folder| replay(folder)));
    let [fixed, failing, unrun] = [Status::Clean, Status::Findings, Status::Error]
        .map(|status| statuses.iter().filter(|&&other| other == status).count());
    say(&format!("{failing} failing, {fixed} fixed, {unrun} not run here"));
    Ok(statuses.into_iter().fold(Status::Clean, Status::max))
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
    let mut bench = Bench::new(&subjects(&finding, args)?);
    bench.limit = final_limit(&bench, finding.kind);
    let failures = finding.run_again(&mut bench, source.name.clone())?;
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
    let solver = match args.solvers.solver.as_slice() {
        [] => SolverVersion::specs(&finding.solvers)?,
        given => given.to_vec(),
    };
    let timeout = args.solvers.timeout.unwrap_or(args::recorded_seconds(finding.timeout)?);
    let memory = args.solvers.memory.or(finding.memory).unwrap_or(USUAL_MEGABYTES);
    let recorded_rules =
        finding.rules.clone().map(|text| Source::new("the finding's rules".into(), text));
    let subjects = Subjects::new(&solver, timeout)?.with_memory(memory);
    subjects
        .with_simplifier(finding.strong || args.rules.strong, args.rules.read()?.or(recorded_rules))
}
