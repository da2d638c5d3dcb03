//! The terms for a query, and those for the contents of its constant arrays.
//!
//! KQuery cannot compare arrays, so it is enough to state the contents at each index that is read.
//! A tree on the index's bits does that without making the solver reason about every cell.

use crate::script::{Head, Operator, Sort, TermId, Terms, Value};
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

/// Terms under construction, whose sorts are known to fit.
#[derive(Default)]
pub(super) struct Builder(pub Terms);

impl Builder {
    pub fn literal(&self, term: TermId) -> Option<&Bv> {
        match &self.0[term].head {
            Head::Literal(value) if let Value::Bits(bits) = &**value => Some(bits),
            _ => None,
        }
    }

    pub fn bits(&mut self, value: Bv) -> TermId {
        let sort = Sort::Bits(value.width());
        self.0.literal(Value::Bits(value), sort)
    }

    pub fn extract(&mut self, width: u32, offset: u32, term: TermId) -> TermId {
        self.indexed(Operator::Extract, &[offset + width - 1, offset], &[term])
    }

    pub fn apply(&mut self, operator: Operator, args: &[TermId]) -> TermId {
        self.indexed(operator, &[], args)
    }

    pub fn indexed(&mut self, operator: Operator, indices: &[u32], args: &[TermId]) -> TermId {
        self.0.application(operator, indices, args).expect("a query is well typed")
    }

    /// An assertion for each declared value of `array`, whose term is `symbol`.
    pub fn declared_values(&mut self, array: &Array, symbol: TermId) -> Vec<TermId> {
        let state = |index: usize| {
            let index = self.bits(Bv::new(array.domain(), index));
            let cell = self.apply(Operator::Select, &[symbol, index]);
            self.declared_value(array, index, cell)
        };
        (0..addressable(array).len()).filter_map(state).collect()
    }

    /// The assertion that `cell`, which is `array` at `index`, has its declared value if it has one.
    pub fn declared_value(&mut self, array: &Array, index: TermId, cell: TermId) -> Option<TermId> {
        if let Some(index) = self.literal(index) {
            let value = self.bits(array.cell(index)?.clone());
            return Some(self.apply(Operator::Equal, &[cell, value]));
        }
        let contents = addressable(array);
        if contents.is_empty() {
            return None;
        }
        let value = self.table_over(contents, index, cell);
        Some(self.apply(Operator::Equal, &[cell, value]))
    }

    /// `contents[index]`, or `beyond` if the index is past their end. There are some contents.
    pub fn table_over(&mut self, contents: &[Bv], index: TermId, beyond: TermId) -> TermId {
        let value = self.look_up(contents, index);
        let domain = self.0[index].sort.width().expect("an index is a bit-vector");
        let size = Bv::new(domain, contents.len());
        // The size wraps to zero when the contents fill the domain.
        if size.is_zero() {
            return value;
        }
        let size = self.bits(size);
        let is_inside = self.apply(Operator::Ult, &[index, size]);
        self.apply(Operator::Ite, &[is_inside, value, beyond])
    }

    /// `contents[index]`, for an index within bounds. Each level decides one bit, lowest first.
    fn look_up(&mut self, contents: &[Bv], index: TermId) -> TermId {
        let mut level: Vec<TermId> =
            contents.iter().map(|value| self.bits(value.clone())).collect();
        let mut position = 0;
        while level.len() > 1 {
            let (bit, one) = (self.extract(1, position, index), self.bits(true.into()));
            let is_odd = self.apply(Operator::Equal, &[bit, one]);
            let choices = level.chunks(2).map(|pair| match *pair {
                [even, odd] if even != odd => self.apply(Operator::Ite, &[is_odd, odd, even]),
                _ => pair[0],
            });
            level = choices.collect();
            position += 1;
        }
        level[0]
    }
}
