//! Reads users' files, however they were saved.

use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::{fmt, fs};

use anyhow::{Context, anyhow, bail, ensure};
use encoding_rs::{Encoding, UTF_16BE, UTF_16LE, WINDOWS_1252};
use kquery::{Diagnostic, Entry, Reader, Rule, SmtReader};
use walkdir::WalkDir;

const ERRORS_SHOWN: usize = 20;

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

    fn read_all(&self) -> (Vec<Entry>, Vec<Diagnostic>) {
        let (mut entries, mut errors) = (Vec::new(), Vec::new());
        for item in reader(&self.text) {
            match item {
                Ok(entry) => entries.push(entry),
                Err(faults) => errors.extend(faults),
            }
        }
        (entries, errors)
    }

    /// All the queries, of which there must be one.
    pub fn entries(&self) -> anyhow::Result<Vec<Entry>> {
        let (entries, errors) = self.read_all();
        if !errors.is_empty() {
            return Err(self.report(&errors));
        }
        ensure!(!entries.is_empty(), "{} holds no query", self.name);
        Ok(entries)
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

/// Reads `text` in whichever language it is in.
pub fn reader(text: &str) -> Box<dyn Iterator<Item = Result<Entry, Vec<Diagnostic>>> + '_> {
    if SmtReader::recognises(text) {
        Box::new(SmtReader::new(text))
    } else {
        Box::new(Reader::new(text))
    }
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
        let name = file.to_string_lossy().to_lowercase();
        if [".kquery", ".pc", ".smt2"]
            .iter()
            .any(|extension| name.trim_end_matches(".gz").ends_with(extension))
            && file.is_file()
        {
            files.push(file);
        }
    }
    if files.is_empty() {
        bail!("{} holds no .kquery, .pc or .smt2 file", path.display());
    }
    Ok(files)
}

pub fn unreadable(error: walkdir::Error) -> anyhow::Error {
    let cause = error.io_error().map_or(error.to_string(), ToString::to_string);
    anyhow!("cannot read {}: {cause}", error.path().unwrap_or(Path::new("")).display())
}

/// The good queries of a file, each with the file's name. One bad query does not stop the others.
pub fn good_entries(file: &Path, complain: impl Fn(anyhow::Error)) -> Vec<(Entry, String)> {
    let Ok(source) = Source::read(file).map_err(&complain) else { return Vec::new() };
    let (entries, errors) = source.read_all();
    if !errors.is_empty() {
        complain(source.report(&errors));
    } else if entries.is_empty() {
        complain(anyhow::anyhow!("{} holds no query", source.name));
    }
    entries.into_iter().map(|entry| (entry, source.name.clone())).collect()
}

/// The queries at or below `paths`. What cannot be read is reported and left out, unless that is all.
pub fn read_corpus(paths: &[PathBuf]) -> anyhow::Result<Vec<kquery::Query>> {
    let mut corpus = Vec::new();
    for path in paths {
        let (files, before) = (query_files(path)?, corpus.len());
        let complain = |error: anyhow::Error| {
            crate::progress::say(&format!("left out of the corpus: {error:#}"))
        };
        let entries = files.iter().flat_map(|file| good_entries(file, complain));
        corpus.extend(entries.map(|(entry, _)| entry.query));
        anyhow::ensure!(corpus.len() > before, "{} holds no query to mutate", path.display());
    }
    Ok(corpus)
}
