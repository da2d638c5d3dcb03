//! Declarations of arrays.

use std::sync::Arc;

use super::Reader;
use super::expression::Namespace;
use super::lexer::{Cursor, Token};
use super::typing::Value;
use crate::diagnostic::{Diagnostic, Span, UNDECODED, quoted, suggestion};
use crate::limits::{self, MOST_CELLS};
use crate::{Array, Bv};

impl Reader<'_> {
    pub(super) fn at_declaration(&self) -> bool {
        self.cursor.text() == "array" && declared_name(self.cursor.following()).is_some()
            || self.at_kleef_declaration()
    }

    /// KLEEF, a fork of KLEE, writes `NAME : (array (w64 SIZE) (SOURCE ...))`.
    pub(super) fn at_kleef_declaration(&self) -> bool {
        let mut rest = self.cursor.following();
        rest.eat(Token::Colon) && rest.eat(Token::Open) && rest.text() == "array"
    }

    pub(super) fn declaration(&mut self) -> Result<(), Diagnostic> {
        let is_kleefs = self.at_kleef_declaration();
        if !is_kleefs {
            self.cursor.advance();
        }
        let name = declared_name(self.cursor).unwrap_or(self.cursor.text());
        if self.cursor.name().is_empty() {
            return Err(self.cursor.unexpected("the name of an array"));
        }
        let span = self.cursor.start..self.cursor.start + name.len();
        self.cursor.skip_bytes(name.len());
        let array = if is_kleefs { self.kleef_array(name) } else { self.array_after_name(name) };
        let mut array = array.map(|array| array.map(Arc::new));
        if name.contains(UNDECODED) {
            array = Err(Diagnostic::new(span, format!("expected a name, found {}", quoted(name))));
        }
        let value = match &array {
            Ok(Some(array)) => Value::Typed(self.checker.dag.declare(array.clone())),
            _ => Value::Faulty,
        };
        self.arrays.insert(name.into(), value);
        self.names.insert((Namespace::Version, name.into()), value);
        array.map(drop)
    }

    fn array_after_name(&mut self, name: &str) -> Result<Option<Array>, Diagnostic> {
        self.cursor.expect(Token::OpenList, "`[` and the size of the array")?;
        let size_span = self.cursor.span();
        let has_size = self.cursor.token != Token::CloseList;
        let size = if has_size { Some(self.cursor.count("a size")?) } else { None };
        self.cursor.expect(Token::CloseList, "`]` after the size")?;
        self.cursor.expect(Token::Colon, "`:` and the type of the array")?;
        let domain = self.cursor.width()?;
        self.cursor.expect(Token::Arrow, "`->`")?;
        let range = self.cursor.width()?;
        self.cursor.expect(Token::Equals, "`=`")?;
        if self.cursor.text() == "symbolic" {
            self.cursor.advance();
            return Ok(Some(Array::symbolic(name, domain, range, size.unwrap_or(0).into())));
        }

        let hint = suggestion(self.cursor.text(), ["symbolic"].into_iter());
        self.cursor
            .expect(Token::OpenList, "`symbolic` or a list of values")
            .map_err(|error| error.with_hint(&hint))?;
        self.constant_array(name, [domain, range], size, size_span)
    }

    /// Any source but a constant only says where the inputs come from.
    fn kleef_array(&mut self, name: &str) -> Result<Option<Array>, Diagnostic> {
        for _ in [":", "(", "array"] {
            self.cursor.advance();
        }
        self.cursor.expect(Token::Open, "`(` and the size of the array")?;
        self.cursor
            .width()
            .map_err(|error| error.with_hint("; an array's size must be a number"))?;
        let (size_span, size) = (self.cursor.span(), self.cursor.count("a size")?);
        self.cursor.expect(Token::Close, "`)` after the size")?;
        self.cursor.expect(Token::Open, "`(` and the source of the array")?;
        let mut array = Some(Array::symbolic(name, 32, 8, size.into()));
        if self.cursor.text() == "symbolicSizeConstant" {
            return Err(self
                .cursor
                .error("KLEEF's constant arrays of a symbolic size cannot be read"));
        }
        if self.cursor.advance() == "constant" {
            self.cursor.expect(Token::OpenList, "a list of values")?;
            array = self.constant_array(name, [32, 8], Some(size), size_span)?;
        }
        let mut depth = 2;
        while depth > 0 {
            match self.cursor.token {
                Token::End => return Err(self.cursor.unexpected("`)`")),
                token => {
                    depth += i32::from(token == Token::Open) - i32::from(token == Token::Close)
                }
            }
            self.cursor.advance();
        }
        Ok(array)
    }

    /// After the opening of its list.
    fn constant_array(
        &mut self,
        name: &str,
        [domain, range]: [u32; 2],
        size: Option<u32>,
        size_span: Span,
    ) -> Result<Option<Array>, Diagnostic> {
        let (mut cells, most) = (Vec::new(), MOST_CELLS / limits::bulk(range));
        while !self.cursor.eat(Token::CloseList) {
            if cells.len() == most || size.is_some_and(|size| size as usize > most) {
                let message = format!("the limit for a constant array of w{range} is {most} cells");
                return Err(Diagnostic::new(size_span, message));
            }
            cells.push(self.cell(range)?);
            self.cursor.eat(Token::Comma);
        }
        if let Some(size) = size.filter(|&size| size as usize != cells.len()) {
            let message = format!("the size is {size}, but the list has {} values", cells.len());
            return Ok(self.checker.fail(size_span, message));
        }
        let cells: Option<Vec<Bv>> = cells.into_iter().collect();
        Ok(cells.map(|cells| Array::holding(name, domain, range, cells)))
    }

    /// A literal whose type is known beforehand.
    pub(super) fn cell(&mut self, width: u32) -> Result<Option<Bv>, Diagnostic> {
        let (span, text) = (self.cursor.span(), self.cursor.text());
        if text != "true" && text != "false" {
            let number = self.cursor.number()?;
            return Ok(self.checker.literal(number, width, span));
        }
        self.cursor.advance();
        if width > 1 {
            return Ok(self
                .checker
                .fail(span, format!("width mismatch: `{text}` is w1, not w{width}")));
        }
        Ok(Some(Bv::from(text == "true")))
    }
}

/// The name that a declaration has at `cursor`: all before `[size] :`, so `coeff[0][4]` declares `coeff[0]`.
fn declared_name<'a>(cursor: Cursor<'a>) -> Option<&'a str> {
    let longest = cursor.name();
    let ends = longest.match_indices('[').map(|(end, _)| end).chain([longest.len()]);
    ends.map(|end| &longest[..end]).find(|name| {
        let mut rest = Cursor::at(cursor.source, cursor.start + name.len());
        let opens = rest.eat(Token::OpenList);
        rest.eat(Token::Number);
        let has_size = opens && rest.eat(Token::CloseList) && rest.eat(Token::Colon);
        has_size && !name.is_empty() && Cursor::at(name, 0).name() == *name
    })
}
