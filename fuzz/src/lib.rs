//! What the targets have in common.

mod hooks;

use std::ffi::{CStr, c_char, c_int};
use std::fmt;

use kqfuzz::fuzz::guided;
use libfuzzer_sys::Corpus;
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

/// Runs a target's body. An input that meets a known bug is not kept.
pub fn test(body: impl FnOnce()) -> Corpus {
    if guided::test(body) { Corpus::Keep } else { Corpus::Reject }
}

/// For every target. The solvers run in copies of it.
pub fn start() {
    kqfuzz::fuzz::init();
    guided::start();
}

/// Makes a [`Mutator`](kqfuzz::fuzz::guided::Mutator) libFuzzer's mutator and its crossover, and gives the target its `main`.
/// Any further arguments are flags that the user's own override.
#[macro_export]
macro_rules! mutate_with {
    ($mutator:path $(, $flag:literal)*) => {
        #[unsafe(no_mangle)]
        unsafe extern "C" fn main(
            count: std::ffi::c_int,
            words: *const *const std::ffi::c_char,
        ) -> std::ffi::c_int {
            unsafe { $crate::run(count, words, &[$($flag),*]) }
        }

        libfuzzer_sys::fuzz_mutator!(|data: &mut [u8], size: usize, most: usize, seed: u32| {
            kqfuzz::judge::target::place(kqfuzz::fuzz::guided::mutate($mutator, &data[..size], None, seed, most), data)
        });
        libfuzzer_sys::fuzz_crossover!(|one: &[u8], other: &[u8], out: &mut [u8], seed: u32| {
            kqfuzz::judge::target::place(kqfuzz::fuzz::guided::mutate($mutator, one, Some(other), seed, out.len()), out)
        });
    };
}

type Target = unsafe extern "C" fn(*const u8, usize) -> c_int;

unsafe extern "C" {
    fn LLVMFuzzerRunDriver(
        count: &mut c_int,
        words: &mut *const *const c_char,
        target: Target,
    ) -> c_int;
    fn LLVMFuzzerTestOneInput(bytes: *const u8, length: usize) -> c_int;
}

/// libFuzzer's `main`, with other defaults. Its usual scheduler would take over half of the time.
///
/// # Safety
/// The arguments are those of `main`.
pub unsafe fn run(count: c_int, words: *const *const c_char, flags: &[&CStr]) -> c_int {
    unsafe {
        let mut words = std::slice::from_raw_parts(words, count as usize + 1).to_vec();
        words.splice(1..1, [c"-entropic=0"].iter().chain(flags).map(|flag| flag.as_ptr()));
        LLVMFuzzerRunDriver(
            &mut (words.len() as c_int - 1),
            &mut words.as_ptr(),
            LLVMFuzzerTestOneInput,
        )
    }
}
