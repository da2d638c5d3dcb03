//! The edits that make each theory's sorts smaller.

pub mod bits;
pub mod datatypes;
pub mod floats;
