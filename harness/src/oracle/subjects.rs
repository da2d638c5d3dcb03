//! What is under test.

use std::sync::Arc;
use std::time::Duration;

use kqfuzz_generators::{Case, Config};
use kquery::Simplifier;

use super::selection::Selection;
use crate::input::Source;
use crate::solver::{Identity, Spec};

#[derive(Clone)]
pub struct Subjects {
    pub solvers: Vec<Identity>,
    /// For one solver call.
    pub timeout: Duration,
    /// Whether to look for a hang inside a query that is hard anyway, and try hard proofs. That can
    /// take a minute, which a user's query is worth and a generated one is not.
    pub is_thorough: bool,
    pub simplifier: Arc<Simplifier>,
    /// The text of the user's own rules in `simplifier`, which a finding must carry.
    pub rules: Option<String>,
    /// Whether `simplifier` is the strong tier.
    pub strong: bool,
    pub oracles: Selection,
    /// The part of KQuery that the solvers take.
    pub config: Config,
}

impl Subjects {
    pub const GENERATED_TIMEOUT: Duration = Duration::from_secs(1);

    /// Starts each solver once, so that one that cannot start is an error and not a finding.
    pub fn new(specs: &[Spec], timeout: Duration) -> anyhow::Result<Self> {
        let solvers = specs.iter().map(Identity::probe).collect::<Result<_, _>>()?;
        Ok(Self {
            solvers,
            timeout,
            is_thorough: false,
            simplifier: Arc::default(),
            rules: None,
            strong: false,
            oracles: Selection::default(),
            config: Config::default(),
        })
    }

    /// A generated case asks for very many values, which are meant for the pinned oracle.
    pub(super) fn abridged(&self, case: &Case, values: usize) -> Case {
        let mut brief = case.clone();
        if !self.is_thorough {
            brief.query = case.query.edit(|_, parts| parts.values.truncate(values));
        }
        brief
    }

    pub fn with_memory(mut self, megabytes: u32) -> Self {
        self.solvers.iter_mut().for_each(|solver| solver.megabytes = megabytes);
        self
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
