//! What a campaign on a tool has done and found.

use std::fmt;
use std::ops::AddAssign;
use std::path::PathBuf;
use std::time::Duration;

use kquery::script::Operator;

use super::finding::Finding;

/// The result of a [`Campaign`](crate::Campaign). It displays as the message of a failing test.
#[derive(Clone, Default)]
#[non_exhaustive]
pub struct Report {
    /// With the same seed, a campaign has the same terms and inputs.
    pub seed: u64,
    /// How long it took.
    pub time: Duration,
    /// What became of its terms.
    pub counts: Counts,
    /// Those that the tool takes.
    pub operators: Vec<Operator>,
    /// One for each bug, known or new.
    pub findings: Vec<Finding>,
    /// The files of findings that no longer fail.
    pub fixed: Vec<PathBuf>,
    /// Why it tested less than it should have, or could not keep a finding.
    pub errors: Vec<String>,
    pub(super) known_folder: PathBuf,
}

/// Numbers of terms.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Counts {
    /// The tool has made them.
    pub cases: u64,
    /// It lacks some part of them.
    pub declined: u64,
    /// `evaluate` gave them a value, and only right ones.
    pub evaluated: u64,
    /// `simplify` changed them.
    pub simplified: u64,
    /// `solve` gave a verdict on them, and only right ones.
    pub solved: u64,
}

impl Report {
    /// Those that are not known.
    pub fn new_findings(&self) -> impl Iterator<Item = &Finding> {
        self.findings.iter().filter(|finding| !finding.is_known)
    }

    /// Whether it has no new finding, and no error.
    pub fn is_clean(&self) -> bool {
        self.new_findings().next().is_none() && self.errors.is_empty()
    }
}

impl AddAssign for Counts {
    fn add_assign(&mut self, other: Self) {
        self.cases += other.cases;
        self.declined += other.declined;
        self.evaluated += other.evaluated;
        self.simplified += other.simplified;
        self.solved += other.solved;
    }
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Counts { cases, declined, evaluated, simplified, solved } = self.counts;
        let (new, seconds) = (self.new_findings().count(), self.time.as_secs_f64());
        let (plural, known) = (if new == 1 { "" } else { "s" }, self.findings.len() - new);
        writeln!(
            f,
            "{cases} terms in {seconds:.1} s (KQFUZZ_SEED={}): {new} new finding{plural}, {known} known",
            self.seed
        )?;
        writeln!(
            f,
            "{evaluated} evaluated, {simplified} simplified, {solved} solved; {declined} more were declined"
        )?;
        let names = Vec::from_iter(self.operators.iter().map(|operator| format!("{operator:?}")));
        writeln!(f, "operators: {}", names.join(" "))?;
        for finding in self.findings.iter().filter(|finding| finding.is_known) {
            writeln!(f, "known ({}x): {}", finding.count, finding.title)?;
        }
        for file in &self.fixed {
            writeln!(f, "no longer fails: {}", file.display())?;
        }
        for finding in self.new_findings() {
            write!(f, "\nnew ({}x): {finding}", finding.count)?;
        }
        if new > 0 {
            writeln!(f, "\nTo accept a finding, move its file to {}", self.known_folder.display())?;
        }
        self.errors.iter().try_for_each(|error| writeln!(f, "error: {error}"))
    }
}
