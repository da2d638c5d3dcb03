//! Runs cases through the oracles on several threads, each with solver processes of its own.

mod filing;
mod generated;
mod job;
mod klee;
mod ledger;
mod merge;
mod parts;
mod reading;
pub mod rewrites;
mod script;
mod setting;
mod simplifications;
mod turns;
pub mod watched;

use std::path::Path;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::mpsc::{Receiver, RecvTimeoutError, channel};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use kqfuzz_judge::symptom::Certainty;

use self::filing::Findings;
pub use self::job::Job;
use self::ledger::Ledger;
pub use self::merge::merge;
pub use self::reading::Reading;
pub use self::turns::{Cases, Generated};
use crate::interrupt::{self, Ending};
use crate::oracle::{Failure, Solvers, Subjects, Tally, Workload};
use crate::progress::Progress;
use crate::report;
use crate::store::{self, Run, State, Summary};
use crate::triage::{Finding, Ground, Origin, Seen};

const TICK: Duration = Duration::from_millis(200);
/// The state is saved after a twentieth of the time so far, but at least this often.
const LONGEST_UNSAVED: Duration = Duration::from_secs(10);

pub struct Campaign {
    subjects: Subjects,
    pub findings: Findings,
    ledger: Mutex<Ledger>,
    has_failed: AtomicBool,
    /// Where to save what `--resume` needs.
    pub state: Option<State>,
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
        Ok(Self { subjects, findings, ledger, has_failed: false.into(), state: None })
    }

    /// Works through `jobs`, each with its number in the shard, and writes the reports.
    pub fn run(
        &self,
        jobs: impl Iterator<Item = (u64, Job)> + Send,
        threads: usize,
        progress: &Progress,
    ) -> anyhow::Result<Summary> {
        // A failure that lasts comes back at a later save.
        let _ = self.save();
        let (jobs, (working, idle)) = (Mutex::new(jobs), channel());
        let next_job = || {
            let job = (!self.is_stopped()).then(|| jobs.lock().ok()?.next())??;
            let is_late = self.deadline().is_some_and(|end| Instant::now() >= end);
            self.ledger().has_run_out_of_time |= is_late;
            (!is_late).then_some(job)
        };
        let outcome = std::thread::scope(|scope| {
            let start = |working| {
                scope.spawn(|| (self.watched(self.work(next_job, progress)), drop(working)).0)
            };
            let threads = Vec::from_iter(std::iter::repeat_n(working, threads).map(start));
            let supervised = self.watched(self.supervise(&idle, progress));
            // A thread's error comes first, since it holds the finding that could not be written.
            threads.into_iter().fold(supervised, |outcome, thread| {
                thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)).and(outcome)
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
            // A generated case is brief, and a user's may take hours.
            let deadline = self.deadline().filter(|_| self.subjects.workload == Workload::Files);
            let warn = |warning: &str| progress.warn(warning);
            let (mut failures, ending) =
                interrupt::until(deadline, || job.examine(&mut solvers, &mut tally, &warn));
            let tally = match ending {
                Ending::Whole => Some(tally),
                Ending::CutShort => {
                    failures
                        .retain(|(failure, _)| failure.symptom().certainty == Certainty::Proven);
                    self.ledger().has_run_out_of_time |= !interrupt::is_requested();
                    None
                }
            };
            for finding in self.enter([number, job.index], failures, tally, &mut solvers)? {
                let word = if finding.is_in_baseline() { "in the baseline too" } else { "found" };
                progress.say(&format!("{word}: {} ({})", finding.title(), finding.id));
            }
        }
        Ok(())
    }

    /// Files and counts what has come of one job, which has a number in the shard and an index. Returns the new findings.
    /// One without a `tally` was cut short, and is to be done again.
    pub fn enter(
        &self,
        [number, index]: [u64; 2],
        failures: Vec<(Failure, Origin)>,
        tally: Option<Tally>,
        solvers: &mut Solvers,
    ) -> anyhow::Result<Vec<Finding>> {
        let mut filed = self.findings.file(failures, solvers)?;
        let (is_whole, mut tally) =
            (tally.is_some() && !filed.was_interrupted, tally.unwrap_or_default());
        filed.unjudged.drain(..).for_each(|input| tally.keep(input));
        tally
            .kept
            .drain(..)
            .try_for_each(|input| store::keep_unjudged(&input, self.findings.out()))?;
        if is_whole {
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
        let (started, mut saved) = (Instant::now(), Instant::now());
        while idle.recv_timeout(TICK) == Err(RecvTimeoutError::Timeout) {
            self.show(progress);
            if saved.elapsed() >= LONGEST_UNSAVED.min(started.elapsed() / 20) {
                match self.save() {
                    Ok(()) => saved = Instant::now(),
                    Err(error) if saved.elapsed() > LONGEST_UNSAVED => return Err(error),
                    // Short work still gets to print its findings.
                    Err(_) => {}
                }
            }
        }
        Ok(())
    }

    /// One thread's failure stops all.
    fn watched(&self, outcome: anyhow::Result<()>) -> anyhow::Result<()> {
        outcome.inspect_err(|_| self.has_failed.store(true, Relaxed))
    }

    /// It bounds the search, and not the minimising of what that has found.
    fn deadline(&self) -> Option<Instant> {
        let ledger = self.ledger();
        let left = ledger.run.settings.seconds? - ledger.seconds();
        Some(Instant::now() + Duration::from_secs_f64(left.max(0.0)))
    }

    fn is_stopped(&self) -> bool {
        self.findings.sorter.is_full() || interrupt::is_requested() || self.has_failed.load(Relaxed)
    }

    pub fn save(&self) -> anyhow::Result<()> {
        let Some(state) = self.state else { return Ok(()) };
        let summary = self.ledger().summary(&self.subjects, &self.findings.groups());
        state.write(&summary, self.findings.out())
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
            (0, 0) if ledger.records() > 0 => format!("{} recorded answers", ledger.records()),
            _ => format!("{done} cases, {rate:.0} a second"),
        };
        drop(ledger);
        progress.update(by_time.max(by_cases), format!("{work}, new findings: {findings}"));
    }

    fn ledger(&self) -> MutexGuard<'_, Ledger> {
        self.ledger.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
