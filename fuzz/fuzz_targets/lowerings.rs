//! The source languages' lowerings against their interpreters.
#![no_main]

use libfuzzer_sys::fuzz_target;

fuzz_target!(|bytes: &[u8]| kqfuzz::fuzz::lowerings(bytes));
