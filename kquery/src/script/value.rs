//! The values of a script's terms. Each theory has its own, and this is where they meet.

use std::fmt;
use std::sync::Arc;

use num_bigint::BigInt;

use super::syntax::spelt;
use super::theory::bits;
use super::theory::numbers::{self, Rational};
use super::{Datum, Float, Rounding, Sort, Table, encoded};
use crate::Bv;

/// Each value has one form, so `==` is equality, but see [`Value::equals`]. It displays as SMT-LIB.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub enum Value {
    /// `true` or `false`.
    Bool(bool),
    /// A bit-vector.
    Bits(Bv),
    /// Of a declared sort, by the name that a model gives it.
    Element(Arc<str>),
    /// An array.
    #[cfg_attr(feature = "serde", serde(skip))]
    Array(Arc<Table>),
    /// A float.
    #[cfg_attr(feature = "serde", serde(skip))]
    Float(Arc<Float>),
    /// A rounding mode.
    #[cfg_attr(feature = "serde", serde(skip))]
    Rounding(Rounding),
    /// An integer.
    #[cfg_attr(feature = "serde", serde(skip))]
    Int(BigInt),
    /// A real that is rational.
    #[cfg_attr(feature = "serde", serde(skip))]
    Real(Arc<Rational>),
    /// Of a datatype.
    #[cfg_attr(feature = "serde", serde(skip))]
    Data(Arc<Datum>),
}

impl Value {
    /// The value of `sort` with this number. The first [`Sort::count`] are all that it has, and then they come again.
    pub fn numbered(sort: &Sort, number: u64) -> Option<Self> {
        Some(match sort {
            Sort::Bool => Value::Bool(number % 2 == 1),
            Sort::Bits(width) => Value::Bits(Bv::new(*width, number)),
            Sort::Declared(_) => Value::Element(format!("@{number}").into()),
            Sort::Array(sorts) => Table::numbered(sorts, number)?.into(),
            Sort::Float(format) => Float::numbered(*format, number).into(),
            Sort::Rounding => Value::Rounding(Rounding::ALL[number as usize % Rounding::ALL.len()]),
            Sort::Int => Value::Int(numbers::numbered(number)),
            Sort::Real => numbers::real(numbers::numbered(number), 1.into())?,
            Sort::Data(data) => data.numbered(number)?,
            Sort::Foreign(_) | Sort::Unknown => return None,
        })
    }

    /// A value of `sort` that is made of bit-vectors which `pick` chooses, by width.
    pub fn picked(sort: &Sort, pick: &mut dyn FnMut(u32) -> Bv) -> Option<Self> {
        Some(match sort {
            Sort::Bool | Sort::Declared(_) => Value::numbered(sort, pick(2).to_u64()?)?,
            Sort::Bits(width) => Value::Bits(pick(*width)),
            Sort::Array(sorts) => Table::picked(sorts, pick)?.into(),
            Sort::Float(format) => Float::from_bits(*format, &pick(format.width())).into(),
            Sort::Rounding => Value::numbered(sort, pick(8).to_u64()?)?,
            Sort::Int => Value::Int(bits::number(&pick(16), true)),
            Sort::Real => numbers::real(bits::number(&pick(16), true), 1.into())?,
            Sort::Data(data) => data.picked(pick)?,
            Sort::Foreign(_) | Sort::Unknown => return None,
        })
    }

    /// The bits of a bit-vector, or a Boolean as one bit.
    pub fn to_bits(&self) -> Option<Bv> {
        match self {
            Value::Bool(truth) => Some((*truth).into()),
            Value::Bits(bits) => Some(bits.clone()),
            _ => None,
        }
    }

    /// The float that it is, if it is one.
    pub fn float(&self) -> Option<&Float> {
        if let Value::Float(float) = self { Some(float) } else { None }
    }

    /// The sort that it has in any script. An element, an array or a datatype's value takes declarations to write down.
    pub fn plain_sort(&self) -> Option<Sort> {
        Some(match self {
            Value::Bool(_) => Sort::Bool,
            Value::Bits(bits) => Sort::Bits(bits.width()),
            Value::Float(float) => Sort::Float(float.format()),
            Value::Rounding(_) => Sort::Rounding,
            Value::Int(_) => Sort::Int,
            Value::Real(_) => Sort::Real,
            Value::Element(_) | Value::Array(_) | Value::Data(_) => return None,
        })
    }

    /// `None` if that depends on how many values a declared sort has.
    pub fn equals(&self, other: &Self) -> Option<bool> {
        match (self, other) {
            (Value::Array(x), Value::Array(y)) => x.equals(y),
            (Value::Data(x), Value::Data(y)) => x.equals(y),
            _ => Some(self == other),
        }
    }

    /// This value in `sort`, if it is of that kind. A Boolean is a bit, an integer is a real, a record is its bits, and `resize` changes a width.
    pub fn cast(&self, sort: &Sort, resize: &impl Fn(&Bv, u32) -> Option<Bv>) -> Option<Self> {
        let cast = |part: &Self, sort: &Sort| part.cast(sort, resize);
        Some(match (self, sort) {
            _ if self.plain_sort().as_ref() == Some(sort) => self.clone(),
            (Value::Element(_), Sort::Declared(_)) => self.clone(),
            (Value::Bits(bits), Sort::Bits(width)) => Value::Bits(resize(bits, *width)?),
            (Value::Bool(truth), Sort::Bits(1)) => Value::Bits((*truth).into()),
            (Value::Bits(_), Sort::Bool) => {
                Value::Bool(cast(self, &Sort::Bits(1))? == Value::Bits(true.into()))
            }
            (Value::Int(number), Sort::Real) => numbers::real(number.clone(), 1.into())?,
            (Value::Array(table), Sort::Array(sorts)) => Value::Array(table.cast(sorts, cast)?),
            (Value::Data(datum), Sort::Data(data)) => datum.cast(data, cast)?,
            (Value::Bits(bits), Sort::Data(data)) => encoded::record(data, bits)?,
            (Value::Data(_), Sort::Bits(width)) => {
                Value::Bits(encoded::bits(self).filter(|bits| bits.width() == *width)?)
            }
            _ => return None,
        })
    }
}

impl From<Table> for Value {
    fn from(table: Table) -> Self {
        Value::Array(Arc::new(table))
    }
}

impl From<Float> for Value {
    fn from(float: Float) -> Self {
        Value::Float(Arc::new(float))
    }
}

impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Value::Bool(truth) => truth.fmt(f),
            Value::Bits(bits) => bits::write(bits, f),
            Value::Element(name) => f.write_str(&spelt(name)),
            Value::Array(table) => table.fmt(f),
            Value::Float(float) => float.fmt(f),
            Value::Rounding(mode) => f.write_str(mode.name()),
            Value::Int(number) => numbers::write_int(number, f),
            Value::Real(real) => numbers::write_real(real, f),
            Value::Data(datum) => datum.fmt(f),
        }
    }
}
