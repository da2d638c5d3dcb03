//! Z3 and Bitwuzla against the evaluator and each other.
#![no_main]

use kqfuzz::fuzz::{guided, solvers};
use kqfuzz_fuzz::{Text, mutate_with, start, test};
use libfuzzer_sys::{Corpus, fuzz_target};

fuzz_target!(init: start(), |text: Text<'_>| -> Corpus { test(|| guided::on_queries(text.0, solvers)) });
mutate_with!(guided::mutant_query);
#[cfg(fuzzing)]
kqfuzz_counters::install_counting_bitwuzla!();
