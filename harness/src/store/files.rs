//! Writing that a kill, a full disk or a second run cannot leave half done.

use std::fs::{self, File, TryLockError};
use std::io::{self, ErrorKind, Write};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use anyhow::{Context, ensure};
use atomic_write_file::AtomicWriteFile;
use rustix::fs::{CWD, Mode, OFlags, RenameFlags, renameat_with};
use serde::Serialize;
use serde::de::DeserializeOwned;
use tempfile::TempDir;
use walkdir::WalkDir;

use crate::input::{unreadable, walk};
use crate::triage::FORMAT;

pub const RECORD: &str = "finding.json";
const STAGING: &str = ".staging-kqfuzz-";
/// Earlier releases' staging folders may be anyone's, so they are only passed over.
const ANY_STAGING: &str = ".staging-";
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
        if is_named(&entry.path(), STAGING) && matches!(age, Ok(Ok(age)) if age > ABANDONED) {
            let _ = fs::remove_dir_all(entry.path());
        }
    }
    Ok(())
}

/// A lock on the file at `path`, unless another process still has it after `patience`.
pub fn claim(path: &Path, patience: Duration) -> anyhow::Result<Option<File>> {
    let started = Instant::now();
    ensure_absent_or(path, |_| true)?;
    let flags = OFlags::WRONLY | OFlags::CREATE | OFlags::NOFOLLOW | OFlags::CLOEXEC;
    let file = rustix::fs::open(path, flags, Mode::from_raw_mode(0o666));
    let file = File::from(file.with_context(|| format!("cannot write {}", path.display()))?);
    // Some cluster file systems have no locks, which is no reason to stop.
    while let Err(TryLockError::WouldBlock) = file.try_lock() {
        if started.elapsed() >= patience {
            return Ok(None);
        }
        std::thread::sleep(Duration::from_millis(20));
    }
    Ok(Some(file))
}

/// Keeps other runs from changing the findings and reports of `out`, until it is dropped.
pub fn lock_findings(out: &Path) -> Option<File> {
    File::open(out.join("findings")).ok().filter(|folder| folder.lock().is_ok())
}

/// An error, if writing to `path` would replace a link, a folder, or a file whose text is not `ours`.
pub fn ensure_absent_or(path: &Path, is_ours: impl Fn(&str) -> bool) -> anyhow::Result<()> {
    let Ok(found) = path.symlink_metadata() else { return Ok(()) };
    ensure!(
        found.is_file()
            && fs::read(path).is_ok_and(|bytes| is_ours(&String::from_utf8_lossy(&bytes))),
        "{} is in the way, and kqfuzz did not write it as it is; move it, or write elsewhere",
        path.display()
    );
    Ok(())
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

/// Puts all of `files` in `folder` in one step, by way of a hidden folder in `near`. An empty text is no file. All else in it stays.
pub fn write_folder(folder: &Path, near: &Path, files: &[(&str, String)]) -> anyhow::Result<()> {
    let fill = |folder: &Path| {
        fs::create_dir_all(folder)?;
        let mut files = files.iter().filter(|(_, text)| !text.is_empty());
        files.try_for_each(|(name, text)| write_atomically(&folder.join(name), text))
    };
    let write = || {
        let staged = staging(near)?;
        if folder.exists() && link_all(folder, staged.path()).is_err() {
            return fill(folder);
        }
        fill(staged.path())?;
        folder.parent().map(fs::create_dir_all).transpose()?;
        let is_swapped = fs::rename(staged.path(), folder).is_ok()
            || renameat_with(CWD, staged.path(), CWD, folder, RenameFlags::EXCHANGE).is_ok();
        // Network file systems cannot swap folders. There, each file is still whole.
        if is_swapped { Ok(()) } else { fill(folder) }
    };
    write().with_context(|| format!("cannot write {}", folder.display()))
}

/// Gives `copy` all that `folder` holds, as hard links.
fn link_all(folder: &Path, copy: &Path) -> anyhow::Result<()> {
    for entry in WalkDir::new(folder).min_depth(1) {
        let entry = entry?;
        let twin = copy.join(entry.path().strip_prefix(folder)?);
        if entry.file_type().is_dir() {
            fs::create_dir(twin)?
        } else {
            fs::hard_link(entry.path(), twin)?
        }
    }
    Ok(())
}

/// Removes `folder` in one step, by way of a hidden one in `near`.
pub fn remove_folder(folder: &Path, near: &Path) -> anyhow::Result<()> {
    let moved = staging(near).and_then(|bin| fs::rename(folder, bin.path()));
    match moved.or_else(|_| fs::remove_dir_all(folder)) {
        Err(error) if error.kind() == ErrorKind::NotFound => Ok(()),
        outcome => outcome.with_context(|| format!("cannot remove {}", folder.display())),
    }
}

/// The folders at or below `root` that are `wanted`. A finding's folder is not looked into, since its links may lead anywhere.
pub fn folders(root: &Path, is_wanted: impl Fn(&Path) -> bool) -> anyhow::Result<Vec<PathBuf>> {
    let enters = |folder: &Path| !is_named(folder, ANY_STAGING) && !is_there(&folder.join(RECORD));
    let mut found = walk(root, enters).collect::<Result<Vec<_>, _>>().map_err(unreadable)?;
    found.retain(|path| path.is_dir() && !is_named(path, ANY_STAGING) && is_wanted(path));
    Ok(found)
}

/// Even as a link that leads nowhere.
pub fn is_there(path: &Path) -> bool {
    path.symlink_metadata().is_ok()
}

fn staging(near: &Path) -> io::Result<TempDir> {
    tempfile::Builder::new().prefix(STAGING).tempdir_in(near)
}

fn is_named(path: &Path, start: &str) -> bool {
    path.file_name().is_some_and(|name| name.to_string_lossy().starts_with(start))
}

/// The bytes of a plain file. A link is not followed, since its target would end up in a report.
pub fn read_plain(path: &Path) -> anyhow::Result<Vec<u8>> {
    ensure!(path.symlink_metadata()?.is_file(), "it is a link, or no plain file");
    Ok(fs::read(path)?)
}

/// One of our JSON files, if it is of a format that this version knows.
pub fn read_json<T: DeserializeOwned>(path: &Path) -> anyhow::Result<T> {
    let read = || {
        let json: serde_json::Value =
            serde_json::from_str(&crate::input::decode(read_plain(path)?)?)?;
        let format = &json["format"];
        ensure!(*format == FORMAT, "it has format {format}, and this kqfuzz reads format {FORMAT}");
        Ok(serde_json::from_value(json)?)
    };
    read().with_context(|| format!("cannot read {}", path.display()))
}

pub fn json(value: &impl Serialize) -> String {
    serde_json::to_string_pretty(value).expect("reports are plain data") + "\n"
}
