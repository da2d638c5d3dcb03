//! Many queries in one process, so that KLEE's caches come to hold something. After an abort, a new process takes up the rest.

use std::ops::Range;
use std::sync::Arc;
use std::time::Duration;

use kquery::Query;

use super::commands::{Commands, file};
use super::run::{REPLY, Run};
use crate::solver::answer::{Answer, Observation};
use crate::solver::crash::RETRIES;
use crate::solver::identity::Identity;
use crate::solver::mode::Mode;

/// An answer, and the queries that its process had seen before.
pub type Answered = (Observation, Vec<Arc<Query>>);

/// Queries that are going to be asked.
#[derive(Default)]
pub struct Series {
    mode: Mode,
    /// As a `Run` takes them.
    limits: [Duration; 2],
    queries: Vec<Arc<Query>>,
    commands: Vec<Option<Commands>>,
    /// To the first few, until they are taken. Each has the position of the first query of its process.
    answers: Vec<Option<(usize, Observation)>>,
}

impl Series {
    pub fn of(queries: Vec<Arc<Query>>, mode: &Mode, limits: [Duration; 2]) -> Self {
        let commands = queries.iter().map(|query| Commands::of(query, mode)).collect();
        Self { mode: mode.clone(), limits, queries, commands, answers: Vec::new() }
    }

    /// The answer to `query`, if that is one of these and has not been taken.
    pub fn take(&mut self, solver: &Identity, query: &Query, mode: &Mode) -> Option<Answered> {
        let is_left = |position: usize| self.answers.get(position).is_none_or(Option::is_some);
        let mut positions = (0..self.queries.len()).filter(|_| *mode == self.mode);
        let position =
            positions.find(|&position| is_left(position) && *self.queries[position] == *query)?;
        self.take_at(solver, position)
    }

    pub fn last(mut self, solver: &Identity) -> Option<Answered> {
        self.take_at(solver, self.queries.len().checked_sub(1)?)
    }

    fn take_at(&mut self, solver: &Identity, position: usize) -> Option<Answered> {
        let (mut most, mut retries) = (self.queries.len(), 0..RETRIES);
        while self.answers.len() <= position {
            let given = self.answers.len()..self.queries.len().min(self.answers.len() + most);
            let commands = self.commands[given.clone()].iter().flatten();
            let input = file(commands.flat_map(|commands| &commands.queries));
            let run = Run::of(solver, &self.mode, &input, true, self.limits);
            let was_killed =
                matches!(&run.mishap, Some(Answer::Crashed(crash)) if crash.is_from_outside());
            // It reads all before it solves any, and a command around it may hold its output back.
            let is_placed = match run.mishap {
                Some(_) => run.output.ends_with(":\t"),
                None => run.complaint().is_none(),
            };
            match given.len() {
                _ if was_killed && retries.next().is_some() => {}
                2.. if !is_placed => most = given.len() / 2,
                _ => self.note(&run, given),
            }
        }
        let (first, observation) = self.answers[position].take()?;
        Some((observation, self.queries[first..position].to_vec()))
    }

    /// Notes the answers in `run`, up to the query that it failed on.
    fn note(&mut self, run: &Run, given: Range<usize>) {
        let (first, mut next) = (given.start, 0);
        let replies = Vec::from_iter(run.output.split(REPLY).skip(1));
        for position in given {
            let Some(commands) = &self.commands[position] else {
                let refusal = "kleaver has no arrays with indices of over 32 bits".into();
                self.answers.push(Some((first, Answer::Error(refusal).into())));
                continue;
            };
            let own = next.min(replies.len())..(next + commands.queries.len()).min(replies.len());
            let said = commands.answer(&self.queries[position], &replies[own.clone()]);
            let is_last = own.end == replies.len();
            let mishap = run.mishap.clone().filter(|_| is_last);
            let mut observation = Observation {
                complaint: is_last.then(|| run.complaint()).flatten().or(said.complaint),
                elapsed: Some(run.times[own.end] - run.times[own.start]),
                ..said
            };
            let is_valid = matches!(observation.answer, Answer::Valid);
            if let Some(complaint) = observation.complaint.as_mut().filter(|_| !is_valid) {
                complaint.note_counterexample();
            }
            // A verdict that came before an assertion still stands to be judged.
            let stands = own.len() > 1 && observation.complaint.is_some();
            if let Some(mishap) = mishap.clone().filter(|_| !stands) {
                observation.answer = mishap;
            }
            self.answers.push(Some((first, observation)));
            if mishap.is_some() {
                return;
            }
            next = own.end;
        }
    }
}
