//! The queries of a text, in whichever language it is in.

use std::path::Path;
use std::sync::Arc;

use anyhow::{Context, anyhow};
use kqfuzz_generators::sources::{Language, Program};
use kquery::{Diagnostic, Entry, Reader, SmtReader};

use super::source::name_of;
use super::text::Pieces;
use super::{Source, extension};

/// A query of a file, and the program that it was lowered from, if it was.
pub struct Item {
    pub entry: Entry,
    pub program: Option<Arc<Program>>,
}

/// The good queries of one piece of a file, and what is wrong with the rest.
#[derive(Default)]
pub struct Batch {
    pub items: Vec<Item>,
    pub error: Option<anyhow::Error>,
    /// Whether all that is wrong is that the text ends in mid-query.
    is_cut_off: bool,
}

/// What a file's earlier pieces have left to the next.
enum State {
    Start,
    Kquery(Box<Reader<'static>>),
    Smt2,
}

impl Batch {
    fn failed(error: anyhow::Error) -> Self {
        Self { error: Some(error), ..Self::default() }
    }

    /// For those who number the queries: past a fault, the numbers would be wrong.
    pub fn until_fault(self) -> impl Iterator<Item = anyhow::Result<Item>> {
        let items = if self.error.is_none() || self.is_cut_off { self.items } else { Vec::new() };
        items.into_iter().map(Ok).chain(self.error.map(Err))
    }
}

/// A file without a query gives an error. `int_bits` bounds B3's integers.
pub fn batches(path: &Path, int_bits: u32) -> impl Iterator<Item = Batch> + Send + use<> {
    let (mut source, mut state, mut is_empty) =
        (Source::new(name_of(path), String::new()), State::Start, true);
    let (pieces, unopened) = Pieces::open(path)
        .map_or_else(|error| (None, Some(Err(error.into()))), |pieces| (Some(pieces), None));
    let mut pieces = pieces.into_iter().flatten().chain(unopened);
    std::iter::from_fn(move || {
        let batch = match pieces
            .next()
            .map(|piece| piece.with_context(|| format!("cannot read {}", source.name)))
        {
            Some(Ok(text)) => {
                source.lines_before +=
                    std::mem::replace(&mut source.text, text).matches('\n').count();
                source.batch(&mut state, int_bits)
            }
            Some(Err(error)) => Batch::failed(error),
            None if is_empty => Batch::failed(source.lack_of_queries()),
            None => return None,
        };
        is_empty &= batch.items.is_empty() && batch.error.is_none();
        Some(batch)
    })
}

impl Source {
    /// All the queries, of which there must be one.
    pub fn items(&self, int_bits: u32) -> anyhow::Result<Vec<Item>> {
        let Batch { items, error, .. } = self.whole_batch(int_bits);
        error.or(items.is_empty().then(|| self.lack_of_queries())).map_or(Ok(items), Err)
    }

    pub fn whole_batch(&self, int_bits: u32) -> Batch {
        self.batch(&mut State::Start, int_bits)
    }

    fn batch(&self, state: &mut State, int_bits: u32) -> Batch {
        let plain =
            |read: Result<Entry, Vec<Diagnostic>>| read.map(|entry| Item { entry, program: None });
        let mut reader = match std::mem::replace(state, State::Smt2) {
            State::Start if let Some(language) = self.source_language() => {
                let item = |(entry, program): (Entry, Program)| Item {
                    entry,
                    program: Some(program.into()),
                };
                let checks = language.read(&self.text, int_bits).into_iter();
                return self
                    .collect(checks.map(|check| check.map(item).map_err(|fault| vec![fault])));
            }
            State::Start if !self.is_smt2() => Reader::new(&self.text),
            State::Kquery(reader) => reader.read_on(&self.text),
            State::Start | State::Smt2 => {
                return self.collect(SmtReader::new(&self.text).map(plain));
            }
        };
        let batch = self.collect(reader.by_ref().map(plain));
        *state = State::Kquery(Box::new(reader.detach()));
        batch
    }

    fn source_language(&self) -> Option<Language> {
        match extension(&self.name).as_str() {
            "ticc" => Some(Language::Ticc),
            "b3" => Some(Language::B3),
            _ => Language::of(&self.text),
        }
    }

    fn collect(&self, read: impl Iterator<Item = Result<Item, Vec<Diagnostic>>>) -> Batch {
        let (mut batch, mut errors) = (Batch::default(), Vec::new());
        for item in read {
            batch.is_cut_off = errors.is_empty() && item.is_err();
            match item {
                Ok(mut item) => {
                    item.entry.line += self.lines_before;
                    batch.items.push(item);
                }
                Err(faults) => errors.extend(faults),
            }
        }
        if let Some(last) = errors.last() {
            let [opened, closed] = ['(', ')'].map(|bracket| self.text.matches(bracket).count());
            batch.is_cut_off &= opened > closed || last.span().end >= self.text.trim_end().len();
            batch.error = Some(self.report(&errors));
        }
        batch
    }

    fn lack_of_queries(&self) -> anyhow::Error {
        anyhow!("{} holds no query", self.name)
    }
}
