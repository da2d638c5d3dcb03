//! A user's script on its way through the oracles: as it is written, and then as the queries and terms that it holds.

use std::collections::BTreeSet;
use std::time::Duration;

use kqfuzz_generators::Case;
use kqfuzz_generators::scripts::{Batch, ScriptCase};
use kqfuzz_judge::symptom::Certainty;
use kquery::Inputs;
use kquery::script::{Lowering, Model, Script};

use crate::input::ScriptItem;
use crate::oracle::rewriter::{self, Way};
use crate::oracle::script::{self, ScriptFailure};
use crate::oracle::{Failure, Solvers, Tally, examine_lowered};
use crate::secrets::concealed;
use crate::solver::Answer;
use crate::triage::Origin;

/// `warn` is told what cannot be judged.
pub fn examine(
    item: &ScriptItem,
    solvers: &mut Solvers,
    tally: &mut Tally,
    warn: &dyn Fn(&str),
) -> Vec<(Failure, Origin)> {
    let (script, origin) = (&item.script, |position: usize| Origin {
        place: item.place_in_log(position),
        program: None,
    });
    let case = ScriptCase { script: script.clone(), model: Model::new() };
    let (mut found, gaps) =
        script::examine(&case, &solvers.subjects, solvers.subjects.timeout, tally);
    for omission in item.omissions() {
        tally.count_unjudged("options and commands that could touch a file");
        warn(&format!("warning: {omission}"));
    }
    let mut said = BTreeSet::new();
    for gap in gaps {
        tally.count_unjudged(gap.topic);
        if said.insert(gap.detail.clone()) {
            warn(&format!("warning: {}: {}", item.place(gap.position), concealed(&gap.detail)));
        }
    }

    // Each would take a minute to minimise, and mostly to nothing. They are counted as time-outs.
    let section = |position: usize| script.section_start(position);
    let mut slow = BTreeSet::new();
    found.retain(|ScriptFailure { symptom, position, .. }| {
        symptom.certainty != Certainty::IfItShrinks
            || slow.insert((section(*position), symptom.suspect))
    });
    let (mut lowering, mut more) = (Lowering::default(), Vec::new());
    for (number, check) in script.checks().iter().enumerate() {
        let entry = match lowering.standard_entry(script, number) {
            Ok(entry) => entry,
            Err(reason) => {
                let all = solvers.subjects.solvers.iter().enumerate();
                for (position, solver) in all.filter(|(_, solver)| !solver.spec.reads_scripts()) {
                    tally.count_answer(
                        position,
                        &Answer::Error(reason.to_string()),
                        Duration::ZERO,
                    );
                    if said.insert(format!("{} {reason}", solver.spec)) {
                        warn(&format!(
                            "warning: {}: {} is not asked: {reason}",
                            item.place(check.command),
                            solver.spec
                        ));
                    }
                }
                tally.cases += 1;
                continue;
            }
        };
        let case = Case::new(entry.query, Inputs::default());
        let failures = tally.noting_proofs(&item.place_in_log(check.command), |tally| {
            examine_lowered(&case, check.standard_record(), &mut solvers.panel(), tally)
        });
        let is_news = |suspect: Option<usize>| {
            suspect.is_none()
                || found.iter().all(|failure| {
                    (failure.symptom.suspect, section(failure.position))
                        != (suspect, section(check.command))
                })
        };
        more.extend(
            failures
                .into_iter()
                .filter(|failure| is_news(failure.symptom.suspect))
                .map(|failure| (failure.into(), origin(check.command))),
        );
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
        more.extend(failures.into_iter().map(|failure| (failure.into(), origin(0))));
    }
    found
        .into_iter()
        .map(|failure| {
            let origin = origin(failure.position);
            (failure.into(), origin)
        })
        .chain(more)
        .collect()
}
