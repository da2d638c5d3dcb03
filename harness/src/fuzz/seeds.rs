//! The queries of an input. Those that come before the first mutant are the user's, and the mutators learn from them.

use std::cell::{Cell, RefCell};
use std::sync::Arc;

use kqfuzz_generators::c::Dictionary;
use kquery::Query;

use super::arguments;
use crate::input::{Source, decode};
use crate::progress::say;

/// A corpus in another language would give thousands.
const MOST_WARNINGS: usize = 20;
/// A corpus grows from night to night, and its later inputs teach little.
const MOST_LEARNT: usize = 5000;

#[derive(Default)]
struct Seeds {
    dictionary: Arc<Dictionary>,
    is_closed: bool,
}

thread_local! {
    static SEEDS: RefCell<Seeds> = RefCell::default();
    static WARNINGS: Cell<usize> = const { Cell::new(0) };
}

/// What has been learnt, with the numbers of `-dict`. The first call ends the learning.
pub fn dictionary() -> Arc<Dictionary> {
    SEEDS.with_borrow_mut(|seeds| {
        let is_first = !std::mem::replace(&mut seeds.is_closed, true);
        if is_first && let Some(words) = arguments::dictionary_words() {
            let dictionary = Arc::make_mut(&mut seeds.dictionary);
            let used = words.iter().filter(|word| dictionary.add_word(word)).count();
            say(&format!("{used} of the {} words of -dict give constants", words.len()));
        }
        seeds.dictionary.clone()
    })
}

/// The good queries of `input`, for a mutator. Its parents are mostly its own plain text.
pub fn queries(input: &[u8]) -> Vec<Query> {
    Source::new(String::new(), String::from_utf8_lossy(input).into()).kquery().0
}

/// The same for a target, which learns from them. Also says whether that is all of it, and otherwise warns.
pub fn read(input: &[u8]) -> (Vec<Query>, bool) {
    let read = |name: String| match decode(input.into()) {
        Ok(text) => Source::new(name, text).kquery(),
        Err(error) => (Vec::new(), Some(error.context(name))),
    };
    let (queries, fault) = read(String::new());
    if fault.is_some() {
        warn(input, |name| read(name).1.map(|fault| format!("{fault:#}")).unwrap_or_default());
    }
    SEEDS.with_borrow_mut(|Seeds { dictionary, is_closed }| {
        let room = if *is_closed { 0 } else { MOST_LEARNT - dictionary.queries.len() };
        for query in queries.iter().take(room) {
            Arc::make_mut(dictionary).learn(query.clone());
        }
    });
    (queries, fault.is_none())
}

/// Says that a part of `input` is not tested. `reason` gets the name of its file.
pub fn warn(input: &[u8], reason: impl FnOnce(String) -> String) {
    match WARNINGS.replace(WARNINGS.get() + 1) {
        ..MOST_WARNINGS => {
            let name = arguments::file_with(input)
                .map_or("an input".into(), |file| file.display().to_string());
            say(&format!("warning: this is not tested:\n{}", reason(name)));
        }
        MOST_WARNINGS => say("warning: more inputs cannot be read; the page counts them"),
        _ => {}
    }
}
