//! One machine's share of a campaign's cases.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

/// A shard's first cases alternate with the others', so that a short campaign is split evenly.
const ALTERNATING: u64 = 4 * BLOCK;
/// Then it takes whole rounds of the generator, which can be made without the other shards' cases.
const BLOCK: u64 = 1024;
const MOST_SHARDS: u64 = 1 << 20;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub struct Shard {
    pub index: u64,
    pub count: u64,
}

impl Shard {
    /// The index of its case with this number. Indices grow with numbers.
    pub fn case(self, number: u64) -> u64 {
        if number < ALTERNATING {
            // The place rotates, or one of five shards would get every case that has a second mode.
            number * self.count + (self.index + number) % self.count
        } else {
            (number / BLOCK * self.count + self.index) * BLOCK + number % BLOCK
        }
    }

    /// Whether the two can have a case in common.
    pub fn meets(self, other: Self) -> bool {
        self.count != other.count || self == other
    }
}

impl Default for Shard {
    fn default() -> Self {
        Self { index: 0, count: 1 }
    }
}

impl FromStr for Shard {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let numbers = text.split_once('/').and_then(|(i, n)| i.parse().ok().zip(n.parse().ok()));
        match numbers {
            Some((index, count)) if index < count && count <= MOST_SHARDS => {
                Ok(Self { index, count })
            }
            _ => Err(format!("expected I/N, with I from 0 to N-1 and N at most {MOST_SHARDS}")),
        }
    }
}

impl fmt::Display for Shard {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}/{}", self.index, self.count)
    }
}

impl TryFrom<String> for Shard {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        text.parse()
    }
}

impl From<Shard> for String {
    fn from(shard: Shard) -> Self {
        shard.to_string()
    }
}

#[cfg(test)]
mod tests {
    use quickcheck::{Gen, QuickCheck};

    use super::*;

    #[test]
    fn shards_have_each_case_once() {
        fn property(count: u8, cases: u16) -> bool {
            let (count, cases) = (u64::from(count % 9 + 1), u64::from(cases));
            let of_shard = |index| {
                let indices = (0..).map(move |number| Shard { index, count }.case(number));
                indices.take_while(|&index| index < cases)
            };
            let mut all = Vec::from_iter((0..count).flat_map(of_shard));
            all.sort();
            all.into_iter().eq(0..cases)
        }
        QuickCheck::new()
            .rng(Gen::from_size_and_seed(100, 1))
            .quickcheck(property as fn(_, _) -> _);
    }
}
