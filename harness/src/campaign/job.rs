//! One case of a campaign.

use kqfuzz_generators::Case;
use kquery::{Query, Verdict};

use crate::findings::Origin;
use crate::input::{Input, Item, ScriptItem};
use crate::oracle::script::{self, ScriptCase, ScriptFailure};
use crate::oracle::{Bench, Check, Failure};
use crate::semantics::Semantics;
use kquery::script::Lowering;

pub enum Job {
    Query(Box<QueryJob>),
    Script(ScriptItem, u64),
}

pub struct Examined {
    pub script: Vec<(ScriptFailure, String)>,
    pub queries: Vec<(Vec<Failure>, Origin)>,
}

impl Job {
    pub fn read(input: Input, file: &str, index: u64) -> Self {
        match input {
            Input::Query(item) => Job::Query(QueryJob::read(item, file, index).into()),
            Input::Script(item) => Job::Script(item, index),
        }
    }

    pub fn index(&self) -> u64 {
        match self {
            Job::Query(job) => job.index,
            Job::Script(_, index) => *index,
        }
    }

    pub fn examine(self, bench: &mut Bench, warn: &dyn Fn(&str)) -> Examined {
        let item = match self {
            Job::Query(job) => {
                return Examined {
                    script: Vec::new(),
                    queries: vec![(job.examine(bench), job.origin)],
                };
            }
            Job::Script(item, _) => item,
        };
        let case = ScriptCase { script: item.script.clone(), model: Default::default() };
        let (failures, gaps) =
            script::examine(&case, &bench.subjects.solvers, bench.limit, &mut bench.tally);
        let mut said = std::collections::BTreeSet::new();
        for gap in gaps {
            *bench.tally.unjudged.entry(gap.topic).or_default() += 1;
            if said.insert(gap.detail.clone()) {
                warn(&format!("warning: {}: {}", item.place(gap.position), gap.detail));
            }
        }
        let (mut lowering, mut queries) = (Lowering::default(), Vec::new());
        for (number, check) in item.script.checks().iter().enumerate() {
            let Ok(entry) = lowering.entry(&item.script, number) else {
                bench.tally.cases += 1;
                continue;
            };
            let mut more =
                bench.examine_lowered(&Case::new(entry.query, Default::default()), check.recorded);
            more.retain(|other| {
                other.suspect.is_none()
                    || failures.iter().all(|failure| failure.suspect != other.suspect)
            });
            queries.extend(
                (!more.is_empty())
                    .then(|| (more, Origin { place: item.place(check.command), program: None })),
            );
        }
        Examined {
            script: failures
                .into_iter()
                .map(|failure| (item.place(failure.position), failure))
                .map(|(place, failure)| (failure, place))
                .collect(),
            queries,
        }
    }
}

/// A case, where it is from, and what is on record about it.
pub struct QueryJob {
    case: Case,
    /// Among all cases of the campaign, or all queries that were read.
    pub index: u64,
    pub origin: Origin,
    recorded: Option<Verdict>,
    further_claim: Option<(Query, Verdict)>,
    /// The number of a mode to ask it in as well.
    mode: Option<u64>,
}

impl QueryJob {
    pub fn generated(mut case: Case, seed: u64, index: u64, semantics: Semantics) -> Self {
        case.query = semantics.spell_out(case.query);
        let origin =
            Origin { place: format!("case {index} of seed {seed}"), program: case.source.clone() };
        Self { case, index, origin, recorded: None, further_claim: None, mode: mode(seed, index) }
    }

    pub fn read(Item { entry, program, .. }: Item, file: &str, index: u64) -> Self {
        let (origin, inputs) =
            (Origin { place: format!("{file}:{}", entry.line), program }, entry.recorded_inputs());
        Self {
            recorded: entry.recorded(),
            further_claim: entry.further_claim(),
            index,
            origin,
            case: Case::new(entry.query, inputs),
            mode: mode(0, index),
        }
    }

    pub fn examine(&self, bench: &mut Bench) -> Vec<Failure> {
        let mut failures = bench.examine(&self.case, self.recorded, self.mode);
        if let Some((query, verdict)) = &self.further_claim {
            let claim = Case::new(query.clone(), self.case.inputs.clone());
            failures
                .extend(bench.off_the_record(|bench| bench.run(Check::recorded(*verdict), &claim)));
        }
        failures
    }
}

/// Every fifth case is asked in a second mode. A mode takes a new process, so it lasts a while.
fn mode(seed: u64, index: u64) -> Option<u64> {
    index.is_multiple_of(5).then(|| (seed << 32).wrapping_add(index / 100))
}
