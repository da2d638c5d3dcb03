//! The files that a run leaves. `docs/reports.md` describes them.

mod coverage;
mod files;
mod finding;
mod folder;
mod groups;
mod junit;
mod kinship;
mod markdown;
mod merge;
mod page;
mod run;
mod shard;
mod stored;
mod summary;
mod text;
mod timeline;

pub use self::files::{claim, discard, prepare, write_atomically};
pub use self::finding::{Cell, Finding, SolverAnswer, SolverVersion, SourceProgram, Texts};
pub use self::folder::OWN_DIALECT;
pub use self::groups::{Group, Groups, Seen, Standing};
pub use self::kinship::Symptom;
pub use self::merge::merge;
pub use self::run::{Plan, Run, Settings};
pub use self::shard::Shard;
pub use self::stored::{finding_folders, report_folders};
pub use self::summary::Summary;
pub use self::timeline::Timeline;

/// The version of `finding.json`, `summary.json` and `campaign.json`.
pub const FORMAT: u32 = 1;
