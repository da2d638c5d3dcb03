//! A campaign's results so far. A case enters whole or not at all, so a copy is fit to resume from.

use std::time::Instant;

use crate::oracle::{Oracle, Subjects, Tally};
use crate::store::{REST_OF_INPUT, Run, Summary, Timeline};
use crate::triage::{Groups, Seen};

pub struct Ledger {
    pub run: Run,
    /// What keeps the run from being the whole story, beside what its counts tell.
    pub problems: Vec<String>,
    /// Whether work was left when the time was up.
    pub has_run_out_of_time: bool,
    /// What the run did before it was resumed.
    earlier: Summary,
    resumed: Instant,
    pub tally: Tally,
    timeline: Timeline,
}

impl Ledger {
    pub fn new(run: Run, mut earlier: Summary) -> Self {
        earlier.unjudged.remove(REST_OF_INPUT);
        let timeline = std::mem::take(&mut earlier.timeline);
        Self {
            run,
            problems: Vec::new(),
            has_run_out_of_time: false,
            earlier,
            resumed: Instant::now(),
            tally: Tally::default(),
            timeline,
        }
    }

    pub fn seconds(&self) -> f64 {
        self.earlier.seconds + self.resumed.elapsed().as_millis() as f64 / 1000.0
    }

    pub fn cases(&self) -> u64 {
        self.earlier.cases + self.tally.cases
    }

    pub fn rewrites(&self) -> u64 {
        self.earlier.rewrites + self.tally.rewrites
    }

    pub fn records(&self) -> u64 {
        self.earlier.records()
            + self.tally.oracles.get(&Oracle::Planted).map_or(0, |it| it.compared)
    }

    /// Counts the case with this `number` in the shard, and returns its sighting of any finding.
    pub fn enter(&mut self, number: u64, index: u64, tally: Tally) -> Seen {
        self.run.tested.insert(number);
        self.tally.merge(tally);
        self.timeline.note(self.seconds(), self.cases());
        Seen { count: 1, waived: 0, first_case: Some(index), first_seconds: Some(self.seconds()) }
    }

    pub fn summary(&self, subjects: &Subjects, groups: &Groups) -> Summary {
        let mut summary = Summary::new(subjects, &self.tally);
        summary.add_counts(&self.earlier);
        summary.seed = self.run.plan.as_ref().map(|plan| plan.seed);
        summary.seconds = self.seconds();
        summary.timeline = self.timeline.ending_with(summary.seconds, summary.cases);
        summary.list(groups);
        let (is_check, is_shard) = (self.run.checked.is_some(), self.run.shard.count > 1);
        if is_check && self.has_run_out_of_time {
            summary.unjudged.insert(REST_OF_INPUT.into(), 1);
        }
        // A few files may all fall to other shards.
        let has_no_share = is_check && is_shard && summary.cases == 0 && !self.has_run_out_of_time;
        let untested = summary.why_untested().filter(|_| !has_no_share);
        summary.problems = self.problems.iter().cloned().chain(untested).collect();
        // A search for cases may end at any time, but files have an end of their own.
        if self.run.plan.is_none() && !self.run.finished {
            summary.problems.push("it was stopped before all of the input was checked".into());
        }
        summary.problems.extend(summary.what_is_unjudged().filter(|_| self.run.settings.strict));
        let problem = Some(summary.problems.join("; ")).filter(|problems| !problems.is_empty());
        summary.runs = vec![Run { problem, ..self.run.clone() }];
        summary
    }
}
