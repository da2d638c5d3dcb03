//! Runs cases through the oracles on several threads, each with solver processes of its own.

use std::path::Path;
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::time::{Duration, Instant};

use kqfuzz_generators::Case;
use kquery::{Entry, Query, Verdict};

use crate::findings::Findings;
use crate::interrupt;
use crate::oracle::{Bench, Check, Failure, Subjects, Tally};
use crate::progress::Progress;
use crate::report::Summary;
use crate::semantics::Semantics;

/// A case, where it is from, and what is on record about it.
pub struct Job {
    case: Case,
    pub origin: String,
    recorded: Option<Verdict>,
    further_claim: Option<(Query, Verdict)>,
    /// The number of a mode to ask it in as well.
    mode: Option<u64>,
}

impl Job {
    pub fn generated(mut case: Case, seed: u64, index: u64, semantics: Semantics) -> Self {
        case.query = semantics.spell_out(case.query);
        let origin = format!("case {index} of seed {seed}");
        Self { case, origin, recorded: None, further_claim: None, mode: mode(seed, index) }
    }

    /// `index` counts the queries that were read before.
    pub fn read(entry: Entry, file: &str, index: u64) -> Self {
        let (origin, inputs) = (format!("{file}:{}", entry.line), entry.recorded_inputs());
        Self {
            recorded: entry.recorded(),
            further_claim: entry.further_claim(),
            origin,
            case: Case::new(entry.query, inputs),
            mode: mode(0, index),
        }
    }

    pub fn examine(&self, bench: &mut Bench) -> Vec<Failure> {
        let mut failures = bench.examine(&self.case, self.recorded, self.mode);
        if let Some((query, verdict)) = &self.further_claim {
            let claim = Case::new(query.clone(), self.case.inputs.clone());
            failures
                .extend(bench.off_the_record(|bench| bench.run(Check::recorded(*verdict), &claim)));
        }
        failures
    }
}

/// Every fifth case is asked in a second mode. A mode takes a new process, so it lasts a while.
fn mode(seed: u64, index: u64) -> Option<u64> {
    index.is_multiple_of(5).then(|| (seed << 32).wrapping_add(index / 100))
}

pub struct Campaign<'a> {
    pub subjects: Subjects,
    pub out: &'a Path,
    pub threads: usize,
    pub seed: Option<u64>,
    /// Bounds the search, and not the minimising of what it found.
    pub time: Option<Duration>,
    pub cases: Option<u64>,
    pub max_findings: usize,
}

impl Campaign<'_> {
    /// Works through `jobs`, and writes the reports.
    pub fn run(
        &self,
        jobs: impl Iterator<Item = Job> + Send,
        progress: &Progress,
    ) -> anyhow::Result<Summary> {
        let findings = Findings::open(self.out, self.max_findings)?;
        interrupt::listen()?;
        let (started, jobs, done, has_failed) =
            (Instant::now(), Mutex::new(jobs), AtomicU64::new(0), AtomicBool::new(false));
        let next_job = || {
            let is_late = self.time.is_some_and(|time| started.elapsed() >= time);
            let is_over = is_late
                || findings.is_full()
                || interrupt::is_requested()
                || has_failed.load(Relaxed);
            if is_over { None } else { jobs.lock().ok()?.next() }
        };
        let work = || {
            let mut bench = Bench::new(&self.subjects);
            while let Some(job) = next_job() {
                let failures = job.examine(&mut bench);
                for finding in findings
                    .file(&mut bench, failures, &job.origin)
                    .inspect_err(|_| has_failed.store(true, Relaxed))?
                {
                    progress.say(&format!("found: {} ({})", finding.title(), finding.id));
                }
                self.show(
                    progress,
                    done.fetch_add(1, Relaxed) + 1,
                    started.elapsed(),
                    findings.new_count(),
                );
            }
            anyhow::Ok(bench.tally)
        };

        let mut tally = Tally::default();
        std::thread::scope(|scope| {
            let threads: Vec<_> = (0..self.threads).map(|_| scope.spawn(work)).collect();
            let mut results = threads.into_iter().map(|thread| {
                thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
            });
            results.try_for_each(|result| result.map(|part| tally.merge(part)))
        })?;
        let summary =
            Summary::new(&self.subjects, self.seed, tally, started.elapsed(), findings.finish()?);
        summary.write(self.out)?;
        Ok(summary)
    }

    fn show(&self, progress: &Progress, done: u64, elapsed: Duration, findings: usize) {
        let by_time = self.time.map_or(0.0, |time| elapsed.div_duration_f64(time));
        let by_cases = self.cases.map_or(0.0, |cases| done as f64 / cases as f64);
        let rate = done as f64 / elapsed.as_secs_f64();
        progress.update(
            by_time.max(by_cases),
            format!("{done} cases, {rate:.0} a second, new findings: {findings}"),
        );
    }
}
