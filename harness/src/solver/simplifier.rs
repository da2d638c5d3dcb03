//! A user's own simplifier: a command that reads KQuery, and prints as many queries. It gets many in one process.

use std::fmt;
use std::str::FromStr;
use std::sync::Arc;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use anyhow::{Context, bail};
use kquery::{Dag, Diagnostic, Query, Reader};

use super::answer::Answer;
use super::command::{self, CommandLine};
use super::complaint::Complaint;
use super::crash::RETRIES;
use super::identity::USUAL_MEGABYTES;
use super::kleaver::{in_dialect, without_widths_in_arrays};
use super::process::{Process, Silence};
use crate::secrets::concealed;

const KIND: &str = "simplifier";
const START_LIMIT: Duration = Duration::from_secs(10);
/// A run may take so many times as long as its length leads us to expect.
const SLOWDOWN: u32 = 4;

/// As the user names it.
#[derive(Clone)]
pub struct SimplifierSpec(CommandLine);

/// One that has been seen to work.
#[derive(Clone)]
pub struct Simplifier {
    pub spec: SimplifierSpec,
    pub megabytes: u32,
    dialect: Dialect,
    start_up: Duration,
    /// How many nanoseconds a byte of input has taken lately.
    pace: Arc<AtomicU64>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Dialect {
    Whole,
    /// It refuses arrays of anything but bytes, as KLEE's parser does.
    Klee,
}

/// Why a run gave no query for each that went in.
#[derive(Clone)]
pub enum Mishap {
    Lost(Answer, Option<Complaint>),
    /// What it printed, and the first fault in that.
    Unreadable(String, Diagnostic),
    /// It printed so many.
    Miscounted(usize),
}

impl SimplifierSpec {
    pub fn command(&self) -> &CommandLine {
        &self.0
    }

    /// For a shell, without kqfuzz: from any folder, and with paths as the user gave them.
    pub fn standalone_commands(&self, file: &str) -> [String; 2] {
        [&command::anchored(&self.0.words), &self.0.words]
            .map(|words| command::on_file(words, file))
    }
}

impl FromStr for SimplifierSpec {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let line = CommandLine::parse(KIND, text).ok_or("a quote in the command is not closed")?;
        if line.words.is_empty() { Err("the command is empty".into()) } else { Ok(Self(line)) }
    }
}

impl fmt::Display for SimplifierSpec {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0.shown[KIND.len() + 1..])
    }
}

impl Simplifier {
    /// Tries it on an input alone, so that one that does not work at all is an error and not a finding.
    pub fn start(spec: &SimplifierSpec) -> anyhow::Result<Self> {
        let mut simplifier = Self {
            spec: SimplifierSpec(spec.0.revealed()?),
            megabytes: USUAL_MEGABYTES,
            dialect: Dialect::Whole,
            start_up: Duration::ZERO,
            pace: Arc::default(),
        };
        let [byte, word] = [8, 32].map(|width| {
            let mut dag = Dag::default();
            let input = dag.variable("a", width);
            Query::asking_for(&dag, vec![input])
        });
        let started = Instant::now();
        let trial = simplifier.run(&[&byte], START_LIMIT).or_else(|mishap| bail!("{mishap}"));
        trial.with_context(|| {
            format!("the simplifier `{spec}` must read KQuery from standard input, or from the file {{}}, and print as many queries")
        })?;
        simplifier.start_up = started.elapsed();
        if simplifier.run(&[&word], START_LIMIT).is_err() {
            simplifier.dialect = Dialect::Klee;
        }
        Ok(simplifier)
    }

    pub fn has_klees_dialect(&self) -> bool {
        self.dialect == Dialect::Klee
    }

    /// `query` in words that it takes, if there are such.
    pub fn spelt(&self, query: &Query) -> Option<Query> {
        match self.dialect {
            Dialect::Whole => Some(query.clone()),
            Dialect::Klee => in_dialect(query, true),
        }
    }

    /// One process on all `queries`. `limit` is beside the time that their length explains.
    pub fn run(&self, queries: &[&Query], limit: Duration) -> Result<Vec<Query>, Mishap> {
        let input = String::from_iter(queries.iter().map(ToString::to_string));
        let expected =
            self.start_up + Duration::from_nanos(self.pace.load(Relaxed) * input.len() as u64);
        let (started, limit) = (Instant::now(), limit + expected * SLOWDOWN);
        let was_killed = |outcome: &Result<_, _>| matches!(outcome, Err(Mishap::Lost(Answer::Crashed(crash), _)) if crash.is_from_outside());
        let mut attempts = (0..RETRIES).map(|_| self.output(&input, limit));
        let mut output = attempts
            .find(|outcome| !was_killed(outcome))
            .unwrap_or_else(|| self.output(&input, limit))?;
        if queries.len() > 1 {
            let work = started.elapsed().saturating_sub(self.start_up);
            self.pace.store(work.as_nanos() as u64 / input.len() as u64, Relaxed);
        }
        if self.has_klees_dialect() {
            output = without_widths_in_arrays(&output);
        }
        match Reader::new(&output).map(|entry| Ok(entry?.query)).collect::<Result<Vec<_>, Vec<_>>>()
        {
            Ok(results) if results.len() == queries.len() => Ok(results),
            Ok(results) => Err(Mishap::Miscounted(results.len())),
            Err(mut faults) => Err(Mishap::Unreadable(output, faults.swap_remove(0))),
        }
    }

    fn output(&self, input: &str, limit: Duration) -> Result<String, Mishap> {
        // Naming the frames of a stack trace takes an LLVM tool seconds.
        let variables = [("LLVM_DISABLE_SYMBOLIZATION", "1".into())];
        let mut process =
            Process::on_text(&self.spec.0.words, (".kquery", input), &variables, false).map_err(
                |error| Mishap::Lost(Answer::Error(format!("it does not start: {error}")), None),
            )?;
        process.serve(&self.spec, self.megabytes, limit * SLOWDOWN);
        process.run_to_end(b"", Instant::now() + limit).map_err(|(silence, _)| match silence {
            Silence::TimedOut => Mishap::Lost(Answer::TimedOut, None),
            Silence::Died(crash) => {
                let crash = crash.without_stack_trace();
                let complaint = Complaint::find(&crash.stderr);
                Mishap::Lost(Answer::Crashed(crash), complaint)
            }
        })
    }
}

impl fmt::Display for Mishap {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&concealed(&match self {
            Mishap::Lost(Answer::Crashed(crash), _) => {
                format!("it ended ({crash}){}", crash.parting_remark())
            }
            Mishap::Lost(Answer::Error(reason), _) => reason.clone(),
            Mishap::Lost(..) => "it did not end in time".into(),
            Mishap::Unreadable(output, fault) => fault.render("its output", output),
            Mishap::Miscounted(count) => format!("it printed {count} queries"),
        }))
    }
}
