//! Solvers under supervision. Each runs in a process of its own, which is replaced when it dies or hangs.
//! This says what happened, and never judges it.

mod answer;
#[cfg(feature = "bitwuzla")]
mod bitwuzla;
mod command;
mod complaint;
pub mod counters;
mod crash;
mod group;
mod identity;
pub mod kleaver;
mod launcher;
mod linked;
mod load;
mod mode;
mod options;
mod process;
mod protocol;
mod release;
mod replies;
mod rewriter;
mod script;
#[cfg(target_os = "linux")]
mod sections;
mod session;
mod smt2;
mod spec;
mod worker;
#[cfg(feature = "z3")]
mod z3;

use kquery::script::Interpretation;
use kquery::smt::Sort;
use kquery::{Dag, Query};

pub use self::answer::{Answer, Observation};
pub use self::complaint::{Complaint, NO_MODEL, Subject};
pub use self::crash::Crash;
pub use self::identity::{Identity, USUAL_MEGABYTES};
pub use self::load::machine_megabytes;
pub use self::mode::{Mode, Usage, is_feature};
pub use self::options::{Demand, MODELS, is_incomplete, set_option};
pub use self::process::{FILE, Process};
pub use self::release::numbers;
pub use self::replies::value_texts;
pub use self::rewriter::{Rewriter, Rewritten, Terms};
pub use self::script::{Moment, Pace, Transcript, Wording, solve_script, test_script};
pub use self::session::Solver;
pub use self::smt2::transcript;
pub use self::spec::{Spec, linked, serve_if_worker};

/// Takes `output` for each kind of solver's reply, so that the readers of those can be fuzzed.
pub fn read_as_replies(output: &str) {
    let sorts = [Sort::BitVec(8), Sort::BitVec(70)];
    let mut bytes = output.into();
    while let Some(response) = replies::take_response(&mut bytes) {
        replies::values(&response, &sorts);
    }
    Interpretation::read(output);
    Complaint::find(output);
    let mut dag = Dag::default();
    let inputs = vec![dag.variable("x", 8), dag.variable("y", 70)];
    kleaver::read_reply(&Query::asking_for(&dag, inputs), output);
}
