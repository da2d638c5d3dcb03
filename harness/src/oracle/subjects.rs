//! What is under test.

use std::sync::Arc;
use std::time::Duration;

use kqfuzz_generators::{Case, Config};
use kqfuzz_judge::silence::Setup;
use kqfuzz_judge::symptom::{Blame, Symptom};
use kquery::Simplifier;

use super::selection::Selection;
use crate::input::Source;
use crate::solver::simplifier::{self, SimplifierSpec};
use crate::solver::{Identity, Spec, probe};

#[derive(Clone)]
pub struct Subjects {
    pub solvers: Vec<Identity>,
    /// For one solver call.
    pub timeout: Duration,
    pub workload: Workload,
    pub simplifier: Arc<Simplifier>,
    /// The text of the user's own rules in `simplifier`, which a finding must carry.
    pub rules: Option<String>,
    /// Whether `simplifier` is the strong tier.
    pub strong: bool,
    /// The user's own simplifier, which is tested in the place of `simplifier`.
    pub command: Option<simplifier::Simplifier>,
    pub oracles: Selection,
    /// The part of KQuery that the solvers take.
    pub config: Config,
}

/// Where the cases come from. A user's is worth a minute of hard proofs and of searching for a hang, and a generated one is not.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Workload {
    Generated,
    Files,
}

impl Workload {
    /// Of a solver under no option of ours.
    pub(super) fn setup(self) -> Setup {
        if self == Workload::Files { Setup::Patient } else { Setup::Ordinary }
    }
}

impl Subjects {
    pub const GENERATED_TIMEOUT: Duration = Duration::from_secs(1);

    /// Starts each solver once, so that one that cannot start is an error and not a finding.
    pub fn new(specs: &[Spec], timeout: Duration) -> anyhow::Result<Self> {
        let solvers = specs.iter().map(probe).collect::<Result<_, _>>()?;
        Ok(Self {
            solvers,
            timeout,
            workload: Workload::Generated,
            simplifier: Arc::default(),
            rules: None,
            strong: false,
            command: None,
            oracles: Selection::default(),
            config: Config::default(),
        })
    }

    pub fn suspect(&self, symptom: &Symptom) -> Option<&Identity> {
        symptom.suspect.map(|position| &self.solvers[position])
    }

    pub fn suspect_name(&self, symptom: &Symptom) -> Option<String> {
        self.suspect(symptom).map(|solver| solver.spec.to_string())
    }

    pub fn command_name(&self) -> Option<String> {
        self.command.as_ref().map(|command| command.spec.to_string())
    }

    pub fn blamed(&self, symptom: &Symptom) -> Option<String> {
        match symptom.blame {
            Blame::Suspect => self.suspect_name(symptom),
            Blame::Simplifier => Some(self.command_name().unwrap_or("simplifier".into())),
            Blame::Evaluator => Some("evaluator".into()),
            Blame::Nobody => None,
        }
    }

    /// Whether the suspect needs a new process for each experiment, which makes those costly.
    pub fn takes_batches(&self, symptom: &Symptom) -> bool {
        self.suspect(symptom).is_some_and(|solver| solver.capabilities.takes_batches)
    }

    pub fn has_caches(&self, symptom: &Symptom) -> bool {
        self.suspect(symptom).is_some_and(|solver| solver.capabilities.has_caches)
    }

    /// Whether to spare it further experiments. Its place tells the bug, and each would be costly.
    pub fn is_settled(&self, symptom: &Symptom) -> bool {
        symptom.is_located && self.takes_batches(symptom)
    }

    /// A generated case asks for very many values, which are meant for the pinned oracle.
    pub(super) fn abridged(&self, case: &Case, values: usize) -> Case {
        let mut brief = case.clone();
        if self.workload == Workload::Generated {
            brief.query = case.query.edit(|_, parts| parts.values.truncate(values));
        }
        brief
    }

    pub fn with_memory(mut self, megabytes: u32) -> Self {
        self.solvers.iter_mut().for_each(|solver| solver.megabytes = megabytes);
        self
    }

    /// Starts the user's simplifier once, if there is one.
    pub fn with_command(self, spec: Option<&SimplifierSpec>) -> anyhow::Result<Self> {
        let mut command = spec.map(simplifier::Simplifier::start).transpose()?;
        if let Some((command, solver)) = command.as_mut().zip(self.solvers.first()) {
            command.megabytes = solver.megabytes;
        }
        Ok(Self { command, ..self })
    }

    /// Chooses the simplifier's tier, and adds the user's rules to it.
    pub fn with_simplifier(self, strong: bool, rules: Option<Source>) -> anyhow::Result<Self> {
        let tier = if strong { Simplifier::strong() } else { Simplifier::default() };
        let added = rules.as_ref().map(Source::rules).transpose()?.unwrap_or_default();
        let (simplifier, rules) =
            (Arc::new(tier.with_rules(&added)), rules.map(|source| source.text));
        Ok(Self { simplifier, rules, strong, ..self })
    }
}
