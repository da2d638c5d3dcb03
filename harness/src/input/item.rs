//! A query as it comes from a file.

use std::sync::Arc;

use kqfuzz_generators::sources::Program;
use kquery::Entry;

/// A query of a file, and the program that it was lowered from, if it was.
pub struct Item {
    pub entry: Entry,
    pub program: Option<Arc<Program>>,
}
