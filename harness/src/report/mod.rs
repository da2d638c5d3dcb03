//! What people and their tools read: the page, Markdown, JUnit and the terminal's text. It decides nothing.

mod junit;
mod markdown;
mod page;
mod tables;
mod text;

use std::path::Path;

pub use self::markdown::readme;
pub use self::text::text;
use crate::store::{self, Summary, write_atomically};
use crate::triage::Finding;

/// `near` is a folder on the same file system.
pub fn write_finding(finding: &Finding, folder: &Path, near: &Path) -> anyhow::Result<()> {
    store::write_finding(finding, readme, folder, near)
}

/// Writes the findings, and then the reports.
pub fn write(summary: &mut Summary, out: &Path) -> anyhow::Result<()> {
    summary.settle_counts();
    for group in &summary.findings {
        write_finding(&group.finding, &store::folder_of(out, &group.finding.id), out)?;
    }
    write_atomically(&out.join("index.html"), &page::page(summary))?;
    write_atomically(&out.join("junit.xml"), &junit::junit(summary)?)?;
    write_atomically(&out.join("summary.md"), &markdown::job_page(summary))?;
    store::write_summary(summary, out)
}
