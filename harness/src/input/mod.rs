//! Reads users' files.

mod corpus;
mod foreign;
mod queries;
mod script;
mod semantics;
mod source;
mod text;

use std::path::{Path, PathBuf};

use anyhow::{anyhow, ensure};
use walkdir::{DirEntry, WalkDir};

pub use self::corpus::Corpus;
pub use self::queries::{Batch, Input, Item, batches};
pub use self::script::ScriptItem;
pub use self::semantics::Semantics;
pub use self::source::{Faults, Source};
pub use self::text::decode;

const EXTENSIONS: [&str; 5] = ["kquery", "pc", "smt2", "ticc", "b3"];

/// `path` itself, or for a folder the files of queries below it. What cannot be opened is among them, to be reported in its turn.
pub fn query_files(path: &Path) -> anyhow::Result<Vec<PathBuf>> {
    if path == "-" || !path.is_dir() {
        return Ok(vec![path.to_owned()]);
    }
    let file = |entry: walkdir::Result<DirEntry>| match entry {
        Ok(entry) => Some(entry.into_path()).filter(|file| holds_queries(file)),
        Err(error) => error.path().map(Path::to_owned),
    };
    let files = Vec::from_iter(WalkDir::new(path).sort_by_file_name().into_iter().filter_map(file));
    ensure!(
        !files.is_empty(),
        "{} holds no file that ends in .{}, or only empty logs",
        path.display(),
        EXTENSIONS.join(", .")
    );
    Ok(files)
}

fn holds_queries(file: &Path) -> bool {
    let name = file.file_name().unwrap_or_default().to_string_lossy();
    // KLEE opens its logs before it has anything to write to them.
    let is_unused_log = || {
        ["all-queries.", "solver-queries."].iter().any(|log| name.starts_with(log))
            && text::Pieces::open(file)
                .is_ok_and(|mut pieces| pieces.all(|piece| piece.is_ok_and(|text| text.is_empty())))
    };
    // macOS keeps a file's attributes beside it, in `._NAME`.
    (EXTENSIONS.contains(&extension(&name).as_str()) || is_fuzzers(&name))
        && !file.is_dir()
        && !name.starts_with("._")
        && !is_unused_log()
}

/// libFuzzer names an input by its SHA-1, and puts a word before that if it has failed.
fn is_fuzzers(name: &str) -> bool {
    let hash = name.rsplit('-').next().unwrap_or(name);
    hash.len() == 40 && hash.bytes().all(|byte| byte.is_ascii_hexdigit())
}

pub fn unreadable(error: walkdir::Error) -> anyhow::Error {
    let cause = error.io_error().map_or(error.to_string(), ToString::to_string);
    anyhow!("cannot read {}: {cause}", error.path().unwrap_or(Path::new("")).display())
}

/// The good queries of `files`, each with its file's name. One bad query does not stop the others.
pub fn good_items(
    files: &[PathBuf],
    int_bits: u32,
    complain: impl Fn(anyhow::Error) + Copy,
) -> impl Iterator<Item = (Input, String)> {
    files.iter().flat_map(move |file| {
        let name = source::name_of(file);
        let items = batches(file, int_bits).flat_map(move |batch| {
            batch.error.into_iter().for_each(complain);
            batch.items
        });
        items.map(move |item| (item, name.clone()))
    })
}

/// In lower case, and without `.gz`.
fn extension(name: &str) -> String {
    let name = name.to_lowercase();
    name.trim_end_matches(".gz").rsplit_once('.').map_or("", |(_, extension)| extension).to_owned()
}
