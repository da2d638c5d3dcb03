#![doc = include_str!("../README.md")]

mod array;
mod bv;
mod comparison;
mod dag;
mod entry;
mod eval;
mod id_map;
mod infix;
mod limits;
mod multi_read;
mod op;
mod parse;
mod print;
mod query;
mod rule;
mod simplify;
mod substitute;
mod walk;
// For kqfuzz's other crates. They are not part of the public interface, and may change.
#[doc(hidden)]
pub mod diagnostic;
#[doc(hidden)]
pub mod script;

pub use array::{Array, Inputs};
pub use bv::{Bv, MAX_WIDTH};
#[doc(hidden)]
pub use comparison::{Comparison, Misfit};
pub use dag::{Dag, Id, Term};
#[doc(inline)]
pub use diagnostic::Diagnostic;
pub use entry::Entry;
pub use eval::Evaluation;
pub use multi_read::Endian;
pub use op::{Op, Shape};
pub use parse::{Reader, parse};
pub use query::{Parts, Query, Verdict};
#[doc(hidden)]
pub use rule::Number;
pub use rule::{Instance, Rule};
#[doc(inline)]
pub use script::SmtReader;
pub use simplify::{Simplifier, Step, Trace};

#[doc(hidden)]
pub const SOURCE_DIGEST: &str = env!("SOURCE_DIGEST");
