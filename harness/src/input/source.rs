//! A text with its name, and faults in it laid out for the user.

use std::fmt;
use std::path::Path;

use anyhow::{Context, ensure};
use kquery::{Diagnostic, Rule, SmtReader};

use super::text::Pieces;

const ERRORS_SHOWN: usize = 20;

pub struct Source {
    pub name: String,
    pub text: String,
    /// Of the file, if this is a later piece of it.
    pub(super) lines_before: usize,
}

/// Errors that are already laid out, with their source lines.
#[derive(Debug)]
pub struct Rendered(String);

impl fmt::Display for Rendered {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

impl std::error::Error for Rendered {}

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

    /// All the rules, of which there must be one.
    pub fn rules(&self) -> anyhow::Result<Vec<Rule>> {
        let rules = Rule::parse(&self.text).map_err(|errors| self.report(&errors))?;
        ensure!(!rules.is_empty(), "{} holds no rule", self.name);
        Ok(rules)
    }

    pub(super) fn report(&self, errors: &[Diagnostic]) -> anyhow::Error {
        let render = |error: &Diagnostic| {
            error.render_from(&self.name, &self.text, self.lines_before + 1) + "\n\n"
        };
        let count = match errors.len() {
            1 => "1 error".into(),
            count if count > ERRORS_SHOWN => {
                format!("{count} errors, of which the first {ERRORS_SHOWN} are shown")
            }
            count => format!("{count} errors"),
        };
        let shown = String::from_iter(errors.iter().take(ERRORS_SHOWN).map(render));
        Rendered(format!("{shown}{}: {count}", self.name)).into()
    }
}
