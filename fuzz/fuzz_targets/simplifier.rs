//! The simplifier against the evaluator.
#![no_main]

use kqfuzz::fuzz::{guided, simplifier};
use kqfuzz_fuzz::{Text, mutate_with};
use libfuzzer_sys::fuzz_target;

fuzz_target!(|text: Text<'_>| guided::on_queries(text.0, simplifier));
mutate_with!(guided::mutant_query);
