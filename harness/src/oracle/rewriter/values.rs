//! A term's values on a set of inputs, which are all that there are if those are few.

use std::cell::OnceCell;

use kqfuzz_generators::scripts::{or_zero, sample};
use kqfuzz_judge::search::lanes::mask;
use kqfuzz_judge::search::term_lanes::{TermLanes, number, parts, width};
use kquery::script::{Evaluation, Head, Model, Symbol, TermId, Terms, Value};

const EXHAUSTIVE_BITS: u32 = 10;
const SAMPLES: usize = 128;
/// What lanes cannot hold takes the reference evaluator, which is a hundred times slower.
const SLOW_SAMPLES: u64 = 6;

/// The values of each variable.
type Inputs<'a> = Vec<(&'a Symbol, Vec<u64>)>;

pub struct Values<'a> {
    terms: &'a Terms,
    root: TermId,
    quick: Option<(Inputs<'a>, Vec<u64>)>,
    slow: OnceCell<Vec<Evaluation>>,
}

pub enum Comparison {
    Same,
    Differs(Model),
    /// The evaluator does not know one of the two.
    Open,
}

impl<'a> Values<'a> {
    pub fn of(terms: &'a Terms, root: TermId) -> Self {
        let quick = inputs(terms, root).and_then(|inputs| {
            let values = evaluate(terms, root, &inputs)?;
            Some((inputs, values))
        });
        Self { terms, root, quick, slow: OnceCell::new() }
    }

    /// With the term `other` of `its_terms`, which has its variables' names.
    pub fn compare(&self, its_terms: &Terms, other: TermId) -> Comparison {
        if let Some((inputs, values)) = &self.quick
            && let Some(others) = evaluate(its_terms, other, inputs)
        {
            let lane = values.iter().zip(others).position(|(value, other)| *value != other);
            return lane.map_or(Comparison::Same, |lane| Comparison::Differs(model(inputs, lane)));
        }
        let samples =
            || (0..SLOW_SAMPLES).map(|seed| sample(self.terms, &[self.root], seed)).collect();
        for evaluation in self.slow.get_or_init(samples) {
            let its = its_terms
                .evaluate([other], |symbol, operands| or_zero(&evaluation.model, symbol, operands));
            match evaluation.value(self.root).zip(its.value(other)) {
                Some((value, other)) if value == other => {}
                _ if evaluation.has_open_result() || its.has_open_result() => {}
                Some(_) => {
                    return Comparison::Differs(
                        its.model.into_iter().chain(evaluation.model.clone()).collect(),
                    );
                }
                None => return Comparison::Open,
            }
        }
        Comparison::Same
    }
}

fn model(inputs: &Inputs<'_>, lane: usize) -> Model {
    let entry = |(symbol, values): &(&Symbol, Vec<u64>)| {
        Some(((symbol.name.clone(), Vec::new()), Value::numbered(&symbol.range, values[lane])?))
    };
    inputs.iter().filter_map(entry).collect()
}

/// Samples are corners, neighbours of the term's own numbers and of other variables, or random.
fn inputs(terms: &Terms, root: TermId) -> Option<Inputs<'_>> {
    let (mut variables, mut numbers) = (Vec::new(), vec![0]);
    for id in terms.reachable([root]) {
        let width = width(&terms[id].sort)?;
        match &terms[id].head {
            Head::Symbol(symbol) if symbol.domain.is_empty() => variables.push((&**symbol, width)),
            Head::Literal(value) => numbers.push(number(value)?),
            _ => {}
        }
    }
    let (bits, mut taken) = (variables.iter().map(|(_, width)| width).sum::<u32>(), 0);
    let (mut inputs, mut random) = (Inputs::new(), fastrand::Rng::with_seed(0));
    for (symbol, width) in variables {
        let sample = |lane: usize| {
            let near = match random.u8(..8) {
                0 | 1 => numbers[random.usize(..numbers.len())],
                2 => 1 << (width - 1),
                3 => 1 << random.u32(..width),
                4 => u64::from(random.u32(..=width)),
                5 if !inputs.is_empty() => inputs[random.usize(..inputs.len())].1[lane],
                _ => random.u64(..),
            };
            [
                near,
                near,
                near,
                near,
                near.wrapping_add(1),
                near.wrapping_sub(1),
                !near,
                near.wrapping_neg(),
            ][random.usize(..8)]
                & mask(width)
        };
        let values = match bits {
            ..=EXHAUSTIVE_BITS => (0..1 << bits).map(|lane| lane >> taken & mask(width)).collect(),
            _ => (0..SAMPLES).map(sample).collect(),
        };
        inputs.push((symbol, values));
        taken += width;
    }
    Some(inputs)
}

/// `None` if lanes cannot hold some part of it.
fn evaluate(terms: &Terms, root: TermId, inputs: &Inputs<'_>) -> Option<Vec<u64>> {
    let (parts, count) = (parts(terms, root), inputs.first().map_or(1, |(_, values)| values.len()));
    let mut lanes = TermLanes::new(terms, &parts, count)?;
    for &id in &parts {
        if let Head::Symbol(symbol) = &terms[id].head {
            lanes.of_mut(id).copy_from_slice(&inputs.iter().find(|input| *input.0 == **symbol)?.1);
        }
    }
    lanes.evaluate()?;
    Some(lanes.of(root).into())
}

#[cfg(test)]
mod tests {
    use kqfuzz_generators::scripts::{Vocabulary, batch};
    use quickcheck::{Gen, QuickCheck};

    use super::*;

    #[test]
    fn every_lane_has_the_reference_evaluators_value() {
        fn property(seed: u64, lane: usize) -> bool {
            let batch = batch(64, seed, 0, &Vocabulary::of(|_| true));
            let terms = &batch.terms;
            let agreements =
                Vec::from_iter(terms.reachable(batch.roots).into_iter().filter_map(|id| {
                    let (inputs, values) = Values::of(terms, id).quick?;
                    let lane = lane % values.len();
                    let model = model(&inputs, lane);
                    let reference =
                        terms.evaluate([id], |symbol, operands| or_zero(&model, symbol, operands));
                    Some(number(reference.value(id)?) == Some(values[lane]))
                }));
            agreements.len() > 50 && !agreements.contains(&false)
        }
        QuickCheck::new()
            .rng(Gen::from_size_and_seed(100, 1))
            .tests(200)
            .quickcheck(property as fn(_, _) -> _);
    }
}
