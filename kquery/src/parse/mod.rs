//! Reads KQuery: the manual's language, and the dialect that KLEE writes.

mod declaration;
pub(crate) mod expression;
pub(crate) mod lexer;
mod pieces;
mod typing;

use std::borrow::Cow;

use rustc_hash::FxHashMap;

use self::expression::Namespace;
use self::lexer::{Cursor, Token};
use self::typing::{Checker, Value};
use crate::diagnostic::{Diagnostic, Span, quoted, suggestion};
use crate::entry::{Entry, Recorded, heading};
use crate::limits::Allowance;
use crate::{Id, Parts, Query};

/// Reads every query of `source`, or reports every fault that it finds.
///
/// ```
/// let entries = kquery::parse("(query [] (Eq (Add w8 255 1) 0))").unwrap();
/// assert_eq!(entries[0].query.to_string(), "(query [] (Eq (Add w8 255 1) 0))\n");
/// ```
pub fn parse(source: &str) -> Result<Vec<Entry>, Vec<Diagnostic>> {
    let (mut entries, mut errors) = (Vec::new(), Vec::new());
    for item in Reader::new(source) {
        match item {
            Ok(entry) => entries.push(entry),
            Err(faults) => errors.extend(faults),
        }
    }
    if errors.is_empty() { Ok(entries) } else { Err(errors) }
}

/// Reads one query at a time. After a faulty command it goes on with the next.
pub struct Reader<'a> {
    cursor: Cursor<'a>,
    checker: Checker,
    /// Labels, and arrays as versions. A newer definition replaces an older one.
    names: FxHashMap<(Namespace, Cow<'a, str>), Value>,
    arrays: FxHashMap<Cow<'a, str>, Value>,
    /// Labels of this command that were put on terms still without a width.
    untyped_labels: Vec<&'a str>,
    /// A `# expect:` comment that waits for its query.
    expected: Option<Recorded>,
    /// The same for KLEE's heading.
    heading: Option<String>,
    /// The line number at a byte offset, which only moves forward.
    line: (usize, usize),
    allowance: Allowance,
}

impl Iterator for Reader<'_> {
    type Item = Result<Entry, Vec<Diagnostic>>;

    fn next(&mut self) -> Option<Self::Item> {
        while self.cursor.token != Token::End {
            let start = self.cursor;
            self.expected = Recorded::before_query(self.comments()).or(self.expected.take());
            self.heading = heading(self.comments(), '#').or(self.heading.take());
            let entry = self.command().unwrap_or_else(|error| {
                self.checker.errors.push(error);
                self.recover(start);
                None
            });
            self.end_command();
            if !self.checker.errors.is_empty() {
                let mut errors = std::mem::take(&mut self.checker.errors);
                errors.sort_by_key(|error| error.span().start);
                return Some(Err(errors));
            }
            if entry.is_some() {
                return entry.map(Ok);
            }
        }
        None
    }
}

impl<'a> Reader<'a> {
    /// Starts at the beginning of `source`.
    pub fn new(source: &'a str) -> Self {
        Self {
            cursor: Cursor::at(source, 0),
            checker: Checker::default(),
            names: FxHashMap::default(),
            arrays: FxHashMap::default(),
            untyped_labels: Vec::new(),
            expected: None,
            heading: None,
            line: (1, 0),
            allowance: Allowance::above(0),
        }
    }

    /// The blanks and comments before the current token.
    fn comments(&self) -> &'a str {
        &self.cursor.source[self.cursor.consumed..self.cursor.start]
    }

    fn at_query(&self) -> bool {
        self.cursor.token == Token::Open && self.cursor.following().text() == "query"
    }

    fn command(&mut self) -> Result<Option<Entry>, Diagnostic> {
        if self.at_query() {
            return self.query();
        }
        if self.cursor.text() == "array" || self.at_kleef_declaration() {
            return self.declaration().map(|()| None);
        }
        let word = self.cursor.following().text();
        let is_smt_lib = self.cursor.text() == ";"
            || ["set-", "declare-", "define-", "assert", "check-sat"]
                .iter()
                .any(|start| word.starts_with(start));
        if is_smt_lib {
            let error = self.cursor.error("this is SMT-LIB, where KQuery is expected");
            self.cursor = Cursor::at(self.cursor.source, self.cursor.source.len());
            return Err(error);
        }
        let hint = suggestion(
            if self.cursor.token == Token::Open { word } else { self.cursor.text() },
            ["array", "query"].into_iter(),
        );
        Err(self.cursor.unexpected("`array` or `(query`").with_hint(&hint))
    }

    /// Moves on to the next command after the faulty one at `start`.
    fn recover(&mut self, start: Cursor<'a>) {
        while self.cursor.token != Token::End
            && (self.cursor.start == start.start || !(self.at_query() || self.at_declaration()))
        {
            // Labels in the skipped text are faulty too.
            let word = self.cursor.advance();
            if self.cursor.token == Token::Colon {
                self.names.insert((Namespace::Expression, word.into()), Value::Faulty);
                self.names.insert((Namespace::Version, word.into()), Value::Faulty);
            }
        }
    }

    /// Refuses what has just been built, if that was too much.
    fn admit(&mut self, span: Span) -> Result<(), Diagnostic> {
        let admitted = self.allowance.admit(self.checker.dag.bulk(), self.cursor.consumed);
        admitted.map_err(|message| Diagnostic::new(span, message))
    }

    fn end_command(&mut self) {
        for name in self.untyped_labels.drain(..) {
            self.names.entry((Namespace::Expression, name.into())).and_modify(|value| {
                *value = match self.checker.current(*value) {
                    Value::Untyped(_) => Value::Faulty,
                    settled => settled,
                }
            });
        }
        self.checker.end_command();
    }

    fn query(&mut self) -> Result<Option<Entry>, Diagnostic> {
        let (line, counted) = self.line;
        let newlines = self.cursor.source[counted..self.cursor.start].matches('\n').count();
        self.line = (line + newlines, self.cursor.start);
        let (expected, heading) = (self.expected.take(), self.heading.take());
        let keyword = self.cursor.following();
        self.cursor = keyword.following();

        self.cursor.expect(Token::OpenList, "`[` and the list of constraints")?;
        let constraints = self.list(|reader| reader.root(Some(1), "a constraint"))?;
        let goal = self.root(Some(1), "the goal")?;
        let (mut values, mut arrays) = (Some(Vec::new()), Some(Vec::new()));
        if self.cursor.eat(Token::OpenList) {
            values = self.list(|reader| reader.root(None, "a value"))?;
            if self.cursor.eat(Token::OpenList) {
                arrays = self.list(Self::requested_array)?;
            }
        }
        self.cursor.expect(Token::Close, "`)` at the end of the query")?;

        let (Some(constraints), Some(goal), Some(values), Some(arrays)) =
            (constraints, goal, values, arrays)
        else {
            if self.checker.errors.is_empty() {
                let message = "this query uses an array or label whose definition has an error";
                self.checker.errors.push(keyword.error(message));
            }
            return Ok(None);
        };
        let query = Query::new(&self.checker.dag, &Parts { constraints, goal, values, arrays });
        let recorded = Recorded::after_query(self.comments()).or(expected);
        let mut entry = Entry::new(query, self.line.0, recorded);
        entry.heading = heading;
        Ok(Some(entry))
    }

    /// The items up to `]`, or `None` if one of them is faulty.
    fn list(
        &mut self,
        item: fn(&mut Self) -> Result<Option<Id>, Diagnostic>,
    ) -> Result<Option<Vec<Id>>, Diagnostic> {
        let mut items = Vec::new();
        while !self.cursor.eat(Token::CloseList) {
            items.push(item(self)?);
        }
        Ok(items.into_iter().collect())
    }

    fn root(&mut self, width: Option<u32>, role: &str) -> Result<Option<Id>, Diagnostic> {
        let operand = self.expression()?;
        Ok(self.checker.require(&operand, width, &|| role.to_owned()))
    }

    fn requested_array(&mut self) -> Result<Option<Id>, Diagnostic> {
        let (start, name) = (self.cursor.start, self.cursor.name());
        if name.is_empty() {
            return Err(self.cursor.unexpected("the name of an array, or `]`"));
        }
        self.cursor.skip_bytes(name.len());
        Ok(match self.arrays.get(name) {
            Some(&Value::Typed(id)) => Some(id),
            Some(_) => None,
            None => {
                let hint = suggestion(name, self.arrays.keys().map(AsRef::as_ref));
                self.checker.fail(
                    start..start + name.len(),
                    format!("no array is named {}{hint}", quoted(name)),
                )
            }
        })
    }
}
