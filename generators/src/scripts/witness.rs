//! What the evaluator can establish about a check: a model of it, or that it has none.

use kquery::Bv;
use kquery::script::{Evaluation, Head, Model, Script, Symbol, TermId, Terms, Value};
use num_bigint::BigInt;

use crate::Truth;

const SAMPLES: u64 = 24;
/// Checks with up to this many input bits are tried on all inputs.
const EXHAUSTIVE_BITS: u32 = 16;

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
    let satisfies =
        |evaluation: &Evaluation| roots.iter().all(|&root| evaluation.truth(root) == Some(true));
    let size = terms.reachable(roots.clone()).len() + 1;
    let hinted = terms.evaluate(roots.clone(), |symbol, operands| or_zero(hint, symbol, operands));
    let samples =
        (0..SAMPLES.min(2 + (patience / size) as u64)).map(|seed| sample(terms, &roots, seed));
    // A command that we do not know may have asserted more.
    let is_all_known = script.checks()[check].foreign_command.is_none();
    if let Some(found) = [hinted].into_iter().chain(samples).find(satisfies) {
        return if is_all_known { Truth::Satisfied(found.model) } else { Truth::Open };
    }

    let most_bits = (patience / size).max(1).ilog2().min(EXHAUSTIVE_BITS);
    let (mut number, mut bits) = (0u64, 0);
    while number < 1 << bits {
        let mut taken = 0u32;
        let evaluation = terms.evaluate(roots.clone(), |symbol, _| {
            let value = number.unbounded_shr(taken);
            taken = taken.saturating_add(symbol.range.bits().unwrap_or(u32::MAX));
            Value::numbered(&symbol.range, value)
        });
        bits = bits.max(taken);
        match satisfies(&evaluation) {
            true if is_all_known => return Truth::Satisfied(evaluation.model),
            _ if bits > most_bits
                || roots.iter().all(|&root| evaluation.truth(root) != Some(false)) =>
            {
                return Truth::Open;
            }
            _ => number += 1,
        }
    }
    Truth::NoneAmong(number)
}

/// Inputs from a few values, so that equal ones are likely: the script's own, and the ends of the range.
pub fn sample(terms: &Terms, roots: &[TermId], seed: u64) -> Evaluation {
    let mut random = fastrand::Rng::with_seed(seed);
    let literals =
        terms.reachable(roots.iter().copied()).into_iter().filter_map(|id| match &terms[id].head {
            Head::Literal(value) if let Value::Bits(bits) = &**value => {
                Some(BigInt::from(bits.unsigned()))
            }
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
