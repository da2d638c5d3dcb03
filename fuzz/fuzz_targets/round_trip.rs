//! The printer against the parser.
#![no_main]

use kqfuzz::fuzz::{guided, round_trip};
use kqfuzz_fuzz::{Text, mutate_with, start, test};
use libfuzzer_sys::{Corpus, fuzz_target};

fuzz_target!(init: start(), |text: Text<'_>| -> Corpus { test(|| guided::on_queries(text.0, round_trip)) });
mutate_with!(guided::faithful_mutant_query);
