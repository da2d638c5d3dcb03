//! A text with its name, and faults in it laid out for the user.

use std::fmt;
use std::path::Path;

use anyhow::{Context, ensure};
use kquery::script::Script;
use kquery::{Diagnostic, Rule, SmtReader};

use super::text::Pieces;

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
        match errors.len() {
            1 => write!(f, "{name}: 1 error"),
            count if count > ERRORS_SHOWN => {
                write!(f, "{name}: {count} errors, of which the first {ERRORS_SHOWN} are shown")
            }
            count => write!(f, "{name}: {count} errors"),
        }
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

    /// The script, which must have no fault.
    pub fn script(&self) -> anyhow::Result<Script> {
        let script = Script::read(&self.text);
        if script.faults().is_empty() {
            Ok(script.with_a_check().unwrap_or(script))
        } else {
            Err(self.report(script.faults().to_vec()))
        }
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
