//! The contents of constant arrays.
//!
//! KQuery cannot compare arrays, so it is enough to state the contents at each index that is read.
//! A tree on the index's bits does that without making the solver reason about every cell.

use super::terms::Terms;
use super::{Function, Sort};
use crate::{Array, Bv, Dag, Id, Op, Term};

/// Fewer constant writes than this are left to the solver's theory of arrays, which is under test.
const SHORTEST_TABLE: usize = 32;
/// Each read has its own tree. Past so many cells in all, further reads are left to the theory of arrays too.
pub(super) const MOST_TABULATED: usize = 1 << 19;

/// The cells of a version that only writes constants to 0, 1, 2 and so on, as older KLEEs spell a table.
pub(super) fn written_table(dag: &Dag, mut version: Id) -> Option<Vec<Bv>> {
    let mut writes = Vec::new();
    while let Term::App(Op::Write, &[index, value, older]) = dag.term(version) {
        writes.push((dag.value(index)?, dag.value(value)?));
        version = older;
    }
    let in_order =
        writes.iter().rev().enumerate().all(|(cell, (index, _))| *index.bits() == cell.into());
    (in_order && writes.len() >= SHORTEST_TABLE)
        .then(|| writes.iter().rev().map(|&(_, value)| value.clone()).collect())
}

fn addressable(array: &Array) -> &[Bv] {
    let count = 1usize.checked_shl(array.domain()).unwrap_or(usize::MAX);
    &array.contents()[..array.contents().len().min(count)]
}

impl Terms {
    /// An assertion for each declared value of `array`, whose term is `symbol`.
    pub(super) fn declared_values(&mut self, array: &Array, symbol: usize) -> Vec<usize> {
        let state = |index: usize| {
            let index = self.bits(Bv::new(array.domain(), index));
            let cell = self.apply(Function::Select, &[symbol, index]);
            self.declared_value(array, index, cell)
        };
        (0..addressable(array).len()).filter_map(state).collect()
    }
    /// The assertion that `cell`, which is `array` at `index`, has its declared value if it has one.
    pub(super) fn declared_value(
        &mut self,
        array: &Array,
        index: usize,
        cell: usize,
    ) -> Option<usize> {
        if let Some(index) = self.literal(index) {
            let value = self.bits(array.cell(index)?.clone());
            return Some(self.apply(Function::Equal, &[cell, value]));
        }
        let contents = addressable(array);
        if contents.is_empty() {
            return None;
        }
        let value = self.table_over(contents, index, cell);
        Some(self.apply(Function::Equal, &[cell, value]))
    }

    /// `contents[index]`, or `beyond` if the index is past their end. There are some contents.
    pub(super) fn table_over(&mut self, contents: &[Bv], index: usize, beyond: usize) -> usize {
        let value = self.look_up(contents, index);
        let Sort::BitVec(domain) = self.sort(index) else {
            unreachable!("an index is a bit-vector")
        };
        let size = Bv::new(domain, contents.len());
        // The size wraps to zero when the contents fill the domain.
        if size.is_zero() {
            return value;
        }
        let size = self.bits(size);
        let is_inside = self.apply(Function::BvUlt, &[index, size]);
        self.apply(Function::Ite, &[is_inside, value, beyond])
    }

    /// `contents[index]`, for an index within bounds. Each level decides one bit, lowest first.
    fn look_up(&mut self, contents: &[Bv], index: usize) -> usize {
        let mut level: Vec<usize> = contents.iter().map(|value| self.bits(value.clone())).collect();
        let mut position = 0;
        while level.len() > 1 {
            let (bit, one) = (self.extract(1, position, index), self.bits(true.into()));
            let is_odd = self.apply(Function::Equal, &[bit, one]);
            let choices = level.chunks(2).map(|pair| match *pair {
                [even, odd] if even != odd => self.apply(Function::Ite, &[is_odd, odd, even]),
                _ => pair[0],
            });
            level = choices.collect();
            position += 1;
        }
        level[0]
    }
}
