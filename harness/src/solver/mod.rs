//! Solvers under supervision. Each runs in a process of its own, which is replaced when it dies or hangs.

mod bitwuzla;
mod kleaver;
mod mode;
mod options;
mod process;
mod session;
mod sexp;
mod smt2;
mod spec;
mod worker;
mod z3;

use std::fmt;
use std::process::Command;
use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::Context;
use kquery::smt::{Encoding, Model};
use kquery::{Bv, Query};
use serde::{Deserialize, Serialize};

pub use self::kleaver::declared_size;
use self::mode::Step;
pub use self::mode::{Mode, Usage};
use self::process::Silence;
pub use self::process::{Crash, Process};
use self::session::Session;
pub use self::smt2::transcript;
pub use self::spec::{LINKED, Spec};
pub use self::worker::serve_if_worker;

const START_LIMIT: Duration = Duration::from_secs(10);

/// How to talk to one kind of process.
trait Protocol {
    /// Gets to know the solver, or says why it cannot be used.
    fn greet(&self, command: &mut Command, deadline: Instant) -> anyhow::Result<Manners>;

    fn ask(
        &self,
        process: &mut Process,
        question: &Question<'_>,
        deadline: Instant,
    ) -> Result<Answer, Silence>;
}

/// What a solver showed of itself when it was first started.
#[derive(Clone)]
pub struct Manners {
    pub version: String,
    /// Those that can be varied.
    options: &'static [&'static str],
    /// Whether a process can be given a second query.
    is_reusable: bool,
    /// How often it says `unsupported` to a preamble, and answers all the same.
    grumbles: usize,
    /// Allowed on top of a new process's first time limit.
    start_up: Duration,
}

impl Manners {
    /// Of a solver that was `started` then, and has just replied.
    fn new(version: String, options: &'static [&'static str], started: Instant) -> Self {
        Self { version, options, is_reusable: true, grumbles: 0, start_up: started.elapsed() * 2 }
    }
}

struct Question<'a> {
    query: &'a Query,
    encoding: &'a Encoding,
    mode: &'a Mode,
    steps: Vec<Step>,
    manners: &'a Manners,
}

#[derive(Debug, Serialize, Deserialize)]
pub enum Reply {
    /// With the value of each probe, if the solver gave them.
    Sat(Option<Vec<Bv>>),
    Unsat,
    Unknown,
    Error(String),
}

impl Reply {
    fn into_answer(self, encoding: &Encoding) -> Answer {
        match self {
            Reply::Unsat => Answer::Valid,
            Reply::Sat(values) => Answer::Invalid(values.map(|values| encoding.model(&values))),
            Reply::Unknown => Answer::Unknown,
            Reply::Error(message) => Answer::Error(message),
        }
    }
}

/// What came of asking a solver.
#[derive(Clone, Debug)]
pub enum Answer {
    Valid,
    Invalid(Option<Model>),
    Unknown,
    /// It refused the query, or could not be started.
    Error(String),
    TimedOut,
    Crashed(Crash),
}

impl Answer {
    pub fn is_verdict(&self) -> bool {
        matches!(self, Answer::Valid | Answer::Invalid(_))
    }
}

impl fmt::Display for Answer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Answer::Valid => f.write_str("VALID (unsat)"),
            Answer::Invalid(Some(_)) => f.write_str("INVALID (sat)"),
            Answer::Invalid(None) => f.write_str("INVALID (sat), without a model"),
            Answer::Unknown => f.write_str("unknown"),
            Answer::Error(message) => f.write_str(message),
            Answer::TimedOut => f.write_str("no answer in time"),
            Answer::Crashed(crash) => write!(f, "crash ({})", crash.status),
        }
    }
}

/// A solver that has been seen to start.
#[derive(Clone)]
pub struct Identity {
    pub spec: Spec,
    pub manners: Manners,
}

impl Identity {
    pub fn probe(spec: &Spec) -> anyhow::Result<Self> {
        let mut command = spec.command(&Mode::default());
        let manners = spec.protocol().greet(&mut command, Instant::now() + START_LIMIT);
        let manners = manners.with_context(|| format!("the solver `{spec}` does not start"))?;
        Ok(Self { spec: spec.clone(), manners })
    }

    /// As much of `mode`, which may be another solver's, as this one has.
    pub fn nearest_mode(&self, mode: &Mode) -> Mode {
        let mut mode = mode.clone();
        mode.options.retain(|option| self.manners.options.contains(&option.as_str()));
        Mode { usage: if self.manners.is_reusable { mode.usage } else { Usage::OneShot }, ..mode }
    }

    /// The options that turn a part of it off.
    pub fn switches(&self) -> Vec<String> {
        let options = self.manners.options.iter();
        options.filter(|option| option.ends_with("=false")).map(ToString::to_string).collect()
    }

    /// One of the modes that this solver has, by number.
    pub fn mode(&self, number: u64) -> Mode {
        Mode::numbered(number, self.manners.options, self.manners.is_reusable)
    }
}

pub struct Solver {
    pub identity: Identity,
    /// The default mode's, and that of the latest other mode. No process sees two modes, since
    /// options can outlive a reset.
    sessions: [Session; 2],
    /// When set, each query goes to a new process that has seen only these.
    prelude: Option<Vec<Arc<Query>>>,
}

impl Solver {
    pub fn new(identity: Identity) -> Self {
        Self { identity, sessions: Default::default(), prelude: None }
    }

    pub fn ask(&mut self, query: &Query, mode: &Mode, limit: Duration) -> Answer {
        let session = &mut self.sessions[usize::from(!mode.is_default())];
        if session.mode != *mode {
            *session = Session::new(mode.clone());
        }
        session.ask(&self.identity, query, self.prelude.as_deref(), limit)
    }

    /// The queries that the process for `mode` had seen before the latest.
    pub fn earlier_queries(&self, mode: &Mode) -> &[Arc<Query>] {
        let history = &self.sessions[usize::from(!mode.is_default())].history;
        history.split_last().map_or(&[], |(_, earlier)| earlier)
    }

    pub fn isolate(&mut self, prelude: Option<Vec<Arc<Query>>>) {
        self.prelude = prelude;
    }
}
