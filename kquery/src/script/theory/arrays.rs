//! Arrays: their values, and their operators.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;
use std::sync::Arc;

use rpds::RedBlackTreeMapSync;

use super::Signature;
use super::logic::{all, any};
use crate::Bv;
use crate::script::{Operator, Sort, Value};

/// An array: its commonest value, and the cells that hold another.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Table {
    sorts: Arc<[Sort; 2]>,
    usual: Value,
    // Persistent, since every store in a long chain has its own array.
    cells: RedBlackTreeMapSync<Value, Value>,
}

impl Table {
    pub(in crate::script) fn filled(sorts: Arc<[Sort; 2]>, usual: Value) -> Self {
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
        match self.domain().count().filter(|&size| 2 * self.cells.size() as u64 >= size) {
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

    /// The cells are the digits of `number`, the lowest first.
    pub(in crate::script) fn numbered(sorts: &Arc<[Sort; 2]>, number: u64) -> Option<Self> {
        let [domain, range] = &**sorts;
        let (mut table, mut rest) =
            (Self::filled(sorts.clone(), Value::numbered(range, 0)?), number);
        for index in 0..domain.count().unwrap_or(u64::MAX) {
            if rest == 0 {
                break;
            }
            table = table.store(Value::numbered(domain, index)?, Value::numbered(range, rest)?);
            rest = range.count().filter(|&count| count > 1).map_or(0, |count| rest / count);
        }
        Some(table)
    }

    /// It gets two chosen cells.
    pub(in crate::script) fn picked(
        sorts: &Arc<[Sort; 2]>,
        pick: &mut dyn FnMut(u32) -> Bv,
    ) -> Option<Self> {
        let mut table = Self::filled(sorts.clone(), Value::picked(&sorts[1], pick)?);
        // Cells at every level of a deep nest would be exponentially many.
        let is_nested = sorts.iter().any(|sort| matches!(sort, Sort::Array(_) | Sort::Data(_)));
        for _ in 0..if is_nested { 0 } else { 2 } {
            table = table.store(Value::picked(&sorts[0], pick)?, Value::picked(&sorts[1], pick)?);
        }
        Some(table)
    }

    pub(in crate::script) fn equals(&self, other: &Self) -> Option<bool> {
        if self == other || !self.sorts.iter().any(Sort::is_open) {
            return Some(self == other);
        }
        let listed = BTreeSet::from_iter(self.cells.keys().chain(other.cells.keys()));
        let has_others = match self.domain().count() {
            _ if self.domain().is_open() => listed.is_empty().then_some(true),
            count => Some(count.is_none_or(|count| count > listed.len() as u64)),
        };
        let elsewhere = any([has_others.map(|has| !has), self.usual.equals(&other.usual)]);
        let cells = listed.into_iter().map(|index| self.select(index).equals(other.select(index)));
        all(cells.chain([elsewhere]))
    }

    pub(in crate::script) fn cast(
        self: &Arc<Self>,
        sorts: &Arc<[Sort; 2]>,
        cast: impl Fn(&Value, &Sort) -> Option<Value>,
    ) -> Option<Arc<Self>> {
        if self.sorts == *sorts {
            return Some(self.clone());
        }
        let mut table = Self::filled(sorts.clone(), cast(&self.usual, &sorts[1])?);
        for (index, value) in self.cells() {
            table = table.store(cast(index, &sorts[0])?, cast(value, &sorts[1])?);
        }
        Some(table.into())
    }
}

impl fmt::Display for Table {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (stores, sort) = ("(store ".repeat(self.cells.size()), Sort::Array(self.sorts.clone()));
        write!(f, "{stores}((as const {sort}) {})", self.usual)?;
        self.cells().try_for_each(|(index, value)| write!(f, " {index} {value})"))
    }
}

/// How many arrays of these sorts there are, if that is a small number.
pub fn count([domain, range]: &[Sort; 2]) -> Option<u64> {
    match range.count()? {
        1 => Some(1),
        values => values.checked_pow(domain.count()?.try_into().ok()?),
    }
}

pub(super) fn signature(operator: Operator, indices: &[u32], sorts: &[Sort]) -> Option<Signature> {
    let ([], [array @ Sort::Array(parts), rest @ ..]) = (indices, sorts) else { return None };
    let (array, [index, cell]) = (array.clone(), (**parts).clone());
    Some(match (operator, rest.len()) {
        (Operator::Select, 1) => (vec![array, index], cell),
        (Operator::Store, 2) => (vec![array.clone(), index, cell], array),
        (Operator::EqRange, 3) => (vec![array.clone(), array, index.clone(), index], Sort::Bool),
        _ => return None,
    })
}

pub fn apply(operator: Operator, args: &[Option<&Value>]) -> Option<Value> {
    let table = |n: usize| if let Value::Array(table) = args[n]? { Some(table) } else { None };
    Some(match operator {
        Operator::Select => table(0)?.select(args[1]?).clone(),
        Operator::Store => Table::clone(table(0)?).store(args[1]?.clone(), args[2]?.clone()).into(),
        Operator::EqRange => {
            Value::Bool(agree_between([table(0)?, table(1)?], args[2]?, args[3]?)?)
        }
        _ => unreachable!("it is no operator on arrays"),
    })
}

/// Whether two arrays are equal at every index from `low` to `high`.
fn agree_between([x, y]: [&Arc<Table>; 2], low: &Value, high: &Value) -> Option<bool> {
    let (Value::Bits(first), Value::Bits(last)) = (low, high) else { return None };
    let indices = x.cells().chain(y.cells()).map(|(index, _)| index);
    let unusual = BTreeSet::from_iter(indices.filter(|&index| low <= index && index <= high));
    let has_usual = first.unsigned() + unusual.len() <= last.unsigned();
    let usual = has_usual.then(|| x.usual().equals(y.usual()));
    all(unusual.into_iter().map(|index| x.select(index).equals(y.select(index))).chain(usual))
}
