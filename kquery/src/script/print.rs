//! Terms to SMT-LIB, for those that have no text of their own.

use std::fmt::{self, Display, Write};

use super::theory::write_indexed;
use super::{Head, Operator, Symbol, Term, TermId, Terms, spelt};

impl Term {
    /// What stands before its operands, where `word` spells an operator.
    pub fn function(&self, word: impl Fn(Operator) -> &'static str) -> impl Display {
        fmt::from_fn(move |f| match &self.head {
            Head::Literal(value) => value.fmt(f),
            Head::Symbol(symbol) => f.write_str(&spelt(&symbol.name)),
            Head::ConstantArray => write!(f, "(as const {})", self.sort),
            Head::Operator(operator, indices) => write_indexed(word(*operator), indices, f),
            Head::Builtin(builtin) => builtin.fmt(f),
            Head::Parameter(number) => write!(f, "q!{number}"),
            Head::Binder(binder) => f.write_str(binder.name()),
            Head::Foreign(_) => unreachable!("it has a text"),
        })
    }
}

impl Terms {
    /// `root` with all that it shares written out, so it must be small.
    pub fn text(&self, root: TermId, word: &impl Fn(Operator) -> &'static str) -> impl Display {
        fmt::from_fn(move |f| self.write(f, root, word))
    }

    fn write(
        &self,
        f: &mut fmt::Formatter<'_>,
        id: TermId,
        word: &impl Fn(Operator) -> &'static str,
    ) -> fmt::Result {
        let term = &self[id];
        if term.args.is_empty() {
            return term.function(word).fmt(f);
        }
        f.write_char('(')?;
        term.function(word).fmt(f)?;
        for (position, &arg) in term.args.iter().enumerate() {
            f.write_char(' ')?;
            match term.head {
                Head::Binder(_) if position == 0 => {
                    write!(f, "(({} {}))", self[arg].function(word), self[arg].sort)?
                }
                _ => self.write(f, arg, word)?,
            }
        }
        f.write_char(')')
    }
}

impl Symbol {
    /// The command that declares it, on a line.
    pub fn declaration(&self) -> String {
        let domain = Vec::from_iter(self.domain.iter().map(ToString::to_string)).join(" ");
        format!("(declare-fun {} ({domain}) {})\n", spelt(&self.name), self.range)
    }
}
