//! What was compared, as the tables that every report shows.

use crate::oracle::Counts;
use crate::store::{SolverSummary, Summary};

pub struct Table {
    pub subject: &'static str,
    pub columns: &'static [&'static str],
    pub rows: Vec<Row>,
}

pub struct Row {
    pub name: String,
    /// What the name means, for a report that has room for it.
    pub gloss: Option<&'static str>,
    pub numbers: Vec<u64>,
}

/// What was compared, by oracle and by solver.
pub fn tables(summary: &Summary) -> Vec<Table> {
    let oracles = summary.oracles.iter().map(|(oracle, counts)| Row {
        name: oracle.to_string(),
        gloss: Some(oracle.subject()),
        numbers: vec![counts.compared, counts.skipped, counts.unknown, counts.timed_out],
    });
    let solvers = summary.solvers.iter().map(|SolverSummary { spec, answers, .. }| {
        let Counts { unknown, timed_out, .. } = answers.counts;
        let numbers = vec![
            answers.valid,
            answers.invalid,
            unknown,
            timed_out,
            answers.crashed,
            answers.refused(),
        ];
        Row { name: spec.clone(), gloss: None, numbers }
    });
    let mut tables = vec![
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
    ];
    // The oracles on rewriting ask for no verdict.
    let is_idle = |row: &Row| row.numbers.iter().all(|&number| number == 0);
    if summary.cases + summary.rewrites > 0 && tables[1].rows.iter().all(is_idle) {
        tables.pop();
    }
    tables
}
