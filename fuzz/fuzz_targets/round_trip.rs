//! The printer against the parser.
#![no_main]

use kqfuzz_generators::Case;
use libfuzzer_sys::fuzz_target;

fuzz_target!(|case: Case| kqfuzz::fuzz::round_trip(&case));
