//! What triage may spend, and what it gives.

use std::sync::{Mutex, PoisonError};
use std::time::Duration;

use rayon::prelude::*;
use rayon::{ThreadPool, ThreadPoolBuilder};

use super::pattern::Pattern;
use crate::oracle::{Failure, Kind, Solvers, Subjects};

/// The least time that a solver gets before its silence is called a hang.
const PATIENCE: Duration = Duration::from_secs(5);
/// Limits for a hang's candidates. The second is for when the first led to a case that is only slow.
pub(super) const HANG_LIMITS: [Duration; 2] =
    [Duration::from_millis(200), Duration::from_millis(1500)];

pub struct Effort<'a> {
    pub budget: Duration,
    /// For testing several candidates at once.
    pub pool: Option<&'a Pool>,
    /// Is shown each smaller failure, once it is confirmed.
    pub watch: &'a dyn Fn(&Failure),
}

pub struct Triaged {
    /// It keeps the earlier queries that it needs.
    pub failure: Failure,
    pub original: Failure,
    pub pattern: Option<Pattern>,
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
        Effort { budget: Duration::from_secs(60), pool: None, watch: &|_| {} };

    pub(super) fn capacity(&self) -> usize {
        self.pool.map_or(1, Pool::size)
    }

    /// The results of `work` on `items`, in order. Without a pool, it uses `own`.
    pub(super) fn map<T: Sync, R: Send>(
        &self,
        own: &mut Solvers,
        items: &[T],
        work: impl Fn(&mut Solvers, &T) -> R + Sync,
    ) -> Vec<R> {
        match self.pool {
            Some(pool) => pool.map(Vec::from_iter(items), work),
            None => items.iter().map(|item| work(own, item)).collect(),
        }
    }
}

impl Triaged {
    pub fn as_seen(failure: &Failure) -> Self {
        let mut failure = failure.clone();
        if let Failure::Query(failure) = &mut failure {
            failure.earlier.clear();
        }
        Self {
            original: failure.clone(),
            failure,
            pattern: None,
            cures: Vec::new(),
            is_flaky: false,
        }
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

/// The time limit under which a failure of this kind is judged for good.
pub(super) fn final_limit(subjects: &Subjects, kind: Kind) -> Duration {
    if kind == Kind::Hang { subjects.timeout.max(PATIENCE) } else { subjects.timeout }
}

/// The time limit for a trial whose result is not final.
pub(super) fn quick_limit(subjects: &Subjects, kind: Kind) -> Duration {
    if kind == Kind::Hang { HANG_LIMITS[0] } else { subjects.timeout }
}
