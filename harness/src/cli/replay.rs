//! `replay`: runs findings again.

use std::path::Path;

use anyhow::{bail, ensure};
use kqfuzz_judge::symptom::Kind;

use super::{Status, args, print_regardless};
use crate::input::Source;
use crate::interrupt;
use crate::oracle::{Check, Failure, Solvers, Subjects, Workload};
use crate::progress::{Progress, say};
use crate::report::readme;
use crate::secrets::concealed;
use crate::solver::{Reach, Spec, USUAL_MEGABYTES, numbers, probe};
use crate::store::{finding_folders, read_finding, trusted, trusted_flags, write_finding};
use crate::triage::{self, Finding, ReleaseTried, Replayed};

pub fn replay(args: &args::Replay) -> anyhow::Result<Status> {
    let folders = finding_folders(&args.dir)?;
    ensure!(!folders.is_empty(), "{} holds no finding", args.dir.display());
    args.options.given()?;
    let (given, mut statuses) = (args.solvers.given(), Vec::new());
    interrupt::listen();
    let progress = Progress::new(false);
    for folder in &folders {
        let name = folder.display();
        if interrupt::is_requested() {
            statuses.push(Status::Error);
            continue;
        }
        progress.update(0.0, format!("replaying {name}"));
        let tell = |name: &str, outcome| progress.aside(|| tell(name, outcome));
        if !args.record {
            statuses.push(tell(&name.to_string(), replay_folder(folder, &given, args)));
            continue;
        }
        for spec in &given {
            statuses.extend(
                record(folder, spec, args)
                    .transpose()
                    .map(|outcome| tell(&format!("{name} on {spec}"), outcome)),
            );
        }
    }
    drop(progress);
    ensure!(!statuses.is_empty(), "no finding in {} is about these solvers", args.dir.display());
    let [fixed, failing, unrun] = [Status::Clean, Status::Findings, Status::Error]
        .map(|status| statuses.iter().filter(|&&other| other == status).count());
    say(&format!("{failing} failing, {fixed} fixed, {unrun} not run here"));
    Ok(statuses.into_iter().fold(Status::Clean, Status::max))
}

/// How a finding's own case does now.
pub enum Outcome {
    Fails(String),
    FailsOtherwise(String),
    Passes,
}

impl Outcome {
    fn failure(self) -> Option<String> {
        match self {
            Outcome::Fails(how) => Some(format!("still fails: {how}")),
            Outcome::FailsOtherwise(how) => Some(format!("fails in another way: {how}")),
            Outcome::Passes => None,
        }
    }
}

/// A build that does not start, gives no answer or has another fault says nothing of this one.
pub fn for_git_bisect(args: &args::Replay) -> Status {
    let prepare = || {
        args.options.given()?;
        let (given, folders) = (args.solvers.given(), finding_folders(&args.dir)?);
        let [folder] = &folders[..] else {
            bail!(
                "{} holds {} findings, and a bisection follows one",
                args.dir.display(),
                folders.len()
            );
        };
        let finding = read_finding(folder)?;
        ensure!(!finding.minimal_text().is_empty(), "the case in {} is missing", folder.display());
        Parties::of(&finding, &given, args)?;
        Ok((finding, folder.clone(), given))
    };
    let (finding, folder, given) = match prepare() {
        Ok(prepared) => prepared,
        Err(error) => {
            say(&super::describe(&error));
            return Status::Abort;
        }
    };
    let outcome = replay_case(&finding, &folder, &given, args);
    let is_judged = matches!(outcome, Ok(Outcome::Fails(_) | Outcome::Passes));
    let status = tell(&folder.display().to_string(), outcome.map(Outcome::failure));
    if is_judged { status } else { Status::Skip }
}

fn tell(name: &str, outcome: anyhow::Result<Option<String>>) -> Status {
    let (status, outcome) = match outcome {
        Ok(Some(outcome)) => (Status::Findings, outcome),
        Ok(None) => (Status::Clean, "no longer fails".into()),
        Err(error) => {
            say(&super::describe(&error));
            (Status::Error, "could not be run".into())
        }
    };
    print_regardless(format_args!("{name}: {outcome}\n"));
    status
}

/// How the finding fails on `spec`, or `None` if it is about another solver.
fn record(
    folder: &Path,
    spec: &Spec,
    args: &args::Replay,
) -> anyhow::Result<Option<Option<String>>> {
    let mut finding = read_finding(folder)?;
    if !triage::is_about(&finding, spec) {
        return Ok(None);
    }
    ensure!(
        !folder.parent().is_some_and(|parent| parent.ends_with("duplicates")),
        "a duplicate has no record of its own"
    );
    let release = probe(spec)?;
    let version = &release.capabilities.version;
    ensure!(!numbers(version).is_empty(), "`{spec}` does not say which release it is");
    let outcome = replay_folder(folder, &with_witnesses(&finding, spec), args)?;
    triage::record(&mut finding, ReleaseTried::new(version, outcome.is_some()));
    write_finding(&finding, readme, folder, &folder.join(".."))?;
    Ok(Some(outcome))
}

/// Only a second opinion can show a hang.
pub fn with_witnesses(finding: &Finding, spec: &Spec) -> Vec<Spec> {
    let is_witness = |other: &Spec| finding.kind == Kind::Hang && other.family() != spec.family();
    Spec::linked().into_iter().filter(is_witness).chain([spec.clone()]).collect()
}

/// How the finding fails now, if it does. A duplicate that outlives it was another bug.
fn replay_folder(
    folder: &Path,
    given: &[Spec],
    args: &args::Replay,
) -> anyhow::Result<Option<String>> {
    let finding = read_finding(folder)?;
    if let Some(outcome) = replay_case(&finding, folder, given, args)?.failure() {
        return Ok(Some(outcome));
    }
    ensure_is_cure(&finding, folder, given, args)?;
    for duplicate in &finding.duplicates {
        if let Some(outcome) =
            replay_case(duplicate, &folder.join(&duplicate.place), given, args)?.failure()
        {
            return Ok(Some(format!("its own case passes, but {} {outcome}", duplicate.place)));
        }
    }
    Ok(None)
}

/// A fault of kqfuzz's own may be in code that this build lacks. Then its case passes here, and that is no cure.
fn ensure_is_cure(
    finding: &Finding,
    folder: &Path,
    given: &[Spec],
    args: &args::Replay,
) -> anyhow::Result<()> {
    let Some(build) = finding.build.as_ref().filter(|&build| *build != triage::build()) else {
        return Ok(());
    };
    // If this build fails under the finding's rules, it is the user's new rules that cure it.
    if args.simplifier.ours.rules.is_some() {
        let subjects = subjects(finding, given, args)?
            .with_simplifier(finding.strong, recorded_rules(finding))?;
        if let Replayed::StillFails(_) =
            triage::replay(finding, finding.id.clone(), &mut Solvers::new(&subjects))?
        {
            return Ok(());
        }
    }
    bail!(
        "{} passes here, but it is a fault of kqfuzz's build {build}, and this is {}, which may only lack the faulty code. \
         To try a fix, give {} to the fuzz target that found it, or to `kqfuzz check` from that source",
        finding.id,
        triage::build(),
        folder.join(finding.minimal_file()).display()
    )
}

fn recorded_rules(finding: &Finding) -> Option<Source> {
    finding.rules.clone().map(|text| Source::new("the finding's rules".into(), text))
}

pub fn replay_case(
    finding: &Finding,
    folder: &Path,
    given: &[Spec],
    args: &args::Replay,
) -> anyhow::Result<Outcome> {
    let (name, text) =
        (folder.join(finding.minimal_file()).display().to_string(), finding.minimal_text());
    ensure!(!text.is_empty(), "cannot read {name}: it is missing, empty or left out");
    if finding.is_about_text() {
        return Ok(crate::fuzz::parser_panic(text).map_or(Outcome::Passes, Outcome::Fails));
    }
    let subjects = subjects(finding, given, args)?;
    let describe = |failure: Failure| {
        let who =
            subjects.suspect_name(failure.symptom()).map(|name| name + ": ").unwrap_or_default();
        format!(
            "{who}{}; expected {}",
            concealed(&failure.story().actual),
            failure.story().expected
        )
    };
    Ok(match triage::replay(finding, name.clone(), &mut Solvers::new(&subjects))? {
        // The solvers are asked about a record in words that are not the log's.
        Replayed::StillFails(_)
            if finding.kind == Kind::Planted && finding.check != Check::Lowering =>
        {
            Outcome::Fails(format!("{}; expected {}", finding.story.actual, finding.story.expected))
        }
        Replayed::StillFails(failure) => Outcome::Fails(describe(failure)),
        Replayed::FailsOtherwise(failure) => Outcome::FailsOtherwise(describe(failure)),
        Replayed::Unanswered => bail!("a solver gave no answer on {name}"),
        Replayed::Fixed => Outcome::Passes,
    })
}

/// What a finding names, but for what the flags replace. The user allows each.
struct Parties {
    solvers: Vec<Spec>,
    baseline: Option<Spec>,
    flags: Vec<String>,
}

impl Parties {
    fn of(finding: &Finding, given: &[Spec], args: &args::Replay) -> anyhow::Result<Self> {
        Ok(Self {
            solvers: if given.is_empty() { trusted(&finding.solvers)? } else { given.to_vec() },
            baseline: args.baseline.or_recorded(finding.baseline.as_ref())?,
            flags: trusted_flags(&finding.mode.options)?,
        })
    }
}

/// What the finding was made with, but for what the flags replace.
fn subjects(finding: &Finding, given: &[Spec], args: &args::Replay) -> anyhow::Result<Subjects> {
    let Parties { solvers, baseline, flags } = Parties::of(finding, given, args)?;
    let timeout = args.solvers.timeout.unwrap_or(args::recorded_seconds(finding.timeout)?);
    let memory = args.solvers.memory.or(finding.memory).unwrap_or(USUAL_MEGABYTES);
    let subjects = Subjects::new(&solvers, timeout)?.with_memory(memory);
    let subjects =
        subjects.with_baseline(baseline.as_ref().filter(|_| finding.kind == Kind::Regression))?;
    let subjects =
        Subjects { workload: Workload::Files, ..subjects.within(&Reach::Listed(flags))? };
    let (ours, is_of_command) = (&args.simplifier.ours, finding.simplifier.is_some());
    let command =
        args.simplifier.or_recorded(finding.simplifier.as_deref())?.filter(|_| is_of_command);
    subjects
        .with_simplifier(finding.strong || ours.strong, ours.read()?.or(recorded_rules(finding)))?
        .with_command(command.as_ref())
}
