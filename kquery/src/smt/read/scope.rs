//! What a script has declared and asserted, level by level.

use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;

use super::SmtReader;
use super::foreign::refused;
use super::functions::{Sort, Value};
use super::syntax::Node;
use crate::Id;
use crate::diagnostic::{Diagnostic, quoted};

#[derive(Default)]
pub struct Scope<'a> {
    pub symbols: IndexMap<&'a str, Definition<'a>, FxBuildHasher>,
    pub sorts: IndexMap<&'a str, (Vec<&'a str>, Node), FxBuildHasher>,
    /// `None` stands for a faulty command.
    pub assertions: Vec<Option<Id>>,
    /// At each `push`: how many levels it opened, and the lengths of the three lists above.
    levels: Vec<(u32, [usize; 3])>,
    pub has_global_declarations: bool,
}

pub enum Definition<'a> {
    Value(Value),
    Function(Vec<(&'a str, Sort)>, Node),
    Faulty,
}

impl Scope<'_> {
    pub fn pop_all(&mut self) {
        self.levels = vec![(1, [0; 3])];
        self.pop(1);
    }

    pub fn push(&mut self, count: u32) {
        let lengths = [self.symbols.len(), self.sorts.len(), self.assertions.len()];
        self.levels.extend((count > 0).then_some((count, lengths)));
    }

    /// Whether there were so many levels.
    pub fn pop(&mut self, mut count: u32) -> bool {
        while count > 0 {
            let Some((open, [symbols, sorts, assertions])) = self.levels.pop() else {
                return false;
            };
            self.assertions.truncate(assertions);
            if !self.has_global_declarations {
                self.symbols.truncate(symbols);
                self.sorts.truncate(sorts);
            }
            self.push(open.saturating_sub(count));
            count = count.saturating_sub(open);
        }
        true
    }
}

impl<'a> SmtReader<'a> {
    pub(super) fn declare(
        &mut self,
        name: Node,
        parameters: Option<Node>,
        sort: Node,
        body: Option<Node>,
    ) -> Result<(), Diagnostic> {
        let symbol = self.syntax.symbol(name)?;
        let (definition, result) = match self.definition(name, parameters, sort, body) {
            Ok(definition) => (definition, Ok(())),
            Err(fault) => (Definition::Faulty, Err(fault)),
        };
        self.scope.symbols.insert(symbol, definition);
        result
    }

    fn definition(
        &mut self,
        name: Node,
        parameters: Option<Node>,
        sort: Node,
        body: Option<Node>,
    ) -> Result<Definition<'a>, Diagnostic> {
        let (symbol, sort) = (self.syntax.symbol(name)?, self.sort(sort)?);
        if self.scope.symbols.contains_key(symbol) {
            return Err(self.syntax.error(name, format!("{} is declared already", quoted(symbol))));
        }
        let Some(body) = body else {
            if parameters
                .map(|list| self.syntax.list(list))
                .transpose()?
                .is_some_and(|list| !list.is_empty())
            {
                return Err(self
                    .syntax
                    .error(name, refused(&quoted(symbol), "uninterpreted functions")));
            }
            return Ok(Definition::Value(self.builder.input(symbol, sort)));
        };
        let parameters = parameters.map_or(Ok(Vec::new()), |list| self.syntax.pairs(list))?;
        let parameters = parameters.into_iter().map(|(name, sort)| Ok((name, self.sort(sort)?)));
        let parameters: Vec<(&str, Sort)> = parameters.collect::<Result<_, Diagnostic>>()?;
        // The body is checked here once, on stand-ins.
        let stand_ins = Vec::from_iter(
            parameters.iter().map(|&(name, sort)| (name, self.builder.input("parameter", sort))),
        );
        let value = self.term(body, &stand_ins)?;
        if value.sort() != sort {
            return Err(self
                .syntax
                .error(body, format!("expected {sort}, found {}", value.sort())));
        }
        Ok(if parameters.is_empty() {
            Definition::Value(value)
        } else {
            Definition::Function(parameters, body)
        })
    }
}
