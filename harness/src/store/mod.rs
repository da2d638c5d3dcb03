//! What is on disk, and its formats. `docs/reports.md` describes them.

mod coverage;
mod files;
mod folder;
mod run;
mod shard;
mod stored;
mod subset;
mod summary;
mod timeline;

pub use self::coverage::PairsOfClass;
pub use self::files::{claim, discard, prepare, write_atomically};
pub use self::folder::{
    duplicate_folder, finding_folders, folder_of, known, read_finding, write_finding,
};
pub use self::run::{Plan, Run, Settings};
pub use self::shard::Shard;
pub use self::stored::{read_state, read_summary, report_folders, write_state, write_summary};
pub use self::subset::Subset;
pub use self::summary::{SolverSummary, Summary};
pub use self::timeline::Timeline;
