//! Queries as verifiers' front ends make them: a small program in a richer language, lowered to KQuery.
//!
//! Each language has an interpreter that shares nothing with its lowering. What it computes is planted in the case.

mod b3;
mod exact;
mod fields;
mod heap;
mod phrase;
mod program;
mod statements;
mod syntax;
mod ticc;

use std::sync::Arc;

use arbitrary::Unstructured;
use kquery::{Diagnostic, Entry};

pub use self::program::{Disagreement, Program};
use crate::dice::Dice;
use crate::{Case, Profile};

pub const DEFAULT_INT_BITS: u32 = 8;
pub const PROFILES: [Profile; 4] = [Profile::Ticc, Profile::B3, Profile::Heap, Profile::Fields];

/// A `check` of a source text, lowered; or a fault in the text.
pub type Check = Result<(Entry, Program), Diagnostic>;

/// The languages that are read as text too.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Language {
    Ticc,
    B3,
}

impl Language {
    /// If `text` starts as both do, the one in which it has fewer faults.
    pub fn of(text: &str) -> Option<Self> {
        syntax::starts_with_statement(text).then(|| {
            if syntax::overlong(text).is_none()
                && ticc::parse(text).faults() < b3::parse(text).faults()
            {
                Self::Ticc
            } else {
                Self::B3
            }
        })
    }

    /// After a faulty declaration or assumption, only further faults are returned.
    pub fn read(self, text: &str, int_bits: u32) -> Vec<Check> {
        match self {
            _ if let Some(fault) = syntax::overlong(text) => vec![Err(fault)],
            Self::Ticc => ticc::read(text),
            Self::B3 => b3::read(text, int_bits),
        }
    }
}

/// The case of a recipe: a byte for the language, a byte for B3's integers (0 leaves it open), then choices.
/// Any bytes will do, and fewer make a smaller program.
pub fn case(recipe: &[u8]) -> Case {
    let mut bytes = Unstructured::new(recipe);
    let mut dice = Dice(&mut bytes);
    let (language, int_bits) = (dice.within(0..=255) as usize, dice.within(0..=255));
    let (mut case, mut program) = match PROFILES[language % PROFILES.len()] {
        Profile::Ticc => ticc::generate(&mut dice),
        Profile::B3 => b3::generate(&mut dice, Some(int_bits).filter(|&bits| bits > 0)),
        Profile::Heap => heap::generate(&mut dice),
        _ => fields::generate(&mut dice),
    };
    program.recipe = recipe[..recipe.len() - bytes.len()].to_vec();
    case.source = Some(Arc::new(program));
    case
}

/// Recursion over a user's expression, on a stack that grows as it must.
fn deep<T>(work: impl FnOnce() -> T) -> T {
    stacker::maybe_grow(256 << 10, 4 << 20, work)
}
