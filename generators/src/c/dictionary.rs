//! What a user's own queries, and the words of a libFuzzer dictionary, add to the terms.

use std::collections::BTreeSet;

use kquery::{Bv, Op, Query, Term};

/// Constants, and queries whose shapes are to be copied.
#[derive(Clone, Default)]
pub struct Dictionary {
    /// Those that the user has listed.
    pub(super) listed: Vec<i128>,
    pub(super) constants: Vec<i128>,
    pub queries: Vec<Query>,
    seen: BTreeSet<i128>,
}

impl Dictionary {
    pub fn listing(constants: &[i128]) -> Self {
        // As much as a word of a dictionary can hold, which leaves room for arithmetic on them.
        let listed = constants.iter().map(|&constant| constant % (1 << 64)).collect();
        Self { listed, ..Self::default() }
    }

    pub fn learn(&mut self, query: Query) {
        let dag = query.dag();
        for id in dag.ids() {
            // The indices of inputs say nothing of a program.
            let Term::App(op, args) = dag.term(id) else { continue };
            let values = args.iter().filter_map(|&arg| dag.value(arg)).filter(|_| op != Op::Read);
            self.constants.extend(values.map(number).filter(|&number| self.seen.insert(number)));
        }
        self.queries.push(query);
    }

    /// The numbers that `word` spells, or else its bytes as one. Returns whether it has any.
    pub fn add_word(&mut self, word: &[u8]) -> bool {
        let text = String::from_utf8_lossy(word);
        let tokens = text.split(|c: char| !c.is_ascii_alphanumeric() && !"-_".contains(c));
        let before = self.listed.len();
        self.listed.extend(tokens.filter_map(literal));
        let is_text = word.iter().all(|byte| byte.is_ascii_graphic() || *byte == b' ');
        let is_operator = Op::from_name(text.trim_matches(['(', ' '])).is_some();
        if (!is_text || self.listed.len() == before && !is_operator)
            && (1..=8).contains(&word.len())
        {
            let join = |number: i128, &byte: &u8| number << 8 | i128::from(byte);
            self.listed.extend([word.iter().rev().fold(0, join), word.iter().fold(0, join)]);
        }
        self.listed.len() > before
    }
}

impl FromIterator<Query> for Dictionary {
    fn from_iter<T: IntoIterator<Item = Query>>(queries: T) -> Self {
        let mut dictionary = Self::default();
        queries.into_iter().for_each(|query| dictionary.learn(query));
        dictionary
    }
}

/// Its low 64 bits, with their sign.
pub fn number(value: &Bv) -> i128 {
    let (low, spare) = (value.unsigned().iter_u64_digits().next(), 64 - value.width().min(64));
    i128::from(((low.unwrap_or(0) << spare) as i64) >> spare)
}

fn literal(token: &str) -> Option<i128> {
    let (sign, digits) = token.strip_prefix('-').map_or((1, token), |rest| (-1, rest));
    let digits = digits.replace('_', "").to_lowercase();
    let prefixes = [("0x", 16), ("0b", 2), ("0o", 8), ("", 10)];
    let (digits, radix) = prefixes
        .into_iter()
        .find_map(|(prefix, radix)| Some((digits.strip_prefix(prefix)?, radix)))?;
    Some(sign * i128::from(u64::from_str_radix(digits, radix).ok()?))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_word_gives_the_numbers_that_it_spells_or_holds() {
        for (word, numbers) in [
            (&b"86400"[..], &[86400][..]),
            (b"(Add w32 -0x1F 1_000)", &[-31, 1000]),
            (b"\x80\x51\x01\x00", &[86400, 0x8051_0100]),
            (b"(ReadLSB w32", &[]),
            (b"URem", &[]),
        ] {
            let mut dictionary = Dictionary::default();
            assert_eq!(dictionary.add_word(word), !numbers.is_empty());
            assert_eq!(dictionary.listed, numbers);
        }
    }
}
