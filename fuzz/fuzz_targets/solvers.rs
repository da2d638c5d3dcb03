//! Z3 and Bitwuzla against the evaluator and each other.
#![no_main]

use kqfuzz_generators::Case;
use libfuzzer_sys::fuzz_target;

fuzz_target!(init: kqfuzz::fuzz::init(), |case: Case| kqfuzz::fuzz::solvers(&case));
