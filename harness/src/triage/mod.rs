//! Runs the experiments that make a finding of a failure, or count it under one. The judge decides what they show.

mod baseline;
mod describe;
mod experiments;
pub mod external;
mod finding;
mod grade;
mod groups;
mod history;
mod logged;
mod minimal;
mod query;
mod record;
mod replay;
mod script;
mod sorter;
mod spelling;
mod step;
mod title;

pub use self::describe::{Origin, as_kquery, build, describe};
pub use self::experiments::{Effort, Pool, Triaged};
pub use self::finding::{FORMAT, Finding, OWN_DIALECT, ReleaseTried, SolverVersion, Texts};
pub use self::groups::{Ground, Group, Groups, MOST_DUPLICATES, Seen, Standing};
pub use self::history::{bisect, history, is_about, record};
pub use self::minimal::triage;
pub use self::replay::{Replayed, replay};
pub use self::sorter::{Clerk, Fate, Sorter};
