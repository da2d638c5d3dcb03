//! Which files below a folder hold queries.

use std::collections::{BTreeMap, BTreeSet};
use std::fs::File;
use std::io::{Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};

use anyhow::{anyhow, ensure};
use kquery::SmtReader;
use sha2::{Digest, Sha256};
use walkdir::WalkDir;

use super::text::Pieces;
use crate::progress::say;

const EXTENSIONS: [&str; 6] = ["kquery", "pc", "smt2", "smt", "ticc", "b3"];
/// Only the first is read. A query that is packed in another way is refused by name.
const PACKINGS: [&str; 8] = [".gz", ".xz", ".bz2", ".zst", ".lz4", ".lzma", ".zip", ".7z"];
/// Of the files with one extension that are passed over, so many are named.
const MOST_NAMED: usize = 3;

#[derive(Default)]
pub struct Listing {
    /// What cannot be opened is among them, to be reported in its turn.
    pub files: Vec<PathBuf>,
    pub passed_over: Vec<PathBuf>,
}

impl Listing {
    /// The files of queries, after a warning about the others.
    pub fn announced(self) -> Vec<PathBuf> {
        let mut by_extension = BTreeMap::<String, Vec<String>>::new();
        for file in &self.passed_over {
            let name = file.file_name().unwrap_or_default().to_string_lossy();
            by_extension.entry(extension(&name)).or_default().push(file.display().to_string());
        }
        let kinds = by_extension.values().map(|names| match names.len() {
            ..=MOST_NAMED => names.join(", "),
            count => format!("{} and {} more like it", names[0], count - 1),
        });
        if !by_extension.is_empty() {
            say(&format!(
                "warning: passed over, as no file of queries: {}",
                Vec::from_iter(kinds).join(", ")
            ));
        }
        self.files
    }
}

/// `path` itself, or for a folder the files below it.
pub fn query_files(path: &Path) -> anyhow::Result<Listing> {
    if path == "-" || !path.is_dir() {
        return Ok(Listing { files: vec![path.to_owned()], ..Listing::default() });
    }
    let mut listing = Listing::default();
    for entry in walk(path, |_| true) {
        match entry {
            Ok(folder) if folder.is_dir() => {}
            Ok(file) if !holds_queries(&file) => listing.passed_over.push(file),
            Ok(file) => listing.files.push(file),
            Err(error) => listing.files.extend(error.path().map(Path::to_owned)),
        }
    }
    ensure!(
        !listing.files.is_empty(),
        "{} holds no file that ends in .{}, or only empty logs",
        path.display(),
        EXTENSIONS.join(", .")
    );
    Ok(listing)
}

/// All at or below `root`, by name. It goes into each folder that it `enters` once, however many links lead there.
pub fn walk(
    root: &Path,
    enters: impl Fn(&Path) -> bool,
) -> impl Iterator<Item = walkdir::Result<PathBuf>> {
    let (mut entries, mut seen) =
        (WalkDir::new(root).follow_links(true).sort_by_file_name().into_iter(), BTreeSet::new());
    std::iter::from_fn(move || {
        loop {
            match entries.next()? {
                Ok(entry) if !entry.file_type().is_dir() => return Some(Ok(entry.into_path())),
                Ok(entry) => {
                    let is_new =
                        seen.insert(entry.path().canonicalize().unwrap_or(entry.path().into()));
                    if !is_new || !enters(entry.path()) {
                        entries.skip_current_dir();
                    }
                    if is_new {
                        return Some(Ok(entry.into_path()));
                    }
                }
                Err(error) if error.loop_ancestor().is_some() => {}
                // A link that leads nowhere is a file like any other, until someone wants to read it.
                Err(error) => match error
                    .path()
                    .filter(|path| *path != root && path.is_symlink() && !path.exists())
                {
                    Some(link) => return Some(Ok(link.to_owned())),
                    None => return Some(Err(error)),
                },
            }
        }
    })
}

fn holds_queries(file: &Path) -> bool {
    let name = file.file_name().unwrap_or_default().to_string_lossy();
    let start = || Pieces::open(file).and_then(Pieces::start).ok();
    // macOS keeps a file's attributes beside it, in `._NAME`.
    if name.starts_with("._") {
        return false;
    }
    // KLEE opens its logs before it has anything to write to them.
    if ["all-queries.", "solver-queries."].iter().any(|log| name.starts_with(log)) {
        return start().is_none_or(|text| !text.is_empty());
    }
    EXTENSIONS.contains(&extension(&name).as_str())
        || is_fuzzers(&name)
        || file.is_file() && start().is_some_and(|text| starts_with_a_query(&text))
}

/// libFuzzer names an input by its SHA-1, and puts a word before that if it has failed.
fn is_fuzzers(name: &str) -> bool {
    let hash = name.rsplit('-').next().unwrap_or(name);
    hash.len() == 40 && hash.bytes().all(|byte| byte.is_ascii_hexdigit())
}

fn starts_with_a_query(text: &str) -> bool {
    let mut lines = text.lines().map(str::trim);
    lines.find(|line| !line.is_empty() && !line.starts_with([';', '#'])).is_some_and(|line| {
        SmtReader::recognises(line)
            || line.starts_with("(query")
            || line.starts_with("array ") && line.contains("->")
    })
}

/// Standard input and pipes cannot.
pub fn can_be_read_again(file: &Path) -> bool {
    file != "-" && file.is_file() && !file.starts_with("/dev")
}

/// Tells one list of files from another, wherever they are: by each one's length, and its first and last megabyte.
pub fn digest_of(files: &[PathBuf]) -> String {
    const SAMPLE: u64 = 1 << 20;
    let ends = |path: &PathBuf| {
        let (mut file, mut bytes) = (File::open(path).ok()?, Vec::new());
        let length = file.metadata().ok()?.len();
        for start in [0, length.saturating_sub(SAMPLE).max(SAMPLE)] {
            file.seek(SeekFrom::Start(start)).ok()?;
            (&file).take(SAMPLE).read_to_end(&mut bytes).ok()?;
        }
        Some([&length.to_le_bytes()[..], &bytes].concat())
    };
    let all = files.iter().filter(|file| can_be_read_again(file)).filter_map(ends);
    let digest = all.fold(Sha256::new(), Sha256::chain_update).finalize();
    digest[..8].iter().map(|byte| format!("{byte:02x}")).collect()
}

pub fn unreadable(error: walkdir::Error) -> anyhow::Error {
    let cause = error.io_error().map_or(error.to_string(), ToString::to_string);
    anyhow!("cannot read {}: {cause}", error.path().unwrap_or(Path::new("")).display())
}

/// In lower case, and without that of a packing.
pub(super) fn extension(name: &str) -> String {
    let name = name.to_lowercase();
    let inner = PACKINGS.iter().find_map(|packing| name.strip_suffix(packing)).unwrap_or(&name);
    inner.rsplit_once('.').map_or("", |(_, extension)| extension).to_owned()
}
