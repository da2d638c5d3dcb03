//! Runs a stored finding again.

use std::borrow::Cow;
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, bail, ensure};
use kqfuzz_generators::scripts::ScriptCase;
use kqfuzz_generators::{Case, sources};
use kqfuzz_judge::feature::flags_among;
use kqfuzz_judge::key::Key;
use kqfuzz_judge::symptom::{Certainty, Kind};
use kqfuzz_judge::triage::RACE_RUNS;
use kqfuzz_judge::trial::{Conditions, Process, Trial};

use super::finding::{Finding, SolverVersion};
use super::history::is_about;
use crate::input::{Item, ScriptItem, Source};
use crate::interrupt;
use crate::oracle::script::{self, read_model_lines, record};
use crate::oracle::{
    Check, Configuration, Failure, Solvers, Subjects, Tally, regression, run, run_on,
};
use crate::solver::{Identity, Mode, Usage, catalogue, takes};

pub enum Replayed {
    StillFails(Failure),
    FailsOtherwise(Failure),
    /// Silence is not a cure.
    Unanswered,
    Fixed,
}

/// `name` is what to call its text in an error.
pub fn replay(finding: &Finding, name: String, solvers: &mut Solvers) -> anyhow::Result<Replayed> {
    for _ in 0..runs(finding, &solvers.subjects) {
        match replay_once(finding, name.clone(), solvers)? {
            Replayed::Fixed => {}
            outcome => return Ok(outcome),
        }
    }
    Ok(Replayed::Fixed)
}

fn replay_once(finding: &Finding, name: String, solvers: &mut Solvers) -> anyhow::Result<Replayed> {
    let (limit, tally) = (
        Conditions::conclusive(finding.symptom_kind(), solvers.subjects.timeout).limit,
        &mut Tally::default(),
    );
    let mut failures = failures(finding, name, solvers, limit, tally)?;
    ensure!(!interrupt::is_requested(), "it was interrupted");
    failures.retain(|failure| failure.symptom().certainty != Certainty::IfItShrinks);
    let is_same = |failure: &Failure| {
        let (symptom, subjects) = (failure.symptom(), &solvers.subjects);
        let is_its =
            |suspect: &Identity| subjects.solvers.len() == 1 || is_about(finding, &suspect.spec);
        symptom.kind.class() == finding.symptom_kind().class()
            && subjects.suspect(symptom).map_or(finding.suspect.is_none(), is_its)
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
    (0..runs(known, &solvers.subjects)).find_map(|_| reread_once(known, solvers))
}

/// One run proves little if the solver that `finding` is about, in any release, is there to race.
fn runs(finding: &Finding, subjects: &Subjects) -> usize {
    if subjects.solvers.iter().any(|solver| is_about(finding, &solver.spec)) {
        RACE_RUNS
    } else {
        1
    }
}

fn reread_once(known: &Finding, solvers: &mut Solvers) -> Option<Finding> {
    let (limit, tally) = (
        Conditions::quick(known.symptom_kind(), solvers.subjects.timeout, Process::New).limit,
        &mut Tally::default(),
    );
    let Ok(failures) = failures(known, known.id.clone(), solvers, limit, tally) else {
        return Some(known.clone());
    };
    let own = Vec::from_iter(
        failures
            .iter()
            .map(Failure::symptom)
            .filter(|symptom| solvers.subjects.suspect_name(symptom) == known.suspect),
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
            key: Some(Key::of_place(now.kind, &now.signature)),
            // Whoever waives the hangs that an option cures has not waived every crash.
            waived_file: (now.kind.class() != known.kind.class())
                .then(|| without_line(&now.signature)),
            ..known.clone()
        }),
        // A flaky one may pass by chance.
        None => (!own.is_empty() || tally.has_unanswered() || known.flaky).then(|| known.clone()),
    }
}

/// `known` as a finding about the solver at `position`, if it is about another release of that one.
pub fn adopted(known: &Finding, position: usize, subjects: &Subjects) -> Option<Finding> {
    let spec = &subjects.solvers[position].spec;
    // Two commands in one run may have no more in common than a wrapper.
    let is_absent =
        subjects.solvers.iter().all(|solver| Some(solver.spec.to_string()) != known.suspect);
    let is_another =
        is_absent || spec.command().is_none() && Some(spec.to_string()) != known.suspect;
    (is_another && is_about(known, spec) && !known.flaky).then(|| Finding {
        suspect: Some(spec.to_string()),
        blamed: known.blamed.as_ref().map(|_| spec.to_string()),
        solvers: SolverVersion::of(subjects),
        ..known.clone()
    })
}

/// That of the solver which `finding` names, or else of another build of it, or of the only one.
fn position_of_suspect(finding: &Finding, subjects: &Subjects) -> Option<usize> {
    let specs = || subjects.solvers.iter().map(|solver| &solver.spec);
    let named = specs().position(|spec| Some(spec.to_string()) == finding.suspect);
    let only = (finding.suspect.is_some() && subjects.solvers.len() == 1).then_some(0);
    named.or(specs().position(|spec| is_about(finding, spec))).or(only)
}

/// All that fails on its case now, with each solver new, in its default mode and in the finding's.
pub(super) fn failures(
    finding: &Finding,
    name: String,
    solvers: &mut Solvers,
    limit: Duration,
    tally: &mut Tally,
) -> anyhow::Result<Vec<Failure>> {
    let flags = flags_among(&finding.mode.options);
    let own = position_of_suspect(finding, &solvers.subjects);
    // A record's flags may be a stranger's. A solver gets only those that its user has listed.
    let lists_all =
        |own: &usize| flags.iter().all(|flag| solvers.subjects.solvers[*own].reach.lists(flag));
    ensure!(own.iter().all(lists_all), "{name} takes the flags {}", flags.join(" "));
    if finding.check == Check::Script {
        let source = Source::new(name, finding.texts.minimal_smt2.clone());
        if let ScriptItem { script, recording: Some(recording), .. } = ScriptItem::read(&source) {
            let refutations = record::examine(&script, &recording, None, limit, tally).refutations;
            return Ok(refutations
                .into_iter()
                .map(|it| it.failure(&script, &recording, None).into())
                .collect());
        }
        let script = source.without_file_access().script()?;
        if finding.kind == Kind::Regression {
            return match regression::judge(
                &script.into(),
                &solvers.subjects,
                Conditions::anew(limit),
            ) {
                Trial::Recurs(failure) => Ok(vec![failure.into()]),
                Trial::Sound => Ok(Vec::new()),
                Trial::Inconclusive => bail!("{} has no prompt answer to compare", finding.id),
            };
        }
        let subjects = &solvers.subjects;
        let subjects = own.map_or(Cow::Borrowed(subjects), |own| subjects.with_flags(own, &flags));
        let case =
            ScriptCase { model: read_model_lines(&script, &finding.model), script: script.into() };
        return Ok(script::examine(&case, &subjects, limit, tally)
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
    let query = |Item { entry, .. }: Item| match entry.further_claim() {
        Some((claim, _)) if entry.has_recorded_values() => claim,
        _ => entry.query,
    };
    let mut earlier = Vec::from_iter(items.into_iter().map(query).map(Arc::new));
    let case = Case::new(
        Arc::unwrap_or_clone(earlier.pop().context("no query")?),
        finding.parsed_inputs()?,
    );
    let everyone = 0..solvers.subjects.solvers.len();
    let mut panel = solvers.panel().with_limit(limit).isolating(everyone, &earlier);
    // Each gets as much of the mode as it has.
    let varied = panel.subjects.solvers.iter().enumerate().map(|(solver, identity)| {
        let options = finding
            .mode
            .options
            .iter()
            .filter(|option| {
                let is_from_a_list = || {
                    own == Some(solver) && identity.spec.reads_scripts() && takes(identity, option)
                };
                catalogue(identity).has(option) || is_from_a_list()
            })
            .cloned()
            .collect();
        let usage =
            if identity.capabilities.is_reusable { finding.mode.usage } else { Usage::OneShot };
        Configuration { solver, mode: Mode { usage, options } }
    });
    let configurations = Vec::from_iter(
        panel.defaults().into_iter().chain(varied.filter(|varied| !varied.mode.is_default())),
    );
    let mut failures = run_on(finding.check, &case, &configurations, &mut panel, tally);
    // A case that is not minimised asserts more values than it asks for.
    if failures.is_empty() && finding.check == Check::Pinned && (finding.draft || finding.flaky) {
        failures = run_on(Check::Pinned, &case.each_term(), &configurations, &mut panel, tally);
    }
    Ok(failures.into_iter().map(Failure::from).collect())
}
