//! The oracles: a case and the solvers' answers to failures, one oracle a file.
//! Campaigns, `check`, `replay`, the minimiser and the fuzz targets all judge through them.

mod calls;
mod checks;
mod departures;
pub mod equivalence;
mod examine;
mod failure;
mod health;
pub mod long_shifts;
mod lowering;
mod model;
mod panel;
mod pinned;
pub mod printing;
mod query_failure;
pub mod recorded;
mod referee;
pub mod regression;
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

pub use self::checks::our_panic;
pub use self::examine::{
    examine, examine_lowered, examine_simplifier, examine_simplifier_alone,
    examine_simplifier_by_steps, examine_solvers, examine_values, reproduce, run, run_on,
};
pub use self::failure::Failure;
pub use self::health::of_crash as crash_charge;
pub use self::model::claim;
pub use self::panel::{Configuration, Panel, Solvers};
pub use self::query_failure::{Check, QueryFailure};
pub use self::referee::counterexample;
pub use self::selection::Selection;
pub use self::series::{NOT_PURSUED, examine_series, first_recurrence};
pub use self::simplifier::command::{check_all as check_command, examine as examine_command};
pub use self::subjects::{Baseline, Subjects, Workload};
pub use self::tally::{
    CaseCounts, Counts, Oracle, Outcome, SolverCounts, TIME_BOUNDS, Tally, Unjudged,
};
