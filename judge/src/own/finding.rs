//! One bug of a tool: as people read it, and as a script that a folder keeps.

use std::fmt::{self, Write};
use std::hash::BuildHasher;
use std::path::PathBuf;

use kqfuzz_generators::scripts::{Batch, ScriptCase, or_zero};
use kquery::script::{Head, Model, Operator, Role, Script, Value, spelt};
use rustc_hash::FxBuildHasher;

use super::examine::shown;
use super::fault::Fault;
use crate::key::{Cause, Key};
use crate::symptom::Kind;

/// A bug, minimised. It displays as the term, the inputs and what is wrong.
#[derive(Clone)]
#[non_exhaustive]
pub struct Finding {
    /// What its file is named after.
    pub id: String,
    /// What is wrong, in one line.
    pub title: String,
    /// How many terms have shown it.
    pub count: u64,
    /// Whether its file is among the known ones.
    pub is_known: bool,
    /// An SMT-LIB script that gives the term its inputs. Any solver answers it with the expected value.
    pub script: String,
    /// Where that is, unless it could not be written.
    pub file: Option<PathBuf>,
    details: String,
}

impl Finding {
    pub(super) fn new(key: &Key, wider_than: u32, fault: &Fault<ScriptCase>) -> Self {
        let (ScriptCase { script, model }, story) = (&fault.case, &fault.objection.story);
        let batch = Batch::of(script);
        let texts = Vec::from_iter(
            batch.roots.iter().map(|&root| batch.terms.text(root, &Operator::name).to_string()),
        );
        let inputs = Vec::from_iter(
            batch
                .symbols(&batch.roots)
                .filter_map(|symbol| Some((spelt(&symbol.name), or_zero(model, symbol, &[])?))),
        );

        let mut rows = Vec::from_iter(texts.iter().enumerate().map(|(position, text)| {
            (if position + 1 < texts.len() { "earlier" } else { "term" }, with_short_literals(text))
        }));
        rows.extend(inputs.iter().map(|(name, value)| {
            let value = value
                .to_bits()
                .map_or_else(|| with_short_literals(&value.to_string()), |bits| shown(&bits));
            ("input", format!("{name} = {value}"))
        }));
        rows.extend([
            ("expected", story.expected.clone()),
            ("actual", story.actual.clone()),
            ("evidence", story.evidence.trim().into()),
        ]);
        let mut details = String::new();
        for (label, text) in rows {
            for (number, line) in text.lines().enumerate() {
                let _ = writeln!(details, "  {:<9} {line}", if number == 0 { label } else { "" });
            }
        }

        let (title, mut text) = (title(key, wider_than), String::new());
        for line in [title.as_str()].into_iter().chain(details.split_terminator(['\n', '\r'])) {
            let _ = writeln!(text, "; {line}");
        }
        let pins = String::from_iter(
            inputs.iter().map(|(name, value)| format!("(assert (= {name} {value}))\n")),
        );
        let declarations = batch.declarations(&batch.roots);
        let requests =
            String::from_iter(texts.iter().map(|term| format!("\n(get-value ({term}))")));
        let _ = writeln!(
            text,
            "(set-option :produce-models true)\n(set-logic ALL)\n{declarations}{pins}(check-sat){requests}"
        );
        let method = if key.cause == Cause::Place { "panic" } else { &key.signature };
        let id = format!("{method}-{:08x}", FxBuildHasher.hash_one(&title) as u32);
        Self { id, title, count: 0, is_known: false, script: text, file: None, details }
    }
}

/// The case in a finding's script: its terms, on the inputs that it asserts.
pub fn case_of(script: &Script) -> ScriptCase {
    let (terms, mut model) = (script.terms(), Model::new());
    for assertion in script.checks().iter().flat_map(|check| script.assertions(check)) {
        if let [input, value] = terms[assertion.term].args[..]
            && let Head::Symbol(symbol) = &terms[input].head
            && let Some(value) = terms.evaluate([value], |_, _| None).value(value)
        {
            model.insert((symbol.name.clone(), Vec::new()), value.clone());
        }
    }
    let others = script.commands().iter().filter(|command| command.role != Role::Assertion);
    let batch = Batch::of(&Script::read(script.lines(others)));
    ScriptCase::read(Batch::simplifications(&batch.terms, &batch.roots), &model)
}

fn title(key: &Key, wider_than: u32) -> String {
    let Key { kind, signature, .. } = key;
    let Cause::Case(shape) = &key.cause else { return format!("it {signature}") };
    let widths =
        if wider_than > 0 { format!(", at over {wider_than} bits") } else { String::new() };
    match kind {
        Kind::Hang => format!("it does not return from {shape}{widths}"),
        _ => format!("`{signature}` is wrong on {shape}{widths}"),
    }
}

/// SMT-LIB spells out every bit of a literal whose width is no multiple of four.
fn with_short_literals(term: &str) -> String {
    let syntax = kquery::script::Syntax::read(term);
    let Some(whole) = syntax.first() else { return term.into() };
    whole.rewritten(&mut |part| {
        let value = Value::literal(part)?.ok().filter(|_| part.word().len() > 18)?;
        Some(vec![format!("(_ bv{value} {})", value.width()).into()])
    })
}

impl fmt::Display for Finding {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}\n{}", self.title, self.details)?;
        self.file.iter().try_for_each(|file| writeln!(f, "  file      {}", file.display()))
    }
}

/// The same as `Display`, because that is what a failing property prints.
impl fmt::Debug for Finding {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "\n{self}")
    }
}

impl std::error::Error for Finding {}
