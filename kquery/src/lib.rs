//! KQuery, the bit-vector and array language of KLEE: a parser, printers, a reference evaluator
//! and a simplifier. The crate does no I/O and needs no solver.
//!
//! ```
//! use kquery::{Inputs, Simplifier};
//!
//! let source = "array x[1] : w32 -> w8 = symbolic
//!               (query [] (Ult (Xor w8 X:(Read w8 0 x) X) X))";
//! let query = &kquery::parse(source).unwrap()[0].query;
//!
//! // Every cell is zero, and 0 < 0 is false.
//! assert!(query.evaluate(&Inputs::default()).is_counterexample());
//! assert!(query.to_smt2().contains("(bvxor x_0 x_0)"));
//! assert!(!Simplifier::default().simplify(query).to_string().contains("Xor"));
//! ```

mod array;
mod bv;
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
#[doc(hidden)]
pub mod smt;

pub use array::{Array, Inputs};
pub use bv::{Bv, MAX_WIDTH};
pub use dag::{Dag, Id, Term};
#[doc(inline)]
pub use diagnostic::Diagnostic;
pub use entry::Entry;
pub use eval::Evaluation;
pub use multi_read::Endian;
pub use op::{Op, Shape};
pub use parse::{Reader, parse};
pub use query::{Parts, Query, Verdict};
pub use rule::{Instance, Rule};
#[doc(inline)]
pub use script::SmtReader;
pub use simplify::{Simplifier, Step, Trace};
