//! What is under test.

use std::borrow::Cow;
use std::sync::Arc;
use std::time::Duration;

use anyhow::{bail, ensure};
use kqfuzz_generators::{Case, Config};
use kqfuzz_judge::silence::Setup;
use kqfuzz_judge::symptom::{Blame, Symptom};
use kquery::Simplifier;

use super::selection::Selection;
use crate::input::Source;
use crate::solver::simplifier::{self, SimplifierSpec};
use crate::solver::{Identity, Reach, Spec, probe, takes};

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
    pub baseline: Option<Baseline>,
}

/// An earlier build of one of the solvers.
#[derive(Clone)]
pub struct Baseline {
    /// That solver's position.
    pub of: usize,
    pub build: Identity,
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
        Ok(Self::of(specs.iter().map(probe).collect::<Result<_, _>>()?, timeout))
    }

    pub fn of(solvers: Vec<Identity>, timeout: Duration) -> Self {
        Self {
            solvers,
            timeout,
            workload: Workload::Generated,
            simplifier: Arc::default(),
            rules: None,
            strong: false,
            command: None,
            oracles: Selection::default(),
            config: Config::default(),
            baseline: None,
        }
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

    /// Starts an earlier build, if there is one, and finds the solver that it is a build of.
    pub fn with_baseline(self, spec: Option<&Spec>) -> anyhow::Result<Self> {
        let Some(spec) = spec else { return Ok(self) };
        let mut build = probe(spec)?;
        let those = |is_kin: &dyn Fn(&Identity) -> bool| {
            Vec::from_iter(
                (0..self.solvers.len()).filter(|&position| is_kin(&self.solvers[position])),
            )
        };
        let by_name = those(&|solver| solver.capabilities.name == build.capabilities.name);
        let ((&[of], _) | (_, &[of])) = (&by_name[..], &those(&|_| true)[..]) else {
            bail!(
                "it is not clear which solver the baseline `{spec}` is a build of; name that one alone with --solver"
            );
        };
        ensure!(
            build.spec.reads_scripts() == self.solvers[of].spec.reads_scripts(),
            "the baseline `{spec}` does not read the language of `{}`",
            self.solvers[of].spec
        );
        build.megabytes = self.solvers[of].megabytes;
        Ok(Self { baseline: Some(Baseline { of, build }), ..self })
    }

    /// Each solver gets those of a user's settings that it takes. One that none takes is likely misspelt.
    pub fn within(mut self, reach: &Reach) -> anyhow::Result<Self> {
        let baseline = self.baseline.as_mut().map(|baseline| &mut baseline.build);
        for solver in self.solvers.iter_mut().chain(baseline) {
            *solver = solver.within(reach.clone());
            if let Reach::Listed(settings) = reach {
                let taken = settings.iter().filter(|setting| takes(solver, setting));
                *solver = solver.within(Reach::Listed(taken.cloned().collect()));
            }
        }
        for setting in reach.listed() {
            ensure!(
                self.solvers.iter().any(|solver| solver.reach.lists(setting)),
                "no solver takes `{setting}` from the list of options. A flag needs a solver that is a command"
            );
        }
        Ok(self)
    }

    /// The same, but the solver at `position` gets `flags` with each script.
    pub fn with_flags(&self, position: usize, flags: &[String]) -> Cow<'_, Self> {
        let mut subjects = Cow::Borrowed(self);
        if self.solvers[position].flags != flags {
            subjects.to_mut().solvers[position].flags = flags.into();
        }
        subjects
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
