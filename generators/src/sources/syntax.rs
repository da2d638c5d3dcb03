//! The tokens of Ticc and B3, and a cursor over them.

use std::ops::Range;

use kquery::Diagnostic;
use kquery::diagnostic::{quoted, suggestion};
use logos::Logos;
use num_bigint::BigInt;

pub type Span = Range<usize>;
pub type Parsed<T> = Result<T, Diagnostic>;

pub const STATEMENTS: [&str; 6] = ["var", "assume", "check", "type", "tagger", "function"];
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

    pub fn starts_line(&self) -> bool {
        self.text[self.since(0).end..self.span().start].contains('\n')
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
