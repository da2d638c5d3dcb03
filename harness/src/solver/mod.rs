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
mod listing;
mod load;
mod memory;
mod mode;
mod options;
mod probe;
mod process;
mod protocol;
mod relay;
mod release;
mod replies;
mod rewriter;
mod samples;
mod script;
#[cfg(target_os = "linux")]
mod sections;
mod session;
pub mod simplifier;
mod smt2;
mod spec;
mod variation;
mod worker;
#[cfg(feature = "z3")]
mod z3;

use kquery::script::Interpretation;
use kquery::{Dag, Query};

pub use self::answer::{Answer, Observation};
pub use self::command::CommandLine;
pub use self::complaint::{CUT_OFF, Complaint, ILL_SORTED, MALFORMED, NO_MODEL, Subject, gist};
pub use self::crash::{Crash, FLOOD};
pub use self::identity::{Demand, Identity, USUAL_MEGABYTES};
pub use self::linked::RewriteRequest;
pub use self::listing::{catalogue, default_value};
pub use self::memory::{limit_total, usual_total};
pub use self::mode::{Mode, Usage};
pub use self::options::{Catalogue, MODELS, Reach, is_incomplete, set_option, starts_thread};
pub use self::probe::{helpers, probe, unprobed};
pub use self::process::{FILE, Process};
pub use self::relay::{relay, script_among};
pub use self::release::{dotted, numbers, versions};
pub use self::replies::{value_texts, without_marks};
pub use self::rewriter::{Rewriter, Rewritten, checking, simplifies, takes_terms};
pub use self::samples::{
    has_theories, has_theory, is_session, meets, takes, tells_values, vocabulary, word,
};
pub use self::script::{
    ModelText, Moment, Response, Sieve, Transcript, Wording, dies_of, run_bare, sift_script,
    solve_script, test_script, time_script,
};
pub use self::session::Solver;
pub use self::smt2::transcript;
pub use self::spec::{Spec, linked, serve_if_worker};
pub use self::variation::{numbered_mode, rewriting_mode};

/// Takes `output` for each kind of solver's reply, so that the readers of those can be fuzzed.
pub fn read_as_replies(output: &str) {
    let mut bytes = output.into();
    while let Some(response) = replies::take_response(&mut bytes) {
        replies::values(&response, &[8, 70]);
    }
    Interpretation::read(output, &[]);
    Complaint::find(output);
    let mut dag = Dag::default();
    let inputs = vec![dag.variable("x", 8), dag.variable("y", 70)];
    kleaver::read_reply(&Query::asking_for(&dag, inputs), output);
}
