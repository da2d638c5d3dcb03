//! The queries of a text, in whichever language it is in.

use std::path::Path;
use std::sync::mpsc::sync_channel;

use anyhow::{Context, anyhow};
use kqfuzz_generators::sources::{Language, Program};
use kquery::{Diagnostic, Entry, Reader};

use super::folder::extension;
use super::source::name_of;
use super::text::Pieces;
use super::{Item, ScriptItem, Source, foreign};

/// Each query has its own copy of what it shares with others, so a piece may hold too many to keep at once.
const TERMS_OF_A_BATCH: usize = 1 << 20;

/// What a file holds.
pub enum Input {
    Query(Item),
    Script(ScriptItem),
}

impl Input {
    /// Itself, or the query of each of a script's checks.
    pub fn queries(self) -> impl Iterator<Item = anyhow::Result<Item>> {
        let (query, script) = match self {
            Input::Query(item) => (Some(Ok(item)), None),
            Input::Script(script) => (None, Some(script)),
        };
        query.into_iter().chain(script.into_iter().flat_map(ScriptItem::queries))
    }
}

/// Good queries of one piece of a file, and what is wrong among them.
#[derive(Default)]
pub struct Batch {
    pub items: Vec<Input>,
    pub error: Option<anyhow::Error>,
    /// Whether all that is wrong is that the text ends in mid-query.
    pub is_cut_off: bool,
}

/// What a file's earlier pieces have left to the next.
enum State {
    Start,
    Kquery(Box<Reader<'static>>),
    Smt2,
}

/// Takes a batch, and says whether it wants more.
type Sink<'a> = dyn FnMut(Batch) -> bool + 'a;

impl Batch {
    fn failed(error: anyhow::Error) -> Self {
        Self { error: Some(error), ..Self::default() }
    }

    /// For those who number the queries: past a fault, the numbers would be wrong.
    pub fn until_fault(self) -> impl Iterator<Item = anyhow::Result<Input>> {
        let items = if self.error.is_none() || self.is_cut_off { self.items } else { Vec::new() };
        items.into_iter().map(Ok).chain(self.error.map(Err))
    }
}

/// A file without a query gives an error. `int_bits` bounds B3's integers.
pub fn batches(path: &Path, int_bits: u32) -> impl Iterator<Item = Batch> + Send + use<> {
    let (path, (sender, receiver)) = (path.to_owned(), sync_channel(0));
    // A reader borrows its text, so it takes a thread to hold both while their queries are used.
    let mut thread = Some(std::thread::spawn(move || {
        let mut sink = |batch| sender.send(batch).is_ok();
        if let Err(error) = read_file(&path, int_bits, &mut sink) {
            sink(Batch::failed(error));
        }
    }));
    std::iter::from_fn(move || {
        receiver.recv().ok().or_else(|| std::panic::resume_unwind(thread.take()?.join().err()?))
    })
}

fn read_file(path: &Path, int_bits: u32, sink: &mut Sink<'_>) -> anyhow::Result<()> {
    let (name, mut state, mut is_empty) = (name_of(path), Some(State::Start), true);
    let (mut source, failure) =
        (Source::new(name.clone(), String::new()), format!("cannot read {name}"));
    for piece in Pieces::open(path).context(failure.clone())? {
        let earlier = std::mem::replace(&mut source.text, piece.context(failure.clone())?);
        source.lines_before += earlier.matches('\n').count();
        state = state.and_then(|state| {
            source.read_piece(state, int_bits, &mut |batch| (is_empty = false, sink(batch)).1)
        });
        if state.is_none() {
            break;
        }
    }
    if is_empty { Err(source.lack_of_queries()) } else { Ok(()) }
}

impl Source {
    /// All the queries, of which there must be one.
    pub fn items(&self, int_bits: u32) -> anyhow::Result<Vec<Item>> {
        let inputs = self.whole_batch(int_bits).until_fault().collect::<Result<Vec<_>, _>>()?;
        inputs.into_iter().flat_map(Input::queries).collect()
    }

    pub fn whole_batch(&self, int_bits: u32) -> Batch {
        let mut whole: Option<Batch> = None;
        self.read_piece(State::Start, int_bits, &mut |batch| {
            let whole = whole.get_or_insert_default();
            whole.items.extend(batch.items);
            (whole.error, whole.is_cut_off) = (batch.error, batch.is_cut_off);
            whole.error.is_none()
        });
        whole.unwrap_or_else(|| Batch::failed(self.lack_of_queries()))
    }

    /// `None` if reading should not go on.
    fn read_piece(&self, state: State, int_bits: u32, sink: &mut Sink<'_>) -> Option<State> {
        let mut reader = match state {
            State::Start if let Some(language) = self.source_language() => {
                let item = |(entry, program): (Entry, Program)| {
                    Input::Query(Item { entry, program: Some(program.into()) })
                };
                let checks = language.read(&self.text, int_bits).into_iter();
                let items = checks.map(|check| check.map(item).map_err(|fault| vec![fault]));
                return self.deliver(items, sink).then_some(State::Start);
            }
            State::Start if !self.is_smt2() => Reader::new(&self.text),
            State::Kquery(reader) => reader.read_on(&self.text),
            State::Start | State::Smt2 => {
                let item = ScriptItem::read(self);
                let faults = Vec::from_iter(
                    item.script.faults().iter().map(|fault| Err(vec![fault.clone()])),
                );
                let script = (!item.script.checks().is_empty()).then(|| Ok(Input::Script(item)));
                return self.deliver(script.into_iter().chain(faults), sink).then_some(State::Smt2);
            }
        };
        self.deliver(
            reader
                .by_ref()
                .map(|read| read.map(|entry| Input::Query(Item { entry, program: None }))),
            sink,
        )
        .then(|| State::Kquery(Box::new(reader.detach())))
    }

    fn source_language(&self) -> Option<Language> {
        match extension(&self.name).as_str() {
            "ticc" => Some(Language::Ticc),
            "b3" => Some(Language::B3),
            _ => Language::of(&self.text),
        }
    }

    fn deliver(
        &self,
        read: impl Iterator<Item = Result<Input, Vec<Diagnostic>>>,
        sink: &mut Sink<'_>,
    ) -> bool {
        let mut read = read.peekable();
        while read.peek().is_some() {
            let batch = self.collect(&mut read);
            if batch.items.is_empty()
                && let Some(refusal) = foreign::refusal(&self.text)
            {
                sink(Batch::failed(anyhow!("cannot read {}: {refusal}", self.name)));
                return false;
            }
            if !sink(batch) {
                return false;
            }
        }
        true
    }

    fn collect(&self, read: impl Iterator<Item = Result<Input, Vec<Diagnostic>>>) -> Batch {
        let (mut batch, mut errors, mut terms) = (Batch::default(), Vec::new(), 0);
        for item in read {
            batch.is_cut_off = errors.is_empty() && item.is_err();
            match item {
                Ok(Input::Query(mut item)) => {
                    item.entry.line += self.lines_before;
                    terms += item.entry.query.dag().ids().len();
                    batch.items.push(Input::Query(item));
                }
                Ok(script) => batch.items.push(script),
                Err(faults) => errors.extend(faults),
            }
            if terms >= TERMS_OF_A_BATCH {
                break;
            }
        }
        if let Some(last) = errors.last() {
            let [opened, closed] = ['(', ')'].map(|bracket| self.text.matches(bracket).count());
            batch.is_cut_off &= opened > closed || last.span().end >= self.text.trim_end().len();
            batch.error = Some(self.report(errors));
        }
        batch
    }

    fn lack_of_queries(&self) -> anyhow::Error {
        match foreign::refusal(&self.text) {
            Some(refusal) => anyhow!("cannot read {}: {refusal}", self.name),
            None => anyhow!("{} holds no query", self.name),
        }
    }
}
