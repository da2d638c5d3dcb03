//! The oracles that a run is to use.

use kquery::Verdict;
use serde::{Deserialize, Serialize};

use super::Failure;
use super::failure::Check;
use super::tally::Oracle;
use kqfuzz_judge::symptom::Kind;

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
        &[Verdicts, Model, Exhaustive, Planted, Modes, Health, Cores]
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

    /// Whether one of them objects to `failure`. A crash is reported whatever was asked.
    pub fn reports(&self, failure: &Failure) -> bool {
        use Oracle::*;
        let (check, has_mode) = match failure {
            Failure::Query(failure) => (failure.check, !failure.mode.is_default()),
            Failure::Script(failure) => {
                (Check::Script, !super::script::settings(&failure.case.script).is_empty())
            }
        };
        let kind = failure.symptom().kind;
        has_mode && kind.is_wrong_answer() && self.has(Modes)
            || self.has_any(match kind {
                Kind::Crash => return true,
                _ if matches!(check, Check::Printing(_)) => &[Rewriter],
                Kind::Simplifier => &[Simplifier],
                Kind::Pinned => &[Pinned],
                Kind::Verdict if failure.symptom().verdict == Some(Verdict::Invalid) => {
                    &[Verdicts, Exhaustive, Planted, Model]
                }
                Kind::Verdict => &[Verdicts, Exhaustive, Planted],
                Kind::Model => &[Model],
                Kind::Planted if check == Check::Lowering => &[Lowering],
                Kind::Planted => &[Planted],
                Kind::Modes => &[Modes],
                Kind::RoundTrip => &[RoundTrip],
                Kind::Hang => &[Health],
                Kind::Core => &[Cores],
            })
    }
}
