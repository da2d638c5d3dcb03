//! The parser on raw text.
#![no_main]

use kqfuzz_fuzz::{start, test};
use libfuzzer_sys::{Corpus, fuzz_target};

fuzz_target!(init: start(), |bytes: &[u8]| -> Corpus { test(|| kqfuzz::fuzz::parser(bytes)) });
