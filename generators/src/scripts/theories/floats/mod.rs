//! Terms on floats: a few operators in one or two formats, with conversions between those and bit-vectors.

pub mod isolation;
mod pins;
mod sweep;
pub mod values;

use kquery::script::{Builtin, FloatOperator, Format, NumberOperator, Sort, TermId, Value};

use self::FloatOperator::*;
use crate::dice::Dice;
use crate::scripts::builder::Builder;
use crate::scripts::vocabulary::{Feature, Vocabulary};

/// In percent, of the scripts on floats.
pub const SWEEP_SHARE: u32 = 60;

const ARITHMETIC: &[FloatOperator] = &[
    Add,
    Sub,
    Mul,
    Div,
    Fma,
    Fma,
    Sqrt,
    Rem,
    RoundToIntegral,
    RoundToIntegral,
    Min,
    Max,
    Abs,
    Neg,
];
const CONVERSIONS: &[FloatOperator] = &[
    ToFloat,
    ToFloat,
    ToFloat,
    UnsignedToFloat,
    ToUnsigned,
    ToSigned,
    ToReal,
    ToEncoding,
    Assemble,
];
const PREDICATES: &[FloatOperator] = &[
    Leq,
    Lt,
    Geq,
    Gt,
    Eq,
    Eq,
    IsNormal,
    IsSubnormal,
    IsZero,
    IsInfinite,
    IsNan,
    IsNegative,
    IsPositive,
];
/// The circuit of a remainder doubles with each bit of the exponent.
const MOST_EXPONENT_BITS_IN_REM: u32 = 5;
/// Up to so many bits, a solver soon finds the floats that a script asks for.
const WIDEST_SEARCHED: u32 = 12;

#[derive(Clone)]
pub struct FloatSwarm {
    pub formats: Vec<Format>,
    operators: Vec<FloatOperator>,
    /// Of the whole numbers that are converted.
    widths: Vec<u32>,
}

impl FloatSwarm {
    pub fn new(dice: &mut Dice<'_, '_>, vocabulary: &Vocabulary) -> Self {
        let [half, single, double, _] = Format::STANDARD;
        let mut format = || match dice.within(0..=19) {
            0..14 if vocabulary.has(Feature::AnyFloats) => {
                let exponent = dice.pick(&[2, 2, 3, 3, 4, 5]);
                // Z3 says that it cannot add where the exponent is the wider part.
                Format { exponent, precision: dice.pick(&[3, 4, 4, 5, 6, 8, 11]).max(exponent) }
            }
            0..17 if vocabulary.has(Feature::StandardFloats) => half,
            0..19 => single,
            _ => double,
        };
        let mut formats = vec![format(), format()];
        formats.truncate(dice.pick(&[1, 1, 2]));
        let is_tiny = formats.iter().all(|format| format.width() < half.width());
        let mut operators =
            dice.several(if is_tiny { 2..=5 } else { 1..=2 }, &[ARITHMETIC, CONVERSIONS].concat());
        operators.retain(|operator| match operator {
            ToReal => vocabulary.has(Feature::Reals),
            ToEncoding => vocabulary.has(Feature::FloatEncodings),
            Rem => formats.iter().all(|format| format.exponent <= MOST_EXPONENT_BITS_IN_REM),
            _ => true,
        });
        if operators.is_empty() || formats.len() > 1 {
            operators.push(ToFloat);
        }
        operators.extend(operators.clone());
        operators.extend(dice.several(0..=1, PREDICATES));
        let Format { exponent, precision } = formats[0];
        // The largest float takes about so many bits as a whole number.
        let largest = 1 << (exponent - 1).min(6);
        let widths =
            [1, 2, 3, 4, 8, 16, 32, precision, precision + 1, precision + 3, largest, largest + 1];
        let widths =
            dice.several(1..=2, &widths).into_iter().map(|width| vocabulary.nearest_width(width));
        Self { formats, operators, widths: widths.collect() }
    }

    pub fn is_costly(&self) -> bool {
        let is_hard = |operator: &FloatOperator| matches!(operator, Mul | Div | Fma | Sqrt | Rem);
        let widest = if self.operators.iter().any(is_hard) { WIDEST_SEARCHED } else { 32 };
        self.formats.iter().any(|format| format.width() > widest)
    }

    fn gives(&self, operator: FloatOperator, sort: &Sort) -> bool {
        match operator {
            _ if PREDICATES.contains(&operator) => *sort == Sort::Bool,
            ToUnsigned | ToSigned => sort.width().is_some(),
            ToEncoding => self.formats.iter().any(|format| sort.width() == Some(format.width())),
            ToReal => *sort == Sort::Real,
            _ => sort.format().is_some(),
        }
    }
}

impl Builder<'_, '_, '_> {
    pub(super) fn float_root(&mut self, swarm: &FloatSwarm, depth: u32) -> TermId {
        let (operator, format) = (self.dice.pick(&swarm.operators), self.dice.pick(&swarm.formats));
        let whole = Sort::Bits(self.dice.pick(&swarm.widths));
        let sorts = [Sort::Bool, Sort::Real, whole, Sort::Bits(format.width())];
        let sort = sorts.into_iter().find(|sort| swarm.gives(operator, sort));
        self.float_application(swarm, operator, &sort.unwrap_or(Sort::Float(format)), depth)
    }

    pub(super) fn float_term(
        &mut self,
        swarm: &FloatSwarm,
        sort: &Sort,
        depth: u32,
    ) -> Option<TermId> {
        let mut fitting =
            if *sort == Sort::Bool { PREDICATES.into() } else { swarm.operators.clone() };
        fitting.retain(|&operator| swarm.gives(operator, sort));
        let operator = self.dice.try_pick(&fitting)?;
        Some(self.float_application(swarm, operator, sort, depth))
    }

    /// `one` and `other`, which are floats or reals, in one of their orders.
    pub(in crate::scripts) fn ordering(&mut self, one: TermId, other: TermId) -> Option<TermId> {
        let relation = match self.sort(one) {
            Sort::Float(_) => float(self.dice.pick(&[Leq, Lt, Geq, Gt, Eq]), &[]),
            Sort::Real => Builtin::Number(
                self.dice.pick(&[NumberOperator::Leq, NumberOperator::Lt]),
                [].into(),
            ),
            _ => return None,
        };
        self.dice.percent(50).then(|| self.builtin(relation, &[one, other]))
    }

    fn float_application(
        &mut self,
        swarm: &FloatSwarm,
        operator: FloatOperator,
        sort: &Sort,
        depth: u32,
    ) -> TermId {
        let mut formats = swarm.formats.clone();
        formats.retain(|format| operator != ToEncoding || sort.width() == Some(format.width()));
        let (any, whole) =
            (Sort::Float(self.dice.pick(&formats)), Sort::Bits(self.dice.pick(&swarm.widths)));
        let Format { exponent, precision } = sort.format().unwrap_or(formats[0]);
        let target = vec![exponent, precision];
        // With whether it rounds, and how many operands it has beside that.
        let (indices, rounds, of, count) = match operator {
            Assemble => {
                let parts =
                    [1, exponent, precision - 1].map(|width| self.term(&Sort::Bits(width), 0));
                return self.builtin(float(Assemble, &[]), &parts);
            }
            Nan | PlusInfinity | MinusInfinity | PlusZero | MinusZero => (target, false, any, 0),
            Abs | Neg => (vec![], false, sort.clone(), 1),
            Rem | Min | Max => (vec![], false, sort.clone(), 2),
            Sqrt | RoundToIntegral => (vec![], true, sort.clone(), 1),
            Add | Sub | Mul | Div => (vec![], true, sort.clone(), 2),
            Fma => (vec![], true, sort.clone(), 3),
            Leq | Lt | Geq | Gt | Eq => (vec![], false, any, 2),
            IsNormal | IsSubnormal | IsZero | IsInfinite | IsNan | IsNegative | IsPositive => {
                (vec![], false, any, 1)
            }
            ToReal | ToEncoding => (vec![], false, any, 1),
            ToUnsigned | ToSigned => (Vec::from_iter(sort.width()), true, any, 1),
            UnsignedToFloat => (target, true, whole, 1),
            ToFloat => match self.dice.within(0..=9) {
                0..7 if any != *sort => (target, true, any, 1),
                0 | 1 if self.vocabulary.has(Feature::Decimals) => {
                    let real = values::decimal(&mut self.dice, Format { exponent, precision });
                    let args =
                        [self.rounding(), self.terms.literal(Value::Real(real.into()), Sort::Real)];
                    return self.builtin(float(ToFloat, &target), &args);
                }
                2 | 3 => (target, false, Sort::Bits(exponent + precision), 1),
                _ => (target, true, whole, 1),
            },
        };
        let mut args = Vec::from_iter(rounds.then(|| self.rounding()));
        for position in 0..count {
            let literal = (position > 0 && self.dice.percent(self.swarm.literal_share))
                .then(|| self.constant(&of));
            args.push(literal.flatten().unwrap_or_else(|| self.term(&of, depth)));
        }
        if count > 1 && self.dice.percent(50) {
            args[usize::from(rounds)..].reverse();
        }
        self.builtin(float(operator, &indices), &args)
    }

    pub(in crate::scripts) fn any_float(&mut self, format: Format) -> Value {
        let float = values::float(&mut self.dice, format, &self.floats);
        self.floats.push(float.clone());
        float.into()
    }

    fn rounding(&mut self) -> TermId {
        let literal = self.dice.percent(70).then(|| self.constant(&Sort::Rounding));
        literal.flatten().unwrap_or_else(|| self.variable(&Sort::Rounding))
    }
}

fn float(operator: FloatOperator, indices: &[u32]) -> Builtin {
    Builtin::Float(operator, indices.into())
}
