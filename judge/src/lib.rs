#![doc = include_str!("../README.md")]

mod own;

pub use kqfuzz_generators::{Config, Extra};
pub use kquery::Bv;
pub use kquery::script::{FloatOperator, Format, Operator, Rounding};

pub use self::own::campaign::Campaign;
pub use self::own::finding::Finding;
pub use self::own::query::{Mismatch, Reply, simplifier, solver};
pub use self::own::report::{Counts, Report};
#[doc(hidden)]
pub use self::own::target;
pub use self::own::target::property;
pub use self::own::tool::{Answer, Application, Assignment, Cells, FloatApplication, Tool};

// The policy, for the command `kqfuzz`. It is not part of the public interface, and may change.
#[doc(hidden)]
pub mod blame;
#[doc(hidden)]
pub mod cover;
#[doc(hidden)]
pub mod feature;
#[doc(hidden)]
pub mod key;
#[doc(hidden)]
pub mod logged;
#[doc(hidden)]
pub mod meaning;
#[doc(hidden)]
pub mod panics;
#[doc(hidden)]
pub mod pattern;
#[doc(hidden)]
pub mod rank;
#[doc(hidden)]
pub mod search;
#[doc(hidden)]
pub mod silence;
#[doc(hidden)]
pub mod symptom;
#[doc(hidden)]
pub mod triage;
#[doc(hidden)]
pub mod trial;
