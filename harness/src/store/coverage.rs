//! What a run's cases covered.

use std::collections::BTreeMap;
use std::fmt::{self, Display, Formatter};

use kqfuzz_generators::coverage::{Pair, WidthClass};
use serde::{Deserialize, Serialize};

use crate::oracle::{CaseCounts, Tally};

#[derive(Default, Serialize, Deserialize)]
pub struct Covered {
    #[serde(flatten)]
    pub cases: CaseCounts,
    pub pairs: Vec<PairsOfClass>,
}

/// The pairs of operators whose inner one has a width of one class.
#[derive(Clone, Serialize, Deserialize)]
pub struct PairsOfClass {
    pub widths: String,
    pub covered: usize,
    pub possible: usize,
    /// How many cases had each well-typed pair, by outer and inner operator.
    pub counts: BTreeMap<String, BTreeMap<String, u64>>,
}

impl Covered {
    pub fn new(tally: &Tally) -> Self {
        let of_class = |class: WidthClass| {
            let (widths, counts) = (class.name().into(), BTreeMap::new());
            let mut pairs = PairsOfClass { widths, covered: 0, possible: 0, counts };
            for pair in Pair::all().filter(|pair| pair.class == class) {
                pairs.add(pair.outer.name(), pair.inner.name(), tally.coverage.count(pair));
            }
            pairs
        };
        Self { cases: tally.case_counts, pairs: WidthClass::ALL.map(of_class).into() }
    }

    pub fn add(&mut self, other: &Covered) {
        self.cases.merge(other.cases);
        for (own, other) in self.pairs.iter_mut().zip(&other.pairs) {
            for (outer, row) in &other.counts {
                row.iter().for_each(|(inner, &count)| own.add(outer, inner, count));
            }
        }
        self.pairs.extend(other.pairs.iter().skip(self.pairs.len()).cloned());
    }
}

impl PairsOfClass {
    fn add(&mut self, outer: &str, inner: &str, more: u64) {
        let row = self.counts.entry(outer.into()).or_default();
        self.possible += usize::from(!row.contains_key(inner));
        let count = row.entry(inner.into()).or_default();
        self.covered += usize::from(*count == 0 && more > 0);
        *count += more;
    }

    pub fn percent(&self) -> usize {
        100 * self.covered / self.possible.max(1)
    }
}

impl Display for Covered {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        if self.pairs.iter().all(|class| class.covered == 0)
            && self.cases.valid + self.cases.invalid == 0
        {
            return Ok(());
        }
        let CaseCounts { valid, invalid, constant, folded, spellings, scripts } = self.cases;
        writeln!(
            f,
            "cases: {valid} VALID, {invalid} INVALID; {constant} constant, {folded} decided by the simplifier alone"
        )?;
        if spellings + scripts > 0 {
            writeln!(
                f,
                "of those, {spellings} were queries in another spelling, and {scripts} other scripts"
            )?;
        }
        let shares =
            self.pairs.iter().map(|class| format!("{}% at {}", class.percent(), class.widths));
        writeln!(f, "operator pairs covered: {} bits", Vec::from_iter(shares).join(", "))
    }
}
