//! One case of a campaign.

use kqfuzz_generators::Case;
use kquery::{Query, Verdict};

use crate::findings::Origin;
use crate::input::Item;
use crate::oracle::{Bench, Check, Failure};
use crate::semantics::Semantics;

/// A case, where it is from, and what is on record about it.
pub struct Job {
    case: Case,
    /// Among all cases of the campaign, or all queries that were read.
    pub index: u64,
    pub origin: Origin,
    recorded: Option<Verdict>,
    further_claim: Option<(Query, Verdict)>,
    /// The number of a mode to ask it in as well.
    mode: Option<u64>,
}

impl Job {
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
