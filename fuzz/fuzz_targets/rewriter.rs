//! The rewriters of Z3 and Bitwuzla against the evaluator.
#![no_main]

use kqfuzz::fuzz::guided;
use kqfuzz_fuzz::{Text, mutate_with, start, test};
use libfuzzer_sys::{Corpus, fuzz_target};

fuzz_target!(init: start(), |text: Text<'_>| -> Corpus { test(|| guided::rewriter(text.0)) });
// A mutant of a mutant has mostly lost what made its parent worth keeping.
mutate_with!(guided::mutant_terms, c"-mutate_depth=1");
#[cfg(fuzzing)]
kqfuzz_counters::install_counting_bitwuzla!();
