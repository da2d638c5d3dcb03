//! What came of asking a solver.

use std::fmt;
use std::time::Duration;

use kquery::script::Counterexample;
use kquery::{Bv, Verdict};

use super::complaint::Complaint;
use super::crash::Crash;
use super::process::Silence;

#[derive(Clone, Debug)]
pub enum Answer {
    Valid,
    Invalid(Option<Counterexample>),
    Unknown,
    /// It refused the query, or could not be started.
    Error(String),
    TimedOut,
    Crashed(Crash),
}

/// An answer, and what came with it.
pub struct Observation {
    pub answer: Answer,
    /// What the solver said of its own faults on the way.
    pub complaint: Option<Complaint>,
    /// A value of the query's one term that need not go with the model.
    pub value: Option<Bv>,
    /// What it took, if it was found together with others.
    pub elapsed: Option<Duration>,
}

impl From<Answer> for Observation {
    fn from(answer: Answer) -> Self {
        Self { answer, complaint: None, value: None, elapsed: None }
    }
}

impl Answer {
    pub fn verdict(&self) -> Option<Verdict> {
        match self {
            Answer::Valid => Some(Verdict::Valid),
            Answer::Invalid(_) => Some(Verdict::Invalid),
            Answer::Unknown | Answer::Error(_) | Answer::TimedOut | Answer::Crashed(_) => None,
        }
    }

    pub fn is_verdict(&self) -> bool {
        self.verdict().is_some()
    }
}

impl From<Silence> for Answer {
    fn from(silence: Silence) -> Self {
        match silence {
            Silence::TimedOut => Answer::TimedOut,
            Silence::Died(crash) => Answer::Crashed(crash),
        }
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
            Answer::Crashed(crash) => write!(f, "crash ({crash})"),
        }
    }
}
