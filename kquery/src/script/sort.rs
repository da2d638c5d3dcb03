//! The sorts of a script's terms.

use std::fmt;
use std::sync::Arc;

/// It displays as SMT-LIB.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub enum Sort {
    /// `Bool`
    Bool,
    /// `(_ BitVec width)`
    Bits(u32),
    /// By the sorts of its indices and its cells.
    Array(Arc<[Sort; 2]>),
    /// One that the script declares, as it is written.
    Declared(Arc<str>),
    /// One of another theory, as it is written.
    Foreign(Arc<str>),
    /// Of a term of another theory, whose rules we do not know.
    Unknown,
}

impl Sort {
    /// The sort of arrays from `domain` to `range`.
    pub fn array(domain: Sort, range: Sort) -> Self {
        Sort::Array(Arc::new([domain, range]))
    }

    /// A bit-vector's width.
    pub fn width(&self) -> Option<u32> {
        if let Sort::Bits(width) = self { Some(*width) } else { None }
    }

    /// Whether it is, or is made of, a sort of another theory.
    pub fn is_foreign(&self) -> bool {
        match self {
            Sort::Bool | Sort::Bits(_) | Sort::Declared(_) => false,
            Sort::Array(parts) => parts.iter().any(Sort::is_foreign),
            Sort::Foreign(_) | Sort::Unknown => true,
        }
    }

    /// How many bits it takes to tell its values apart, if they are finitely many and that is no vast number.
    pub fn bits(&self) -> Option<u32> {
        match self {
            Sort::Bool => Some(1),
            Sort::Bits(width) => Some(*width),
            Sort::Array(parts) => 1u32.checked_shl(parts[0].bits()?)?.checked_mul(parts[1].bits()?),
            Sort::Declared(_) | Sort::Foreign(_) | Sort::Unknown => None,
        }
    }

    /// Whether a model chooses how many values it has.
    pub(super) fn is_open(&self) -> bool {
        match self {
            Sort::Bool | Sort::Bits(_) => false,
            Sort::Array(parts) => parts.iter().any(Sort::is_open),
            Sort::Declared(_) | Sort::Foreign(_) | Sort::Unknown => true,
        }
    }
}

impl fmt::Display for Sort {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Sort::Bool => f.write_str("Bool"),
            Sort::Bits(width) => write!(f, "(_ BitVec {width})"),
            Sort::Array(parts) => write!(f, "(Array {} {})", parts[0], parts[1]),
            Sort::Declared(text) | Sort::Foreign(text) => f.write_str(text),
            Sort::Unknown => f.write_str("?"),
        }
    }
}
