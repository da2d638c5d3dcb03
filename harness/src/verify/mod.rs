//! Verifies the simplifier: each rule on its own, and the rewrites that are code on every small term.

mod enumeration;
mod firing;
mod rule;

pub use self::enumeration::Enumeration;
pub use self::firing::fires;
pub use self::rule::{Coverage, Outcome, Verifier};
