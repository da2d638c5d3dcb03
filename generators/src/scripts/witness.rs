//! What the evaluator can establish about a check: a model of it, or that it has none.

use kquery::Bv;
use kquery::script::{Evaluation, Head, Model, Script, Symbol, TermId, Terms, Value};
use num_bigint::BigInt;

use crate::Truth;

const SAMPLES: u64 = 24;
/// Checks with up to this many inputs are tried on all of them.
const MOST_INPUTS: usize = 1 << 16;

/// The value that `model` gives `symbol` at `operands`, cut or padded to its sort, or else zero.
pub fn or_zero(model: &Model, symbol: &Symbol, operands: &[Value]) -> Option<Value> {
    let known = model.get(&(symbol.name.clone(), operands.to_vec()));
    let resize = |bits: &Bv, width| Some(Bv::new(width, bits.unsigned()));
    known
        .and_then(|value| value.cast(&symbol.range, &resize))
        .or_else(|| Value::numbered(&symbol.range, 0))
}

pub fn conditions(script: &Script, check: usize) -> Vec<TermId> {
    script.assertions(&script.checks()[check]).iter().map(|assertion| assertion.term).collect()
}

/// Whether the check rests on a word that the evaluator does not know.
pub fn has_foreign_term(script: &Script, check: usize) -> bool {
    let below = script.terms().reachable(conditions(script, check));
    below.into_iter().any(|id| matches!(script.terms()[id].head, Head::Foreign(_)))
}

/// Whether `model` satisfies every check.
pub fn is_planted(script: &Script, model: &Model) -> bool {
    let roots =
        Vec::from_iter((0..script.checks().len()).flat_map(|check| conditions(script, check)));
    let evaluation =
        script.terms().evaluate(roots.clone(), |symbol, operands| or_zero(model, symbol, operands));
    roots.iter().all(|&root| evaluation.truth(root) == Some(true))
}

/// Tries `hint`, then samples, and then all inputs if that takes no more than about `patience` steps.
pub fn search(script: &Script, check: usize, hint: &Model, patience: usize) -> Truth<Model> {
    let (terms, roots) = (script.terms(), conditions(script, check));
    let hinted = terms.evaluate(roots.clone(), |symbol, operands| or_zero(hint, symbol, operands));
    let times = patience / (terms.reachable(roots.clone()).len() + 1 + hinted.repeats);
    // A quantifier over many values can make one evaluation take longer than all that is allowed.
    let count = if hinted.repeats > patience { 0 } else { SAMPLES.min(2 + times as u64) };
    let samples = (0..count).map(|seed| sample(terms, &roots, seed));
    let truth = match [hinted]
        .into_iter()
        .chain(samples)
        .find(|found| holds(&roots, found) == Some(true))
    {
        Some(found) => Truth::Satisfied(found.model),
        None => try_all(&roots, times.clamp(1, MOST_INPUTS), |next| {
            terms.evaluate(roots.clone(), |symbol, _| next(symbol))
        }),
    };
    match truth {
        // A command that we do not know may have asserted more.
        Truth::Satisfied(_) if script.checks()[check].foreign_command.is_some() => Truth::Open,
        _ => truth,
    }
}

/// Whether all of `roots` are true, if that is known.
pub(super) fn holds(roots: &[TermId], evaluation: &Evaluation) -> Option<bool> {
    let is = |truth| roots.iter().any(|&root| evaluation.truth(root) == truth);
    if is(Some(false)) { Some(false) } else { (!is(None)).then_some(true) }
}

/// Gives `evaluate` every way to choose the values that it asks for, if there are no more ways than `most`.
pub(super) fn try_all(
    roots: &[TermId],
    most: usize,
    mut evaluate: impl FnMut(&mut dyn FnMut(&Symbol) -> Option<Value>) -> Evaluation,
) -> Truth<Model> {
    let (mut number, mut count) = (0u64, 1);
    while number < count {
        let mut ways = 1u64;
        let evaluation = evaluate(&mut |symbol| {
            let digits = number / ways;
            ways = ways.saturating_mul(symbol.range.count().unwrap_or(u64::MAX).max(1));
            Value::numbered(&symbol.range, digits)
        });
        count = count.max(ways);
        match holds(roots, &evaluation) {
            Some(true) => return Truth::Satisfied(evaluation.model),
            Some(false) if count <= most as u64 => number += 1,
            _ => return Truth::Open,
        }
    }
    Truth::NoneAmong(number)
}

/// Inputs from a few values, so that equal ones are likely: the script's own, and the ends of the range.
pub fn sample(terms: &Terms, roots: &[TermId], seed: u64) -> Evaluation {
    let mut random = fastrand::Rng::with_seed(seed);
    let literals =
        terms.reachable(roots.iter().copied()).into_iter().filter_map(|id| match &terms[id].head {
            Head::Literal(value) => match &**value {
                Value::Bits(bits) => Some(BigInt::from(bits.unsigned())),
                Value::Float(float) => Some(BigInt::from(float.to_bits().unsigned())),
                Value::Int(number) => Some(number.clone()),
                _ => None,
            },
            _ => None,
        });
    let mut pool = Vec::from_iter(
        literals.chain([0, 1, -1, random.i64(..), random.i64(..)].map(BigInt::from)),
    );
    random.shuffle(&mut pool);
    pool.truncate(1 + seed as usize % 6);
    let mut pick = |width: u32| match seed % 6 {
        5 => Bv::new(width, random.i128(..)),
        _ => Bv::new(width, pool[random.usize(..pool.len())].clone()),
    };
    terms.evaluate(roots.iter().copied(), |symbol, _| Value::picked(&symbol.range, &mut pick))
}
