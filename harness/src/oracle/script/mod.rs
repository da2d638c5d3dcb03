//! The oracles, on an SMT-LIB script that each solver gets as it was written.

mod account;
mod cores;
mod examine;
mod failure;
mod features;
mod health;
mod helpers;
mod models;
mod opinion;
mod rewrites;
mod verdicts;
mod witness;

pub use self::examine::{examine, examine_generated, reproduce};
pub use self::failure::{ScriptCase, ScriptFailure};
pub use self::features::{features, is_private, is_setting, settings, without_setting};
pub use self::health::is_easy_at;
pub use self::helpers::{ask_as_query, find_model, linked};
pub use self::models::{Assessment, assess, given_values, judge_values, model_lines};
pub use self::witness::{Truth, conditions, is_planted, or_zero, sample, search};
