//! Ticc's text to a well-typed tree.

use std::collections::BTreeMap;

use kquery::Diagnostic;
use num_bigint::BigInt;

use super::{COMPARISON, LOGIC, MOD, NOT, Node, OPERATORS, Operator, Tree, Variable};
use crate::sources::deep;
use crate::sources::statements::{Grammar, Statements};
use crate::sources::syntax::{Cursor, Parsed, Token, declared_already, undeclared};

const KEYWORDS: &[&str] =
    &["and", "or", "impl", "not", "mod", "nondet", "true", "false", "TRUE", "FALSE", "bool"];

struct Parser<'a> {
    cursor: Cursor<'a>,
    tree: Tree<'a>,
    names: BTreeMap<&'a str, usize>,
}

pub(super) fn tree(text: &str) -> (Tree<'_>, Statements) {
    let mut parser = Parser {
        cursor: Cursor::new(text),
        tree: Tree { text, ..Tree::default() },
        names: BTreeMap::new(),
    };
    let statements = parser.statements();
    (parser.tree, statements)
}

impl<'a> Grammar<'a> for Parser<'a> {
    fn cursor(&mut self) -> &mut Cursor<'a> {
        &mut self.cursor
    }

    fn condition(&mut self) -> Parsed<usize> {
        let node = self.expression(LOGIC)?;
        self.boolean(node)
    }

    fn declaration(&mut self) -> Parsed<()> {
        if !self.cursor.eat("var") {
            return Err(self.cursor.no_statement(&["var", "assume", "check"]));
        }
        let names = self.cursor.names(KEYWORDS)?;
        self.cursor.expect(":")?;
        let most = if self.cursor.eat("bool") { None } else { Some(self.range()?) };
        for (name, span) in names {
            if self.names.contains_key(name) {
                return Err(declared_already(name, span));
            }
            self.names.insert(name, self.tree.variables.len());
            let twins = ["", "'"]
                .map(|prime| Variable { name: format!("{name}{prime}"), most: most.clone() });
            self.tree.variables.extend(twins);
        }
        Ok(())
    }
}

impl Parser<'_> {
    fn range(&mut self) -> Parsed<BigInt> {
        if !self.cursor.eat("[") {
            return Err(self.cursor.expected("`bool`, or a range such as `[0..5]`"));
        }
        let start = self.cursor.span();
        if self.cursor.number().ok() != Some(BigInt::ZERO) {
            return Err(Diagnostic::new(start, "every range starts from 0"));
        }
        self.cursor.expect("..")?;
        let most = self.cursor.number()?;
        self.cursor.expect("]").map(|()| most)
    }

    /// With operators that bind at least as tightly as `level`.
    fn expression(&mut self, level: u8) -> Parsed<usize> {
        let start = self.cursor.span().start;
        let first = deep(|| self.operand())?;
        self.operators(first, start, level, false)
    }

    fn operators(
        &mut self,
        mut left: usize,
        start: usize,
        level: u8,
        is_assigned: bool,
    ) -> Parsed<usize> {
        let mut previous = None;
        while let Some(&(_, operator, binding)) =
            OPERATORS.iter().find(|row| row.0 == self.cursor.peek(0) && row.2 >= level)
        {
            if is_assigned && (self.cursor.peek(3) == ":=" || self.cursor.peek(1) == "nondet") {
                break;
            }
            if (previous.replace(binding), binding) == (Some(MOD), MOD) {
                return Err(Diagnostic::new(
                    self.cursor.span(),
                    "`mod` is not associative; add parentheses",
                ));
            }
            self.cursor.take();
            let right = self.expression(binding + 1)?;
            if binding == LOGIC {
                self.boolean(left).and(self.boolean(right))?;
            }
            left = self.add(Node::Binary(operator, left, right), start);
        }
        self.cursor.refuse_symbol_but(OPERATORS.iter().map(|row| row.0).chain([")", ";"]))?;
        Ok(left)
    }

    fn operand(&mut self) -> Parsed<usize> {
        let start = self.cursor.span().start;
        let node = match self.cursor.peek(0) {
            _ if self.cursor.token() == Token::Number => Node::Number(self.cursor.number()?),
            _ if self.cursor.is_at_name(KEYWORDS) => {
                let variable = self.variable()?;
                return if self.cursor.peek(0) == ":=" {
                    self.assignment(variable)
                } else {
                    Ok(variable)
                };
            }
            "true" | "TRUE" | "false" | "FALSE" => {
                Node::Truth(self.cursor.take().eq_ignore_ascii_case("true"))
            }
            "~" | "not" => {
                self.cursor.take();
                let operand = self.expression(NOT)?;
                Node::Not(self.boolean(operand)?)
            }
            "nondet" => {
                self.cursor.take();
                let variable = self.variable()?;
                Node::Nondet(self.primed(variable)?)
            }
            "(" => {
                self.cursor.take();
                let inner = self.expression(LOGIC)?;
                return self.cursor.expect(")").map(|()| inner);
            }
            "-" => return Err(Diagnostic::new(self.cursor.span(), "Ticc has no negative numbers")),
            _ => return Err(self.cursor.expected("an expression")),
        };
        Ok(self.add(node, start))
    }

    /// A Boolean's value runs up to the next assignment, and a number's up to the next connective.
    fn assignment(&mut self, variable: usize) -> Parsed<usize> {
        let start = self.tree.nodes[self.primed(variable)?].1.start;
        self.cursor.take();
        if self.cursor.peek(2) != "'" && self.cursor.eat("nondet") {
            return Ok(self.add(Node::Nondet(variable), start));
        }
        let (level, value_start) = (
            if self.boolean(variable).is_ok() { LOGIC } else { COMPARISON },
            self.cursor.span().start,
        );
        let first = deep(|| self.operand())?;
        let value = self.operators(first, value_start, level, true)?;
        Ok(self.add(Node::Binary(Operator::Equal, variable, value), start))
    }

    fn variable(&mut self) -> Parsed<usize> {
        let (name, span) = self.cursor.name(KEYWORDS)?;
        let known = self.names.keys().copied().chain(["true", "false", "not", "nondet"]);
        let plain = *self.names.get(name).ok_or_else(|| undeclared(name, span.clone(), known))?;
        let variable = plain + usize::from(self.cursor.eat("'"));
        Ok(self.add(Node::Variable(variable), span.start))
    }

    fn primed(&self, node: usize) -> Parsed<usize> {
        match &self.tree.nodes[node] {
            (Node::Variable(variable), _) if variable % 2 == 1 => Ok(node),
            (_, span) => Err(Diagnostic::new(
                span.clone(),
                "only a primed variable, such as `x'`, can be assigned",
            )),
        }
    }

    /// A Boolean can stand for a number, but not the other way round.
    fn boolean(&self, node: usize) -> Parsed<usize> {
        let (kind, span) = &self.tree.nodes[node];
        let is_number = match kind {
            Node::Number(_)
            | Node::Binary(Operator::Mod | Operator::Plus | Operator::Minus, ..) => true,
            Node::Variable(variable) => self.tree.variables[*variable].most.is_some(),
            Node::Truth(_) | Node::Not(_) | Node::Nondet(_) | Node::Binary(..) => false,
        };
        if is_number {
            Err(Diagnostic::new(span.clone(), "expected a Boolean, found a number"))
        } else {
            Ok(node)
        }
    }

    fn add(&mut self, node: Node, start: usize) -> usize {
        self.tree.nodes.push((node, self.cursor.since(start)));
        self.tree.nodes.len() - 1
    }
}
