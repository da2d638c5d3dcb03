//! The closing summary, for a terminal or a CI log.

use std::fmt::{self, Display, Formatter};
use std::path::Path;

use super::Summary;
use super::summary::SolverSummary;
use crate::oracle::Counts;

const RULES_SHOWN: usize = 12;

/// Each row has a name and its numbers.
pub struct Table {
    pub subject: &'static str,
    pub columns: &'static [&'static str],
    pub rows: Vec<(String, Vec<u64>)>,
}

impl Summary {
    /// What was compared, by oracle and by solver.
    pub(super) fn tables(&self) -> [Table; 2] {
        let oracles = self.oracles.iter().map(|(oracle, counts)| {
            (
                oracle.to_string(),
                vec![counts.compared, counts.skipped, counts.unknown, counts.timed_out],
            )
        });
        let solvers = self.solvers.iter().map(|SolverSummary { spec, answers, .. }| {
            let Counts { unknown, timed_out, .. } = answers.counts;
            (
                spec.clone(),
                vec![
                    answers.valid,
                    answers.invalid,
                    unknown,
                    timed_out,
                    answers.crashed,
                    answers.refused(),
                ],
            )
        });
        [
            Table {
                subject: "oracle",
                columns: &["compared", "skipped", "unknown", "timed out"],
                rows: oracles.collect(),
            },
            Table {
                subject: "solver",
                columns: &["VALID", "INVALID", "unknown", "timed out", "crashed", "refused"],
                rows: solvers.collect(),
            },
        ]
    }

    pub fn text(&self, out: &Path) -> impl Display {
        fmt::from_fn(move |f| {
            writeln!(f, "{}\n", self.headline())?;
            for table in self.tables() {
                row(f, table.subject, table.columns)?;
                table.rows.iter().try_for_each(|(name, numbers)| row(f, name, numbers))?;
                writeln!(f)?;
            }
            writeln!(f, "{}", self.coverage)?;
            for (name, count) in &self.departures {
                writeln!(f, "known departure of KLEE: {name} ({count}x)")?;
            }
            for (topic, count) in &self.unjudged {
                writeln!(f, "not judged: {topic} ({count}x)")?;
            }
            if !self.rules_never_fired.is_empty() {
                let count = self.rules_never_fired.len();
                let shown = self.rules_never_fired[..count.min(RULES_SHOWN)].join(", ");
                let more = if RULES_SHOWN < count { ", ... (all are in the report)" } else { "" };
                writeln!(f, "simplifier rules that never fired ({count}): {shown}{more}\n")?;
            }
            for group in &self.findings {
                let status = if group.is_known() { "known" } else { "new" };
                let (title, folder) = (group.finding.title(), group.finding.folder(out));
                writeln!(f, "{status}: {title} ({}x)\n  {}", group.count(), folder.display())?;
            }
            for id in &self.fixed {
                writeln!(f, "fixed: the known finding {id} no longer fails")?;
            }
            writeln!(f, "report: {}", out.join("index.html").display())
        })
    }
}

/// The name goes last, since a solver's command can be long.
fn row(f: &mut Formatter<'_>, name: &str, cells: &[impl Display]) -> fmt::Result {
    cells.iter().try_for_each(|cell| write!(f, " {cell:>9}"))?;
    writeln!(f, "  {name}")
}
