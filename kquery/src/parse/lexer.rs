//! Tokens, and a cursor over them.
//!
//! No word is reserved, because KLEE lets a program name an array `w1` or `query`.

use num_bigint::BigInt;

use crate::MAX_WIDTH;
use crate::diagnostic::{Diagnostic, Span, quoted};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Token {
    Word,
    Number,
    Open,
    Close,
    OpenList,
    CloseList,
    Colon,
    Comma,
    Equals,
    At,
    Arrow,
    /// Any other character.
    Stray,
    End,
}

impl Token {
    /// The one that `text` starts with, and its length.
    fn first(text: &str) -> (Self, usize) {
        let bytes = text.as_bytes();
        let is_inner = |byte: &u8| byte.is_ascii_alphanumeric() || b"._".contains(byte);
        match bytes {
            [] => (Token::End, 0),
            [b'a'..=b'z' | b'A'..=b'Z' | b'_', ..] => {
                let length =
                    bytes.iter().take_while(|&byte| is_inner(byte) || *byte == b'-').count();
                (Token::Word, text[..length].trim_end_matches('-').len())
            }
            [b'0'..=b'9', ..] | [b'+' | b'-', b'0'..=b'9', ..] => {
                (Token::Number, 1 + bytes[1..].iter().take_while(|&byte| is_inner(byte)).count())
            }
            [b'-', b'>', ..] => (Token::Arrow, 2),
            [b'(', ..] => (Token::Open, 1),
            [b')', ..] => (Token::Close, 1),
            [b'[', ..] => (Token::OpenList, 1),
            [b']', ..] => (Token::CloseList, 1),
            [b':', ..] => (Token::Colon, 1),
            [b',', ..] => (Token::Comma, 1),
            [b'=', ..] => (Token::Equals, 1),
            [b'@', ..] => (Token::At, 1),
            _ => (Token::Stray, text.ceil_char_boundary(1)),
        }
    }
}

/// `text` from its first character that is neither blank nor in a comment, which runs from `mark` to the end of its line.
pub(crate) fn significant(mut text: &str, mark: char) -> &str {
    loop {
        text = text.trim_start();
        if !text.starts_with(mark) {
            return text;
        }
        text = text.trim_start_matches(|character| !matches!(character, '\n' | '\r'));
    }
}

/// A position in the source, at the start of a token. Copy it to look ahead.
#[derive(Clone, Copy)]
pub(crate) struct Cursor<'a> {
    pub source: &'a str,
    pub token: Token,
    pub start: usize,
    end: usize,
    /// Where the previous token ended.
    pub consumed: usize,
}

impl<'a> Cursor<'a> {
    /// The first token at or after `position`.
    pub fn at(source: &'a str, position: usize) -> Self {
        let mut rest = significant(&source[position..], '#');
        while let Some(later) = rest.strip_prefix('\u{feff}') {
            rest = significant(later, '#');
        }
        let ((token, length), start) = (Token::first(rest), source.len() - rest.len());
        Self { source, token, start, end: start + length, consumed: position }
    }

    pub fn text(&self) -> &'a str {
        &self.source[self.span()]
    }

    pub fn span(&self) -> Span {
        self.start..self.end
    }

    pub fn following(&self) -> Self {
        Self::at(self.source, self.end)
    }

    /// Steps over the current token, and returns its text.
    pub fn advance(&mut self) -> &'a str {
        std::mem::replace(self, self.following()).text()
    }

    pub fn skip_bytes(&mut self, count: usize) {
        *self = Self::at(self.source, self.start + count);
    }

    pub fn eat(&mut self, token: Token) -> bool {
        let found = self.token == token;
        if found {
            self.advance();
        }
        found
    }

    pub fn expect(&mut self, token: Token, expected: &str) -> Result<(), Diagnostic> {
        if self.eat(token) { Ok(()) } else { Err(self.unexpected(expected)) }
    }

    pub fn error(&self, message: impl Into<String>) -> Diagnostic {
        Diagnostic::new(self.span(), message)
    }

    pub fn unexpected(&self, expected: &str) -> Diagnostic {
        if self.token == Token::End {
            let last = self.source.floor_char_boundary(self.consumed.saturating_sub(1));
            return Diagnostic::new(
                last..self.consumed,
                format!("expected {expected}, but the text ends here"),
            );
        }
        self.error(format!("expected {expected}, found {}", quoted(self.text())))
    }

    pub fn at_type(&self) -> bool {
        let digits = self.text().strip_prefix('w').unwrap_or_default();
        !digits.is_empty() && digits.bytes().all(|byte| byte.is_ascii_digit())
    }

    pub fn width(&mut self) -> Result<u32, Diagnostic> {
        if !self.at_type() {
            return Err(self.unexpected("a type such as `w32`"));
        }
        let width = self.text()[1..].parse().ok().filter(|width| (1..=MAX_WIDTH).contains(width));
        let width =
            width.ok_or_else(|| self.error(format!("a width must be from 1 to {MAX_WIDTH}")))?;
        self.advance();
        Ok(width)
    }

    pub fn number(&mut self) -> Result<BigInt, Diagnostic> {
        if self.token != Token::Number {
            return Err(self.unexpected("a number"));
        }
        if let Ok(small) = self.text().parse::<i64>() {
            self.advance();
            return Ok(small.into());
        }
        let magnitude = self.text().trim_start_matches(['+', '-']);
        let (radix, base, digits) = match magnitude.split_at_checked(2) {
            Some(("0b", digits)) => (2, "binary", digits),
            Some(("0o", digits)) => (8, "octal", digits),
            Some(("0x", digits)) => (16, "hexadecimal", digits),
            _ => (10, "decimal", magnitude),
        };
        let digits = digits.replace('_', "");
        if digits.trim_start_matches('0').len() > MAX_WIDTH as usize {
            return Err(self.error(format!("this number has more than {MAX_WIDTH} bits")));
        }
        let value = BigInt::parse_bytes(digits.as_bytes(), radix).ok_or_else(|| {
            self.error(format!("{} is not a {base} integer", quoted(self.text())))
        })?;
        Ok(if self.advance().starts_with('-') { -value } else { value })
    }

    /// A size or an offset.
    pub fn count(&mut self, what: &str) -> Result<u32, Diagnostic> {
        let span = self.span();
        let out_of_range =
            || Diagnostic::new(span, format!("{what} must be from 0 to {}", u32::MAX));
        u32::try_from(self.number()?).map_err(|_| out_of_range())
    }

    /// The longest text from here that could name an array, such as `coeff[10]` or `*p`:
    /// it has no blanks, and its brackets balance.
    pub fn name(&self) -> &'a str {
        let rest = &self.source[self.start..];
        let (mut depth, mut length) = (0usize, 0);
        for (position, character) in rest.char_indices() {
            match character {
                '[' | '(' if position > 0 => depth += 1,
                ']' | ')' if depth > 0 => depth -= 1,
                '[' | '(' | ']' | ')' | '#' | '\u{feff}' => break,
                _ if character.is_whitespace() || character.is_control() => break,
                _ => {}
            }
            if depth == 0 {
                length = position + character.len_utf8();
            }
        }
        &rest[..length]
    }
}
