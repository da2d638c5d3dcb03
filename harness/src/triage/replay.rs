//! Runs a stored finding again.

use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, ensure};
use kqfuzz_generators::{Case, sources};
use kquery::script::{Model, Script};

use super::effort::{final_limit, quick_limit};
use super::finding::{Finding, SolverVersion};
use super::history::is_about;
use super::races::at_any_time;
use crate::input::Source;
use crate::oracle::script::{self, ScriptCase};
use crate::oracle::{
    Check, Configuration, Failure, Solvers, Subjects, Tally, each_term, run, run_on,
};

pub enum Replayed {
    StillFails(Failure),
    FailsOtherwise(Failure),
    /// Silence is not a cure.
    Unanswered,
    Fixed,
}

/// `name` is what to call its text in an error.
pub fn replay(finding: &Finding, name: String, solvers: &mut Solvers) -> anyhow::Result<Replayed> {
    let unless_fixed = |outcome: &_| !matches!(outcome, Ok(Replayed::Fixed));
    at_any_time(may_race(finding, &solvers.subjects), || {
        Some(replay_once(finding, name.clone(), solvers)).filter(unless_fixed)
    })
    .unwrap_or(Ok(Replayed::Fixed))
}

fn replay_once(finding: &Finding, name: String, solvers: &mut Solvers) -> anyhow::Result<Replayed> {
    let (limit, tally) = (final_limit(&solvers.subjects, finding.kind), &mut Tally::default());
    let mut failures = failures(finding, name, solvers, limit, tally)?;
    let is_same = |failure: &Failure| {
        let kind = if let Failure::Query(failure) = failure {
            failure.reported_kind()
        } else {
            failure.symptom().kind
        };
        let suspect =
            failure.symptom().suspect.map(|suspect| &solvers.subjects.solvers[suspect].spec);
        kind == finding.kind
            && suspect.map_or(finding.suspect.is_none(), |suspect| is_about(finding, suspect))
    };
    Ok(match failures.iter().position(is_same) {
        Some(same) => Replayed::StillFails(failures.swap_remove(same)),
        None if !failures.is_empty() => Replayed::FailsOtherwise(failures.swap_remove(0)),
        None if tally.has_unanswered() => Replayed::Unanswered,
        None => Replayed::Fixed,
    })
}

/// A known finding as its own case fails today, or `None` if it is fixed.
/// The lines of a solver's source move from night to night, and earlier releases recorded no place at all.
pub fn reread(known: &Finding, solvers: &mut Solvers) -> Option<Finding> {
    at_any_time(may_race(known, &solvers.subjects), || reread_once(known, solvers))
}

/// Whether the solver that `finding` is about, in any release, is there to fail again.
fn may_race(finding: &Finding, subjects: &Subjects) -> bool {
    subjects.solvers.iter().any(|solver| is_about(finding, &solver.spec))
}

fn reread_once(known: &Finding, solvers: &mut Solvers) -> Option<Finding> {
    let (limit, tally) = (quick_limit(&solvers.subjects, known.kind), &mut Tally::default());
    let Ok(failures) = failures(known, known.id.clone(), solvers, limit, tally) else {
        return Some(known.clone());
    };
    let own = Vec::from_iter(
        failures
            .iter()
            .map(Failure::symptom)
            .filter(|symptom| symptom.suspect_name(&solvers.subjects) == known.suspect),
    );
    let without_line = |signature: &str| {
        signature.trim_end_matches(|c: char| c.is_ascii_digit() || c == ':').to_owned()
    };
    let moved = own.iter().filter(|symptom| symptom.is_located && known.suspect.is_some()).find(
        |symptom| {
            if known.located {
                without_line(&symptom.signature) == without_line(&known.signature)
            } else {
                !known.kind.is_wrong_answer()
            }
        },
    );
    match moved {
        Some(now) => Some(Finding {
            kind: now.kind,
            signature: now.signature.clone(),
            located: true,
            // Whoever waives the hangs that an option cures has not waived every crash.
            waived_file: (!now.kind.is_like(known.kind)).then(|| without_line(&now.signature)),
            ..known.clone()
        }),
        // A flaky one may pass by chance.
        None => (!own.is_empty() || tally.has_unanswered() || known.flaky).then(|| known.clone()),
    }
}

/// `known` as a finding about the solver at `position`, if it is about another release of that one, which the run does not have.
pub fn adopted(known: &Finding, position: usize, subjects: &Subjects) -> Option<Finding> {
    let spec = &subjects.solvers[position].spec;
    let is_absent =
        subjects.solvers.iter().all(|solver| Some(solver.spec.to_string()) != known.suspect);
    (is_absent && is_about(known, spec) && !known.flaky).then(|| Finding {
        suspect: Some(spec.to_string()),
        blamed: known.blamed.as_ref().map(|_| spec.to_string()),
        solvers: SolverVersion::of(subjects),
        ..known.clone()
    })
}

/// All that fails on its case now, with each solver new, in its default mode and in the finding's.
fn failures(
    finding: &Finding,
    name: String,
    solvers: &mut Solvers,
    limit: Duration,
    tally: &mut Tally,
) -> anyhow::Result<Vec<Failure>> {
    if finding.check == Check::Script {
        let script =
            Source::new(name, finding.texts.minimal_smt2.clone()).without_file_access().script()?;
        let case = ScriptCase { script: Arc::<Script>::new(script), model: Model::new() };
        return Ok(script::examine(&case, &solvers.subjects.solvers, limit, tally)
            .0
            .into_iter()
            .map(Failure::from)
            .collect());
    }
    if let Some(program) = finding.source.as_ref().filter(|_| finding.check == Check::Lowering) {
        let case = sources::case(&program.recipe);
        let is_same = case.source.as_ref().is_some_and(|made| made.text == program.text);
        ensure!(is_same, "this version's generator no longer makes the program of {}", finding.id);
        return Ok(run(finding.check, &case, &mut solvers.panel(), tally)
            .into_iter()
            .map(Failure::from)
            .collect());
    }
    let items =
        Source::new(name, finding.texts.minimal.clone()).items(sources::DEFAULT_INT_BITS)?;
    let mut earlier = Vec::from_iter(items.into_iter().map(|item| Arc::new(item.entry.query)));
    let case = Case::new(
        Arc::unwrap_or_clone(earlier.pop().context("no query")?),
        finding.parsed_inputs()?,
    );
    let everyone = 0..solvers.subjects.solvers.len();
    let mut panel = solvers.panel().with_limit(limit).isolating(everyone.clone(), &earlier);
    let varied = everyone.map(|solver| Configuration {
        solver,
        mode: panel.subjects.solvers[solver].nearest_mode(&finding.mode),
    });
    let configurations = Vec::from_iter(
        panel.defaults().into_iter().chain(varied.filter(|varied| !varied.mode.is_default())),
    );
    let mut failures = run_on(finding.check, &case, &configurations, &mut panel, tally);
    // A case that is not minimised asserts more values than it asks for.
    if failures.is_empty() && finding.check == Check::Pinned && (finding.draft || finding.flaky) {
        failures = run_on(Check::Pinned, &each_term(&case), &configurations, &mut panel, tally);
    }
    Ok(failures.into_iter().map(Failure::from).collect())
}
