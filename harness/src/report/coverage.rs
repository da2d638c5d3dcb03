//! What a run's cases covered.

use std::fmt::{self, Display, Formatter};

use kqfuzz_generators::coverage::{Pair, WidthClass};
use kquery::Op;
use serde::Serialize;

use crate::oracle::{CaseCounts, Tally};

#[derive(Serialize)]
pub struct Covered {
    #[serde(flatten)]
    pub cases: CaseCounts,
    pub pairs: Vec<PairsOfClass>,
    #[serde(skip)]
    most: u64,
}

/// The pairs of operators whose inner one has a width of one class.
#[derive(Serialize)]
pub struct PairsOfClass {
    pub widths: &'static str,
    pub covered: usize,
    pub possible: usize,
    /// How many cases had each, by outer and inner operator. An ill-typed pair has `None`.
    #[serde(skip)]
    pub counts: Vec<(Op, Row)>,
}

type Row = Vec<(Op, Option<u64>)>;

impl Covered {
    pub fn new(tally: &Tally) -> Self {
        let possible: Vec<Pair> = Pair::all().collect();
        let of_class = |class: WidthClass| {
            let count = |outer: Op, inner: Op| {
                let pair = Pair { class, outer, inner };
                (inner, possible.binary_search(&pair).ok().map(|_| tally.coverage.count(pair)))
            };
            let row =
                |&outer: &Op| (outer, Op::ALL.iter().map(|&inner| count(outer, inner)).collect());
            let pairs = possible.iter().filter(|pair| pair.class == class);
            PairsOfClass {
                widths: class.name(),
                covered: pairs.clone().filter(|&&pair| tally.coverage.count(pair) > 0).count(),
                possible: pairs.count(),
                counts: Op::ALL.iter().map(row).collect(),
            }
        };
        let most = possible.iter().map(|&pair| tally.coverage.count(pair)).max().unwrap_or(0);
        Self { cases: tally.case_counts, pairs: WidthClass::ALL.map(of_class).into(), most }
    }

    /// From 0 to 100, on a logarithmic scale up to the commonest pair.
    pub fn heat(&self, count: &u64) -> u32 {
        (15.0 + 85.0 * (*count as f64).ln() / (self.most.max(2) as f64).ln()) as u32
    }
}

impl Display for Covered {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let CaseCounts { valid, invalid, constant, folded } = self.cases;
        writeln!(
            f,
            "cases: {valid} VALID, {invalid} INVALID; {constant} constant, {folded} decided by the simplifier alone"
        )?;
        let share = |class: &PairsOfClass| {
            format!("{}% at {}", 100 * class.covered / class.possible, class.widths)
        };
        let shares: Vec<String> = self.pairs.iter().map(share).collect();
        writeln!(f, "operator pairs covered: {} bits", shares.join(", "))
    }
}
