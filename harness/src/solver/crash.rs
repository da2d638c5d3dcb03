//! How a solver's process ended.

use std::fmt;
use std::os::unix::process::ExitStatusExt;
use std::process::ExitStatus;

use rustix::process::Signal;

use super::complaint::{Complaint, gist};

/// A process that is killed from outside is replaced and asked again, so many times.
pub(super) const RETRIES: usize = 3;
pub const FLOOD: &str = "flood of output";

#[derive(Clone, Debug)]
pub struct Crash {
    pub status: ExitStatus,
    pub stderr: String,
    /// What we ended it for, if we did.
    pub excess: Option<Excess>,
}

#[derive(Clone, Copy, Debug)]
pub enum Excess {
    /// The limit, in megabytes.
    Memory(u32),
    Output,
}

impl Crash {
    /// The same for every occurrence of one crash: how it ended, and its last words without numbers.
    pub fn signature(&self) -> String {
        let ending = match (self.excess, self.status.signal()) {
            (Some(Excess::Memory(_)), _) => "out of memory".into(),
            (Some(Excess::Output), _) => FLOOD.into(),
            (None, Some(signal)) => format!("signal {signal}"),
            (None, None) => format!("exit status {}", self.status.code().unwrap_or_default()),
        };
        ending + &gist(self.stderr.lines().last().unwrap_or_default())
    }

    /// Whether it ended as no program means to: by a signal, which a shell reports as a status, or as
    /// Yices (22), a Rust program (101) and Z3 (110 to 114) do on a fault of their own.
    pub fn is_violent(&self) -> bool {
        // Z3 has 101 for its own limit on memory.
        let is_at_limit = self.stderr.contains("out of memory");
        self.status.code().is_none_or(|code| {
            matches!(code, 22 | 110..=114 | 129..=192) || code == 101 && !is_at_limit
        })
    }

    /// What it said, if it only ended because it would not have its input. `output` is its standard output.
    pub fn refusal(&self, output: &str) -> Option<String> {
        let words =
            [&self.stderr, output].into_iter().find_map(|text| text.trim().lines().next_back());
        words
            .filter(|_| !self.is_violent() && Complaint::find(&self.stderr).is_none())
            .map(str::to_owned)
    }

    /// LLVM's frames come after the message that tells one crash from another.
    pub(super) fn without_stack_trace(self) -> Self {
        let is_trace = |line: &str| {
            ["Stack dump", "PLEASE submit", "#0 "]
                .iter()
                .any(|start| line.trim_start().starts_with(start))
        };
        let lines = self.stderr.lines().take_while(|line| !is_trace(line));
        Self { stderr: Vec::from_iter(lines).join("\n"), ..self }
    }

    pub fn last_words(&self) -> String {
        match self.stderr.as_str() {
            "" => "It wrote nothing to standard error.".into(),
            stderr => format!("It wrote to standard error:\n{stderr}"),
        }
    }

    pub(super) fn parting_remark(&self) -> String {
        self.stderr.lines().last().map(|line| format!(": {line}")).unwrap_or_default()
    }

    /// Whether it was killed, and not by us. Then it is asked again.
    pub fn is_from_outside(&self) -> bool {
        self.was_killed() && self.excess.is_none()
    }

    /// Whether it looks like the work of an administrator, a scheduler or the kernel.
    pub fn was_killed(&self) -> bool {
        // A shell around the solver reports its signal as a status.
        let signal = self.status.signal().or(self.status.code().map(|code| code - 128));
        let external = [Signal::KILL, Signal::TERM, Signal::INT, Signal::HUP];
        external.iter().any(|external| signal == Some(external.as_raw()))
            && Complaint::find(&self.stderr).is_none()
    }
}

impl fmt::Display for Crash {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.excess {
            Some(Excess::Memory(limit)) => {
                write!(f, "stopped for taking over {limit} MB of memory")
            }
            Some(Excess::Output) => f.write_str("stopped in a flood of output"),
            None => self.status.fmt(f),
        }
    }
}
