//! One case of a campaign.

use std::collections::BTreeSet;
use std::time::Duration;

use kqfuzz_generators::Case;
use kqfuzz_generators::scripts::{Batch, ScriptCase};
use kqfuzz_judge::symptom::Certainty;
use kquery::script::{Lowering, Model, Script};
use kquery::{Inputs, Query, Verdict};

use super::generated;
use super::klee::Series;
use super::rewrites::Rewrites;
use super::turns::{Cases, Generated, Recipe};
use crate::input::{Input, Item, ScriptItem};
use crate::oracle::rewriter::{self, Way};
use crate::oracle::script::{self, ScriptFailure};
use crate::oracle::{
    Check, Failure, Solvers, Tally, examine, examine_lowered, examine_simplifier, examine_values,
    long_shifts, run,
};
use crate::secrets::concealed;
use crate::solver::Answer;
use crate::triage::Origin;

/// So often a case is asked in a second mode.
const MODE_PERIOD: u64 = 11;
/// A period and a span, as `mode` takes them.
const MODES_OF_FILES: [u64; 2] = [5, 25];

pub struct Job {
    /// Among all cases of the campaign, or all that was read.
    pub index: u64,
    work: Option<Work>,
    rewrites: Option<Rewrites>,
}

enum Work {
    Query(Box<QueryWork>),
    Values(Box<QueryWork>),
    Script(ScriptItem),
    Generated(Recipe),
    Series(Series),
}

/// A case, where it is from, and what is on record about it.
struct QueryWork {
    case: Case,
    origin: Origin,
    recorded: Option<Verdict>,
    further_claim: Option<(Query, Verdict)>,
    /// The number of a mode to ask it in as well.
    mode: Option<u64>,
}

impl Job {
    pub fn generated(cases: &mut Cases, index: u64) -> Self {
        let (seed, modes) = (cases.seed(), [MODE_PERIOD, cases.mode_span()]);
        let of = |case: Case| {
            let origin = Origin {
                place: format!("case {index} of seed {seed}"),
                program: case.source.clone(),
            };
            QueryWork {
                case,
                origin,
                recorded: None,
                further_claim: None,
                mode: mode(seed, index, modes),
            }
            .into()
        };
        let work = cases.at(index).map(|generated| match generated {
            Generated::Query(case) => Work::Query(of(case)),
            Generated::Values(case) => Work::Values(of(case)),
            Generated::Script(recipe) => Work::Generated(recipe),
            Generated::Series(series) => Work::Series(series),
        });
        Self { index, work, rewrites: cases.rewrites_at(index) }
    }

    pub fn read(input: Input, file: &str, index: u64) -> Self {
        let Item { entry, program } = match input {
            Input::Query(item) => item,
            Input::Script(item) => {
                return Self { index, work: Some(Work::Script(item)), rewrites: None };
            }
        };
        let (origin, inputs) =
            (Origin { place: format!("{file}:{}", entry.line), program }, entry.recorded_inputs());
        let (recorded, further_claim) = (entry.recorded(), entry.further_claim());
        let case = Case::new(entry.query, inputs);
        let work = QueryWork {
            case,
            origin,
            recorded,
            further_claim,
            mode: mode(0, index, MODES_OF_FILES),
        };
        Self { index, work: Some(Work::Query(work.into())), rewrites: None }
    }

    /// `warn` is told what cannot be judged.
    pub fn examine(
        &self,
        solvers: &mut Solvers,
        tally: &mut Tally,
        warn: &dyn Fn(&str),
    ) -> Vec<(Failure, Origin)> {
        let mut failures =
            self.work.as_ref().map_or(Vec::new(), |work| work.examine(solvers, tally, warn));
        failures.retain(|(failure, _)| failure.is_reported_by(&solvers.subjects.oracles));
        failures.extend(self.rewrites.iter().flat_map(|rewrites| rewrites.examine(solvers, tally)));
        failures
    }
}

impl Work {
    fn examine(
        &self,
        solvers: &mut Solvers,
        tally: &mut Tally,
        warn: &dyn Fn(&str),
    ) -> Vec<(Failure, Origin)> {
        let QueryWork { case, origin, recorded, further_claim, mode } = match self {
            Work::Query(work) | Work::Values(work) => &**work,
            Work::Script(item) => return examine_script(item, solvers, tally, warn),
            Work::Series(series) => return series.examine(solvers, tally),
            Work::Generated(recipe) => {
                let origin = || Origin { place: recipe.place(), program: None };
                return generated::examine(recipe, solvers, tally)
                    .into_iter()
                    .map(|failure| (failure, origin()))
                    .collect();
            }
        };
        let panel = &mut solvers.panel();
        let mut failures = match self {
            Work::Values(_) => {
                [examine_simplifier(case, panel, tally), examine_values(case, *mode, panel, tally)]
                    .concat()
            }
            _ => examine(case, *recorded, *mode, panel, tally),
        };
        if let Some((query, verdict)) = further_claim {
            let claim = Case::new(query.clone(), case.inputs.clone());
            failures.extend(run(Check::recorded(*verdict), &claim, panel, &mut Tally::default()));
        }
        long_shifts::excuse_records(&mut failures, panel, tally);
        failures.into_iter().map(|failure| (failure.into(), origin.clone())).collect()
    }
}

fn examine_script(
    item: &ScriptItem,
    solvers: &mut Solvers,
    tally: &mut Tally,
    warn: &dyn Fn(&str),
) -> Vec<(Failure, Origin)> {
    let (script, origin) =
        (&item.script, |position: usize| Origin { place: item.place(position), program: None });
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
        let failures = examine_lowered(
            &Case::new(entry.query, Inputs::default()),
            check.standard_record(),
            &mut solvers.panel(),
            tally,
        );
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

/// Every `period`th case is asked in a second mode. A mode takes a new process, so it lasts for `span` cases.
fn mode(seed: u64, index: u64, [period, span]: [u64; 2]) -> Option<u64> {
    index.is_multiple_of(period).then(|| (seed << 32).wrapping_add(index / span))
}
