//! Z3 and Bitwuzla against the evaluator and each other.
#![no_main]

use kqfuzz::fuzz::{guided, init, solvers};
use kqfuzz_fuzz::{Text, mutate_with};
use libfuzzer_sys::fuzz_target;

fuzz_target!(init: init(), |text: Text<'_>| guided::on_queries(text.0, solvers));
mutate_with!(guided::mutant_query);
