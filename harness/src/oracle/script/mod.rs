//! The oracles, on an SMT-LIB script that each solver gets as it was written.

mod account;
mod calls;
mod cores;
mod evaluator;
mod examine;
mod failure;
mod features;
mod helpers;
mod models;
mod opinion;
mod optima;
mod put_back;
pub mod record;
mod rewrites;
mod verdicts;

pub use self::account::Gap;
pub use self::examine::{examine, examine_generated, reproduce};
pub use self::failure::ScriptFailure;
pub use self::features::{feature_at, features, settings};
pub use self::helpers::{ask_as_query, find_model};
pub use self::models::{claim, given_values, model_lines, read_model_lines};
pub use self::opinion::FEW_CHECKS;
