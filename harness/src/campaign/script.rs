//! A user's script on its way through the oracles: as it is written, with the replies that it has on record, and then in parts.

use std::collections::BTreeSet;

use kqfuzz_generators::scripts::ScriptCase;
use kqfuzz_judge::symptom::Certainty;
use kqfuzz_judge::trial::Conditions;
use kquery::script::{Check, Model};

use super::parts;
use crate::input::{Recording, ScriptItem};
use crate::oracle::script::record::{self, Refutation};
use crate::oracle::script::{self, Gap, ScriptFailure};
use crate::oracle::{Failure, Solvers, Subjects, Tally};
use crate::secrets::concealed;
use crate::solver::run_bare;
use crate::triage::Origin;

/// `warn` is told what cannot be judged.
pub fn examine(
    item: &ScriptItem,
    solvers: &mut Solvers,
    tally: &mut Tally,
    warn: &dyn Fn(&str),
) -> Vec<(Failure, Origin)> {
    let (script, limit) = (&item.script, solvers.subjects.timeout);
    let case = ScriptCase { script: script.clone(), model: Model::new() };
    let (mut found, mut gaps) = script::examine(&case, &solvers.subjects, limit, tally);
    let mut on_record = Vec::new();
    if let Some(recording) = &item.recording {
        let judged = record::examine(script, recording, None, limit, tally);
        on_record = unexplained(judged.refutations, &found, (item, recording), None, tally);
        gaps.extend(judged.gaps);
    }
    for omission in item.omissions() {
        tally.count_unjudged("options and commands that could touch a file");
        warn(&format!("warning: {omission}"));
    }
    tell(gaps, item, tally, warn);

    // Each would take a minute to minimise, and mostly to nothing. They are counted as time-outs.
    let mut slow = BTreeSet::new();
    found.retain(|ScriptFailure { symptom, position, .. }| {
        symptom.certainty != Certainty::IfItShrinks
            || slow.insert((script.section_start(*position), symptom.suspect))
    });
    let more = parts::examine(item, &found, solvers, tally, warn);
    placed(found, item).chain(on_record).chain(more).collect()
}

/// The failures of those scripts of a log whose recorded verdict the first solver does not give.
pub fn examine_records(item: &ScriptItem, subjects: &Subjects) -> Vec<(Failure, Origin)> {
    let Some(solver) = subjects.solvers.iter().find(|solver| solver.spec.reads_scripts()) else {
        return Vec::new();
    };
    let (script, limit) = (&item.script, subjects.timeout);
    let transcript = run_bare(solver, script, Conditions::anew(limit));
    let doubted = script.checks().iter().enumerate().filter(|(number, check)| {
        check
            .standard_record()
            .zip(transcript.verdict(*number))
            .is_some_and(|(one, other)| one != other)
    });
    let start = |position: usize| script.at(script.commands()[position].node).span().start;
    let examine_section = |(number, check): (usize, &Check)| {
        let next = script.checks()[number..].iter().find(|later| later.section > check.section);
        let end = next.map_or(script.source().len(), |next| start(next.section));
        let case = ScriptCase::read(&script.source()[start(check.section)..end], &Model::new());
        let (failures, _) = script::examine(&case, subjects, limit, &mut Tally::default());
        let origin = Origin::in_script(item, check.command);
        failures.into_iter().map(move |failure| (failure.into(), origin.clone()))
    };
    doubted.flat_map(examine_section).collect()
}

pub fn placed(
    failures: Vec<ScriptFailure>,
    item: &ScriptItem,
) -> impl Iterator<Item = (Failure, Origin)> {
    failures.into_iter().map(|failure| {
        let origin = Origin::in_script(item, failure.position);
        (failure.into(), origin)
    })
}

/// The first wrong reply of each kind in a log, unless a solver has given one of that kind again and it is `found` already.
/// Nothing but their texts could tell the others from it, since they cannot be asked for again.
pub fn unexplained(
    mut refutations: Vec<Refutation>,
    found: &[ScriptFailure],
    (item, recording): (&ScriptItem, &Recording),
    suspect: Option<usize>,
    tally: &mut Tally,
) -> Vec<(Failure, Origin)> {
    let wrong = found.iter().filter(|failure| failure.symptom.kind.is_wrong_answer());
    let repeated =
        BTreeSet::from_iter(wrong.filter_map(|it| item.script.commands()[it.position].about));
    let kind = |refutation: &Refutation| (refutation.symptom.kind, refutation.symptom.verdict);
    let is_repeated = |refutation: &mut Refutation| repeated.contains(&refutation.check);
    let mut kinds = Vec::from_iter(refutations.extract_if(.., is_repeated).map(|it| kind(&it)));
    refutations.retain(|refutation| {
        let is_first = !kinds.contains(&kind(refutation));
        if is_first {
            kinds.push(kind(refutation));
        } else {
            tally.count_unjudged("further wrong replies of a log that has findings");
        }
        is_first
    });
    let failure = |refutation: Refutation| {
        let origin = Origin::in_script(item, item.script.checks()[refutation.check].command);
        (refutation.failure(&item.script, recording, suspect).into(), origin)
    };
    refutations.into_iter().map(failure).collect()
}

/// Counts what was not judged, and warns once of each kind.
pub fn tell(gaps: Vec<Gap>, item: &ScriptItem, tally: &mut Tally, warn: &dyn Fn(&str)) {
    let mut said = BTreeSet::new();
    for gap in gaps {
        tally.count_unjudged(gap.topic);
        if said.insert(gap.detail.clone()) {
            warn(&format!("warning: {}: {}", item.place(gap.position), concealed(&gap.detail)));
        }
    }
}
