//! The closing summary, for a terminal or a CI log.

use std::fmt::{self, Display, Formatter};
use std::path::Path;

use super::tables::tables;
use crate::store::{Summary, UNJUDGED, folder_of};

const RULES_SHOWN: usize = 12;

pub fn text(summary: &Summary, out: &Path) -> impl Display {
    fmt::from_fn(move |f| {
        writeln!(f, "{}\n", summary.headline())?;
        for table in tables(summary) {
            row(f, table.subject, table.columns)?;
            table.rows.iter().try_for_each(|line| row(f, &line.name, &line.numbers))?;
            writeln!(f)?;
        }
        if summary.cases > 0 {
            if summary.rewrites > 0 {
                writeln!(f, "rewrites: {} terms were judged in every solver", summary.rewrites)?;
            }
            if summary.repeats > 0 {
                writeln!(f, "repeats: {} cases had been asked already", summary.repeats)?;
            }
            writeln!(f, "{}", summary.coverage)?;
        }
        for (name, count) in &summary.departures {
            writeln!(f, "known departure of KLEE: {name} ({count}x)")?;
        }
        for (topic, count) in &summary.unjudged {
            writeln!(f, "not judged: {topic} ({count}x)")?;
        }
        if !summary.unjudged.is_empty() && out.join(UNJUDGED).exists() {
            writeln!(
                f,
                "inputs of failures that are no findings: {}",
                out.join(UNJUDGED).display()
            )?;
        }
        if !summary.rules_never_fired.is_empty() {
            let count = summary.rules_never_fired.len();
            let shown = summary.rules_never_fired[..count.min(RULES_SHOWN)].join(", ");
            let more = if RULES_SHOWN < count { ", ... (all are in the report)" } else { "" };
            writeln!(f, "simplifier rules that never fired ({count}): {shown}{more}\n")?;
        }
        for group in &summary.findings {
            let status = group.label();
            let (title, folder) = (group.finding.title(), folder_of(out, &group.finding.id));
            writeln!(f, "{status}: {title} ({})\n  {}", group.sightings(), folder.display())?;
            writeln!(f, "  {}", group.finding.rank())?;
            for case in group.finding.duplicates.iter().filter(|case| case.title() != title) {
                writeln!(f, "    {}: {}", case.place, case.title())?;
            }
        }
        for id in &summary.fixed {
            writeln!(f, "fixed: the known finding {id} no longer fails")?;
        }
        writeln!(f, "report: {}", out.join("index.html").display())
    })
}

/// The name goes last, since a solver's command can be long.
fn row(f: &mut Formatter<'_>, name: &str, cells: &[impl Display]) -> fmt::Result {
    cells.iter().try_for_each(|cell| write!(f, " {cell:>9}"))?;
    writeln!(f, "  {name}")
}
