//! The queries and terms that a user's script holds, for the oracles that take no script.

use std::collections::BTreeSet;
use std::time::Duration;

use kqfuzz_generators::Case;
use kqfuzz_generators::scripts::Batch;
use kqfuzz_judge::symptom::Kind;
use kquery::Inputs;
use kquery::script::{Check, Lowering, Script};

use crate::input::ScriptItem;
use crate::oracle::rewriter::{self, Way};
use crate::oracle::script::{FEW_CHECKS, ScriptFailure};
use crate::oracle::{Failure, Oracle, Outcome, Solvers, Subjects, Tally, examine_lowered};
use crate::solver::Answer;
use crate::triage::Origin;

/// Each check of a long dialogue repeats most of the one before. So many of them become queries, with so many of their latest assertions.
const SAMPLED_CHECKS: usize = 3;
const SAMPLED_ASSERTIONS: usize = 8;
/// A check with more is sampled in the same way.
const MOST_ASSERTIONS: usize = 2000;

/// Those that are news beside what is `found` in the script as it is written. Each check is counted as a case.
pub fn examine(
    item: &ScriptItem,
    found: &[ScriptFailure],
    solvers: &mut Solvers,
    tally: &mut Tally,
    warn: &dyn Fn(&str),
) -> Vec<(Failure, Origin)> {
    let (script, mut lowering, mut more) = (&item.script, Lowering::default(), Vec::new());
    let (portions, mut said) = (portions(script, &solvers.subjects), BTreeSet::new());
    let failing =
        Vec::from_iter(found.iter().map(|it| (script.section_start(it.position), &it.symptom)));
    for (number, (check, portion)) in script.checks().iter().zip(portions).enumerate() {
        let nearby = failing.iter().filter(|(section, _)| *section == check.section).map(|it| it.1);
        // A solver that hangs on a check is likely to hang on each query that is made of it.
        let Some(count) = portion.filter(|_| nearby.clone().all(|it| it.kind != Kind::Hang)) else {
            for oracle in [Oracle::RoundTrip, Oracle::Simplifier, Oracle::Pinned] {
                tally.count(oracle, Outcome::Skipped);
            }
            tally.cases += 1;
            continue;
        };
        let entry = match lowering.of_latest(count, script, number) {
            Ok(entry) => entry,
            Err(reason) => {
                let all = solvers.subjects.solvers.iter().enumerate();
                for (position, solver) in all.filter(|(_, solver)| !solver.spec.reads_scripts()) {
                    tally.count_answer(
                        position,
                        &Answer::Error(reason.to_string()),
                        Duration::ZERO,
                    );
                    let remark = format!("{} is not asked: {reason}", solver.spec);
                    if said.insert(remark.clone()) {
                        warn(&format!("warning: {}: {remark}", item.place(check.command)));
                    }
                }
                tally.cases += 1;
                continue;
            }
        };
        let (recorded, origin) = (entry.recorded(), Origin::in_script(item, check.command));
        let case = Case::new(entry.query, Inputs::default());
        let mut failures = tally.noting_proofs(&origin.place, |tally| {
            examine_lowered(&case, recorded, &mut solvers.panel(), tally)
        });
        failures.retain(|failure| {
            let suspect = failure.symptom.suspect;
            suspect.is_none() || nearby.clone().all(|it| it.suspect != suspect)
        });
        more.extend(failures.into_iter().map(|failure| (failure.into(), origin.clone())));
    }
    // Whatever else has failed is likely to be the same bug.
    if found.is_empty() && more.is_empty() {
        // Its terms are printed anew, and Z3 would not read their names.
        let respelt = script
            .source()
            .contains('\\')
            .then(|| Script::read(script.portable_commands().join("\n")));
        let batch = Batch::of(respelt.as_ref().unwrap_or(script));
        let failures = rewriter::examine(&batch, Way::default(), solvers, tally);
        more.extend(failures.into_iter().map(|it| (it.into(), Origin::in_script(item, 0))));
    }
    more
}

/// By check: how many of its latest assertions make its query, if it gets one.
fn portions(script: &Script, subjects: &Subjects) -> Vec<Option<usize>> {
    // These see nothing of a script but its queries.
    let needs_all = subjects.rules.is_some()
        || subjects.strong
        || subjects.solvers.iter().any(|solver| !solver.spec.reads_scripts());
    let of_section = |checks: &[Check]| {
        let stride = checks.len() / SAMPLED_CHECKS;
        Vec::from_iter(checks.iter().enumerate().map(|(number, check)| match checks.len() {
            _ if needs_all => Some(usize::MAX),
            ..=FEW_CHECKS if script.assertions(check).len() <= MOST_ASSERTIONS => Some(usize::MAX),
            ..=FEW_CHECKS => Some(SAMPLED_ASSERTIONS),
            _ => (number + 1).is_multiple_of(stride).then_some(SAMPLED_ASSERTIONS),
        }))
    };
    script.checks().chunk_by(|one, next| one.section == next.section).flat_map(of_section).collect()
}
