//! The parser on raw text.
#![no_main]

use libfuzzer_sys::fuzz_target;

fuzz_target!(|bytes: &[u8]| kqfuzz::fuzz::parser(bytes));
