//! What a run was asked to do, and how far it has come. That is all it takes to resume or to merge it.

use std::collections::BTreeSet;
use std::path::PathBuf;
use std::time::SystemTime;

use serde::{Deserialize, Serialize};

use super::shard::Shard;
use super::subset::Subset;
use crate::input::Semantics;
use crate::oracle::Selection;
use crate::solver::Reach;
use crate::triage::SolverVersion;

#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Run {
    /// In microseconds since 1970. It also tells the run's findings from others in its folder.
    pub started: u64,
    /// `check` has none.
    pub plan: Option<Plan>,
    /// Only `check` has this.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub checked: Option<Checked>,
    pub shard: Shard,
    pub tested: Tested,
    /// Whether it came to its end, and was not interrupted or killed.
    pub finished: bool,
    /// Why an absence of findings would mean nothing.
    pub problem: Option<String>,
    pub settings: Settings,
}

/// Runs with equal plans put the same cases to the same tests.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub struct Plan {
    pub seed: u64,
    pub profile: String,
    pub int_bits: u8,
    pub corpus_digest: String,
    pub semantics: Semantics,
    pub solvers: Vec<SolverVersion>,
    pub rules: Option<String>,
    pub strong: bool,
    /// The user's command, which is tested in the place of our simplifier.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub simplifier: Option<String>,
    #[serde(default)]
    pub oracles: Selection,
    #[serde(default, skip_serializing_if = "Subset::is_all")]
    pub subset: Subset,
    #[serde(default = "all_options")]
    pub options: Reach,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub baseline: Option<SolverVersion>,
}

/// Checks that agree in this put the same queries to the same tests.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub struct Checked {
    pub input_digest: String,
    /// Of the flags that say what the queries mean, and which simplifier, options and baseline they meet.
    pub flags_digest: String,
    pub solvers: Vec<SolverVersion>,
}

/// Earlier releases had no other reach.
fn all_options() -> Reach {
    Reach::All
}

/// The flags that may change when a run is resumed.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Settings {
    pub cases: Option<u64>,
    /// The run's age, in seconds of work, at which the search ends.
    pub seconds: Option<f64>,
    pub timeout: Option<f64>,
    pub memory: Option<u32>,
    pub corpus: Vec<PathBuf>,
    pub known: Option<PathBuf>,
    /// Whether anything that could not be judged fails the run.
    #[serde(default)]
    pub strict: bool,
}

/// The numbers, within its shard, of the cases whose results have been counted.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Tested {
    pub below: u64,
    also: BTreeSet<u64>,
}

impl Run {
    pub fn starting_now() -> Self {
        let started = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().as_micros() as u64;
        Self { started, ..Self::default() }
    }

    pub fn is_shard_of_same_campaign(&self, other: &Run) -> bool {
        let are_shards = self.shard.count > 1 && other.shard.count > 1;
        self.plan.is_some() && self.plan == other.plan
            || self.checked.is_some() && self.checked == other.checked && are_shards
    }

    /// Whether adding up the two could count a case twice.
    pub fn overlaps(&self, other: &Run) -> bool {
        self.is_same_work(other)
            || self.is_shard_of_same_campaign(other) && self.shard.meets(other.shard)
    }

    /// Whether the shorter of the two has nothing that the longer lacks.
    pub fn is_same_work(&self, other: &Run) -> bool {
        self.plan == other.plan
            && self.shard == other.shard
            && (self.is_shard_of_same_campaign(other) || self.started == other.started)
    }

    pub fn name(&self) -> String {
        match &self.plan {
            None if self.shard.count > 1 => format!("shard {} of a check", self.shard),
            None => "a run".into(),
            Some(plan) if self.shard.count == 1 => format!("the run of seed {}", plan.seed),
            Some(plan) => format!("shard {} of seed {}", self.shard, plan.seed),
        }
    }
}

impl Tested {
    pub fn insert(&mut self, number: u64) {
        self.also.insert(number);
        while self.also.remove(&self.below) {
            self.below += 1;
        }
    }

    pub fn has(&self, number: u64) -> bool {
        number < self.below || self.also.contains(&number)
    }

    pub fn missing(self) -> impl Iterator<Item = u64> {
        (self.below..).filter(move |&number| !self.has(number))
    }
}
