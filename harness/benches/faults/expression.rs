//! S-expressions, and as much of SMT-LIB's typing as a fault needs.

use std::collections::HashMap;
use std::fmt;

use num_bigint::BigUint;

#[derive(Clone, PartialEq)]
pub enum Expression {
    Atom(String),
    List(Vec<Expression>),
}

use Expression::{Atom, List};

impl Expression {
    pub fn parse_all(text: &str) -> Vec<Self> {
        let spaced = text.replace('(', " ( ").replace(')', " ) ");
        let code = spaced.lines().filter(|line| !line.starts_with(';'));
        let mut open: Vec<Vec<Self>> = vec![Vec::new()];
        for token in code.flat_map(str::split_whitespace) {
            let whole = match token {
                "(" => {
                    open.push(Vec::new());
                    continue;
                }
                ")" => List(open.pop().expect("brackets balance")),
                _ => Atom(token.into()),
            };
            open.last_mut().expect("brackets balance").push(whole);
        }
        open.remove(0)
    }

    pub fn text(&self) -> &str {
        if let Atom(text) = self { text } else { "" }
    }

    pub fn items(&self) -> &[Self] {
        if let List(items) = self { items } else { &[] }
    }

    pub fn number(&self) -> i64 {
        self.text().parse().unwrap_or(0)
    }

    /// A bit-vector literal's value and width.
    pub fn literal(&self) -> Option<(BigUint, i64)> {
        match self.items() {
            [_, value, width] if let Some(digits) = value.text().strip_prefix("bv") => {
                Some((digits.parse().ok()?, width.number()))
            }
            _ => {
                let digits = self.text().strip_prefix("#b")?;
                Some((BigUint::parse_bytes(digits.as_bytes(), 2)?, digits.len() as i64))
            }
        }
    }
}

impl fmt::Display for Expression {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Atom(text) => f.write_str(text),
            List(items) => {
                f.write_str("(")?;
                for (position, item) in items.iter().enumerate() {
                    write!(f, "{}{item}", if position == 0 { "" } else { " " })?;
                }
                f.write_str(")")
            }
        }
    }
}

/// What has been declared and defined.
#[derive(Default)]
pub struct Scope(HashMap<String, (i64, Option<Expression>)>);

impl Scope {
    pub fn note(&mut self, command: &Expression) {
        if let [Atom(verb), Atom(name), _, sort, body @ ..] = command.items()
            && verb.ends_with("-fun")
        {
            // A bit-vector's sort and an array's both end with the width of a value.
            let last = std::iter::successors(Some(sort), |sort| sort.items().last()).last();
            self.0
                .insert(name.clone(), (last.map_or(0, Expression::number), body.first().cloned()));
        }
    }

    pub fn expand<'a>(&'a self, term: &'a Expression) -> &'a Expression {
        let body = self.0.get(term.text()).and_then(|(_, body)| body.as_ref());
        body.map_or(term, |body| self.expand(body))
    }

    /// Of an array, the width of its cells; of a Boolean, 0.
    pub fn width(&self, term: &Expression) -> i64 {
        match (term.literal(), term.items()) {
            (Some((_, width)), _) => width,
            (_, [List(indexed), operand]) => match &indexed[..] {
                [_, _, high, low] => high.number() - low.number() + 1,
                _ => self.width(operand) + indexed.last().map_or(0, Expression::number),
            },
            (_, [function, first, rest @ ..]) => match function.text() {
                "concat" => self.width(first) + self.width(&rest[0]),
                "ite" => self.width(&rest[0]),
                "=" | "distinct" => 0,
                name if matches!(name.get(3..), Some("lt" | "le" | "gt" | "ge")) => 0,
                _ => self.width(first),
            },
            _ => self.0.get(term.text()).map_or(0, |symbol| symbol.0),
        }
    }
}
