//! The part of KQuery that a campaign keeps to, as its flags say it and its plan records it.

use std::num::NonZeroUsize;
use std::ops::RangeInclusive;

use clap::Args;
use clap::builder::PossibleValuesParser;
use kqfuzz_generators::Config;
use kquery::{MAX_WIDTH, Op};
use serde::{Deserialize, Serialize};

#[derive(Args, Clone, Default, PartialEq, Serialize, Deserialize)]
#[command(
    next_help_heading = "For a tool that takes only a part of KQuery (no scripts are generated then)"
)]
pub struct Subset {
    /// Use only these operators, as in Add,Mul,Eq
    #[arg(long, value_name = "LIST", value_delimiter = ',', ignore_case = true, value_parser = operators())]
    operators: Vec<String>,
    /// Leave out these operators
    #[arg(long, value_name = "LIST", value_delimiter = ',', ignore_case = true, value_parser = operators(), hide_possible_values = true)]
    without: Vec<String>,
    /// Use only these widths and one bit, as in 1-64 or 8,16,32
    #[arg(long, value_name = "LIST", value_delimiter = ',', value_parser = widths)]
    widths: Vec<RangeInclusive<u32>>,
    /// Use plain variables, and no arrays
    #[arg(long)]
    no_arrays: bool,
    /// Give a query at most this many operators
    #[arg(long, value_name = "N")]
    size: Option<NonZeroUsize>,
}

impl Subset {
    pub fn is_all(&self) -> bool {
        *self == Self::default()
    }

    pub fn config(&self) -> anyhow::Result<Config> {
        let has = |names: &[String], op: &Op| {
            names.iter().any(|name| name.eq_ignore_ascii_case(op.name()))
        };
        let mut config = Config::default();
        config.operators.retain(|op| {
            (self.operators.is_empty() || has(&self.operators, op)) && !has(&self.without, op)
        });
        anyhow::ensure!(!config.operators.is_empty(), "--without leaves no operator to test");
        if !self.widths.is_empty() {
            config.widths = self.widths.clone();
        }
        Ok(Config {
            arrays: !self.no_arrays,
            size: self.size.map_or(config.size, usize::from),
            ..config
        })
    }
}

fn operators() -> PossibleValuesParser {
    PossibleValuesParser::new(Op::ALL.iter().map(|op| op.name()))
}

fn widths(text: &str) -> Result<RangeInclusive<u32>, String> {
    let (low, high) = text.split_once('-').unwrap_or((text, text));
    match (low.trim().parse(), high.trim().parse()) {
        (Ok(low @ 1..), Ok(high @ ..=MAX_WIDTH)) if low <= high => Ok(low..=high),
        _ => Err(format!("expected a width from 1 to {MAX_WIDTH}, or a range such as 1-64")),
    }
}
