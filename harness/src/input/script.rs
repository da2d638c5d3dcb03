//! An SMT-LIB script of a file, which is a piece of it if that is a long log.

use std::sync::Arc;

use kquery::Diagnostic;
use kquery::script::{Lowering, Script};

use super::{Item, Source};

pub struct ScriptItem {
    pub written: Arc<Script>,
    /// With a check at its end, if it has none.
    pub script: Arc<Script>,
    name: String,
    lines_before: usize,
}

impl ScriptItem {
    pub(super) fn read(source: &Source) -> Self {
        let written = Arc::new(Script::read(&source.text));
        let script = written.with_a_check().map_or(written.clone(), Arc::new);
        Self { written, script, name: source.name.clone(), lines_before: source.lines_before }
    }

    /// The same, in which each script has become what `change` makes of it.
    pub fn map(self, change: impl Fn(&Script) -> String) -> Self {
        let [written, script] =
            [&self.written, &self.script].map(|script| Arc::new(Script::read(change(script))));
        Self { written, script, ..self }
    }

    /// The file and line of the command at `position`.
    pub fn place(&self, position: usize) -> String {
        let start = self.script.at(self.script.commands()[position].node).span().start;
        format!(
            "{}:{}",
            self.name,
            self.lines_before + 1 + self.script.source()[..start].matches('\n').count()
        )
    }

    /// The query of each check, or why KQuery cannot state it.
    pub fn queries(self) -> impl Iterator<Item = anyhow::Result<Item>> {
        let mut lowering = Lowering::default();
        (0..self.script.checks().len()).map(move |check| {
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
