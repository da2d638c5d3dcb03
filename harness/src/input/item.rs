//! A query as it comes from a file.

use std::sync::Arc;

use kqfuzz_generators::sources::Program;
use kquery::Entry;

/// A query of a file, and the program that it was lowered from, if it was.
pub struct Item {
    pub entry: Entry,
    pub program: Option<Arc<Program>>,
}

impl Item {
    pub fn place(&self, file: &str) -> String {
        with_heading(format!("{file}:{}", self.entry.line), self.entry.heading.as_deref())
    }
}

/// A file and line, with the number and instruction count that KLEE has given the query there.
pub(super) fn with_heading(place: String, heading: Option<&str>) -> String {
    heading.map_or(place.clone(), |heading| format!("{place} ({heading})"))
}
