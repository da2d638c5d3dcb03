//! The dialogues that `watch` has seen: a folder for each, below `dialogues`.
//!
//! It holds the two streams as they came until it is judged, and from then on one log with both.

use std::fs::{self, File, TryLockError};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use anyhow::Context;
use atomic_write_file::AtomicWriteFile;
use serde::{Deserialize, Serialize};

use super::files::{folders, is_there, json, read_json, read_plain};
use super::run::Run;
use crate::input::{Pieces, Replies, is_verdict, weave};
use crate::triage::FORMAT;

const DIALOGUES: &str = "dialogues";
const ABOUT: &str = "dialogue.json";
const COMMANDS: &str = "commands.smt2";
/// It is locked while the dialogue goes on.
const REPLIES: &str = "replies.txt";
const LOG: &str = "dialogue.smt2";

#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub struct About {
    format: u32,
    /// As a SPEC.
    pub solver: String,
    /// For a second opinion, in seconds.
    pub timeout: f64,
    /// The options of the solver's command line that change what a script means, as commands.
    pub caveats: String,
    /// How the solver ended, as `wait` tells it, if it crashed.
    pub crash: Option<i32>,
}

impl About {
    pub fn new(solver: String, timeout: f64, caveats: String) -> Self {
        Self { format: FORMAT, solver, timeout, caveats, crash: None }
    }
}

pub struct Dialogue(PathBuf);

impl Dialogue {
    /// With the files for its commands and its replies.
    pub fn start(out: &Path, about: &About) -> io::Result<(Self, [File; 2])> {
        let name = format!("{}-{}", Run::starting_now().started, std::process::id());
        let dialogue = Self(out.join(DIALOGUES).join(name));
        fs::create_dir_all(&dialogue.0)?;
        dialogue.describe(about)?;
        let unseen = dialogue.0.join(format!(".{REPLIES}"));
        let files = [File::create_new(dialogue.0.join(COMMANDS))?, File::create_new(&unseen)?];
        // Some cluster file systems have no locks, which is no reason to stop.
        let _ = files[1].lock();
        fs::rename(unseen, dialogue.0.join(REPLIES))?;
        Ok((dialogue, files))
    }

    /// The tool is waiting, so the file is not synchronised.
    pub fn describe(&self, about: &About) -> io::Result<()> {
        let unseen = self.0.join(format!(".{ABOUT}"));
        fs::write(&unseen, json(about))?;
        fs::rename(unseen, self.0.join(ABOUT))
    }

    pub fn about(&self) -> anyhow::Result<About> {
        read_json(&self.0.join(ABOUT))
    }

    pub fn is_judged(&self) -> bool {
        !is_there(&self.0.join(REPLIES))
    }

    pub fn goes_on(&self) -> bool {
        let replies = File::open(self.0.join(REPLIES));
        replies.is_ok_and(|file| matches!(file.try_lock_shared(), Err(TryLockError::WouldBlock)))
    }

    pub fn log(&self) -> PathBuf {
        self.0.join(LOG)
    }

    /// Writes its log so far. Returns how many verdicts answer no command of it.
    pub fn write_log(&self, about: &About) -> anyhow::Result<usize> {
        let write = || {
            // The replies come first, so that each has its command.
            let replies =
                String::from_utf8_lossy(&read_plain(&self.0.join(REPLIES))?).into_owned() + "\n";
            let (mut replies, file) = (Replies::new(&replies), AtomicWriteFile::open(self.log())?);
            let mut log = BufWriter::new(file);
            write!(
                log,
                "; A dialogue with {}\n{}",
                about.solver.replace('\n', " "),
                about.caveats
            )?;
            for piece in Pieces::open(&self.0.join(COMMANDS))? {
                weave(&piece?, &mut replies, &mut log)?;
            }
            log.into_inner().map_err(io::IntoInnerError::into_error)?.commit()?;
            anyhow::Ok(replies.filter(|reply| is_verdict(reply)).count())
        };
        write().with_context(|| format!("cannot make a log of {}", self.0.display()))
    }

    /// Its log takes the place of the streams, if it has one.
    pub fn note_judged(&self) -> io::Result<()> {
        if !is_there(&self.log()) {
            return fs::rename(self.0.join(REPLIES), self.0.join(format!("unjudged-{REPLIES}")));
        }
        [REPLIES, COMMANDS].iter().try_for_each(|name| fs::remove_file(self.0.join(name)))
    }
}

/// Oldest first.
pub fn all_in(out: &Path) -> Vec<Dialogue> {
    let mut found = Vec::from_iter(unsorted(out));
    found.sort();
    found.into_iter().map(Dialogue).collect()
}

fn unsorted(out: &Path) -> impl Iterator<Item = PathBuf> {
    let entries = fs::read_dir(out.join(DIALOGUES)).into_iter().flatten().flatten();
    entries
        .map(|entry| entry.path())
        .filter(|folder| !folder.is_symlink() && is_there(&folder.join(ABOUT)))
}

/// The output folder of `watch` that `path` is, or that has `path` for its dialogues.
pub fn watched_folder(path: &Path) -> Option<&Path> {
    let above = path.parent().filter(|_| path.ends_with(DIALOGUES));
    let above = above.map(|above| if above == "" { Path::new(".") } else { above });
    [path].into_iter().chain(above).find(|out| unsorted(out).next().is_some())
}

/// Those at or below `root`.
pub fn watched_folders(root: &Path) -> Vec<PathBuf> {
    folders(root, |folder| unsorted(folder).next().is_some()).unwrap_or_default()
}
