//! The simplifier against the evaluator.
#![no_main]

use kqfuzz_generators::Case;
use libfuzzer_sys::fuzz_target;

fuzz_target!(|case: Case| kqfuzz::fuzz::simplifier(&case));
