//! The printer against the parser.
#![no_main]

use kqfuzz::fuzz::{guided, round_trip};
use kqfuzz_fuzz::{Text, mutate_with};
use libfuzzer_sys::fuzz_target;

fuzz_target!(|text: Text<'_>| guided::on_queries(text.0, round_trip));
mutate_with!(guided::faithful_mutant_query);
