//! The rewriters of Z3 and Bitwuzla against the evaluator.
#![no_main]

use kqfuzz::fuzz::{guided, init};
use kqfuzz_fuzz::{Text, mutate_with};
use libfuzzer_sys::fuzz_target;

fuzz_target!(init: init(), |text: Text<'_>| guided::rewriter(text.0));
// A mutant of a mutant has mostly lost what made its parent worth keeping.
mutate_with!(guided::mutant_terms, c"-mutate_depth=1");
