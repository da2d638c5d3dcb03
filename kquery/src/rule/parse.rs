//! Reads rules. Patterns are KQuery with variables, and with integer arithmetic between braces.

use num_bigint::BigInt;

use super::integer::{Arithmetic, Integer};
use super::{MAX_VARIABLES, Pattern, Rule, Variables, truth};
use crate::diagnostic::{Diagnostic, quoted};
use crate::parse::expression::operator;
use crate::parse::lexer::{Cursor, Token};
use crate::{Op, Shape};

/// Rules are walked by recursion, so their size is bounded.
const MAX_PARTS: usize = 200;

type Parsed<T> = Result<T, Diagnostic>;

pub(super) fn rules(source: &str) -> Result<Vec<Rule>, Vec<Diagnostic>> {
    let (mut rules, mut errors) = (Vec::<Rule>::new(), Vec::new());
    let mut line_start = 0;
    for line in source.split_inclusive(['\n', '\r']) {
        let line_end = line_start + line.len();
        let cursor = Cursor::at(&source[..line_end], line_start);
        line_start = line_end;
        if cursor.token == Token::End {
            continue;
        }
        let parser = Parser { cursor, variables: Variables::default(), is_left: true, parts: 0 };
        match parser.rule() {
            Ok(rule) if rules.iter().any(|earlier| earlier.name == rule.name) => {
                errors.push(cursor.error("an earlier rule has this name"));
            }
            Ok(rule) => rules.push(rule),
            Err(error) => errors.push(error),
        }
    }
    if errors.is_empty() { Ok(rules) } else { Err(errors) }
}

struct Parser<'a> {
    cursor: Cursor<'a>,
    variables: Variables,
    /// Only the left side may bring in variables.
    is_left: bool,
    parts: usize,
}

impl Parser<'_> {
    fn rule(mut self) -> Parsed<Rule> {
        let (name, first) = (self.cursor.text().to_owned(), self.cursor.start);
        self.cursor.expect(Token::Word, "the name of a rule")?;
        self.cursor.expect(Token::Colon, "`:` after the name of the rule")?;
        let start = self.cursor;
        let left = self.pattern()?;
        if !matches!(left, Pattern::App { .. }) {
            return Err(start.error("the left side must start with an operator"));
        }
        self.is_left = false;
        self.expect("=>")?;
        let right = self.pattern()?;
        let mut conditions = Vec::new();
        while self.eat(if conditions.is_empty() { "when" } else { "," }) {
            conditions.push(self.condition()?);
        }
        let text = self.cursor.source[first..self.cursor.consumed].to_owned();
        let expected = if conditions.is_empty() { "`when`" } else { "`,`" };
        self.cursor.expect(Token::End, &format!("{expected} or the end of the line"))?;
        Ok(Rule { name, text, left, right, conditions, variables: self.variables })
    }

    fn condition(&mut self) -> Parsed<Pattern> {
        let start = self.cursor;
        match self.pattern()? {
            Pattern::Number { value, .. } if !value.is_comparison() => {
                Err(start.error("a condition is a comparison in braces, or a one-bit term"))
            }
            condition => Ok(condition),
        }
    }

    fn pattern(&mut self) -> Parsed<Pattern> {
        self.count_part()?;
        let word = self.cursor.text();
        match self.cursor.token {
            Token::Open => self.parenthesised(),
            Token::OpenList => self.update_list(),
            Token::Word if word == "true" || word == "false" => {
                Ok(truth(self.cursor.advance() == "true"))
            }
            Token::Word if !self.variables.integers.iter().any(|name| name == word) => {
                let slot = self.variable(word.len(), |variables| &mut variables.terms)?;
                Ok(Pattern::Variable(slot))
            }
            Token::Word | Token::Number => Ok(Pattern::Number { width: None, value: self.atom()? }),
            _ if word == "{" => Ok(Pattern::Number { width: None, value: self.atom()? }),
            _ => Err(self.cursor.unexpected("a term")),
        }
    }

    fn parenthesised(&mut self) -> Parsed<Pattern> {
        self.cursor.advance();
        let head = self.cursor;
        let is_operator = head.text().starts_with(|c: char| c.is_ascii_uppercase());
        let items = self.items_ahead();
        let pattern = if is_operator || items != 2 {
            let op = operator(&head)?;
            self.cursor.advance();
            let offsets = usize::from(op == Op::Extract);
            let is_sized = matches!(op.shape(), Shape::Extract | Shape::Extension);
            let has_type = is_sized || items > 1 + op.arity();
            let width = if has_type { Some(self.width()?) } else { None };
            let offset = (0..offsets).map(|_| self.atom()).next().transpose()?;
            let args = (0..op.arity()).map(|_| self.pattern()).collect::<Parsed<_>>()?;
            Pattern::App { op, width, offset, args }
        } else {
            Pattern::Number { width: Some(self.width()?), value: self.atom()? }
        };
        self.cursor.expect(Token::Close, "`)`")?;
        Ok(pattern)
    }

    /// How many items stand before the closing parenthesis. That tells whether a type is among them.
    fn items_ahead(&self) -> usize {
        let (mut ahead, mut depth, mut items) = (self.cursor, 0usize, 0usize);
        while ahead.token != Token::End {
            match (ahead.advance(), depth) {
                (")" | "]" | "}", 0) => break,
                (")" | "]" | "}", _) => depth -= 1,
                ("(" | "[" | "{", _) => {
                    items += usize::from(depth == 0);
                    depth += 1;
                }
                // A list and the version after it are one item.
                ("@", 0) => items = items.saturating_sub(1),
                (_, _) => items += usize::from(depth == 0),
            }
        }
        items
    }

    fn update_list(&mut self) -> Parsed<Pattern> {
        let mut writes = Vec::new();
        while self.eat(if writes.is_empty() { "[" } else { "," }) {
            let index = self.pattern()?;
            self.expect("=")?;
            writes.push((index, self.pattern()?));
        }
        self.expect("]")?;
        self.expect("@")?;
        let oldest = self.pattern()?;
        Ok(writes.into_iter().rfold(oldest, |older, (index, value)| Pattern::App {
            op: Op::Write,
            width: None,
            offset: None,
            args: vec![index, value, older],
        }))
    }

    fn width(&mut self) -> Parsed<Integer> {
        if self.cursor.at_type() {
            return Ok(Integer::Literal(self.cursor.width()?.into()));
        }
        self.atom()
    }

    /// Operators of `lowest` precedence and above. Only `^` groups to the right.
    fn arithmetic(&mut self, lowest: u8) -> Parsed<Integer> {
        let mut left = self.atom()?;
        while let Some(&(op, spelling, precedence)) =
            Arithmetic::TABLE.iter().find(|(_, spelling, _)| self.rest().starts_with(spelling))
            && precedence >= lowest
        {
            self.cursor.skip_bytes(spelling.len());
            let right = self.arithmetic(precedence + u8::from(op != Arithmetic::Power))?;
            left = Integer::Binary(op, Box::new(left), Box::new(right));
        }
        Ok(left)
    }

    fn atom(&mut self) -> Parsed<Integer> {
        self.count_part()?;
        for (open, close) in [("{", "}"), ("(", ")")] {
            if self.eat(open) {
                let inner = self.arithmetic(0)?;
                return self.expect(close).map(|()| inner);
            }
        }
        if self.eat("-") {
            let (zero, operand) = (Integer::Literal(BigInt::ZERO), self.arithmetic(3)?);
            return Ok(match operand {
                Integer::Literal(value) => Integer::Literal(-value),
                _ => Integer::Binary(Arithmetic::Subtract, Box::new(zero), Box::new(operand)),
            });
        }
        if self.eat("width(") {
            let was_left = std::mem::replace(&mut self.is_left, false);
            let slot = self.variable(self.cursor.text().len(), |variables| &mut variables.terms)?;
            self.is_left = was_left;
            return self.expect(")").map(|()| Integer::WidthOf(slot));
        }
        match self.cursor.token {
            Token::Number => self.cursor.number().map(Integer::Literal),
            Token::Word => {
                // In `w-1` the hyphen is a minus, though KQuery's names may hold one.
                let name = self.cursor.text().split('-').next().unwrap_or_default();
                if self.variables.terms.iter().any(|term| term == name) {
                    return Err(self
                        .cursor
                        .error(format!("{} is a term, but an integer is needed", quoted(name))));
                }
                self.variable(name.len(), |variables| &mut variables.integers)
                    .map(Integer::Variable)
            }
            _ => Err(self.cursor.unexpected("an integer")),
        }
    }

    /// The slot of the variable whose name is the next `length` bytes.
    fn variable(
        &mut self,
        length: usize,
        kind: fn(&mut Variables) -> &mut Vec<String>,
    ) -> Parsed<usize> {
        let name = &self.cursor.text()[..length];
        let names = kind(&mut self.variables);
        let slot = names.iter().position(|known| known == name).unwrap_or(names.len());
        if slot == names.len() {
            if !self.is_left {
                return Err(self
                    .cursor
                    .error(format!("{} does not occur earlier on the left side", quoted(name))));
            }
            if slot == MAX_VARIABLES {
                return Err(self
                    .cursor
                    .error(format!("a rule may have {MAX_VARIABLES} variables of a kind")));
            }
            names.push(name.to_owned());
        }
        self.cursor.skip_bytes(length);
        Ok(slot)
    }

    fn count_part(&mut self) -> Parsed<()> {
        self.parts += 1;
        if self.parts > MAX_PARTS {
            return Err(self.cursor.error(format!("a rule may have {MAX_PARTS} parts")));
        }
        Ok(())
    }

    fn rest(&self) -> &str {
        &self.cursor.source[self.cursor.start..]
    }

    fn eat(&mut self, text: &str) -> bool {
        let found = self.rest().starts_with(text);
        if found {
            self.cursor.skip_bytes(text.len());
        }
        found
    }

    fn expect(&mut self, text: &str) -> Parsed<()> {
        if self.eat(text) { Ok(()) } else { Err(self.cursor.unexpected(&quoted(text))) }
    }
}
