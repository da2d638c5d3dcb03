//! B3's expressions to a well-typed tree.

use std::collections::BTreeMap;

use kquery::Diagnostic;
use kquery::diagnostic::quoted;

use super::{
    COMPARISON, DeclaredType, IFF, IMPLICATION, LOGIC, Node, OPERATORS, Operator, Symbol, TAG,
    Tree, Type, UNARY,
};
use crate::sources::deep;
use crate::sources::statements::{Grammar, Statements};
use crate::sources::syntax::{Cursor, Parsed, Span, Token, declared_already, undeclared};

pub(super) const KEYWORDS: &[&str] = &[
    "true", "false", "if", "else", "val", "old", "div", "mod", "forall", "exists", "pattern",
    "bool", "int", "type", "tagger", "function",
];

pub(super) struct Parser<'a> {
    pub cursor: Cursor<'a>,
    pub tree: Tree<'a>,
    /// With their symbols.
    pub names: BTreeMap<&'a str, (Meaning, usize)>,
    literals: BTreeMap<String, usize>,
    /// Outermost first.
    bound: Vec<(&'a str, Type)>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Meaning {
    Variable,
    Function,
    Tagger,
}

pub(super) fn tree(text: &str) -> (Tree<'_>, Statements) {
    let by_zero = |name: &str| {
        Symbol::new(format!("{{}} {name} {{}}"), format!("{name}.0"), vec![Type::Int], Type::Int)
    };
    let types = vec![DeclaredType { name: "tag".into(), is_quantified: false }];
    let tree = Tree { types, symbols: ["div", "mod"].map(by_zero).into(), nodes: Vec::new(), text };
    let (names, literals, bound) = Default::default();
    let mut parser = Parser { cursor: Cursor::new(text), tree, names, literals, bound };
    let statements = parser.statements();
    (parser.tree, statements)
}

impl<'a> Grammar<'a> for Parser<'a> {
    fn cursor(&mut self) -> &mut Cursor<'a> {
        &mut self.cursor
    }

    fn condition(&mut self) -> Parsed<usize> {
        self.bound.clear();
        self.typed(IFF, Type::Bool)
    }

    fn declaration(&mut self) -> Parsed<()> {
        self.declare()
    }
}

impl<'a> Parser<'a> {
    pub(super) fn look_up(&self, name: &str, span: &Span) -> Parsed<(Meaning, usize)> {
        let known =
            self.names.keys().chain(self.bound.iter().map(|(name, _)| name)).chain(KEYWORDS);
        self.names.get(name).copied().ok_or_else(|| undeclared(name, span.clone(), known.copied()))
    }

    fn typed(&mut self, level: u8, kind: Type) -> Parsed<usize> {
        let node = self.expression(level)?;
        self.require(node, kind)
    }

    fn require(&self, node: usize, kind: Type) -> Parsed<usize> {
        let (_, found, span) = &self.tree.nodes[node];
        if *found == kind {
            return Ok(node);
        }
        let [expected, found] = [kind, *found].map(|kind| self.tree.type_name(kind));
        Err(Diagnostic::new(
            span.clone(),
            format!("type mismatch: expected `{expected}`, found `{found}`"),
        ))
    }

    /// With operators that bind at least as tightly as `level`.
    fn expression(&mut self, level: u8) -> Parsed<usize> {
        deep(|| {
            let start = self.cursor.span().start;
            let first = self.operand()?;
            self.operators(first, start, level, None)
        })
    }

    fn operators(
        &mut self,
        mut left: usize,
        start: usize,
        level: u8,
        mut previous: Option<(&str, u8)>,
    ) -> Parsed<usize> {
        while let Some(&(spelling, operator, binding)) =
            OPERATORS.iter().find(|row| row.0 == self.cursor.peek(0) && row.2 >= level)
        {
            if let Some((other, _)) =
                previous.replace((spelling, binding)).filter(|previous| previous.1 == binding)
                && (binding == COMPARISON
                    || [IMPLICATION, LOGIC].contains(&binding) && other != spelling)
            {
                let message =
                    format!("`{other}` and `{spelling}` do not associate; add parentheses");
                return Err(Diagnostic::new(self.cursor.span(), message));
            }
            let (operands, result) = match operator {
                _ if binding <= LOGIC => (Type::Bool, Type::Bool),
                Operator::Equal | Operator::Unequal => (self.tree.nodes[left].1, Type::Bool),
                _ => (Type::Int, if binding == COMPARISON { Type::Bool } else { Type::Int }),
            };
            self.require(left, operands)?;
            self.cursor.take();
            let right_start = self.cursor.span().start;
            let mut right = self.typed(binding + 1, operands)?;
            if operator == Operator::Implies {
                right = deep(|| self.operators(right, right_start, binding, previous))?;
            }
            left = self.add(Node::Binary(operator, left, right), result, start);
        }
        self.cursor.refuse_symbol_but(
            OPERATORS.iter().map(|row| row.0).chain([")", ";", ",", "(", "!"]),
        )?;
        Ok(left)
    }

    fn operand(&mut self) -> Parsed<usize> {
        let start = self.cursor.span().start;
        let (node, kind) = match self.cursor.token() {
            Token::Number => (Node::Constant(self.cursor.number()?), Type::Int),
            Token::Literal => self.custom_literal()?,
            _ if self.cursor.is_at_name(KEYWORDS) && self.cursor.peek(1) == ":" => {
                let (label, _) = (self.cursor.take(), self.cursor.take());
                let inner = self.expression(IFF)?;
                (Node::Label(label.into(), inner), self.tree.nodes[inner].1)
            }
            _ if self.cursor.is_at_name(KEYWORDS) => self.named(false)?,
            _ if self.cursor.eat("old") => self.named(true)?,
            _ if self.cursor.eat("true") => (Node::Constant(true.into()), Type::Bool),
            _ if self.cursor.eat("false") => (Node::Constant(false.into()), Type::Bool),
            _ if self.cursor.eat("!") => (Node::Not(self.typed(UNARY, Type::Bool)?), Type::Bool),
            _ if self.cursor.eat("-") => (Node::Negate(self.typed(UNARY, Type::Int)?), Type::Int),
            _ if self.cursor.eat("forall") => return self.quantified(Node::Forall, start),
            _ if self.cursor.eat("exists") => return self.quantified(Node::Exists, start),
            _ if self.cursor.eat("if") => {
                let (condition, then) = (self.typed(IFF, Type::Bool)?, self.expression(IFF)?);
                let kind = self.cursor.expect("else").map(|()| self.tree.nodes[then].1)?;
                (Node::If([condition, then, self.typed(IFF, kind)?]), kind)
            }
            _ if self.cursor.eat("val") => {
                let (name, _) = self.cursor.name(KEYWORDS)?;
                let value = self.cursor.expect(":=").and_then(|()| self.expression(IFF))?;
                self.bound.push((name, self.tree.nodes[value].1));
                let body = self.expression(IFF)?;
                self.bound.pop();
                (Node::Val(value, body), self.tree.nodes[body].1)
            }
            _ if self.cursor.eat("(") => {
                let inner = self.expression(IFF)?;
                return self.cursor.expect(")").map(|()| inner);
            }
            _ => return Err(self.cursor.expected("an expression")),
        };
        Ok(self.add(node, kind, start))
    }

    /// A variable is never called, so in `if b (x) else y` the parenthesis starts another expression.
    fn named(&mut self, is_old: bool) -> Parsed<(Node, Type)> {
        let (name, span) = self.cursor.name(KEYWORDS)?;
        let not_old = || {
            Diagnostic::new(
                span.clone(),
                "only a variable that is declared with `var` has an `old` value",
            )
        };
        if let Some(level) = self.bound.iter().rposition(|(other, _)| *other == name) {
            return if is_old {
                Err(not_old())
            } else {
                Ok((Node::Bound(level), self.bound[level].1))
            };
        }
        let (meaning, symbol) = self.look_up(name, &span)?;
        let (parameters, result) =
            (self.tree.symbols[symbol].parameters.clone(), self.tree.symbols[symbol].result);
        if meaning == Meaning::Variable {
            return Ok((Node::Apply(symbol + usize::from(is_old), Vec::new()), result));
        }
        if is_old {
            return Err(not_old());
        }
        self.cursor.expect("(")?;
        let operands = if self.cursor.peek(0) == ")" { Vec::new() } else { self.list()? };
        self.cursor.expect(")")?;
        if operands.len() != parameters.len() {
            let message = format!(
                "{} takes {} arguments, not {}",
                quoted(name),
                parameters.len(),
                operands.len()
            );
            return Err(Diagnostic::new(self.cursor.since(span.start), message));
        }
        operands
            .iter()
            .zip(parameters)
            .try_for_each(|(&operand, kind)| self.require(operand, kind).map(drop))?;
        Ok((Node::Apply(symbol, operands), result))
    }

    fn custom_literal(&mut self) -> Parsed<(Node, Type)> {
        if self.cursor.peek(0).contains(kquery::diagnostic::UNDECODED) {
            return Err(self.cursor.expected("a literal"));
        }
        let span = self.cursor.span();
        let (token, name) =
            self.cursor.take().trim_matches('|').split_once(':').expect("it has a colon");
        let (kind, symbols) = (self.kind_named(name.trim(), span)?, &mut self.tree.symbols);
        let spelling = format!("|{}: {}|", token.trim(), name.trim());
        let symbol = *self.literals.entry(spelling.clone()).or_insert_with(|| {
            symbols.push(Symbol::new(
                spelling,
                format!("literal.{}", symbols.len()),
                Vec::new(),
                kind,
            ));
            symbols.len() - 1
        });
        Ok((Node::Apply(symbol, Vec::new()), kind))
    }

    /// One with several variables is several, nested.
    fn quantified(&mut self, quantifier: fn(Type, usize) -> Node, start: usize) -> Parsed<usize> {
        let outer = self.bound.len();
        while self.bound.len() == outer || self.cursor.eat(",") {
            let (name, span) = self.cursor.name(KEYWORDS)?;
            let kind = self.cursor.expect(":").and_then(|()| self.kind())?;
            match kind {
                _ if self.bound[outer..].iter().any(|(other, _)| *other == name) => {
                    return Err(declared_already(name, span));
                }
                TAG => {
                    return Err(Diagnostic::new(span, "a quantifier over `tag` is not supported"));
                }
                Type::Declared(position) => self.tree.types[position].is_quantified = true,
                Type::Bool | Type::Int => {}
            }
            self.bound.push((name, kind));
        }
        while self.cursor.peek(0) == "pattern" {
            self.pattern(outer)?;
        }
        let body = self.typed(IFF, Type::Bool)?;
        let variables = self.bound.split_off(outer).into_iter().rev();
        Ok(variables
            .fold(body, |body, (_, kind)| self.add(quantifier(kind, body), Type::Bool, start)))
    }

    /// Expansion has no use for a pattern, so it is only checked.
    fn pattern(&mut self, outer: usize) -> Parsed<()> {
        let (start, first) = (self.cursor.span().start, self.tree.nodes.len());
        self.cursor.take();
        self.list()?;
        let nodes = self.tree.nodes.split_off(first);
        if let Some((.., span)) =
            nodes.iter().find(|(node, ..)| matches!(node, Node::Forall(..) | Node::Exists(..)))
        {
            return Err(Diagnostic::new(span.clone(), "a pattern may not hold a quantifier"));
        }
        let is_mentioned = |level: &usize| {
            nodes.iter().any(|(node, ..)| matches!(node, Node::Bound(other) if other == level))
        };
        match (outer..self.bound.len()).find(|level| !is_mentioned(level)) {
            Some(level) => {
                let message =
                    format!("this pattern does not mention {}", quoted(self.bound[level].0));
                Err(Diagnostic::new(self.cursor.since(start), message))
            }
            None => Ok(()),
        }
    }

    fn list(&mut self) -> Parsed<Vec<usize>> {
        let mut nodes = vec![self.expression(IFF)?];
        while self.cursor.eat(",") {
            nodes.push(self.expression(IFF)?);
        }
        Ok(nodes)
    }

    fn add(&mut self, node: Node, kind: Type, start: usize) -> usize {
        self.tree.nodes.push((node, kind, self.cursor.since(start)));
        self.tree.nodes.len() - 1
    }
}
