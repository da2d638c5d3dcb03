//! Expressions and versions, parsed with an explicit stack so that any depth is fine.

use super::Reader;
use super::lexer::{Cursor, Token};
use super::typing::{Call, Few, Operand, Value};
use crate::diagnostic::{Diagnostic, Span, quoted, suggestion};
use crate::{Endian, Op, Shape, limits};

/// Expressions and versions have separate labels.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Namespace {
    Expression,
    Version,
}

/// A construct that has begun, and waits for its next operand.
enum Frame<'a> {
    Label(Namespace, &'a str),
    Call {
        start: usize,
        call: Box<Call>,
    },
    /// Indices and values alternate in `writes`. Once `closed`, the older version comes next.
    Updates {
        start: usize,
        writes: Vec<Operand>,
        closed: bool,
    },
}

enum Step<'a> {
    Waiting(Frame<'a>),
    Done(Operand),
}

impl Frame<'_> {
    fn wants(&self) -> Namespace {
        match self {
            Frame::Label(namespace, _) => *namespace,
            Frame::Call { call, .. } if call.op == Op::Read && call.operands.len() == 1 => {
                Namespace::Version
            }
            Frame::Updates { closed: true, .. } => Namespace::Version,
            Frame::Call { .. } | Frame::Updates { .. } => Namespace::Expression,
        }
    }
}

impl<'a> Reader<'a> {
    pub(super) fn expression(&mut self) -> Result<Operand, Diagnostic> {
        let mut stack = Vec::new();
        self.parse_on(&mut stack).inspect_err(|_| {
            // An unfinished label must not go on meaning what it meant in an earlier query.
            for frame in stack {
                if let Frame::Label(namespace, name) = frame {
                    self.names.insert((namespace, name.into()), Value::Faulty);
                }
            }
        })
    }

    fn parse_on(&mut self, stack: &mut Vec<Frame<'a>>) -> Result<Operand, Diagnostic> {
        let mut step = self.begin_expression()?;
        loop {
            step = match step {
                Step::Waiting(frame) => {
                    if stack.len() == limits::DEEPEST {
                        return Err(self.cursor.error(limits::too_deep()));
                    }
                    let wanted = frame.wants();
                    stack.push(frame);
                    match wanted {
                        Namespace::Expression => self.begin_expression()?,
                        Namespace::Version => self.begin_version()?,
                    }
                }
                Step::Done(operand) => match stack.pop() {
                    Some(frame) => self.resume(frame, operand)?,
                    None => return Ok(operand),
                },
            };
        }
    }

    fn begin_expression(&mut self) -> Result<Step<'a>, Diagnostic> {
        let first = self.cursor;
        let value = match (first.token, first.text()) {
            (Token::Number, _) => return self.number().map(Step::Done),
            (Token::Word, "true" | "false") => {
                Value::Typed(self.checker.dag.constant(self.cursor.advance() == "true"))
            }
            (Token::Word, _) if !self.at_declaration() => {
                return Ok(self.word(Namespace::Expression));
            }
            (Token::Open, _) if first.following().at_type() => {
                self.cursor.advance();
                let width = self.cursor.width()?;
                let bits = self.cell(width)?;
                self.cursor.expect(Token::Close, "`)` after the constant")?;
                bits.map_or(Value::Faulty, |bits| Value::Typed(self.checker.dag.constant(bits)))
            }
            (Token::Open, _) if !self.at_query() => return self.begin_call(),
            _ => return Err(first.unexpected("an expression")),
        };
        Ok(self.done(value, first.start))
    }

    fn begin_call(&mut self) -> Result<Step<'a>, Diagnostic> {
        let start = self.cursor.start;
        self.cursor.advance();
        let name_span = self.cursor.span();
        let (op, endian) = match self.cursor.text() {
            "ReadLSB" => (Op::Read, Some(Endian::Little)),
            "ReadMSB" => (Op::Read, Some(Endian::Big)),
            _ => (operator(&self.cursor)?, None),
        };
        self.cursor.advance();
        // KLEE leaves out the type of whatever has one bit.
        let has_type = self.cursor.at_type() && self.cursor.following().token != Token::Colon;
        let needs_type = endian.is_some() || op.shape() == Shape::Extension;
        let width = if has_type || needs_type { Some(self.cursor.width()?) } else { None };
        let offset = if op == Op::Extract { self.cursor.count("an offset")? } else { 0 };
        let call = Call { op, endian, width, offset, name_span, operands: Few::new() };
        self.continue_call(start, call.into())
    }

    fn continue_call(&mut self, start: usize, call: Box<Call>) -> Result<Step<'a>, Diagnostic> {
        let (name, arity, given) = (call.name(), call.op.arity(), call.operands.len());
        let at_close = self.cursor.token == Token::Close;
        if !at_close && (given < arity || call.op == Op::Concat) {
            return Ok(Step::Waiting(Frame::Call { start, call }));
        }
        let operands = if arity == 1 { "operand" } else { "operands" };
        if given < arity {
            return Err(self
                .cursor
                .error(format!("`{name}` takes {arity} {operands}, but has {given}")));
        }
        if !self.cursor.eat(Token::Close) {
            return Err(self
                .cursor
                .unexpected(&format!("`)` after the {arity} {operands} of `{name}`")));
        }
        let (span, value) = (call.name_span.clone(), self.checker.call(call));
        self.admit(span)?;
        Ok(self.done(value, start))
    }

    fn begin_version(&mut self) -> Result<Step<'a>, Diagnostic> {
        let first = self.cursor;
        if self.cursor.eat(Token::OpenList) {
            return self.continue_updates(first.start, Vec::new());
        }
        let name = first.name();
        let is_label = first.token == Token::Word && first.following().token == Token::Colon;
        if is_label && (name == first.text() || !self.arrays.contains_key(name)) {
            return Ok(self.word(Namespace::Version));
        }
        if name.is_empty() {
            return Err(first.unexpected("an array or an update list"));
        }
        self.cursor.skip_bytes(name.len());
        let value = self.look_up(Namespace::Version, name, first.start..self.cursor.consumed);
        Ok(self.done(value, first.start))
    }

    fn continue_updates(
        &mut self,
        start: usize,
        mut writes: Vec<Operand>,
    ) -> Result<Step<'a>, Diagnostic> {
        loop {
            if writes.len() % 2 == 1 {
                self.cursor.expect(Token::Equals, "`=` after the index of a write")?;
            } else if self.cursor.eat(Token::CloseList) {
                self.cursor.expect(Token::At, "`@` after an update list")?;
                return Ok(Step::Waiting(Frame::Updates { start, writes, closed: true }));
            } else if !writes.is_empty() {
                self.cursor.expect(Token::Comma, "`,` or `]` after a write")?;
            }
            // A number needs no frame, and a log's tables are long.
            if self.cursor.token != Token::Number {
                return Ok(Step::Waiting(Frame::Updates { start, writes, closed: false }));
            }
            writes.push(self.number()?);
        }
    }

    fn number(&mut self) -> Result<Operand, Diagnostic> {
        let (span, number) = (self.cursor.span(), self.cursor.number()?);
        Ok(Operand { value: self.checker.number(number, span.clone()), span })
    }

    fn resume(&mut self, frame: Frame<'a>, operand: Operand) -> Result<Step<'a>, Diagnostic> {
        match frame {
            Frame::Label(namespace, name) => {
                self.names.insert((namespace, name.into()), operand.value);
                if let Value::Untyped(_) = operand.value {
                    self.untyped_labels.push(name);
                }
                Ok(Step::Done(operand))
            }
            Frame::Call { start, mut call } => {
                call.operands.push(operand);
                self.continue_call(start, call)
            }
            Frame::Updates { start, mut writes, closed: false } => {
                writes.push(operand);
                self.continue_updates(start, writes)
            }
            Frame::Updates { start, writes, closed: true } => {
                // The newest write stands first.
                let older = operand.value;
                let version = writes
                    .rchunks(2)
                    .fold(older, |older, write| self.checker.write(&write[0], &write[1], older));
                self.admit(start..start + 1)?;
                Ok(self.done(version, start))
            }
        }
    }

    /// A label's definition or use.
    fn word(&mut self, namespace: Namespace) -> Step<'a> {
        let span = self.cursor.span();
        let name = self.cursor.advance();
        if self.cursor.eat(Token::Colon) {
            return Step::Waiting(Frame::Label(namespace, name));
        }
        let value = self.look_up(namespace, name, span.clone());
        self.done(value, span.start)
    }

    fn look_up(&mut self, namespace: Namespace, name: &'a str, span: Span) -> Value {
        if let Some(&value) = self.names.get(&(namespace, name.into())) {
            return value;
        }
        let peers = self.names.keys().filter(|key| key.0 == namespace).map(|key| key.1.as_ref());
        let (shown, hint) = (quoted(name), suggestion(name, peers));
        let message = match namespace {
            Namespace::Version => format!("no array or version is named {shown}{hint}"),
            Namespace::Expression if self.arrays.contains_key(name) => {
                format!(
                    "{shown} is an array, not an expression; read a cell, as in `(Read w8 0 {name})`"
                )
            }
            Namespace::Expression => format!("no expression is labelled {shown}{hint}"),
        };
        self.checker.errors.push(Diagnostic::new(span, message));
        Value::Faulty
    }

    fn done(&self, value: Value, start: usize) -> Step<'a> {
        Step::Done(Operand { value, span: start..self.cursor.consumed })
    }
}

/// The operator that the cursor is at.
pub(crate) fn operator(cursor: &Cursor<'_>) -> Result<Op, Diagnostic> {
    let name = cursor.text();
    if cursor.token != Token::Word {
        return Err(cursor.unexpected("an operator or a type"));
    }
    // Writes are spelt as update lists.
    Op::from_name(name).filter(|&op| op != Op::Write).ok_or_else(|| {
        let shown = quoted(name);
        if is_floating_point(name) {
            return cursor.error(format!(
                "{shown} is a floating-point operator of a KLEE fork, and is not supported"
            ));
        }
        let known = Op::ALL.iter().filter(|&&op| op != Op::Write).map(|op| op.name());
        let hint = suggestion(name, known.chain(["ReadLSB", "ReadMSB"]));
        cursor.error(format!("unknown operator {shown}{hint}"))
    })
}

/// The forks disagree on their lists, but all spell them like `FAdd`, `SIToFP` and `IsNaN`.
fn is_floating_point(name: &str) -> bool {
    matches!(name.as_bytes(), [b'F', b'A'..=b'Z', ..] | [b'I', b's', b'A'..=b'Z', ..])
        || name.ends_with("FP")
}
