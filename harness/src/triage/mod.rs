//! From a failure to a finding: confirmed, minimised and described. And whether that is a bug that has been seen before.

mod describe;
mod duplicates;
mod effort;
pub mod external;
mod finding;
mod groups;
mod history;
mod pattern;
mod query;
mod races;
mod replay;
mod script;
mod spelling;

pub use self::describe::{Origin, as_kquery, describe};
pub use self::duplicates::{Ground, is_same_bug};
pub use self::effort::{Effort, Pool, Triaged};
pub use self::finding::{FORMAT, Finding, OWN_DIALECT, SolverVersion, Texts};
pub use self::groups::{Group, Groups, MOST_DUPLICATES, Seen, Standing};
pub use self::history::{Trial, history, is_about, record};
pub use self::replay::{Replayed, adopted, replay, reread};
pub use self::spelling::as_query_failure;
use crate::oracle::{Failure, Solvers};

/// `None` if the failure was noise, such as a solver that was slow or killed from outside.
pub fn triage(failure: &Failure, solvers: &mut Solvers, effort: &Effort<'_>) -> Option<Triaged> {
    let confirmed = match failure {
        Failure::Query(failure) => query::triage(failure, solvers, effort),
        Failure::Script(failure) => script::triage(failure, solvers, effort),
    };
    match confirmed {
        Some(triaged) => triaged,
        None => (!failure.symptom().may_be_noise)
            .then(|| Triaged { is_flaky: true, ..Triaged::as_seen(failure) }),
    }
}
