//! B3's declarations: types, variables, taggers and functions.

use kquery::Diagnostic;
use kquery::diagnostic::quoted;

use super::parse::{KEYWORDS, Meaning, Parser};
use super::{DeclaredType, Symbol, TAG, Type};
use crate::sources::deep;
use crate::sources::syntax::{Parsed, Span, declared_already, undeclared};

const UNSUPPORTED: [&str; 8] =
    ["procedure", "axiom", "domain", "assert", "injective", "when", "{", "reach"];

impl Symbol {
    pub(super) fn new(
        spelling: String,
        array: String,
        parameters: Vec<Type>,
        result: Type,
    ) -> Self {
        Self { spelling, array, parameters, result, tagger: None }
    }

    fn function(name: &str, parameters: Vec<Type>, result: Type) -> Self {
        Self::new(
            format!("{name}({})", vec!["{}"; parameters.len()].join(", ")),
            name.into(),
            parameters,
            result,
        )
    }
}

impl<'a> Parser<'a> {
    pub(super) fn declare(&mut self) -> Parsed<()> {
        self.refuse_unsupported()?;
        if self.cursor.eat("var") {
            self.variables()
        } else if self.cursor.eat("function") {
            self.function()
        } else if self.cursor.eat("type") {
            let (name, span) = self.cursor.name(KEYWORDS)?;
            if self.tree.types.iter().any(|other| other.name == name) {
                return Err(declared_already(name, span));
            }
            self.tree.types.push(DeclaredType { name: name.into(), is_quantified: false });
            Ok(())
        } else if self.cursor.eat("tagger") {
            let (name, span) = self.cursor.name(KEYWORDS)?;
            self.cursor.expect("for")?;
            let subject = self.kind()?;
            self.define(name, span, Meaning::Tagger, Symbol::function(name, vec![subject], TAG))
        } else {
            Err(self.cursor.no_statement(&["var", "type", "tagger", "function", "assume", "check"]))
        }
    }

    pub(super) fn kind(&mut self) -> Parsed<Type> {
        let span = self.cursor.span();
        if !self.cursor.is_at_name(&["type", "tagger", "function"]) {
            return Err(self.cursor.expected("a type"));
        }
        let name = self.cursor.take();
        self.kind_named(name, span)
    }

    pub(super) fn kind_named(&self, name: &str, span: Span) -> Parsed<Type> {
        let all = [Type::Bool, Type::Int]
            .into_iter()
            .chain((0..self.tree.types.len()).map(Type::Declared));
        let found = all.clone().find(|&kind| self.tree.type_name(kind) == name);
        found.ok_or_else(|| undeclared(name, span, all.map(|kind| self.tree.type_name(kind))))
    }

    /// Each is followed by its `old` value.
    fn variables(&mut self) -> Parsed<()> {
        let names = self.cursor.names(KEYWORDS)?;
        self.cursor.expect(":")?;
        let kind = self.kind()?;
        for (name, span) in names {
            self.define(
                name,
                span,
                Meaning::Variable,
                Symbol::new(name.into(), name.into(), Vec::new(), kind),
            )?;
            self.tree.symbols.push(Symbol::new(
                format!("old {name}"),
                format!("old.{name}"),
                Vec::new(),
                kind,
            ));
        }
        if self.cursor.eat(",") { deep(|| self.variables()) } else { Ok(()) }
    }

    fn function(&mut self) -> Parsed<()> {
        let ((name, span), mut parameters) = (self.cursor.name(KEYWORDS)?, Vec::new());
        self.cursor.expect("(")?;
        while !self.cursor.eat(")") {
            if !parameters.is_empty() {
                self.cursor.expect(",")?;
            }
            self.refuse_unsupported()?;
            self.cursor.name(KEYWORDS)?;
            self.cursor.expect(":")?;
            parameters.push(self.kind()?);
        }
        self.cursor.expect(":")?;
        let mut symbol = Symbol::function(name, parameters, self.kind()?);
        if self.cursor.eat("tag") {
            let (tagger, span) = self.cursor.name(KEYWORDS)?;
            symbol.tagger = Some(match self.look_up(tagger, &span)? {
                (Meaning::Tagger, position)
                    if self.tree.symbols[position].parameters == [symbol.result] =>
                {
                    position
                }
                _ => {
                    let message = format!(
                        "{} is no tagger for `{}`",
                        quoted(tagger),
                        self.tree.type_name(symbol.result)
                    );
                    return Err(Diagnostic::new(span, message));
                }
            });
        }
        self.refuse_unsupported()?;
        self.define(name, span, Meaning::Function, symbol)
    }

    fn define(
        &mut self,
        name: &'a str,
        span: Span,
        meaning: Meaning,
        symbol: Symbol,
    ) -> Parsed<()> {
        if self.names.contains_key(name) {
            return Err(declared_already(name, span));
        }
        self.names.insert(name, (meaning, self.tree.symbols.len()));
        self.tree.symbols.push(symbol);
        Ok(())
    }

    fn refuse_unsupported(&self) -> Parsed<()> {
        let word = self.cursor.peek(0);
        let message = format!(
            "B3's {} is not supported; only its expressions, and uninterpreted functions, are read",
            quoted(word)
        );
        if UNSUPPORTED.contains(&word) {
            Err(Diagnostic::new(self.cursor.span(), message))
        } else {
            Ok(())
        }
    }
}
