//! A failure of a query or of a script.

use kqfuzz_judge::symptom::{Kind, Story, Symptom};
use kqfuzz_judge::trial::Failure as _;
use kquery::Verdict;

use super::query_failure::{Check, QueryFailure};
use super::script;
use super::selection::Selection;
use super::tally::{Oracle, Unjudged};

/// Something wrong, in a case of either language.
#[derive(Clone)]
pub enum Failure {
    Query(Box<QueryFailure>),
    Script(Box<script::ScriptFailure>),
}

impl Failure {
    pub fn symptom(&self) -> &Symptom {
        match self {
            Failure::Query(failure) => &failure.symptom,
            Failure::Script(failure) => &failure.symptom,
        }
    }

    /// Whether one of the `chosen` oracles objects to it. A crash is reported whatever was asked.
    pub fn is_reported_by(&self, chosen: &Selection) -> bool {
        use Oracle::*;
        let (check, has_mode) = match self {
            Failure::Query(failure) => (failure.check, !failure.mode.is_default()),
            Failure::Script(failure) => (Check::Script, !failure.settings().is_empty()),
        };
        let kind = self.symptom().kind;
        has_mode && kind.is_wrong_answer() && chosen.has(Modes)
            || chosen.has_any(match kind {
                Kind::Crash => return true,
                _ if matches!(check, Check::Printing(_)) => &[Rewriter],
                Kind::Simplifier => &[Simplifier],
                Kind::Pinned => &[Pinned],
                Kind::Verdict if self.symptom().verdict == Some(Verdict::Invalid) => {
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
                Kind::Regression => &[Regression],
            })
    }

    /// Its case, for whoever wants to look into it.
    pub fn unjudged(&self, topic: &'static str) -> Unjudged {
        match self {
            Failure::Query(failure) => Unjudged::query(topic, &failure.asked),
            Failure::Script(failure) => Unjudged::script(topic, &failure.asked),
        }
    }

    pub fn story(&self) -> &Story {
        match self {
            Failure::Query(failure) => &failure.story,
            Failure::Script(failure) => &failure.story,
        }
    }
}

impl From<QueryFailure> for Failure {
    fn from(failure: QueryFailure) -> Self {
        Failure::Query(failure.into())
    }
}

impl From<script::ScriptFailure> for Failure {
    fn from(failure: script::ScriptFailure) -> Self {
        Failure::Script(failure.into())
    }
}
