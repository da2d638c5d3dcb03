//! The files that a run leaves. `docs/reports.md` describes them.

mod coverage;
mod finding;
mod readme;
mod summary;

use std::fs;
use std::io::Write;
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};

use anyhow::Context;
use walkdir::WalkDir;

pub use self::finding::Finding;
pub use self::summary::Summary;

/// The version of `finding.json` and `summary.json`.
const FORMAT: u32 = 1;

/// Makes sure that `out` can be written, before any work is done that would then be lost.
pub fn prepare(out: &Path) -> anyhow::Result<()> {
    let findings = out.join("findings");
    let probe = fs::create_dir_all(&findings)
        .and_then(|()| tempfile::tempfile_in(out))
        .and_then(|_| tempfile::tempfile_in(&findings));
    probe.map(drop).with_context(|| format!("cannot write to {}", out.display()))
}

/// The file is whole or unchanged, whenever the program is stopped.
pub fn write_atomically(path: &Path, contents: &str) -> anyhow::Result<()> {
    let write = || {
        let folder =
            path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
        let mut file = tempfile::Builder::new()
            .permissions(PermissionsExt::from_mode(0o666))
            .tempfile_in(folder)?;
        file.write_all(contents.as_bytes())?;
        file.persist(path).map(drop).map_err(|failed| failed.error)
    };
    write().with_context(|| format!("cannot write {}", path.display()))
}

/// The folders at or below `root` that hold a finding.
pub fn finding_folders(root: &Path) -> anyhow::Result<Vec<PathBuf>> {
    let mut folders = Vec::new();
    for entry in WalkDir::new(root).sort_by_file_name() {
        let entry = entry.map_err(crate::input::unreadable)?;
        if entry.file_name() == "finding.json" {
            folders.extend(entry.path().parent().map(Path::to_owned));
        }
    }
    Ok(folders)
}
