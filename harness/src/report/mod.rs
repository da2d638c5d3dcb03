//! What people and their tools read: the page, Markdown, JUnit and the terminal's text. It decides nothing.

mod junit;
mod markdown;
mod page;
mod tables;
mod text;

use std::path::Path;
use std::sync::Arc;

pub use self::markdown::readme;
pub use self::text::text;
use crate::secrets::without_home;
use crate::store::{self, Summary, write_atomically};
use crate::triage::{Finding, Groups, Standing};

/// Each with how every release has started it.
const PAGES: [(&str, &str); 3] = [
    ("index.html", "<title>kqfuzz: "),
    ("junit.xml", "<testsuites name=\"kqfuzz\""),
    ("summary.md", "## kqfuzz: "),
];

/// Makes sure that the reports can be written to `out`, in nobody else's place.
pub fn prepare(out: &Path) -> anyhow::Result<()> {
    for (name, opening) in PAGES {
        let is_ours = |text: &str| {
            text.lines()
                .take(if name == "summary.md" { 1 } else { 8 })
                .any(|line| line.starts_with(opening))
        };
        store::ensure_absent_or(&out.join(name), is_ours)?;
    }
    store::ensure_summaries_are_ours(out)?;
    store::prepare(out)
}

/// Adds `finding` to those of `out`, whose lock the caller holds. Returns all that its folder holds then.
pub fn file(finding: &Finding, out: &Path) -> anyhow::Result<Finding> {
    let mut finding = finding.clone();
    store::settle_id(&mut finding, out, |_| false);
    let stored = store::write_finding(&finding, readme, &store::folder_of(out, &finding.id), out)?;
    Ok(Finding { id: finding.id, ..stored })
}

/// Writes the findings, and then the reports. Those also cover what else in `out` is not `known`.
pub fn write(summary: &mut Summary, known: &Groups, out: &Path) -> anyhow::Result<()> {
    let _lock = store::lock_findings(out);
    summary.settle_records();
    for group in &mut summary.findings {
        group.finding = Arc::new(file(&group.finding, out)?);
    }
    summary.add_open(store::findings_in(out), known, Standing::Open);
    // A file may have come in the way during a long run.
    prepare(out)?;
    let texts = [page::page(summary), junit::junit(summary)?, markdown::job_page(summary)];
    for ((name, _), text) in PAGES.iter().zip(texts) {
        write_atomically(&out.join(name), &without_home(&text, "~"))?;
    }
    store::write_summary(summary, out)
}
