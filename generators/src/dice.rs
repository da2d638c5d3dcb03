//! Choices, taken from bytes. When the bytes run out, every choice is the first.

use std::ops::RangeInclusive;

use arbitrary::Unstructured;
use num_bigint::{BigInt, Sign};

pub struct Dice<'u, 'bytes>(pub &'u mut Unstructured<'bytes>);

impl Dice<'_, '_> {
    pub fn within(&mut self, range: RangeInclusive<u32>) -> u32 {
        self.0.int_in_range(range.clone()).unwrap_or(*range.start())
    }

    pub fn percent(&mut self, chance: u32) -> bool {
        self.within(0..=255) * 100 / 256 >= 100 - chance
    }

    pub fn pick<T: Clone>(&mut self, choices: &[T]) -> T {
        self.try_pick(choices).expect("there is something to pick")
    }

    pub fn try_pick<T: Clone>(&mut self, choices: &[T]) -> Option<T> {
        // One byte would favour the front of a long list.
        let position = self.within(0..=0xffff) as usize;
        Some(choices[position.checked_rem(choices.len())?].clone())
    }

    /// A number of choices in `count`, which may repeat.
    pub fn several<T: Clone>(&mut self, count: RangeInclusive<u32>, choices: &[T]) -> Vec<T> {
        (0..self.within(count)).filter_map(|_| self.try_pick(choices)).collect()
    }

    pub fn bits(&mut self, count: u32) -> BigInt {
        let mut bytes = vec![0; count.div_ceil(8) as usize];
        self.0.fill_buffer(&mut bytes).unwrap_or_default();
        BigInt::from_bytes_le(Sign::Plus, &bytes)
    }
}
