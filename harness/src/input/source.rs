//! A text with its name, and faults in it laid out for the user.

use std::fmt;
use std::path::Path;

use anyhow::{Context, ensure};
use kquery::script::Script;
use kquery::{Diagnostic, Query, Reader, Rule, SmtReader};

use super::file_access::without_file_access;
use super::text::Pieces;
use crate::progress::say;

const ERRORS_SHOWN: usize = 20;

#[derive(Clone, Debug)]
pub struct Source {
    pub name: String,
    pub text: String,
    /// Of the file, if this is a later piece of it.
    pub(super) lines_before: usize,
}

/// Faults in a text, which display with its lines.
#[derive(Debug)]
pub struct Faults(Source, Vec<Diagnostic>);

impl fmt::Display for Faults {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self(Source { name, text, lines_before }, errors) = self;
        for error in errors.iter().take(ERRORS_SHOWN) {
            writeln!(f, "{}\n", error.render_from(name, text, lines_before + 1))?;
        }
        f.write_str(&self.count())?;
        if errors.len() > ERRORS_SHOWN {
            write!(f, ", of which the first {ERRORS_SHOWN} are shown")?;
        }
        Ok(())
    }
}

impl Faults {
    /// The file and how many it has, without a word of its text.
    pub fn count(&self) -> String {
        let Self(source, errors) = self;
        format!(
            "{}: {} error{}",
            source.name,
            errors.len(),
            if errors.len() == 1 { "" } else { "s" }
        )
    }
}

impl std::error::Error for Faults {}

pub(super) fn name_of(path: &Path) -> String {
    if path == "-" { "<stdin>".into() } else { path.display().to_string() }
}

impl Source {
    pub fn new(name: String, text: String) -> Self {
        Self { name, text, lines_before: 0 }
    }

    pub fn read(path: &Path) -> anyhow::Result<Self> {
        let (name, read) = (name_of(path), || Pieces::open(path)?.whole());
        let text = read().with_context(|| format!("cannot read {name}"))?;
        Ok(Self::new(name, text))
    }

    pub fn is_smt2(&self) -> bool {
        SmtReader::recognises(&self.text)
    }

    /// The file and line of the byte at `offset`.
    pub(super) fn place(&self, offset: usize) -> String {
        let line = self.lines_before + 1 + self.text[..offset].matches('\n').count();
        format!("{}:{line}", self.name)
    }

    /// The same without what could make a solver touch a file. That is named in a warning.
    pub fn without_file_access(self) -> Self {
        let (text, omissions) = without_file_access(&self.text);
        for omission in omissions {
            say(&format!(
                "warning: {}: {}",
                self.place(omission.span.start),
                omission.explanation()
            ));
        }
        Self { text, ..self }
    }

    /// The script, which must have no fault.
    pub fn script(&self) -> anyhow::Result<Script> {
        let script = Script::read(&self.text);
        if script.faults().is_empty() {
            Ok(script.with_a_check().unwrap_or(script))
        } else {
            Err(self.report(script.faults().to_vec()))
        }
    }

    /// Its good queries as KQuery, and what is wrong with the others.
    pub fn kquery(&self) -> (Vec<Query>, Option<anyhow::Error>) {
        let mut errors = Vec::new();
        let entries = Reader::new(&self.text)
            .filter_map(|entry| entry.map_err(|more| errors.extend(more)).ok());
        let queries = entries.map(|entry| entry.query).collect();
        (queries, (!errors.is_empty()).then(|| self.report(errors)))
    }

    /// All the rules, of which there must be one.
    pub fn rules(&self) -> anyhow::Result<Vec<Rule>> {
        let rules = Rule::parse(&self.text).map_err(|errors| self.report(errors))?;
        ensure!(!rules.is_empty(), "{} holds no rule", self.name);
        Ok(rules)
    }

    pub(super) fn report(&self, errors: Vec<Diagnostic>) -> anyhow::Error {
        Faults(self.clone(), errors).into()
    }
}
