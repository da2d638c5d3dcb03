//! The user's command, run on a scratch copy of each candidate.

use std::fs;
use std::process::Command;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::{Duration, Instant};

use anyhow::Context;

use super::result::Destination;
use crate::cli::args::{self, Solvers};
use crate::solver::Process;

/// How often the test is run on a text before its answer is taken to be steady.
pub const ATTEMPTS: usize = 3;

pub struct Test {
    words: Vec<String>,
    suffix: &'static str,
    limit: Duration,
    pub calls: AtomicU64,
}

impl Test {
    pub fn new(
        command: &str,
        args: &args::Minimize,
        destination: &Destination,
    ) -> anyhow::Result<Self> {
        let words = shlex::split(command).filter(|words| !words.is_empty());
        Ok(Self {
            words: words.context("--test needs a command, with its quotes closed")?,
            suffix: if destination.is_smt2 { ".smt2" } else { ".kquery" },
            limit: args.solvers.timeout.unwrap_or(Solvers::FILE_TIMEOUT),
            calls: AtomicU64::new(0),
        })
    }

    /// `None` if it never accepts `text`.
    pub fn misses_before_acceptance(&self, text: &str) -> anyhow::Result<Option<usize>> {
        for misses in 0..ATTEMPTS {
            let verdict = self.accepts(text, None)?;
            if verdict.with_context(|| {
                format!("the test did not end in {:?}; see --timeout", self.limit)
            })? {
                return Ok(Some(misses));
            }
        }
        Ok(None)
    }

    /// `None` if it does not end in time.
    pub fn accepts(&self, text: &str, deadline: Option<Instant>) -> anyhow::Result<Option<bool>> {
        self.calls.fetch_add(1, Relaxed);
        let candidate =
            tempfile::Builder::new().prefix("candidate-").suffix(self.suffix).tempfile();
        let candidate = candidate.context("cannot create a scratch file")?;
        fs::write(&candidate, text).context("cannot write a scratch file")?;
        let process = Process::spawn(
            Command::new(&self.words[0]).args(&self.words[1..]).arg(candidate.path()),
        );
        let process =
            process.with_context(|| format!("the test `{}` does not start", self.words[0]))?;
        let end = Instant::now() + self.limit;
        Ok(process
            .finish(deadline.map_or(end, |deadline| deadline.min(end)))
            .map(|status| status.success()))
    }
}
