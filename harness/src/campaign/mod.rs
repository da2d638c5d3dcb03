//! Runs cases through the oracles on several threads, each with solver processes of its own.

mod filing;
mod generated;
mod job;
mod klee;
mod ledger;
mod merge;
pub mod rewrites;
mod script;
mod setting;
mod simplifications;
mod turns;

use std::path::Path;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::mpsc::{Receiver, RecvTimeoutError, channel};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use self::filing::Findings;
pub use self::job::Job;
use self::ledger::Ledger;
pub use self::merge::merge;
pub use self::turns::{Cases, Generated};
use crate::oracle::{Failure, Solvers, Subjects, Tally};
use crate::progress::Progress;
use crate::store::{self, Run, Summary};
use crate::triage::{Finding, Ground, Origin, Seen};
use crate::{interrupt, report};

const TICK: Duration = Duration::from_millis(200);
/// The state is saved after a twentieth of the time so far, but at least this often.
const LONGEST_UNSAVED: Duration = Duration::from_secs(10);

pub struct Campaign {
    subjects: Subjects,
    pub findings: Findings,
    ledger: Mutex<Ledger>,
    has_failed: AtomicBool,
    /// Whether to save what `--resume` needs.
    pub keeps_state: bool,
}

impl Campaign {
    /// `earlier` is what `run` has done so far.
    pub fn open(
        subjects: Subjects,
        out: &Path,
        run: Run,
        earlier: Summary,
        max_findings: usize,
    ) -> anyhow::Result<Self> {
        report::prepare(out)?;
        let findings = Findings::open(out, &run, max_findings)?;
        merge::gather(&mut findings.groups(), [&earlier]);
        let ledger = Mutex::new(Ledger::new(run, earlier));
        Ok(Self { subjects, findings, ledger, has_failed: false.into(), keeps_state: false })
    }

    /// Works through `jobs`, each with its number in the shard, and writes the reports.
    pub fn run(
        &self,
        jobs: impl Iterator<Item = (u64, Job)> + Send,
        threads: usize,
        progress: &Progress,
    ) -> anyhow::Result<Summary> {
        interrupt::listen()?;
        self.save()?;
        let (jobs, (working, idle)) = (Mutex::new(jobs), channel());
        let next_job = || if self.is_over() { None } else { jobs.lock().ok()?.next() };
        let outcome = std::thread::scope(|scope| {
            let start = |working| {
                scope.spawn(|| (self.watched(self.work(next_job, progress)), drop(working)).0)
            };
            let threads = Vec::from_iter(std::iter::repeat_n(working, threads).map(start));
            let supervised = self.watched(self.supervise(&idle, progress));
            threads.into_iter().fold(supervised, |outcome, thread| {
                outcome.and(thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
            })
        });
        self.ledger().run.finished = outcome.is_ok() && !interrupt::is_requested();
        let twins = self.findings.groups().regroup();
        let saved = self.save();
        self.ledger().problems.extend(outcome.as_ref().err().map(|error| format!("{error:#}")));
        let withdrawn = twins.iter().try_for_each(|id| self.findings.withdraw(id));
        // After a failure, such as a full disk, as much as can be is still written.
        outcome.and(saved).and(withdrawn).and(self.write_reports())
    }

    /// Says in the reports that some input was not checked, and why.
    pub fn note_problem(&self, problem: String) {
        self.ledger().problems.push(problem);
    }

    pub fn note_unjudged(&self, topic: &'static str) {
        self.ledger().tally.count_unjudged(topic);
    }

    pub fn write_reports(&self) -> anyhow::Result<Summary> {
        // Both are held, or a draft that a thread withdraws meanwhile would be written again.
        let (ledger, groups) = (self.ledger(), self.findings.groups());
        let mut summary = ledger.summary(&self.subjects, &groups);
        report::write(&mut summary, &self.findings.sorter.known, self.findings.out())
            .map(|()| summary)
    }

    fn work(
        &self,
        next_job: impl Fn() -> Option<(u64, Job)>,
        progress: &Progress,
    ) -> anyhow::Result<()> {
        let mut solvers = Solvers::new(&self.subjects);
        while let Some((number, job)) = next_job() {
            let mut tally = Tally::default();
            let failures = job.examine(&mut solvers, &mut tally, &|warning| progress.say(warning));
            for finding in self.enter([number, job.index], failures, tally, &mut solvers)? {
                let word = if finding.is_in_baseline() { "in the baseline too" } else { "found" };
                progress.say(&format!("{word}: {} ({})", finding.title(), finding.id));
            }
        }
        Ok(())
    }

    /// Files and counts what has come of one job, which has a number in the shard and an index. Returns the new findings.
    pub fn enter(
        &self,
        [number, index]: [u64; 2],
        failures: Vec<(Failure, Origin)>,
        mut tally: Tally,
        solvers: &mut Solvers,
    ) -> anyhow::Result<Vec<Finding>> {
        let mut filed = self.findings.file(failures, solvers)?;
        filed.unjudged.drain(..).for_each(|input| tally.keep(input));
        tally
            .kept
            .drain(..)
            .try_for_each(|input| store::keep_unjudged(&input, self.findings.out()))?;
        if !filed.was_interrupted {
            let mut ledger = self.ledger();
            let seen = ledger.enter(number, index, tally);
            for (id, &(ground, _)) in &filed.homes {
                self.findings
                    .groups()
                    .count(id, Seen { waived: u64::from(ground == Ground::Waiver), ..seen });
            }
        }
        Ok(filed.new)
    }

    /// Shows progress and saves the state, until every thread has hung up on `idle`.
    fn supervise(&self, idle: &Receiver<()>, progress: &Progress) -> anyhow::Result<()> {
        let (started, mut saved, mut has_reported) = (Instant::now(), Instant::now(), false);
        while idle.recv_timeout(TICK) == Err(RecvTimeoutError::Timeout) {
            self.show(progress);
            // A solver may take longer to answer than whoever has interrupted us waits before a kill.
            if interrupt::is_requested() && !std::mem::replace(&mut has_reported, true) {
                self.save().and(self.write_reports())?;
            }
            if saved.elapsed() >= LONGEST_UNSAVED.min(started.elapsed() / 20) {
                self.save()?;
                saved = Instant::now();
            }
        }
        Ok(())
    }

    /// One thread's failure stops all.
    fn watched(&self, outcome: anyhow::Result<()>) -> anyhow::Result<()> {
        outcome.inspect_err(|_| self.has_failed.store(true, Relaxed))
    }

    /// The time bounds the search, and not the minimising of what it found.
    fn is_over(&self) -> bool {
        let ledger = self.ledger();
        ledger.run.settings.seconds.is_some_and(|end| ledger.seconds() >= end)
            || self.findings.sorter.is_full()
            || interrupt::is_requested()
            || self.has_failed.load(Relaxed)
    }

    fn save(&self) -> anyhow::Result<()> {
        if !self.keeps_state {
            return Ok(());
        }
        let summary = self.ledger().summary(&self.subjects, &self.findings.groups());
        store::write_state(&summary, self.findings.out())
    }

    fn show(&self, progress: &Progress) {
        let ledger = self.ledger();
        let (Run { settings, shard, tested, .. }, done, seconds) =
            (&ledger.run, ledger.cases(), ledger.seconds());
        let by_time = settings.seconds.map_or(0.0, |end| seconds / end);
        let by_cases =
            settings.cases.map_or(0.0, |cases| shard.case(tested.below) as f64 / cases as f64);
        let (rate, findings) = (done as f64 / seconds, self.findings.groups().new_count());
        let work = match (done, ledger.rewrites()) {
            (0, rewrites @ 1..) => {
                format!("{rewrites} rewrites, {:.0} a second", rewrites as f64 / seconds)
            }
            _ => format!("{done} cases, {rate:.0} a second"),
        };
        drop(ledger);
        progress.update(by_time.max(by_cases), format!("{work}, new findings: {findings}"));
    }

    fn ledger(&self) -> MutexGuard<'_, Ledger> {
        self.ledger.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
