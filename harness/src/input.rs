//! Reads users' files, however they were saved.

use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::{fmt, fs};

use anyhow::{Context, anyhow, bail, ensure};
use encoding_rs::{Encoding, UTF_16BE, UTF_16LE, WINDOWS_1252};
use kqfuzz_generators::sources::{DEFAULT_INT_BITS, Language, Program};
use kquery::{Diagnostic, Entry, Query, Reader, Rule, SmtReader};
use walkdir::WalkDir;

const ERRORS_SHOWN: usize = 20;
const EXTENSIONS: [&str; 5] = ["kquery", "pc", "smt2", "ticc", "b3"];

/// A query of a file, and the program that it was lowered from, if it was.
pub struct Item {
    pub entry: Entry,
    pub program: Option<Arc<Program>>,
}

/// The text of a file, or of standard input for `-`.
pub struct Source {
    pub name: String,
    pub text: String,
}

/// Errors that are already laid out for the user, with their source lines.
#[derive(Debug)]
pub struct Rendered(String);

impl fmt::Display for Rendered {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

impl std::error::Error for Rendered {}

impl Source {
    pub fn read(path: &Path) -> anyhow::Result<Self> {
        let is_stdin = path == "-";
        let name = if is_stdin { "<stdin>".into() } else { path.display().to_string() };
        let mut bytes = Vec::new();
        let read = if is_stdin {
            io::stdin().read_to_end(&mut bytes)
        } else {
            fs::File::open(path).and_then(|mut file| file.read_to_end(&mut bytes))
        };
        let text = read
            .map_err(anyhow::Error::from)
            .and_then(|_| decode(bytes))
            .with_context(|| format!("cannot read {name}"))?;
        Ok(Self { name, text })
    }

    pub fn is_smt2(&self) -> bool {
        SmtReader::recognises(&self.text)
    }

    /// Reads the text in whichever language it is in. `int_bits` bounds B3's integers.
    pub fn reader(
        &self,
        int_bits: u32,
    ) -> Box<dyn Iterator<Item = Result<Item, Vec<Diagnostic>>> + '_> {
        let plain = |read: Result<Entry, _>| read.map(|entry| Item { entry, program: None });
        let language = match extension(&self.name).as_str() {
            "ticc" => Some(Language::Ticc),
            "b3" => Some(Language::B3),
            _ => Language::of(&self.text),
        };
        match language {
            Some(language) => {
                Box::new(language.read(&self.text, int_bits).into_iter().map(|check| {
                    check
                        .map(|(entry, program)| Item { entry, program: Some(program.into()) })
                        .map_err(|fault| vec![fault])
                }))
            }
            None if self.is_smt2() => Box::new(SmtReader::new(&self.text).map(plain)),
            None => Box::new(Reader::new(&self.text).map(plain)),
        }
    }

    /// The good queries, and what is wrong with the rest or with there being none.
    fn read_all(&self, int_bits: u32) -> (Vec<Item>, Option<anyhow::Error>) {
        let (mut items, mut errors) = (Vec::new(), Vec::new());
        for item in self.reader(int_bits) {
            match item {
                Ok(item) => items.push(item),
                Err(faults) => errors.extend(faults),
            }
        }
        let error = match errors.is_empty() {
            true => items.is_empty().then(|| anyhow!("{} holds no query", self.name)),
            false => Some(self.report(&errors)),
        };
        (items, error)
    }

    /// All the queries, of which there must be one.
    pub fn items(&self, int_bits: u32) -> anyhow::Result<Vec<Item>> {
        let (items, error) = self.read_all(int_bits);
        error.map_or(Ok(items), Err)
    }

    pub fn queries(&self, int_bits: u32) -> anyhow::Result<Vec<Query>> {
        Ok(self.items(int_bits)?.into_iter().map(|item| item.entry.query).collect())
    }

    /// All the rules, of which there must be one.
    pub fn rules(&self) -> anyhow::Result<Vec<Rule>> {
        let rules = Rule::parse(&self.text).map_err(|errors| self.report(&errors))?;
        ensure!(!rules.is_empty(), "{} holds no rule", self.name);
        Ok(rules)
    }

    pub fn report(&self, errors: &[Diagnostic]) -> anyhow::Error {
        let shown = errors
            .iter()
            .take(ERRORS_SHOWN)
            .map(|error| error.render(&self.name, &self.text) + "\n\n");
        let count = match errors.len() {
            1 => "1 error".into(),
            count if count > ERRORS_SHOWN => {
                format!("{count} errors, of which the first {ERRORS_SHOWN} are shown")
            }
            count => format!("{count} errors"),
        };
        Rendered(format!("{}{}: {count}", String::from_iter(shown), self.name)).into()
    }
}

/// In lower case, and without `.gz`.
fn extension(name: &str) -> String {
    let name = name.to_lowercase();
    name.trim_end_matches(".gz").rsplit_once('.').map_or("", |(_, extension)| extension).to_owned()
}

/// Unpacks gzip, and decodes UTF-8, UTF-16 or, failing those, Latin-1. Lines come to end in `\n`.
pub fn decode(mut bytes: Vec<u8>) -> anyhow::Result<String> {
    if bytes.starts_with(&[0x1f, 0x8b]) {
        let packed = std::mem::take(&mut bytes);
        flate2::read::MultiGzDecoder::new(&packed[..])
            .read_to_end(&mut bytes)
            .context("its gzip data is damaged")?;
    }
    let encoding = Encoding::for_bom(&bytes).map(|(encoding, _)| encoding).or(match bytes[..] {
        [1..=255, 0, ..] => Some(UTF_16LE),
        [0, 1..=255, ..] => Some(UTF_16BE),
        _ => None,
    });
    let text = match encoding {
        Some(encoding) => encoding.decode(&bytes).0.into_owned(),
        None => String::from_utf8(bytes)
            .unwrap_or_else(|error| WINDOWS_1252.decode(error.as_bytes()).0.into_owned()),
    };
    ensure!(!text.contains('\0'), "it is not text in UTF-8, UTF-16 or Latin-1");
    Ok(if text.contains('\r') { text.replace("\r\n", "\n").replace('\r', "\n") } else { text })
}

/// `path` itself, or for a folder the files of queries below it.
pub fn query_files(path: &Path) -> anyhow::Result<Vec<PathBuf>> {
    if path == "-"
        || !fs::metadata(path).with_context(|| format!("cannot read {}", path.display()))?.is_dir()
    {
        return Ok(vec![path.to_owned()]);
    }
    let mut files = Vec::new();
    for entry in WalkDir::new(path).sort_by_file_name() {
        let file = entry.map_err(unreadable)?.into_path();
        if EXTENSIONS.contains(&extension(&file.to_string_lossy()).as_str()) && file.is_file() {
            files.push(file);
        }
    }
    if files.is_empty() {
        bail!("{} holds no file that ends in .{}", path.display(), EXTENSIONS.join(", ."));
    }
    Ok(files)
}

pub fn unreadable(error: walkdir::Error) -> anyhow::Error {
    let cause = error.io_error().map_or(error.to_string(), ToString::to_string);
    anyhow!("cannot read {}: {cause}", error.path().unwrap_or(Path::new("")).display())
}

/// The good queries of a file, each with the file's name. One bad query does not stop the others.
pub fn good_items(
    file: &Path,
    int_bits: u32,
    complain: impl Fn(anyhow::Error),
) -> Vec<(Item, String)> {
    let Ok(source) = Source::read(file).map_err(&complain) else { return Vec::new() };
    let (items, error) = source.read_all(int_bits);
    error.into_iter().for_each(complain);
    items.into_iter().map(|item| (item, source.name.clone())).collect()
}

/// The queries at or below `paths`. What cannot be read is reported and left out, unless that is all.
pub fn read_corpus(paths: &[PathBuf]) -> anyhow::Result<Vec<Query>> {
    let mut corpus = Vec::new();
    for path in paths {
        let (files, before) = (query_files(path)?, corpus.len());
        let complain = |error: anyhow::Error| {
            crate::progress::say(&format!("left out of the corpus: {error:#}"))
        };
        let items = files.iter().flat_map(|file| good_items(file, DEFAULT_INT_BITS, complain));
        corpus.extend(items.map(|(item, _)| item.entry.query));
        anyhow::ensure!(corpus.len() > before, "{} holds no query to mutate", path.display());
    }
    Ok(corpus)
}
