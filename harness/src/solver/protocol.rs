//! What it takes to put a query to one kind of process.

use std::time::{Duration, Instant};

use kquery::Query;
use kquery::script::Encoding;

use super::answer::Answer;
use super::complaint::Complaint;
use super::launcher::Launcher;
use super::mode::{Mode, Step};
use super::process::{Process, Silence};

pub(super) const NO_VERSION: &str = "(version unknown)";

pub trait Protocol {
    /// Gets to know the solver, or says why it cannot be used.
    fn greet(&self, launcher: &Launcher, deadline: Instant) -> anyhow::Result<Capabilities>;

    /// What a new process needs in a file, if it reads one.
    fn file(&self, _question: &Question<'_>) -> String {
        String::new()
    }

    /// The answer, and any complaint that came with it on standard output.
    fn ask(
        &self,
        process: &mut Process,
        question: &Question<'_>,
        deadline: Instant,
    ) -> Result<(Answer, Option<Complaint>), Silence>;
}

/// What a solver showed of itself when it was first started.
#[derive(Clone, Default)]
pub struct Capabilities {
    /// In lower case.
    pub name: String,
    pub version: String,
    /// Whether a process can be given a second query.
    pub is_reusable: bool,
    /// Whether it reads all its queries before it answers any.
    pub takes_batches: bool,
    /// Whether it may answer from caches, with no model and under any operator.
    pub has_caches: bool,
    /// Whether it departs from the manual's meaning as KLEE is known to.
    pub has_klees_meaning: bool,
    /// How often it says `unsupported` to a preamble, and answers all the same.
    pub(super) unsupported: usize,
    /// Whether it tells the value of no term but a symbol.
    pub(super) values_only_symbols: bool,
    /// Whether it refuses a `define-fun` of an array.
    pub(super) defines_no_arrays: bool,
    /// Whether it has `echo`, by which the end of a reply can be told.
    pub(super) echoes: bool,
    /// Allowed on top of a new process's first time limit.
    pub start_up: Duration,
}

impl Capabilities {
    /// Of a solver that was `started` then, and has just replied.
    pub(super) fn new(name: &str, version: String, started: Instant) -> Self {
        let (name, start_up) = (name.to_lowercase(), started.elapsed() * 2);
        Self { name, version, is_reusable: true, start_up, ..Self::default() }
    }

    /// `query` as this solver gets it.
    pub fn encode(&self, query: &Query) -> Encoding {
        let mut encoding = Encoding::new(query);
        encoding.problem.binds_arrays = self.defines_no_arrays;
        if self.values_only_symbols {
            encoding.problem.name_probes();
        }
        encoding
    }
}

pub struct Question<'a> {
    pub encoding: &'a Encoding,
    pub mode: &'a Mode,
    pub steps: Vec<Step>,
    pub capabilities: &'a Capabilities,
}
