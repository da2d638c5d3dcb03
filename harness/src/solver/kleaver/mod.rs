//! KLEE's own solver chain, through its `kleaver` command. That reads to the end of its input
//! before it answers, so each query gets a new process.

mod dialect;

use std::time::Instant;

use anyhow::ensure;
use kquery::Query;
use kquery::smt::Model;

use self::dialect::Translation;
pub use self::dialect::declared_size;
use super::answer::Answer;
use super::complaint::Complaint;
use super::crash::Crash;
use super::launcher::Launcher;
use super::process::{Process, Silence};
use super::protocol::{Capabilities, Protocol, Question};

pub struct Kleaver;

impl Protocol for Kleaver {
    fn greet(&self, launcher: &Launcher, deadline: Instant) -> anyhow::Result<Capabilities> {
        let started = Instant::now();
        let output = launcher.start(String::new)?.run_to_end(b"(query [] true)\n", deadline);
        ensure!(
            output.map_err(|(silence, _)| silence)?.contains("Query 0:"),
            "it does not answer a query on standard input"
        );
        let unknown = Capabilities::new("", "(version unknown)".into(), started);
        let asking = Launcher {
            words: [&launcher.words[..], &["--version".into()]].concat(),
            ..launcher.clone()
        };
        let about = asking.start(String::new)?.run_to_end(b"", deadline).unwrap_or_default();
        let version =
            about.split_once("KLEE ").and_then(|(_, rest)| rest.split_whitespace().next());
        let capabilities = version
            .map_or(unknown.clone(), |version| Capabilities::new("klee", version.into(), started));
        Ok(Capabilities { is_reusable: false, start_up: unknown.start_up, ..capabilities })
    }

    fn ask(
        &self,
        process: &mut Process,
        Question { query, .. }: &Question<'_>,
        deadline: Instant,
    ) -> Result<(Answer, Option<Complaint>), Silence> {
        let Some(translation) = Translation::of(query) else {
            return Ok((
                Answer::Error("kleaver has no arrays with indices of over 32 bits".into()),
                None,
            ));
        };
        match process
            .run_to_end(translation.text().as_bytes(), deadline)
            .map_err(|(silence, _)| silence)
        {
            Ok(output) => Ok((answer(query, &translation, &output), None)),
            Err(Silence::Died(crash)) if crash.stderr.contains("parse failure") => {
                let complaint = crash.stderr.lines().find(|line| line.contains("error"));
                Ok((Answer::Error(complaint.unwrap_or("parse failure").into()), None))
            }
            Err(Silence::Died(crash)) => Err(Silence::Died(without_stack_trace(crash))),
            Err(Silence::TimedOut) => Err(Silence::TimedOut),
        }
    }
}

/// What kleaver is given for `query`, if it can be said in its dialect.
pub fn input(query: &Query) -> Option<String> {
    Some(Translation::of(query)?.text())
}

pub fn read_reply(query: &Query, output: &str) -> Option<Answer> {
    Some(answer(query, &Translation::of(query)?, output))
}

/// The verdict is the first query's, and the model the second's.
fn answer(query: &Query, translation: &Translation, output: &str) -> Answer {
    let verdict =
        |number: u32| Some(output.split_once(&format!("Query {number}:"))?.1.trim_start());
    match verdict(0) {
        Some(text) if text.starts_with("VALID") => Answer::Valid,
        Some(text) if text.starts_with("INVALID") => {
            let shown = verdict(1).unwrap_or(text).strip_prefix("INVALID");
            Answer::Invalid(shown.and_then(|shown| model(query, translation, shown)))
        }
        Some(text) if text.starts_with("FAIL") || text.starts_with("UNKNOWN") => Answer::Unknown,
        _ => Answer::Error("it printed no verdict".into()),
    }
}

/// kleaver shows only declared cells, so a counterexample that needs others is no model to judge.
fn model(query: &Query, translation: &Translation, shown: &str) -> Option<Model> {
    let arrays = shown.lines().filter(|line| line.trim_start().starts_with("Array ")).map(|line| {
        let cells = line.split_once('[')?.1.trim_end().strip_suffix(']')?;
        cells.split_terminator(',').map(|cell| cell.trim().parse().ok()).collect()
    });
    let inputs = translation.inputs(query, &arrays.collect::<Option<Vec<Vec<u8>>>>()?)?;
    let mut is_whole = true;
    let evaluation = query.evaluate_with(|array, index| {
        let cell = inputs.get(array, &index.unsigned());
        is_whole &= cell.is_some();
        cell.unwrap_or(kquery::Bv::new(array.range(), 0))
    });
    let values = query.parts().values.iter().map(|&id| evaluation.value(id).clone()).collect();
    (is_whole || evaluation.is_counterexample())
        .then(|| Model { inputs: evaluation.inputs().clone(), values })
}

/// LLVM's frames come after the message that tells one crash from another.
fn without_stack_trace(crash: Crash) -> Crash {
    let is_trace = |line: &str| {
        ["Stack dump", "PLEASE submit", "#0 "]
            .iter()
            .any(|start| line.trim_start().starts_with(start))
    };
    let lines = crash.stderr.lines().take_while(|line| !is_trace(line));
    Crash { stderr: Vec::from_iter(lines).join("\n"), ..crash }
}
