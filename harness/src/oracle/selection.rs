//! The oracles that a run is to use.

use serde::{Deserialize, Serialize};

use super::tally::Oracle;

/// With none named, it is all.
#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Selection(std::collections::BTreeSet<Oracle>);

impl FromIterator<Oracle> for Selection {
    fn from_iter<T: IntoIterator<Item = Oracle>>(oracles: T) -> Self {
        Self(oracles.into_iter().collect())
    }
}

impl Selection {
    /// Those that judge a solver's answer to a case as it stands.
    pub const ON_ANSWERS: &[Oracle] = {
        use Oracle::*;
        &[Verdicts, Model, Exhaustive, Planted, Modes, Health, Cores, Regression]
    };

    pub fn is_all(&self) -> bool {
        self.0.is_empty()
    }

    pub fn has(&self, oracle: Oracle) -> bool {
        let named = if oracle == Oracle::SimplifierProof { Oracle::Simplifier } else { oracle };
        self.is_all() || self.0.contains(&named)
    }

    pub fn named(&self) -> impl Iterator<Item = Oracle> {
        self.0.iter().copied()
    }

    pub fn has_any(&self, oracles: &[Oracle]) -> bool {
        oracles.iter().any(|&oracle| self.has(oracle))
    }
}
