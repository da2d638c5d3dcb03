//! What the targets whose inputs are text have in common.

use std::fmt;

use libfuzzer_sys::arbitrary::{Arbitrary, Result, Unstructured};

/// An input, which `cargo fuzz fmt` prints as it is.
pub struct Text<'a>(pub &'a [u8]);

impl<'a> Arbitrary<'a> for Text<'a> {
    fn arbitrary(bytes: &mut Unstructured<'a>) -> Result<Self> {
        bytes.bytes(bytes.len()).map(Self)
    }
}

impl fmt::Debug for Text<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&String::from_utf8_lossy(self.0))
    }
}

/// Makes a [`Mutator`](kqfuzz::fuzz::guided::Mutator) libFuzzer's mutator and its crossover.
#[macro_export]
macro_rules! mutate_with {
    ($mutator:path) => {
        libfuzzer_sys::fuzz_mutator!(|data: &mut [u8], size: usize, most: usize, seed: u32| {
            $crate::place($mutator(&data[..size], None, seed, most), data)
        });
        libfuzzer_sys::fuzz_crossover!(|one: &[u8], other: &[u8], out: &mut [u8], seed: u32| {
            $crate::place($mutator(one, Some(other), seed, out.len()), out)
        });
    };
}

/// Returns the length, where 0 tells libFuzzer that there is no mutant.
pub fn place(mutant: Option<String>, room: &mut [u8]) -> usize {
    let mutant = mutant.unwrap_or_default();
    room[..mutant.len()].copy_from_slice(mutant.as_bytes());
    mutant.len()
}
