//! The oracles: a case and the solvers' answers to failures, one oracle a file.
//! Campaigns, `check`, `replay`, the minimiser and the fuzz targets all judge through them.

mod batch;
mod checks;
mod departures;
mod examine;
mod exhaustive;
mod failure;
mod health;
mod lanes;
pub mod long_shifts;
mod lowering;
mod model;
mod panel;
mod pinned;
mod planted;
pub mod printing;
mod referee;
pub mod rewriter;
mod round_trip;
pub mod script;
mod selection;
mod series;
mod simplifier;
mod subjects;
mod symptom;
mod tally;
mod value;
mod verdicts;

pub use self::examine::{
    examine, examine_lowered, examine_simplifier, examine_simplifier_alone, examine_solvers,
    examine_values, is_cured_by, reproduce, run, run_on,
};
pub use self::exhaustive::{confirmed, exhaust, for_each_input, trial_inputs};
pub use self::failure::{Check, QueryFailure};
pub use self::health::{is_easy, our_panic};
pub use self::model::objection_to_model;
pub use self::panel::{Configuration, Panel, Solvers};
pub use self::pinned::each_term;
pub use self::referee::counterexample;
pub use self::selection::Selection;
pub use self::series::{examine_series, first_recurrence};
pub use self::subjects::Subjects;
pub use self::symptom::{Blame, Kind, Story, Symptom, Testimony};
pub use self::tally::{CaseCounts, Counts, Oracle, SolverCounts, TIME_BOUNDS, Tally};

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
