//! What keeps a short text from taking all memory. `docs/language.md` lists these.

/// The cells of a constant array.
pub const MOST_CELLS: usize = 1 << 22;
/// No stack is at risk, but each open bracket takes memory.
pub const DEEPEST: usize = 1 << 21;
/// A solver takes memory for each, however empty.
pub const MOST_LEVELS: u64 = 100_000;
/// Of a regular expression.
pub const MOST_COPIES: u64 = 100_000;
const MOST_EXPANSION: usize = 1 << 22;
/// What is left of that after a refusal, so that the ordinary queries after it are still read.
const REPRIEVE: usize = 1 << 16;

/// A wide term counts as several, since its value takes as much memory.
pub fn bulk(width: u32) -> usize {
    1 + width as usize / 1024
}

pub fn too_deep() -> String {
    format!("this is nested more than {DEEPEST} deep, which is the limit")
}

pub fn too_expansive() -> String {
    format!(
        "expanding this makes over {MOST_EXPANSION} terms more than the text has bytes, which is the limit"
    )
}

/// How many more terms a text may make than it has bytes.
#[derive(Clone, Copy)]
pub struct Allowance(usize);

impl Allowance {
    /// For a reader that starts with this bulk of terms.
    pub fn above(bulk: usize) -> Self {
        Self(bulk + MOST_EXPANSION)
    }

    pub fn ceiling(self, bytes_read: usize) -> usize {
        self.0 + bytes_read
    }

    pub fn admit(&mut self, bulk: usize, bytes_read: usize) -> Result<(), String> {
        if bulk <= self.ceiling(bytes_read) {
            return Ok(());
        }
        self.0 = bulk - bytes_read + REPRIEVE;
        Err(too_expansive())
    }

    /// Whether `count` terms to come would be too many for any text.
    pub fn rules_out(count: usize) -> bool {
        count > MOST_EXPANSION
    }
}
