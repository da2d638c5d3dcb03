//! Declarations of arrays.

use std::sync::Arc;

use super::Reader;
use super::expression::Namespace;
use super::lexer::{Cursor, Token};
use super::typing::Value;
use crate::diagnostic::{Diagnostic, UNDECODED, quoted, suggestion};
use crate::limits::{self, MOST_CELLS};
use crate::{Array, Bv};

impl Reader<'_> {
    pub(super) fn at_declaration(&self) -> bool {
        self.cursor.text() == "array" && declared_name(self.cursor.following()).is_some()
    }

    pub(super) fn declaration(&mut self) -> Result<(), Diagnostic> {
        self.cursor.advance();
        let name = declared_name(self.cursor).unwrap_or(self.cursor.text());
        if self.cursor.name().is_empty() {
            return Err(self.cursor.unexpected("the name of an array"));
        }
        let span = self.cursor.start..self.cursor.start + name.len();
        self.cursor.skip_bytes(name.len());
        let mut array = self.array_after_name(name).map(|array| array.map(Arc::new));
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
