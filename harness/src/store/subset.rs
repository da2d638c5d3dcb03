//! The part of KQuery and of SMT-LIB that a campaign keeps to, as its flags say it and its plan records it.

use std::num::NonZeroUsize;
use std::ops::RangeInclusive;

use clap::Args;
use clap::builder::PossibleValuesParser;
use kqfuzz_generators::{Config, Extra};
use kquery::script::Operator;
use kquery::{MAX_WIDTH, Op};
use serde::{Deserialize, Serialize};

#[derive(Args, Clone, Default, PartialEq, Serialize, Deserialize)]
#[command(next_help_heading = "For a tool that takes only some operators, widths or sizes")]
pub struct Subset {
    /// Use only these operators, as in Add,Mul,Eq,bvsmod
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
    /// Give a query or a script at most this many operators
    #[arg(long, value_name = "N")]
    size: Option<NonZeroUsize>,
}

impl Subset {
    pub fn is_all(&self) -> bool {
        *self == Self::default()
    }

    pub fn config(&self) -> anyhow::Result<Config> {
        let has =
            |names: &[String], own: &str| names.iter().any(|name| name.eq_ignore_ascii_case(own));
        let is_kept = |name: &str| {
            (self.operators.is_empty() || has(&self.operators, name)) && !has(&self.without, name)
        };
        let mut config = Config::default();
        config.operators.retain(|op| is_kept(op.name()));
        config.extras.retain(|&extra| {
            let is_ruled_out = basis(extra).iter().any(|op| has(&self.without, op.name()));
            is_kept(extra.name()) && !is_ruled_out
        });
        anyhow::ensure!(
            !config.operators.is_empty(),
            "this leaves no operator of KQuery to test; name one, such as Eq"
        );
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

/// A tool that lacks one of these operators lacks `extra` too.
fn basis(extra: Extra) -> &'static [Op] {
    use Operator::*;
    let Extra::Operator(operator) = extra else { return &[] };
    match operator {
        Smod => &[Op::SRem],
        SdivOverflows => &[Op::SDiv],
        UmulOverflows | SmulOverflows | UmulFits | SmulFitsAbove | SmulFitsBelow => &[Op::Mul],
        UaddOverflows | SaddOverflows | Inc => &[Op::Add],
        UsubOverflows | SsubOverflows | Dec => &[Op::Sub],
        NegOverflows => &[Op::Neg],
        Rol | Ror => &[Op::Shl, Op::LShr],
        RotateLeft | RotateRight | Repeat | FromBools => &[Op::Concat],
        BitOf => &[Op::Extract],
        Nand => &[Op::And],
        Nor | Implies => &[Op::Or],
        Xnor => &[Op::Xor],
        UltBit => &[Op::Ult],
        SltBit => &[Op::Slt],
        _ => &[],
    }
}

fn operators() -> PossibleValuesParser {
    PossibleValuesParser::new(
        Op::ALL.iter().map(|op| op.name()).chain(Extra::all().map(Extra::name)),
    )
}

fn widths(text: &str) -> Result<RangeInclusive<u32>, String> {
    let (low, high) = text.split_once('-').unwrap_or((text, text));
    match (low.trim().parse(), high.trim().parse()) {
        (Ok(low @ 1..), Ok(high @ ..=MAX_WIDTH)) if low <= high => Ok(low..=high),
        _ => Err(format!("expected a width from 1 to {MAX_WIDTH}, or a range such as 1-64")),
    }
}
