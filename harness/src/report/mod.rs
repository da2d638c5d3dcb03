//! The files that a run leaves. `docs/reports.md` describes them.

mod coverage;
mod files;
mod finding;
mod junit;
mod markdown;
mod merge;
mod page;
mod stored;
mod summary;
mod text;
mod timeline;

pub use self::files::{claim, discard, prepare, write_atomically};
pub use self::finding::{Finding, Origin, SolverVersion};
pub use self::merge::merge;
pub use self::stored::{finding_folders, report_folders};
pub use self::summary::Summary;
pub use self::timeline::Timeline;

/// The version of `finding.json`, `summary.json` and `campaign.json`.
const FORMAT: u32 = 1;
