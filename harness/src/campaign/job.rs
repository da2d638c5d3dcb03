//! One case of a campaign.

use std::sync::Arc;

use kqfuzz_generators::Case;
use kqfuzz_judge::symptom::Kind;
use kquery::script::Lowering;
use kquery::{Entry, Inputs};

use super::klee::Series;
use super::rewrites::Rewrites;
use super::simplifications::Simplifications;
use super::turns::{Cases, Generated, Recipe};
use super::{generated, script};
use crate::input::{Input, Item, ScriptItem};
use crate::oracle::{
    Check, Failure, Solvers, Tally, examine, examine_simplifier, examine_values, long_shifts,
    regression, run,
};
use crate::triage::Origin;

/// So often a case is asked in a second mode.
const MODE_PERIOD: u64 = 11;
/// A user's simplifier gets so many of a file's queries at once, or as many as have so many terms.
const SIMPLIFIED_TOGETHER: [usize; 2] = [200, 100_000];
/// A period and a span, as `mode` takes them.
const MODES_OF_FILES: [u64; 2] = [5, 25];

pub struct Job {
    /// Among all cases of the campaign, or all that was read.
    pub index: u64,
    work: Option<Work>,
    rewrites: Option<Rewrites>,
    simplifications: Option<Simplifications>,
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
    entry: Option<Arc<Entry>>,
    /// The number of a mode to ask it in as well.
    mode: Option<u64>,
}

impl Job {
    pub fn generated(cases: &mut Cases, index: u64) -> Self {
        let (seed, modes) = (cases.seed(), [MODE_PERIOD, cases.mode_span()]);
        let of = |case: Case| {
            let origin = Origin::of_case(&case, seed, index);
            QueryWork { case, origin, entry: None, mode: mode(seed, index, modes) }.into()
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

    /// The jobs for all `inputs`, each of which comes with the name of its file.
    pub fn reading(
        mut inputs: impl Iterator<Item = (Input, String)>,
        has_command: bool,
    ) -> impl Iterator<Item = Self> {
        let mut index = 0;
        let next_few = move || {
            let (mut jobs, mut batch, mut terms) = (Vec::new(), Simplifications::default(), 0);
            for (input, file) in inputs.by_ref() {
                let work = Work::read(input, &file, index);
                for (case, origin) in
                    Some(&work).filter(|_| has_command).into_iter().flat_map(Work::queries)
                {
                    terms += case.query.dag().ids().len();
                    batch.cases.push((case, origin));
                }
                jobs.push(Self { index, work: Some(work), rewrites: None, simplifications: None });
                index += 1;
                if !has_command
                    || jobs.len() >= SIMPLIFIED_TOGETHER[0]
                    || terms >= SIMPLIFIED_TOGETHER[1]
                {
                    break;
                }
            }
            jobs.first_mut()?.simplifications = has_command.then_some(batch);
            Some(jobs)
        };
        std::iter::from_fn(next_few).flatten()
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
    fn read(input: Input, file: &str, index: u64) -> Self {
        let (place, Item { entry, program }) = match input {
            Input::Query(item) => (item.place(file), item),
            Input::Script(item) => return Work::Script(item),
        };
        let (origin, case) =
            (Origin { place, program }, Case::new(entry.query.clone(), entry.recorded_inputs()));
        Work::Query(
            QueryWork {
                case,
                origin,
                entry: Some(entry.into()),
                mode: mode(0, index, MODES_OF_FILES),
            }
            .into(),
        )
    }

    /// That of the command at `position`, if it is a user's script.
    fn origin(&self, position: usize) -> Origin {
        let place = match self {
            Work::Query(work) | Work::Values(work) => return work.origin.clone(),
            Work::Script(item) => item.place_in_log(position.min(item.script.commands().len() - 1)),
            Work::Generated(recipe) => recipe.place(),
            Work::Series(series) => {
                format!("the cases from {} of seed {}", series.first, series.seed)
            }
        };
        Origin { place, program: None }
    }

    /// Those of a file, as far as KQuery can state them.
    fn queries(&self) -> Vec<(Case, Origin)> {
        match self {
            Work::Query(work) => vec![(work.case.clone(), work.origin.clone())],
            Work::Script(item) => {
                let mut lowering = Lowering::default();
                let query = |(number, check): (usize, &kquery::script::Check)| {
                    let query = lowering.standard_entry(&item.script, number).ok()?.query;
                    let origin = Origin { place: item.place_in_log(check.command), program: None };
                    Some((Case::new(query, Inputs::default()), origin))
                };
                item.script.checks().iter().enumerate().filter_map(query).collect()
            }
            Work::Values(_) | Work::Generated(_) | Work::Series(_) => Vec::new(),
        }
    }

    fn examine(
        &self,
        solvers: &mut Solvers,
        tally: &mut Tally,
        warn: &dyn Fn(&str),
    ) -> Vec<(Failure, Origin)> {
        let QueryWork { case, origin, entry, mode } = match self {
            Work::Query(work) | Work::Values(work) => &**work,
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
        let mut failures = match self {
            Work::Values(_) => {
                [examine_simplifier(case, panel, tally), examine_values(case, *mode, panel, tally)]
                    .concat()
            }
            _ if let Some(entry) = entry => tally.noting_proofs(&origin.place, |tally| {
                examine(case, entry.recorded(), *mode, panel, tally)
            }),
            _ => examine(case, None, *mode, panel, tally),
        };
        if let Some(entry) = entry
            && let Some((query, verdict)) = entry.further_claim()
        {
            let claim = Case::new(query, case.inputs.clone());
            for mut failure in run(Check::recorded(verdict), &claim, panel, &mut Tally::default()) {
                // Wrong values say more than the wrong verdict that comes with them.
                let is_on_values =
                    failure.symptom.kind == Kind::Planted && entry.has_recorded_values();
                failure.record = is_on_values.then(|| entry.clone());
                failures.insert(if is_on_values { 0 } else { failures.len() }, failure);
            }
        }
        long_shifts::excuse_records(&mut failures, panel, tally);
        failures.into_iter().map(|failure| (failure.into(), origin.clone())).collect()
    }
}

/// Every `period`th case is asked in a second mode. A mode takes a new process, so it lasts for `span` cases.
fn mode(seed: u64, index: u64, [period, span]: [u64; 2]) -> Option<u64> {
    index.is_multiple_of(period).then(|| (seed << 32).wrapping_add(index / span))
}
