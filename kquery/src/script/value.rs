//! The values of a script's terms.

use std::collections::BTreeMap;
use std::fmt;
use std::sync::Arc;

use num_bigint::BigUint;
use rpds::RedBlackTreeMapSync;

use super::syntax::spelt;
use super::{Sexp, Sort};
use crate::{Bv, Diagnostic, MAX_WIDTH};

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
}

/// An array: its commonest value, and the cells that hold another.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Table {
    sorts: Arc<[Sort; 2]>,
    usual: Value,
    // Persistent, since every store in a long chain has its own array.
    cells: RedBlackTreeMapSync<Value, Value>,
}

impl Table {
    pub(super) fn filled(sorts: Arc<[Sort; 2]>, usual: Value) -> Self {
        Self { sorts, usual, cells: RedBlackTreeMapSync::new_sync() }
    }

    /// The sort of its indices.
    pub fn domain(&self) -> &Sort {
        &self.sorts[0]
    }

    /// What every cell holds that is not among [`Table::cells`].
    pub fn usual(&self) -> &Value {
        &self.usual
    }

    /// The indices and values of the unusual cells, in order.
    pub fn cells(&self) -> impl Iterator<Item = (&Value, &Value)> {
        self.cells.iter()
    }

    /// The cell at `index`.
    pub fn select(&self, index: &Value) -> &Value {
        self.cells.get(index).unwrap_or(&self.usual)
    }

    /// The array with `value` at `index`.
    pub fn store(mut self, index: Value, value: Value) -> Self {
        if value == self.usual {
            self.cells.remove_mut(&index);
        } else {
            self.cells.insert_mut(index, value);
        }
        let size = self.domain().bits().and_then(|bits| 1u64.checked_shl(bits));
        match size.filter(|&size| 2 * self.cells.size() as u64 >= size) {
            Some(size) => self.with_commonest_as_usual(size),
            None => self,
        }
    }

    /// Stores can cover a small domain. Of two values that are equally common, the least is taken.
    fn with_commonest_as_usual(self, size: u64) -> Self {
        let mut counts =
            BTreeMap::from([(&self.usual, size.saturating_sub(self.cells.size() as u64))]);
        self.cells.values().for_each(|value| *counts.entry(value).or_default() += 1);
        let commonest = counts.into_iter().rev().max_by_key(|&(_, count)| count);
        let Some((usual, _)) = commonest.filter(|&(usual, _)| *usual != self.usual) else {
            return self;
        };
        let indices = (0..size).filter_map(|number| Value::numbered(self.domain(), number));
        let cells = indices.map(|index| (self.select(&index).clone(), index));
        let cells = cells.filter(|(value, _)| value != usual).map(|(value, index)| (index, value));
        Self { sorts: self.sorts.clone(), usual: usual.clone(), cells: cells.collect() }
    }
}

impl Value {
    /// The value of `sort` with this number. The first 2 to the power of [`Sort::bits`] are all that it has.
    pub fn numbered(sort: &Sort, number: u64) -> Option<Self> {
        Some(match sort {
            Sort::Bool => Value::Bool(number % 2 == 1),
            Sort::Bits(width) => Value::Bits(Bv::new(*width, number)),
            Sort::Declared(_) => Value::Element(format!("@{number}").into()),
            Sort::Array(sorts) => {
                let mut table = Table::filled(sorts.clone(), Value::numbered(&sorts[1], 0)?);
                let size = sorts[0].bits().map_or(u64::MAX, |bits| 1 << bits.min(63));
                let mut rest = number;
                for index in 0..size {
                    if rest == 0 {
                        break;
                    }
                    let index = Value::numbered(&sorts[0], index)?;
                    table = table.store(index, Value::numbered(&sorts[1], rest)?);
                    rest = rest.unbounded_shr(sorts[1].bits().unwrap_or(64));
                }
                table.into()
            }
            Sort::Foreign(_) | Sort::Unknown => return None,
        })
    }

    /// A value of `sort` whose bit-vectors `pick` chooses, by width. An array gets two chosen cells.
    pub fn picked(sort: &Sort, pick: &mut impl FnMut(u32) -> Bv) -> Option<Self> {
        match sort {
            Sort::Bits(width) => Some(Value::Bits(pick(*width))),
            Sort::Array(sorts) => {
                let mut table = Table::filled(sorts.clone(), Value::picked(&sorts[1], pick)?);
                // Cells at every level of a deep nest would be exponentially many.
                for _ in
                    0..if sorts.iter().any(|sort| matches!(sort, Sort::Array(_))) { 0 } else { 2 }
                {
                    table = table
                        .store(Value::picked(&sorts[0], pick)?, Value::picked(&sorts[1], pick)?);
                }
                Some(table.into())
            }
            _ => Value::numbered(sort, u64::try_from(pick(2).bits()).ok()?),
        }
    }

    /// The value of `#b101`, `#x1f` or `(_ bv5 3)`, if `text` has one of these forms.
    pub fn literal(text: Sexp<'_>) -> Option<Result<Bv, Diagnostic>> {
        let (digits, radix, width) = match (text.word().split_at_checked(2), text.verb()) {
            (Some(("#b", digits)), _) => (digits, 2, Ok(digits.len() as u64)),
            (Some(("#x", digits)), _) => (digits, 16, Ok(4 * digits.len() as u64)),
            (_, "_") if text.item(3).is_none() => (
                text.item(1)?.word().strip_prefix("bv")?,
                10,
                text.item(2)?.numeral().map(u64::from),
            ),
            _ => return None,
        };
        Some(width.and_then(|width| {
            let width = checked_width(width).map_err(|message| text.error(message))?;
            if digits.trim_start_matches('0').len() > MAX_WIDTH as usize {
                return Err(text.error(format!("this number has more than {MAX_WIDTH} bits")));
            }
            let number = BigUint::parse_bytes(digits.as_bytes(), radix)
                .filter(|_| digits.chars().all(|c| c.is_digit(radix)));
            Ok(Bv::new(width, number.ok_or_else(|| text.expected("a bit-vector literal"))?))
        }))
    }

    /// The bits of a bit-vector, or a Boolean as one bit.
    pub fn to_bits(&self) -> Option<Bv> {
        match self {
            Value::Bool(truth) => Some((*truth).into()),
            Value::Bits(bits) => Some(bits.clone()),
            Value::Element(_) | Value::Array(_) => None,
        }
    }

    /// `None` if that depends on how many values a declared sort has.
    pub fn equals(&self, other: &Self) -> Option<bool> {
        match (self, other) {
            (Value::Array(x), Value::Array(y)) if x != y && x.domain().is_open() => {
                let mut indices = x.cells.keys().chain(y.cells.keys()).peekable();
                let differs = |index| x.select(index).equals(y.select(index)) == Some(false);
                let is_plain = indices.peek().is_none();
                (is_plain || indices.any(differs)).then_some(false)
            }
            _ => Some(self == other),
        }
    }

    /// This value in `sort`, if it is of that kind. A Boolean is a bit, and `resize` changes a width.
    pub fn cast(&self, sort: &Sort, resize: &impl Fn(&Bv, u32) -> Option<Bv>) -> Option<Self> {
        Some(match (self, sort) {
            (Value::Bool(_), Sort::Bool) | (Value::Element(_), Sort::Declared(_)) => self.clone(),
            (Value::Bits(bits), Sort::Bits(width)) if bits.width() == *width => self.clone(),
            (Value::Bits(bits), Sort::Bits(width)) => Value::Bits(resize(bits, *width)?),
            (Value::Bool(truth), Sort::Bits(1)) => Value::Bits((*truth).into()),
            (Value::Bits(_), Sort::Bool) => {
                Value::Bool(self.cast(&Sort::Bits(1), resize)? == Value::Bits(true.into()))
            }
            (Value::Array(table), Sort::Array(sorts)) if table.sorts == *sorts => self.clone(),
            (Value::Array(table), Sort::Array(sorts)) => {
                let mut cast = Table::filled(sorts.clone(), table.usual.cast(&sorts[1], resize)?);
                for (index, value) in table.cells() {
                    cast =
                        cast.store(index.cast(&sorts[0], resize)?, value.cast(&sorts[1], resize)?);
                }
                cast.into()
            }
            _ => return None,
        })
    }
}

pub(super) fn checked_width(width: u64) -> Result<u32, String> {
    let narrow = u32::try_from(width).ok().filter(|width| (1..=MAX_WIDTH).contains(width));
    narrow.ok_or_else(|| format!("this takes {width} bits, and widths run from 1 to {MAX_WIDTH}"))
}

impl From<Table> for Value {
    fn from(table: Table) -> Self {
        Value::Array(Arc::new(table))
    }
}

impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Value::Bool(truth) => truth.fmt(f),
            Value::Bits(bits) if bits.width().is_multiple_of(4) => {
                write!(f, "#x{:0>1$}", bits.bits().to_str_radix(16), bits.width() as usize / 4)
            }
            Value::Bits(bits) => write!(f, "#b{bits:b}"),
            Value::Element(name) => f.write_str(&spelt(name)),
            Value::Array(table) => {
                let (stores, sort) =
                    ("(store ".repeat(table.cells.size()), Sort::Array(table.sorts.clone()));
                write!(f, "{stores}((as const {sort}) {})", table.usual)?;
                table.cells().try_for_each(|(index, value)| write!(f, " {index} {value})"))
            }
        }
    }
}
