//! The contents of constant arrays.
//!
//! KQuery cannot compare arrays, so it is enough to state the contents at each index that is read.
//! A tree on the index's bits does that without making the solver reason about every cell.

use super::Function;
use super::lower::Terms;
use crate::{Array, Bv};

impl Terms {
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
        let addressable = 1usize.checked_shl(array.domain()).unwrap_or(usize::MAX);
        let contents = &array.contents()[..array.contents().len().min(addressable)];
        let value = self.look_up(contents, index)?;
        let holds = self.apply(Function::Equal, &[cell, value]);
        if contents.len() == addressable {
            return Some(holds);
        }
        let size = self.bits(Bv::new(array.domain(), contents.len()));
        let is_outside = self.apply(Function::BvUge, &[index, size]);
        Some(self.apply(Function::Or, &[is_outside, holds]))
    }

    /// `contents[index]`, for an index within bounds. Each level decides one bit, lowest first.
    fn look_up(&mut self, contents: &[Bv], index: usize) -> Option<usize> {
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
        level.pop()
    }
}
