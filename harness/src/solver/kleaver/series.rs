//! Many queries in one process, so that KLEE's caches come to hold something. After an abort, a new process takes up the rest.

use std::collections::VecDeque;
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

/// Queries that kleaver has answered, and whose answers wait to be taken.
#[derive(Default)]
pub struct Series {
    mode: Mode,
    queries: Vec<Arc<Query>>,
    /// Each with the queries that its process had seen before it. Its own comes next.
    waiting: VecDeque<(Range<usize>, Observation)>,
}

impl Series {
    /// `limits` are those of a `Run`.
    pub fn of(
        solver: &Identity,
        mode: &Mode,
        queries: Vec<Arc<Query>>,
        limits: [Duration; 2],
    ) -> Self {
        let commands = Vec::from_iter(queries.iter().map(|query| Commands::of(query, mode)));
        let mut series = Self { mode: mode.clone(), queries, waiting: VecDeque::new() };
        let (mut most, mut retries) = (commands.len(), 0..RETRIES);
        while series.waiting.len() < commands.len() {
            let first = series.waiting.len();
            let given = &commands[first..commands.len().min(first + most)];
            let input = file(given.iter().flatten().flat_map(|commands| &commands.queries));
            let run = Run::of(solver, mode, &input, true, limits);
            let was_killed = matches!(&run.mishap, Some(Answer::Crashed(crash)) if crash.was_killed() && crash.outgrown.is_none());
            if was_killed && retries.next().is_some() {
                continue;
            }
            // It reads all before it solves any, and a command around it may hold its output back.
            let is_solving = run.output.ends_with(":\t") && run.mishap.is_some();
            let is_sound = run.mishap.is_none() && run.complaint().is_none();
            if is_sound || is_solving || given.len() == 1 {
                series.note(&run, given);
                most = if is_sound { most } else { commands.len() };
            } else {
                most = given.len() / 2;
            }
        }
        series
    }

    /// Notes the answers in `run`, up to the query that it failed on.
    fn note(&mut self, run: &Run, given: &[Option<Commands>]) {
        let (first, mut next) = (self.waiting.len(), 0);
        let replies = Vec::from_iter(run.output.split(REPLY).skip(1));
        for (position, commands) in (first..).zip(given) {
            let Some(commands) = commands else {
                let refusal = "kleaver has no arrays with indices of over 32 bits".into();
                self.waiting.push_back((first..position, Answer::Error(refusal).into()));
                continue;
            };
            let own = next.min(replies.len())..(next + commands.queries.len()).min(replies.len());
            let (answer, value) = commands.answer(&self.queries[position], &replies[own.clone()]);
            let mishap = run.mishap.clone().filter(|_| own.end == replies.len());
            let is_last = mishap.is_some();
            let observation = Observation {
                answer: mishap.unwrap_or(answer),
                complaint: (own.end == replies.len()).then(|| run.complaint()).flatten(),
                value,
                earlier_time: run.times[own.end] - run.times[own.start],
            };
            self.waiting.push_back((first..position, observation));
            if is_last {
                return;
            }
            next = own.end;
        }
    }

    /// The answer to `query` if that is waiting, and the queries that its process had seen before.
    pub fn take(&mut self, query: &Query, mode: &Mode) -> Option<(Observation, Vec<Arc<Query>>)> {
        let is_it = |(earlier, _): &(Range<usize>, _)| *self.queries[earlier.end] == *query;
        let position = self.waiting.iter().position(is_it).filter(|_| *mode == self.mode)?;
        let (earlier, observation) = self.waiting.remove(position)?;
        Some((observation, self.queries[earlier].to_vec()))
    }

    /// The same for its last query, whose time is still the caller's.
    pub fn last(mut self) -> Option<(Observation, Vec<Arc<Query>>)> {
        let (earlier, observation) = self.waiting.pop_back()?;
        Some((
            Observation { earlier_time: Duration::ZERO, ..observation },
            self.queries[earlier].to_vec(),
        ))
    }
}
