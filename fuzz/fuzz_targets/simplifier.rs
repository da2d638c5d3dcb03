//! The simplifier against the evaluator.
#![no_main]

use kqfuzz::fuzz::guided;
use kqfuzz_fuzz::{Text, mutate_with, start, test};
use libfuzzer_sys::{Corpus, fuzz_target};

fuzz_target!(init: start(), |text: Text<'_>| -> Corpus { test(|| guided::simplifier(text.0)) });
mutate_with!(guided::mutant_for_simplifier, c"-mutate_depth=1");
