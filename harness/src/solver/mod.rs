//! Solvers under supervision. Each runs in a process of its own, which is replaced when it dies or hangs.

mod bitwuzla;
mod process;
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
use kquery::smt::{Encoding, Model, Script};
use kquery::{Bv, Query};
use serde::{Deserialize, Serialize};

use self::process::Silence;
pub use self::process::{Crash, Process};
pub use self::spec::{LINKED, Spec};
pub use self::worker::serve_if_worker;

const START_LIMIT: Duration = Duration::from_secs(10);
/// A process is replaced after this many queries, or terms. That bounds its leaks, and its history.
const MAX_HISTORY: usize = 1000;
const MAX_HISTORY_TERMS: usize = 500_000;

/// How to talk to one kind of process.
trait Protocol {
    /// The solver's version, or why it cannot be used.
    fn version(&self, command: &mut Command, deadline: Instant) -> anyhow::Result<String>;

    fn check(
        &self,
        process: &mut Process,
        script: &Script,
        deadline: Instant,
    ) -> Result<Reply, Silence>;
}

#[derive(Debug, Serialize, Deserialize)]
pub enum Reply {
    /// With the value of each probe, if the solver gave them.
    Sat(Option<Vec<Bv>>),
    Unsat,
    Unknown,
    Error(String),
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
    pub version: String,
    /// Allowed on top of a new process's first time limit.
    start_up: Duration,
}

impl Identity {
    pub fn probe(spec: &Spec) -> anyhow::Result<Self> {
        let started = Instant::now();
        let version = spec.protocol().version(&mut spec.command(), started + START_LIMIT);
        let version = version.with_context(|| format!("the solver `{spec}` does not start"))?;
        Ok(Self { spec: spec.clone(), version, start_up: started.elapsed() * 2 })
    }
}

pub struct Solver {
    pub identity: Identity,
    process: Option<Process>,
    /// What the latest process was asked, oldest first.
    history: Vec<Arc<Query>>,
    history_terms: usize,
    /// When set, each query goes to a new process that has seen only these.
    prelude: Option<Vec<Arc<Query>>>,
}

impl Solver {
    pub fn new(identity: Identity) -> Self {
        Self { identity, process: None, history: Vec::new(), history_terms: 0, prelude: None }
    }

    pub fn ask(&mut self, query: &Query, limit: Duration) -> Answer {
        if self.prelude.is_some()
            || self.history.len() >= MAX_HISTORY
            || self.history_terms >= MAX_HISTORY_TERMS
        {
            self.process = None;
        }
        for earlier in self.prelude.clone().unwrap_or_default() {
            self.exchange(earlier, limit);
        }
        self.exchange(Arc::new(query.clone()), limit)
    }

    /// The queries that the process had seen before the latest.
    pub fn earlier_queries(&self) -> &[Arc<Query>] {
        self.history.split_last().map_or(&[], |(_, earlier)| earlier)
    }

    pub fn isolate(&mut self, prelude: Option<Vec<Arc<Query>>>) {
        self.prelude = prelude;
    }

    fn exchange(&mut self, query: Arc<Query>, mut limit: Duration) -> Answer {
        let spec = &self.identity.spec;
        let mut process = match self.process.take() {
            Some(process) => process,
            None => {
                (self.history, self.history_terms) = (Vec::new(), 0);
                limit += self.identity.start_up;
                match Process::spawn(&mut spec.command()) {
                    Ok(process) => process,
                    Err(error) => return Answer::Error(format!("it does not start: {error}")),
                }
            }
        };
        let encoding = Encoding::new(&query);
        self.history_terms += query.dag().ids().len();
        self.history.push(query);
        let answer =
            match spec.protocol().check(&mut process, encoding.script(), Instant::now() + limit) {
                Ok(Reply::Unsat) => Answer::Valid,
                Ok(Reply::Sat(values)) => {
                    Answer::Invalid(values.map(|values| encoding.model(&values)))
                }
                Ok(Reply::Unknown) => Answer::Unknown,
                Ok(Reply::Error(message)) => Answer::Error(message),
                Err(Silence::TimedOut) => Answer::TimedOut,
                Err(Silence::Died(crash)) => Answer::Crashed(crash),
            };
        // After an error, some solvers exit and others have more to say.
        if matches!(answer, Answer::Valid | Answer::Invalid(Some(_)) | Answer::Unknown) {
            self.process = Some(process);
        }
        answer
    }
}
