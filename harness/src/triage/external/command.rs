//! The user's command, run on a scratch copy of each candidate.

use std::process::ExitStatus;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use anyhow::{Context, ensure};

use crate::input::{Source, without_file_access};
use crate::interrupt;
use crate::solver::{FILE, Process};

/// How often the test is run on a text before its answer is taken to be steady.
pub const ATTEMPTS: usize = 3;

pub struct Test {
    words: Vec<String>,
    suffix: &'static str,
    limit: Duration,
    wanted: Wanted,
    pub calls: AtomicU64,
}

/// What the command must do on a candidate that still fails.
pub enum Goal {
    Success,
    /// What it does on the original.
    SameBehaviour,
    Text(String),
}

enum Wanted {
    Success,
    Same(Behaviour),
    Text(String),
}

#[derive(PartialEq)]
struct Behaviour {
    /// `None` if it did not end in time.
    status: Option<ExitStatus>,
    /// Standard output and error, with `{}` for the scratch file's name.
    output: [String; 2],
}

impl Test {
    pub fn new(
        command: &str,
        goal: Goal,
        original: &Source,
        limit: Duration,
    ) -> anyhow::Result<Self> {
        let words = shlex::split(command).filter(|words| !words.is_empty());
        let flag = if matches!(goal, Goal::Success) { "--test" } else { "--same" };
        let mut words =
            words.with_context(|| format!("{flag} needs a command, with its quotes closed"))?;
        words.extend((!words.iter().any(|word| word == FILE)).then(|| FILE.into()));
        let suffix = if original.is_smt2() { ".smt2" } else { ".kquery" };
        let mut test =
            Self { words, suffix, limit, wanted: Wanted::Success, calls: AtomicU64::new(0) };
        test.wanted = match goal {
            Goal::Success => Wanted::Success,
            Goal::SameBehaviour => Wanted::Same(test.run(&original.text, Instant::now() + limit)?),
            Goal::Text(text) => Wanted::Text(text),
        };
        Ok(test)
    }

    /// What a text lacks that the test does not accept.
    pub fn objection(&self) -> String {
        match &self.wanted {
            Wanted::Success => "the test does not exit 0".into(),
            Wanted::Same(_) => {
                "the command's output changes from run to run; say with --match what must stay"
                    .into()
            }
            Wanted::Text(text) => format!("the command does not print `{text}`"),
        }
    }

    /// What is kept, for the user to check.
    pub fn description(&self) -> Option<String> {
        let Wanted::Same(Behaviour { status, output }) = &self.wanted else { return None };
        let ending =
            status.map_or(format!("no end in {:?}", self.limit), |status| status.to_string());
        let lines = Vec::from_iter(output.iter().flat_map(|text| text.lines()).take(5));
        Some(format!("keeping {ending}, and the output that starts:\n  {}", lines.join("\n  ")))
    }

    /// `None` if it never accepts `text`.
    pub fn misses_before_acceptance(&self, text: &str) -> anyhow::Result<Option<usize>> {
        for misses in 0..ATTEMPTS {
            let behaviour = self.run(text, Instant::now() + self.limit)?;
            if behaviour.status.is_none() && interrupt::is_requested() {
                break;
            }
            if self.is_wanted(&behaviour) {
                return Ok(Some(misses));
            }
            ensure!(
                behaviour.status.is_some(),
                "the test did not end in {:?}; see --timeout",
                self.limit
            );
        }
        Ok(None)
    }

    /// `None` if it is interrupted.
    pub fn accepts(&self, text: &str) -> anyhow::Result<Option<bool>> {
        let behaviour = self.run(text, Instant::now() + self.limit)?;
        Ok((behaviour.status.is_some() || !interrupt::is_requested())
            .then(|| self.is_wanted(&behaviour)))
    }

    fn is_wanted(&self, behaviour: &Behaviour) -> bool {
        match &self.wanted {
            Wanted::Success => behaviour.status.is_some_and(|status| status.success()),
            Wanted::Same(original) => behaviour == original,
            Wanted::Text(text) => behaviour.output.iter().any(|output| output.contains(text)),
        }
    }

    fn run(&self, text: &str, deadline: Instant) -> anyhow::Result<Behaviour> {
        self.calls.fetch_add(1, Relaxed);
        // The test mostly starts a solver, and dropping a line can bring to light what a quote has hidden.
        let safe = (self.suffix == ".smt2").then(|| without_file_access(text).0);
        let process = Process::on_file(&self.words, self.suffix, safe.as_deref().unwrap_or(text));
        let process =
            process.with_context(|| format!("the test `{}` does not start", self.words[0]))?;
        let name = process
            .file()
            .and_then(|file| file.file_name())
            .unwrap_or_default()
            .to_string_lossy()
            .into_owned();
        let (status, output) = process.finish(deadline);
        Ok(Behaviour { status, output: output.map(|text| text.replace(&name, FILE)) })
    }
}
