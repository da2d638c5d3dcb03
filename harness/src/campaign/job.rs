//! One case of a campaign.

use std::sync::Arc;

use kqfuzz_generators::Case;
use kquery::script::Lowering;
use kquery::{Entry, Inputs};

use super::klee::Series;
use super::rewrites::Rewrites;
use super::simplifications::Simplifications;
use super::turns::{Cases, Generated, Recipe};
use super::watched::Watched;
use super::{generated, script};
use crate::input::{Input, Item, ScriptItem};
use crate::oracle::{
    Failure, Solvers, Tally, Workload, examine, examine_simplifier, examine_values, recorded,
    regression,
};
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
    pub(super) simplifications: Option<Simplifications>,
}

pub(super) enum Work {
    Query(Box<QueryWork>),
    Values(Box<QueryWork>),
    /// A query that the input has had before.
    Repeat,
    /// Only the answer that a log has for a query.
    Record(Arc<Entry>, Origin),
    /// Only the verdicts that a log has for its scripts.
    Records(ScriptItem),
    Script(ScriptItem),
    Watched(Watched),
    Generated(Recipe),
    Series(Series),
}

/// A case, and where it is from.
pub(super) struct QueryWork {
    case: Case,
    origin: Origin,
    /// The number of a mode to ask it in as well.
    mode: Option<u64>,
}

impl Job {
    pub fn generated(cases: &mut Cases, index: u64) -> Self {
        let (seed, modes) = (cases.seed(), [MODE_PERIOD, cases.mode_span()]);
        let of = |case: Case| {
            let origin = Origin::of_case(&case, seed, index);
            QueryWork { case, origin, mode: mode(seed, index, modes) }.into()
        };
        let work = cases.at(index).map(|generated| match generated {
            Generated::Query(case) => Work::Query(of(case)),
            Generated::Values(case) => Work::Values(of(case)),
            Generated::Script(recipe) => Work::Generated(recipe),
            Generated::Series(series) => Work::Series(series),
        });
        Self {
            index,
            work,
            rewrites: cases.rewrites_at(index),
            simplifications: cases.simplifications_at(index),
        }
    }

    pub(super) fn of(index: u64, work: Work) -> Self {
        Self { index, work: Some(work), rewrites: None, simplifications: None }
    }

    pub fn is_on_a_script(&self) -> bool {
        matches!(self.work, Some(Work::Script(_) | Work::Records(_)))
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
        if let Some((work, slow)) =
            self.work.as_ref().zip(regression::examine(&solvers.subjects, tally))
        {
            let origin = work.origin(slow.position);
            failures.insert(0, (slow.into(), origin));
        }
        failures.retain(|(failure, _)| failure.is_reported_by(&solvers.subjects.oracles));
        failures
            .extend(self.simplifications.iter().flat_map(|batch| batch.examine(solvers, tally)));
        failures.extend(self.rewrites.iter().flat_map(|rewrites| rewrites.examine(solvers, tally)));
        failures
    }
}

impl Work {
    pub fn read(input: Input, file: &str, index: u64) -> Self {
        let (place, Item { entry, program }) = match input {
            Input::Query(item) => (item.place(file), item),
            Input::Script(item) => return Work::Script(item),
        };
        let (inputs, origin) = (entry.recorded_inputs(), Origin { place, program });
        let (case, mode) = (Case::new(entry.query, inputs), mode(0, index, MODES_OF_FILES));
        Work::Query(QueryWork { case, origin, mode }.into())
    }

    /// That of the command at `position`, if it is a user's script.
    fn origin(&self, position: usize) -> Origin {
        let place = match self {
            Work::Query(work) | Work::Values(work) => return work.origin.clone(),
            Work::Record(_, origin) => return origin.clone(),
            Work::Script(item) | Work::Records(item) => {
                item.place_in_log(position.min(item.script.commands().len() - 1))
            }
            Work::Repeat | Work::Watched(_) => String::new(),
            Work::Generated(recipe) => recipe.place(),
            Work::Series(series) => {
                format!("the cases from {} of seed {}", series.first, series.seed)
            }
        };
        Origin { place, program: None }
    }

    /// Those of a file, as far as KQuery can state them.
    pub fn queries(&self) -> Vec<(Case, Origin)> {
        match self {
            Work::Query(work) => vec![(work.case.clone(), work.origin.clone())],
            Work::Script(item) => {
                let mut lowering = Lowering::default();
                let query = |(number, check): (usize, &kquery::script::Check)| {
                    let query = lowering.standard_entry(&item.script, number).ok()?.query;
                    let origin = Origin::in_script(item, check.command);
                    Some((Case::new(query, Inputs::default()), origin))
                };
                item.script.checks().iter().enumerate().filter_map(query).collect()
            }
            _ => Vec::new(),
        }
    }

    fn examine(
        &self,
        solvers: &mut Solvers,
        tally: &mut Tally,
        warn: &dyn Fn(&str),
    ) -> Vec<(Failure, Origin)> {
        let QueryWork { case, origin, mode } = match self {
            Work::Query(work) | Work::Values(work) => &**work,
            Work::Repeat => {
                (tally.cases, tally.repeats) = (1, 1);
                return Vec::new();
            }
            Work::Record(entry, origin) => {
                let failures = recorded::examine(entry, &mut solvers.panel(), tally);
                return failures
                    .into_iter()
                    .map(|failure| (failure.into(), origin.clone()))
                    .collect();
            }
            Work::Records(item) => return script::examine_records(item, &solvers.subjects),
            Work::Watched(watched) => return watched.examine(solvers, tally, warn),
            Work::Script(item) => return script::examine(item, solvers, tally, warn),
            Work::Series(series) => return series.examine(solvers, tally),
            Work::Generated(recipe) => {
                return generated::examine(recipe, solvers, tally)
                    .into_iter()
                    .map(|failure| (failure, self.origin(0)))
                    .collect();
            }
        };
        let panel = &mut solvers.panel();
        let failures = match self {
            Work::Values(_) => {
                [examine_simplifier(case, panel, tally), examine_values(case, *mode, panel, tally)]
                    .concat()
            }
            _ if panel.subjects.workload == Workload::Files => {
                tally.noting_proofs(&origin.place, |tally| examine(case, *mode, panel, tally))
            }
            _ => examine(case, *mode, panel, tally),
        };
        failures.into_iter().map(|failure| (failure.into(), origin.clone())).collect()
    }
}

/// Every `period`th case is asked in a second mode. A mode takes a new process, so it lasts for `span` cases.
fn mode(seed: u64, index: u64, [period, span]: [u64; 2]) -> Option<u64> {
    index.is_multiple_of(period).then(|| (seed << 32).wrapping_add(index / span))
}
