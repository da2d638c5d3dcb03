//! Writing that a kill, a full disk or a second run cannot leave half done.

use std::fs::{self, File, TryLockError};
use std::io::{self, ErrorKind, Write};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use anyhow::{Context, ensure};
use atomic_write_file::AtomicWriteFile;
use rustix::fs::{CWD, RenameFlags, renameat_with};
use serde::Serialize;
use serde::de::DeserializeOwned;
use tempfile::TempDir;
use walkdir::WalkDir;

use crate::triage::FORMAT;

const STAGING: &str = ".staging-";
/// A staging folder this old was left by a run that was killed.
const ABANDONED: Duration = Duration::from_secs(60);

/// Makes sure that `out` can be written, before any work is done that would then be lost.
pub fn prepare(out: &Path) -> anyhow::Result<()> {
    let findings = out.join("findings");
    let probe = fs::create_dir_all(&findings)
        .and_then(|()| tempfile::tempfile_in(out))
        .and_then(|_| tempfile::tempfile_in(&findings));
    probe.with_context(|| format!("cannot write to {}", out.display()))?;
    for entry in fs::read_dir(out)?.flatten() {
        let age = entry.metadata().and_then(|entry| entry.modified()).map(|time| time.elapsed());
        if is_staging(&entry.path()) && matches!(age, Ok(Ok(age)) if age > ABANDONED) {
            let _ = fs::remove_dir_all(entry.path());
        }
    }
    Ok(())
}

/// The right to keep a campaign's state in `out`, unless another run still has it after `patience`.
pub fn claim(out: &Path, patience: Duration) -> anyhow::Result<Option<File>> {
    let (path, started) = (out.join(".lock"), Instant::now());
    let file = File::create(&path).with_context(|| format!("cannot write {}", path.display()))?;
    // Some cluster file systems have no locks, which is no reason to stop.
    while let Err(TryLockError::WouldBlock) = file.try_lock() {
        if started.elapsed() >= patience {
            return Ok(None);
        }
        std::thread::sleep(Duration::from_millis(20));
    }
    Ok(Some(file))
}

/// The file is whole or unchanged, whenever the program is stopped.
pub fn write_atomically(path: &Path, contents: &str) -> anyhow::Result<()> {
    let write = || {
        let mut file = AtomicWriteFile::open(path)?;
        file.write_all(contents.as_bytes())?;
        file.commit()
    };
    write().with_context(|| format!("cannot write {}", path.display()))
}

/// Puts all of `files` in `folder` in one step, by way of a hidden folder in `near`. An empty text is no file. The user's other files stay.
pub fn write_folder(folder: &Path, near: &Path, files: &[(PathBuf, String)]) -> anyhow::Result<()> {
    let fill = |folder: &Path| {
        files.iter().filter(|(_, text)| !text.is_empty()).try_for_each(|(name, text)| {
            let path = folder.join(name);
            path.parent().map(fs::create_dir_all).transpose()?;
            write_atomically(&path, text)
        })
    };
    let write = || {
        let staged = staging(near)?;
        fill(staged.path())?;
        let is_ours = |entry: &fs::DirEntry| {
            entry.file_name() == "duplicates"
                || files.iter().any(|(name, _)| *name == entry.file_name())
        };
        for entry in
            fs::read_dir(folder).into_iter().flatten().flatten().filter(|entry| !is_ours(entry))
        {
            if fs::hard_link(entry.path(), staged.path().join(entry.file_name())).is_err() {
                return fill(folder);
            }
        }
        let is_swapped = fs::rename(staged.path(), folder).is_ok()
            || renameat_with(CWD, staged.path(), CWD, folder, RenameFlags::EXCHANGE).is_ok();
        // Network file systems cannot swap folders. There, each file is still whole.
        if is_swapped { Ok(()) } else { fill(folder) }
    };
    write().with_context(|| format!("cannot write {}", folder.display()))
}

/// Removes the finding `id` from `out` in one step.
pub fn discard(out: &Path, id: &str) -> anyhow::Result<()> {
    let folder = out.join("findings").join(id);
    let moved = staging(out).and_then(|bin| fs::rename(&folder, bin.path()));
    match moved.or_else(|_| fs::remove_dir_all(&folder)) {
        Err(error) if error.kind() == ErrorKind::NotFound => Ok(()),
        outcome => outcome.with_context(|| format!("cannot remove {}", folder.display())),
    }
}

/// The folders at or below `root` that hold a file with one of these names.
pub fn folders_with(root: &Path, names: &[&str]) -> anyhow::Result<Vec<PathBuf>> {
    let mut folders = Vec::new();
    let walk = WalkDir::new(root).sort_by_file_name().into_iter();
    for entry in walk.filter_entry(|entry| !is_staging(entry.path())) {
        let entry = entry.map_err(crate::input::unreadable)?;
        if names.iter().any(|name| entry.file_name() == *name) {
            let folder =
                entry.path().parent().filter(|folder| !folders.iter().any(|seen| seen == folder));
            folders.extend(folder.map(Path::to_owned));
        }
    }
    Ok(folders)
}

fn staging(near: &Path) -> io::Result<TempDir> {
    tempfile::Builder::new().prefix(STAGING).tempdir_in(near)
}

fn is_staging(path: &Path) -> bool {
    path.file_name().is_some_and(|name| name.to_string_lossy().starts_with(STAGING))
}

/// One of our JSON files, if it is of a format that this version knows.
pub fn read_json<T: DeserializeOwned>(path: &Path) -> anyhow::Result<T> {
    let read = || {
        let json: serde_json::Value =
            serde_json::from_str(&crate::input::decode(fs::read(path)?)?)?;
        let format = &json["format"];
        ensure!(*format == FORMAT, "it has format {format}, and this kqfuzz reads format {FORMAT}");
        Ok(serde_json::from_value(json)?)
    };
    read().with_context(|| format!("cannot read {}", path.display()))
}

pub fn json(value: &impl Serialize) -> String {
    serde_json::to_string_pretty(value).expect("reports are plain data") + "\n"
}
