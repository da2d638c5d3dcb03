//! Inputs for one term, each with the value that the term has on it.

use fastrand::Rng;
use kqfuzz_generators::scripts::{edgy_float, or_zero};
use kquery::Bv;
use kquery::script::{Float, Format, Head, Model, Sort, TermId, Terms, Value};
use num_bigint::BigInt;

use super::translation::{encoding, width};
use crate::search::term_lanes::{self, TermLanes};

/// What lanes cannot hold takes the reference evaluator, and gets this part of the inputs, unless it has floats.
const SLOW_SHARE: usize = 4;
/// So many lanes are worth a further round of aiming, up to the most.
const LANES_A_ROUND: usize = 8;
const MOST_ROUNDS: usize = 2;

/// A term that is not an array.
pub struct Subject<'a> {
    terms: &'a Terms,
    root: TermId,
    parts: Vec<TermId>,
    pub variables: Vec<TermId>,
}

pub struct Sample {
    /// By variable. A Boolean is one bit, and a float its encoding.
    pub inputs: Vec<Value>,
    pub value: Bv,
    /// Of the value, if that is a float.
    format: Option<Format>,
}

impl Sample {
    /// Any NaN is as good as another.
    pub fn has_value(&self, bits: &Bv) -> bool {
        match self.format.filter(|format| format.width() == bits.width()) {
            Some(format) => Float::from_bits(format, bits).to_bits() == self.value,
            None => *bits == self.value,
        }
    }
}

impl<'a> Subject<'a> {
    pub fn new(terms: &'a Terms, root: TermId) -> Self {
        let parts = term_lanes::parts(terms, root);
        let is_variable = |&id: &TermId| matches!(terms[id].head, Head::Symbol(_));
        Self { terms, root, variables: parts.iter().copied().filter(is_variable).collect(), parts }
    }

    /// At most `count` that suit the term, or all that there are.
    pub fn samples(&self, count: usize, random: &mut Rng) -> Vec<Sample> {
        self.in_lanes(count, random).unwrap_or_else(|| {
            let count = if self.variables.is_empty() {
                1
            } else if self.has_floats() {
                count
            } else {
                count.div_ceil(SLOW_SHARE)
            };
            (0..count).filter_map(|_| self.at(&self.model(&self.picked(random)))).collect()
        })
    }

    pub fn has_floats(&self) -> bool {
        self.parts.iter().any(|&part| self.terms[part].sort.format().is_some())
    }

    /// By the reference evaluator. `None` where the standard leaves some result open.
    pub fn at(&self, model: &Model) -> Option<Sample> {
        let evaluation =
            self.terms.evaluate([self.root], |symbol, operands| or_zero(model, symbol, operands));
        let input = |&id: &TermId| {
            let value = evaluation.value(id)?;
            Some(encoding(value).map_or_else(|| value.clone(), Value::Bits))
        };
        Some(Sample {
            inputs: self.variables.iter().map(input).collect::<Option<_>>()?,
            value: encoding(
                evaluation.value(self.root).filter(|_| !evaluation.has_open_result())?,
            )?,
            format: self.terms[self.root].sort.format(),
        })
    }

    pub fn model(&self, inputs: &[Value]) -> Model {
        let entry = |(&id, input): (&TermId, &Value)| {
            let Head::Symbol(symbol) = &self.terms[id].head else { return None };
            let value = match (input, symbol.range.format()) {
                (Value::Bits(bits), Some(format)) => Float::from_bits(format, bits).into(),
                _ => input.clone(),
            };
            Some(((symbol.name.clone(), Vec::new()), value))
        };
        self.variables.iter().zip(inputs).filter_map(entry).collect()
    }

    fn in_lanes(&self, count: usize, random: &mut Rng) -> Option<Vec<Sample>> {
        let width = |id: TermId| width(&self.terms[id].sort);
        let bits = self.variables.iter().map(|&id| width(id)).sum::<u32>();
        let all = 1usize.checked_shl(bits).filter(|&all| all <= 2 * count);
        let mut lanes = TermLanes::new(self.terms, &self.parts, all.unwrap_or(count))?;
        if all.is_some() {
            self.variables.iter().fold(0, |taken, &id| {
                let values = lanes.of_mut(id).iter_mut().zip(0u64..);
                values.for_each(|(value, lane)| *value = (lane >> taken) % (1 << width(id)));
                taken + width(id)
            });
            lanes.evaluate()?;
        } else {
            lanes.aim(&self.variables, MOST_ROUNDS.min(count / LANES_A_ROUND), random.fork())?;
        }
        let value = |id: TermId, lane: usize| Bv::new(width(id), lanes.of(id)[lane]);
        let sample = |lane: usize| Sample {
            inputs: self.variables.iter().map(|&id| Value::Bits(value(id, lane))).collect(),
            value: value(self.root, lane),
            format: None,
        };
        Some((0..all.unwrap_or(count)).map(sample).collect())
    }

    /// Each is near a constant of the term or an earlier value, or at an end of the range, or has each of its words at one.
    fn picked(&self, random: &mut Rng) -> Vec<Value> {
        let literal = |&id: &TermId| match &self.terms[id].head {
            Head::Literal(value) => value.to_bits(),
            _ => None,
        };
        let (mut floats, mut seeds) = (Vec::new(), self.has_floats().then(|| random.fork()));
        let mut known = Vec::from_iter(self.parts.iter().filter_map(literal));
        let mut pick = |width: u32| {
            let landmark = match (random.u8(..10), random.choice(&known)) {
                (0..3, Some(known)) => BigInt::from(known.unsigned()),
                (3, _) => BigInt::ZERO,
                (4, _) => BigInt::from(1) << (width - 1),
                (5, _) => BigInt::from(1) << random.u32(..width),
                (6, _) => random.u32(..=width).into(),
                _ => {
                    let mut word =
                        || [0, u64::MAX, random.u64(..), random.u64(..)][random.usize(..4)];
                    Bv::from_words(width, &Vec::from_iter((0..width.div_ceil(64)).map(|_| word())))
                        .unsigned()
                        .into()
                }
            };
            let value = Bv::new(width, landmark + [0, 0, 0, -1, -1, 1][random.usize(..6)]);
            known.push(value.clone());
            value
        };
        let value = |&id: &TermId| match &self.terms[id].sort {
            Sort::Bool => Some(Value::Bits(pick(1))),
            Sort::Float(format) => {
                floats.push(edgy_float(*format, &floats, seeds.as_mut()?.u64(..)));
                floats.last().cloned().map(Value::from)
            }
            sort => Value::picked(sort, &mut pick),
        };
        self.variables.iter().filter_map(value).collect()
    }
}
