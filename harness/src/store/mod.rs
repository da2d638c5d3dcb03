//! What is on disk, and its formats. `docs/reports.md` describes them.

mod coverage;
pub mod dialogues;
mod files;
mod folder;
mod output;
mod run;
mod shard;
mod stored;
mod subset;
mod summary;
mod timeline;
mod trust;

pub use self::coverage::PairsOfClass;
pub use self::files::{ensure_absent_or, is_there, lock_findings, prepare, write_atomically};
pub use self::folder::{finding_folders, read_finding, write_finding};
pub use self::output::{
    UNJUDGED, findings_in, folder_of, keep_unjudged, known, settle_id, withdraw,
};
pub use self::run::{Checked, Plan, Run, Settings};
pub use self::shard::Shard;
pub use self::stored::{
    State, ensure_summaries_are_ours, read_summary, report_folders, write_summary,
};
pub use self::subset::Subset;
pub use self::summary::{REST_OF_INPUT, SolverSummary, Summary};
pub use self::timeline::Timeline;
pub use self::trust::{
    remember, remember_flags, trusted, trusted_baseline, trusted_flags, trusted_simplifier,
};
