//! Reading a long log piece by piece, in memory that depends on its names and not on its length.

use std::borrow::Cow;

use super::Reader;
use super::lexer::Cursor;
use super::typing::Value;
use crate::entry::{Recorded, heading};
use crate::limits::Allowance;

impl Reader<'_> {
    /// At the end of a piece, lets go of its text and of every term that no name leads to.
    #[doc(hidden)]
    pub fn detach(self) -> Reader<'static> {
        let (mut next, dag) = (Reader::new(""), &self.checker.dag);
        let term = |value: &Value| if let Value::Typed(id) = *value { Some(id) } else { None };
        let mut kept =
            dag.reachable(self.names.values().chain(self.arrays.values()).filter_map(term));
        // Of arrays with one name, the newest must stay the newest.
        kept.sort();
        let copy_of;
        (next.checker.dag, copy_of) = dag.excerpt(&kept);
        let copy = |value: Value| term(&value).map_or(value, |id| Value::Typed(copy_of(id)));
        let own = |name: Cow<'_, str>| Cow::Owned(name.into_owned());
        next.allowance = Allowance::above(next.checker.dag.bulk());
        let comments = self.comments();
        next.expected = Recorded::before_query(comments).or(self.expected);
        next.heading = heading(comments, '#').or(self.heading);
        next.names = self
            .names
            .into_iter()
            .map(|((namespace, name), value)| ((namespace, own(name)), copy(value)))
            .collect();
        next.arrays =
            self.arrays.into_iter().map(|(name, value)| (own(name), copy(value))).collect();
        next
    }
}

impl Reader<'static> {
    /// Goes on with the next piece, whose lines count from 1 again.
    #[doc(hidden)]
    pub fn read_on(self, source: &str) -> Reader<'_> {
        Reader { cursor: Cursor::at(source, 0), ..self }
    }
}
