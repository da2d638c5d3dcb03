//! What the texts of Ticc and B3 have in common: tokens, and a list of declarations, assumptions and checks.

use std::ops::Range;

use kquery::diagnostic::{quoted, suggestion};
use kquery::{Diagnostic, Entry, Query};
use logos::Logos;
use num_bigint::BigInt;

use super::{Check, Program};

pub type Span = Range<usize>;
pub type Parsed<T> = Result<T, Diagnostic>;

const STATEMENTS: [&str; 6] = ["var", "assume", "check", "type", "tagger", "function"];
const MOST_DIGITS: usize = 1000;
/// This bounds the nesting too, which takes stack.
const MOST_TOKENS: usize = 1 << 20;

#[derive(Logos, Clone, Copy, PartialEq, Eq)]
#[logos(skip r"\s+")]
#[logos(skip(r"(//|#)[^\r\n]*", allow_greedy = true))]
#[logos(skip r"/\*([^*]|\*+[^*/])*\*+/")]
pub enum Token {
    #[regex("[A-Za-z_][A-Za-z0-9_]*")]
    Word,
    #[regex("[0-9]+")]
    Number,
    /// B3's `|token: Type|`.
    #[regex(r"\|[^\s|:]+[ \t]*:[ \t]*[A-Za-z0-9_]+[ \t]*\|")]
    Literal,
    #[regex(r"<==>|==>|<==|&&|\|\||[=!<>:]=|=>|->|\.\.")]
    #[regex(".", priority = 0)]
    Symbol,
    End,
}

pub struct Cursor<'a> {
    pub text: &'a str,
    tokens: Vec<(Token, Span)>,
    position: usize,
}

/// The statements of a text. An expression is its position in the language's own list.
#[derive(Default)]
pub struct Script(Vec<Parsed<Statement>>);

struct Statement {
    role: Role,
    span: Span,
    /// From the end of the statement before.
    comments: Span,
    line: usize,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Role {
    Declaration,
    Assume(usize),
    Check(usize),
    /// A faulty check, which spoils no other.
    Skipped,
}

pub fn starts_with_statement(text: &str) -> bool {
    let mut lexer = Token::lexer(text);
    lexer.next().is_some() && STATEMENTS.contains(&lexer.slice())
}

pub fn overlong(text: &str) -> Option<Diagnostic> {
    let (_, span) = Token::lexer(text).spanned().nth(MOST_TOKENS)?;
    Some(Diagnostic::new(span, format!("the limit for a Ticc or B3 file is {MOST_TOKENS} tokens")))
}

impl<'a> Cursor<'a> {
    pub fn new(text: &'a str) -> Self {
        let tokens = Token::lexer(text)
            .spanned()
            .map(|(token, span)| (token.unwrap_or(Token::Symbol), span));
        let mut tokens = Vec::from_iter(tokens);
        let end = tokens.last().map_or(0, |(_, span)| span.end);
        tokens.push((Token::End, end..end));
        Self { text, tokens, position: 0 }
    }

    pub fn token(&self) -> Token {
        self.tokens[self.position].0
    }

    pub fn span(&self) -> Span {
        self.tokens[self.position].1.clone()
    }

    pub fn peek(&self, ahead: usize) -> &'a str {
        self.tokens.get(self.position + ahead).map_or("", |(_, span)| &self.text[span.clone()])
    }

    pub fn take(&mut self) -> &'a str {
        let text = self.peek(0);
        self.position += usize::from(self.token() != Token::End);
        text
    }

    pub fn eat(&mut self, text: &str) -> bool {
        (self.peek(0) == text).then(|| self.take()).is_some()
    }

    pub fn expect(&mut self, text: &str) -> Parsed<()> {
        if self.eat(text) { Ok(()) } else { Err(self.expected(&quoted(text))) }
    }

    /// From `start` to the end of the token that was taken last.
    pub fn since(&self, start: usize) -> Span {
        start..self.position.checked_sub(1).map_or(0, |last| self.tokens[last].1.end).max(start)
    }

    pub fn is_at_name(&self, keywords: &[&str]) -> bool {
        self.token() == Token::Word
            && !keywords.contains(&self.peek(0))
            && !["var", "assume", "check"].contains(&self.peek(0))
    }

    pub fn name(&mut self, keywords: &[&str]) -> Parsed<(&'a str, Span)> {
        let span = self.span();
        if self.is_at_name(keywords) {
            Ok((self.take(), span))
        } else {
            Err(self.expected("a name"))
        }
    }

    /// One or more, with commas between them.
    pub fn names(&mut self, keywords: &[&str]) -> Parsed<Vec<(&'a str, Span)>> {
        let mut names = vec![self.name(keywords)?];
        while self.eat(",") {
            names.push(self.name(keywords)?);
        }
        Ok(names)
    }

    pub fn number(&mut self) -> Parsed<BigInt> {
        match self.token() {
            Token::Number if self.peek(0).len() > MOST_DIGITS => Err(Diagnostic::new(
                self.span(),
                format!("a number may have at most {MOST_DIGITS} digits"),
            )),
            Token::Number => Ok(self.take().parse().expect("it is all digits")),
            _ => Err(self.expected("a number")),
        }
    }

    pub fn expected(&self, what: &str) -> Diagnostic {
        let found = if self.token() == Token::End {
            "the end of the text".into()
        } else {
            quoted(self.peek(0))
        };
        Diagnostic::new(self.span(), format!("expected {what}, found {found}"))
    }

    /// A wrong operator must not pass for the end of an expression, which would then have a wrong type.
    pub fn refuse_symbol_but(&self, mut allowed: impl Iterator<Item = &'a str>) -> Parsed<()> {
        let is_stray =
            self.token() == Token::Symbol && !allowed.any(|symbol| symbol == self.peek(0));
        if is_stray { Err(self.expected("an operator of this language")) } else { Ok(()) }
    }

    /// The fault of a statement that starts with none of these words.
    pub fn no_statement(&self, words: &[&str]) -> Diagnostic {
        let fault = self.expected(&format!("an operator, or one of `{}`", words.join("`, `")));
        Diagnostic::new(
            self.span(),
            format!("{fault}{}", suggestion(self.peek(0), words.iter().copied())),
        )
    }
}

pub fn undeclared<'a>(name: &str, span: Span, known: impl Iterator<Item = &'a str>) -> Diagnostic {
    Diagnostic::new(span, format!("{} is not declared{}", quoted(name), suggestion(name, known)))
}

pub fn declared_already(name: &str, span: Span) -> Diagnostic {
    Diagnostic::new(span, format!("{} is declared already", quoted(name)))
}

pub trait Grammar<'a> {
    fn cursor(&mut self) -> &mut Cursor<'a>;
    fn condition(&mut self) -> Parsed<usize>;
    fn declaration(&mut self) -> Parsed<()>;

    /// After a fault, it goes on at the next statement.
    fn script(&mut self) -> Script {
        let (mut statements, mut line, mut counted) = (Vec::new(), 1, 0);
        while self.cursor().token() != Token::End {
            let cursor = self.cursor();
            let (first, start, keyword) = (cursor.position, cursor.span().start, cursor.peek(0));
            let comments = cursor.since(0).end..start;
            line +=
                cursor.text[std::mem::replace(&mut counted, start)..start].matches('\n').count();
            let role = match keyword {
                "assume" | "check" => (cursor.take(), self.condition())
                    .1
                    .map(if keyword == "check" { Role::Check } else { Role::Assume }),
                _ => self.declaration().map(|()| Role::Declaration),
            };
            let cursor = self.cursor();
            // What is left over, such as a wrong operator, belongs to this statement.
            let is_ended = cursor.eat(";")
                || cursor.token() == Token::End
                || cursor.token() == Token::Word && cursor.starts_line()
                || STATEMENTS.contains(&cursor.peek(0));
            let role = role.and_then(|role| {
                if is_ended {
                    Ok(role)
                } else {
                    Err(cursor.expected("an operator, or the end of the statement"))
                }
            });
            if role.is_err() {
                while cursor.token() != Token::End
                    && (cursor.position == first || !STATEMENTS.contains(&cursor.peek(0)))
                {
                    cursor.take();
                }
            }
            let statement = |role: Role| Statement {
                role,
                span: cursor.since(start),
                comments: comments.clone(),
                line,
            };
            statements.extend(
                (role.is_err() && keyword == "check").then(|| Ok(statement(Role::Skipped))),
            );
            statements.push(role.map(statement));
        }
        Script(statements)
    }
}

impl Cursor<'_> {
    fn starts_line(&self) -> bool {
        self.text[self.since(0).end..self.span().start].contains('\n')
    }
}

impl Script {
    pub fn faults(&self) -> usize {
        self.0.iter().filter(|statement| statement.is_err()).count()
    }

    /// The expressions of a generated text: its assumptions, and then its check.
    pub fn conditions(&self, text: &str) -> Vec<usize> {
        let condition = |statement: &Parsed<Statement>| match statement {
            Ok(Statement { role: Role::Assume(root) | Role::Check(root), .. }) => Some(*root),
            Ok(_) => None,
            Err(fault) => panic!("{}", fault.render("a generated program", text)),
        };
        self.0.iter().filter_map(condition).collect()
    }

    /// `lower` gets the assumptions so far with a check at their end, and the text of these.
    pub fn checks(
        self,
        text: &str,
        lower: impl Fn(&[usize], String) -> Parsed<(Query, Program)>,
    ) -> Vec<Check> {
        let (mut checks, mut assumed, mut preface) = (Vec::new(), Vec::new(), String::new());
        let (mut is_spoilt, mut previous) = (false, Role::Declaration);
        for statement in self.0 {
            let Statement { role, span, comments, line } = match statement {
                Ok(statement) => statement,
                Err(fault) => {
                    is_spoilt |=
                        std::mem::replace(&mut previous, Role::Declaration) != Role::Skipped;
                    checks.push(Err(fault));
                    continue;
                }
            };
            previous = role;
            match role {
                Role::Check(root) if !is_spoilt => {
                    let lowered = lower(
                        &[&assumed[..], &[root]].concat(),
                        format!("{preface}{}\n", &text[span]),
                    );
                    let comments = text[comments].replace("//", "#");
                    checks.push(lowered.map(|(query, program)| {
                        (Entry::after_comments(query, line, &comments), program)
                    }));
                }
                Role::Check(_) | Role::Skipped => {}
                Role::Assume(_) | Role::Declaration => {
                    assumed.extend(if let Role::Assume(root) = role { Some(root) } else { None });
                    preface += &format!("{}\n", &text[span]);
                }
            }
        }
        checks
    }
}

/// A generated expression, and how tightly its outermost operator binds.
#[derive(Clone)]
pub struct Phrase(pub String, pub u8);

impl Phrase {
    pub fn atom(text: impl ToString) -> Self {
        Self(text.to_string(), u8::MAX)
    }

    /// As an operand that must bind at least so tightly.
    pub fn at(&self, level: u8) -> String {
        if self.1 >= level { self.0.clone() } else { format!("({})", self.0) }
    }
}

/// The lines of a generated text, whose last condition is its check.
pub fn statements(conditions: &[Phrase]) -> String {
    let keyword =
        |position: usize| if position + 1 == conditions.len() { "check" } else { "assume" };
    conditions
        .iter()
        .enumerate()
        .map(|(position, condition)| format!("{} {}\n", keyword(position), condition.0))
        .collect()
}
