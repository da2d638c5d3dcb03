//! What the user has told libFuzzer, as far as it concerns us.

use std::fs;
use std::path::PathBuf;

use regex::bytes::{Captures, Regex};

/// The corpus's folders, or single inputs.
fn paths() -> impl Iterator<Item = PathBuf> {
    std::env::args_os()
        .skip(1)
        .filter(|word| !word.as_encoded_bytes().starts_with(b"-"))
        .map(PathBuf::from)
}

/// The value of the last flag of this name.
fn flag(name: &str) -> Option<String> {
    let mut words = std::env::args_os().rev().filter_map(|word| word.into_string().ok());
    words.find_map(|word| {
        Some(word.strip_prefix('-')?.strip_prefix(name)?.strip_prefix('=')?.to_owned())
    })
}

/// Whether it looks for bugs, and does not only run, merge or shrink given inputs.
pub fn is_search() -> bool {
    let is_chore = ["merge", "merge_inner", "minimize_crash"]
        .into_iter()
        .any(|name| flag(name).is_some_and(|value| value != "0"));
    !is_chore && !paths().any(|path| path.is_file())
}

/// libFuzzer does not say which file an input is from.
pub fn file_with(input: &[u8]) -> Option<PathBuf> {
    let files =
        paths().flat_map(|path| Vec::from_iter(crate::input::walk(&path, |_| true).flatten()));
    let mut alike =
        files.filter(|file| file.metadata().is_ok_and(|data| data.len() == input.len() as u64));
    alike.find(|file| fs::read(file).is_ok_and(|bytes| bytes == input))
}

/// Those of `-dict`, which libFuzzer uses only in a mutator of its own.
pub fn dictionary_words() -> Option<Vec<Vec<u8>>> {
    // libFuzzer has refused a file that cannot be read.
    Some(words(&fs::read(flag("dict")?).ok()?))
}

/// Each line has one in quotes, perhaps after a name.
fn words(text: &[u8]) -> Vec<Vec<u8>> {
    let line = Regex::new(r#"(?m-u)^[^#"\n]*"(.*)"\s*$"#).expect("a valid pattern");
    let escape = Regex::new(r"(?-u)\\(?:x([[:xdigit:]]{2})|(.))").expect("a valid pattern");
    let byte = |found: &Captures<'_>| match found.get(1) {
        Some(digits) => u8::from_str_radix(&String::from_utf8_lossy(digits.as_bytes()), 16)
            .into_iter()
            .collect(),
        None => found[2].to_vec(),
    };
    line.captures_iter(text).map(|found| escape.replace_all(&found[1], byte).into_owned()).collect()
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_dictionary_is_read_as_libfuzzer_reads_it() {
        let text = b"# \"no\"\r\nday=\"86400\"\r\n\n  \"\\x80\\x51\\\\\\\"\"\n";
        assert_eq!(super::words(text), [&b"86400"[..], b"\x80\x51\\\""]);
    }
}
