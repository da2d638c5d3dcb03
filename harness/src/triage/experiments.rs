//! What triage works with, what it may spend, and what it gives.

use std::sync::{Mutex, PoisonError};
use std::time::Duration;

use kqfuzz_judge::key::Cause;
use kqfuzz_judge::pattern::Pattern;
use kqfuzz_judge::symptom::{Kind, Symptom};
use rayon::prelude::*;
use rayon::{ThreadPool, ThreadPoolBuilder};

use crate::oracle::{Failure, Solvers, Subjects, Workload};
use crate::solver::{catalogue, starts_thread};

pub struct Effort<'a> {
    pub budget: Duration,
    /// For testing several candidates at once.
    pub pool: Option<&'a Pool>,
    /// Is shown each smaller failure, once it is confirmed.
    pub watch: &'a dyn Fn(&Failure),
    /// That of another bug, which no smaller case may come to have.
    pub shunned: Option<&'a Pattern>,
}

/// The judge's laboratory, for both languages.
pub struct Experiments<'a> {
    pub solvers: &'a mut Solvers,
    pub pool: Option<&'a Pool>,
    pub shunned: Option<&'a Pattern>,
}

#[derive(Clone)]
pub struct Triaged {
    /// It keeps the earlier queries that it needs.
    pub failure: Failure,
    pub original: Failure,
    pub pattern: Option<Pattern>,
    /// The step at which the solver's own `simplify` goes wrong.
    pub step: Option<Cause>,
    /// The options, each of which turns off a part of the solver that the failure needs.
    pub cures: Vec<String>,
    /// Whether it was seen once and could not be made to happen again.
    pub is_flaky: bool,
}

/// Threads with solvers of their own, since a solver's process ends with the thread that started it.
pub struct Pool {
    threads: ThreadPool,
    solvers: Vec<Mutex<Solvers>>,
}

impl Effort<'_> {
    pub const USUAL: Effort<'static> =
        Effort { budget: Duration::from_secs(60), pool: None, watch: &|_| {}, shunned: None };
}

impl<'a> Experiments<'a> {
    pub fn on(solvers: &'a mut Solvers) -> Self {
        Self { solvers, pool: None, shunned: None }
    }

    pub fn threads(&self) -> usize {
        self.pool.map_or(1, Pool::size)
    }

    /// The results of `work` on `items`, in order.
    pub fn map<T: Sync, R: Send>(
        &mut self,
        items: &[T],
        work: impl Fn(&mut Solvers, &T) -> R + Sync,
    ) -> Vec<R> {
        match self.pool {
            Some(pool) => pool.map(Vec::from_iter(items), work),
            None => items.iter().map(|item| work(self.solvers, item)).collect(),
        }
    }

    pub fn switches_of(&self, symptom: &Symptom) -> Vec<String> {
        let subjects = &self.solvers.subjects;
        let has_cures = !subjects.is_settled(symptom) && symptom.kind != Kind::Regression;
        let suspect = subjects.suspect(symptom).filter(|_| has_cures);
        suspect.map(|solver| catalogue(solver).switches.clone()).unwrap_or_default()
    }
}

/// Whether a smaller case has lost the setting that kept its solver in one thread, though the user has asked for no other.
pub fn has_gained_thread(settings: &[String], symptom: &Symptom, subjects: &Subjects) -> bool {
    subjects.workload == Workload::Generated
        && starts_thread(settings)
        && subjects.suspect(symptom).is_some_and(|solver| solver.reach.listed().is_empty())
}

impl Triaged {
    pub fn of(failure: Failure) -> Self {
        Self {
            original: failure.clone(),
            failure,
            pattern: None,
            step: None,
            cures: Vec::new(),
            is_flaky: false,
        }
    }

    pub fn as_seen(failure: &Failure) -> Self {
        let mut failure = failure.clone();
        if let Failure::Query(failure) = &mut failure {
            failure.earlier.clear();
        }
        Self::of(failure)
    }
}

impl Pool {
    pub fn new(subjects: &Subjects, size: usize) -> anyhow::Result<Self> {
        let solvers =
            std::iter::repeat_with(|| Mutex::new(Solvers::new(subjects))).take(size).collect();
        Ok(Self { threads: ThreadPoolBuilder::new().num_threads(size).build()?, solvers })
    }

    pub fn size(&self) -> usize {
        self.solvers.len()
    }

    pub fn map<T: Send, R: Send>(
        &self,
        items: Vec<T>,
        work: impl Fn(&mut Solvers, T) -> R + Sync,
    ) -> Vec<R> {
        let own = || {
            self.solvers[rayon::current_thread_index().unwrap_or(0)]
                .lock()
                .unwrap_or_else(PoisonError::into_inner)
        };
        self.threads.install(|| {
            items.into_par_iter().with_max_len(1).map(|item| work(&mut own(), item)).collect()
        })
    }
}
