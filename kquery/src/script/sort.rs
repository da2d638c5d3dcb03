//! The sorts of a script's terms.

use std::fmt;
use std::sync::Arc;

use super::theory::arrays;
use super::{Datatype, Format, Rounding};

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
    /// One of a theory that we do not know, as it is written.
    Foreign(Arc<str>),
    /// Of a term of such a theory.
    Unknown,
    /// `Int`
    Int,
    /// `Real`
    Real,
    /// `RoundingMode`
    Rounding,
    /// Floats.
    #[cfg_attr(feature = "serde", serde(skip))]
    Float(Format),
    /// A datatype.
    #[cfg_attr(feature = "serde", serde(skip))]
    Data(Arc<Datatype>),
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

    /// A float's format.
    pub fn format(&self) -> Option<Format> {
        if let Sort::Float(format) = self { Some(*format) } else { None }
    }

    /// Whether it is of the theories that KQuery can state: Booleans, bit-vectors, declared sorts and arrays of those.
    pub fn is_basic(&self) -> bool {
        match self {
            Sort::Bool | Sort::Bits(_) | Sort::Declared(_) => true,
            Sort::Array(parts) => parts.iter().all(Sort::is_basic),
            Sort::Int | Sort::Real | Sort::Rounding | Sort::Float(_) | Sort::Data(_) => false,
            Sort::Foreign(_) | Sort::Unknown => false,
        }
    }

    /// Whether it is, or is written with, a sort of a theory that we do not know.
    pub fn is_foreign(&self) -> bool {
        match self {
            Sort::Bool | Sort::Bits(_) | Sort::Declared(_) => false,
            Sort::Int | Sort::Real | Sort::Rounding | Sort::Float(_) => false,
            Sort::Array(parts) => parts.iter().any(Sort::is_foreign),
            Sort::Data(data) => data.arguments().iter().any(Sort::is_foreign),
            Sort::Foreign(_) | Sort::Unknown => true,
        }
    }

    /// How many values it has, if that is the same in every model and fits.
    pub fn count(&self) -> Option<u64> {
        match self {
            Sort::Bool => Some(2),
            Sort::Bits(width) => 1u64.checked_shl(*width),
            Sort::Array(parts) => arrays::count(parts),
            Sort::Rounding => Some(Rounding::ALL.len() as u64),
            Sort::Float(format) => format.count(),
            Sort::Data(data) => data.count(),
            Sort::Int | Sort::Real | Sort::Declared(_) | Sort::Foreign(_) | Sort::Unknown => None,
        }
    }

    /// Whether a model chooses how many values it has.
    pub fn is_open(&self) -> bool {
        match self {
            Sort::Bool | Sort::Bits(_) => false,
            Sort::Int | Sort::Real | Sort::Rounding | Sort::Float(_) => false,
            Sort::Array(parts) => parts.iter().any(Sort::is_open),
            Sort::Data(data) => data.is_open(),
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
            Sort::Int => f.write_str("Int"),
            Sort::Real => f.write_str("Real"),
            Sort::Rounding => f.write_str("RoundingMode"),
            Sort::Float(format) => format.fmt(f),
            Sort::Data(data) => data.fmt(f),
        }
    }
}
