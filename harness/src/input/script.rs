//! An SMT-LIB script of a file, which is a piece of it if that is a long log.

use std::sync::Arc;

use anyhow::bail;
use kquery::Diagnostic;
use kquery::script::{Lowering, Role, Script};

use super::file_access::{Omission, without_file_access};
use super::item::with_heading;
use super::recording::{Log, Recording};
use super::{Item, Source};

pub struct ScriptItem {
    /// No solver gets this.
    pub written: Arc<Script>,
    /// With nothing that touches a file, and with a check at its end if it has none.
    pub script: Arc<Script>,
    /// If it is a logged dialogue.
    pub recording: Option<Recording>,
    line_ends: Vec<usize>,
    /// What it has lost, each with its place.
    omissions: Vec<(String, Omission)>,
    name: String,
    lines_before: usize,
}

impl ScriptItem {
    pub fn read(source: &Source) -> Self {
        let mut written = Script::read(&source.text);
        // A reply is a fault in a script, unless it comes after the end or looks like a command that we do not know.
        let may_be_log = !written.faults().is_empty()
            || written.commands().iter().any(|it| matches!(it.role, Role::Foreign | Role::Exit));
        let log = may_be_log.then(|| Log::split(&source.text)).flatten().map(|(text, mut log)| {
            written = Script::read(text);
            if let Some(text) = log.without_refused(&written) {
                written = Script::read(text);
            }
            log
        });
        let (text, omissions) = without_file_access(written.source());
        let written = Arc::new(written);
        let safe =
            if omissions.is_empty() { written.clone() } else { Arc::new(Script::read(text)) };
        let placed = |omission: Omission| (source.place(omission.span.start), omission);
        let gap = omissions.iter().find(|it| it.changes_meaning).map(|it| it.span.start);
        Self {
            recording: log.map(|log| log.of(&safe, gap)),
            line_ends: memchr::memchr_iter(b'\n', source.text.as_bytes()).collect(),
            written,
            script: safe.with_a_check().map_or(safe, Arc::new),
            omissions: omissions.into_iter().map(placed).collect(),
            name: source.name.clone(),
            lines_before: source.lines_before,
        }
    }

    /// For each thing that no solver is given, its place and why.
    pub fn omissions(&self) -> impl Iterator<Item = String> {
        self.omissions
            .iter()
            .map(|(place, omission)| format!("{place}: {}", omission.explanation()))
    }

    /// An error if the checks may not be those that were written, so that their answers would mislead.
    pub fn ensure_whole(&self) -> anyhow::Result<()> {
        match self.omissions.iter().find(|(_, omission)| omission.changes_meaning) {
            Some((place, omission)) => {
                bail!("{place}: {}, and the script is not whole without it", omission.explanation())
            }
            None => Ok(()),
        }
    }

    /// The same, in which each script has become what `change` makes of it.
    pub fn map(self, change: impl Fn(&Script) -> String) -> Self {
        let [written, script] =
            [&self.written, &self.script].map(|script| Arc::new(Script::read(change(script))));
        let line_ends = memchr::memchr_iter(b'\n', script.source().as_bytes()).collect();
        Self { written, script, line_ends, ..self }
    }

    /// The file and line of the command at `position`.
    pub fn place(&self, position: usize) -> String {
        let start = self.script.at(self.script.commands()[position].node).span().start;
        let line = self.lines_before + 1 + self.line_ends.partition_point(|&end| end < start);
        format!("{}:{line}", self.name)
    }

    /// The same with KLEE's heading, if the command is a check that has one, or is about such a check.
    pub fn place_in_log(&self, position: usize) -> String {
        let check =
            self.script.commands()[position].about.map(|check| &self.script.checks()[check]);
        with_heading(self.place(position), check.and_then(|check| check.heading.as_deref()))
    }

    /// The query of each check, or why KQuery cannot state it.
    pub fn queries(self) -> impl Iterator<Item = anyhow::Result<Item>> {
        let mut lowering = Lowering::default();
        (0..self.script.checks().len()).map(move |check| {
            self.ensure_whole()?;
            let mut entry =
                lowering.entry(&self.script, check).map_err(|fault| self.report(fault))?;
            entry.line += self.lines_before;
            Ok(Item { entry, program: None })
        })
    }

    fn report(&self, fault: Diagnostic) -> anyhow::Error {
        Source {
            name: self.name.clone(),
            text: self.script.source().into(),
            lines_before: self.lines_before,
        }
        .report(vec![fault])
    }
}
