//! The oracles: a case and the solvers' answers to failures, one oracle a file.
//! Campaigns, `check`, `replay`, the minimiser and the fuzz targets all judge through them.

mod calls;
mod checks;
mod departures;
mod examine;
mod failure;
mod health;
pub mod long_shifts;
mod lowering;
mod model;
mod panel;
mod pinned;
pub mod printing;
mod referee;
pub mod rewriter;
mod round_trip;
pub mod script;
mod selection;
mod series;
mod simplifier;
mod subjects;
mod tally;
mod value;
mod verdicts;

use kqfuzz_judge::symptom::{Story, Symptom};

pub use self::checks::our_panic;
pub use self::examine::{
    examine, examine_lowered, examine_simplifier, examine_simplifier_alone, examine_solvers,
    examine_values, reproduce, run, run_on,
};
pub use self::failure::{Check, QueryFailure};
pub use self::model::claim;
pub use self::panel::{Configuration, Panel, Solvers};
pub use self::pinned::each_term;
pub use self::referee::counterexample;
pub use self::selection::Selection;
pub use self::series::{NOT_PURSUED, examine_series, first_recurrence};
pub use self::subjects::{Subjects, Workload};
pub use self::tally::{CaseCounts, Counts, Oracle, SolverCounts, TIME_BOUNDS, Tally, Unjudged};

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
