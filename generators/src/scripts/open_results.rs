//! Looks for the choices that make a solver's model right, where the standard leaves results open.

use std::collections::BTreeSet;

use kquery::Bv;
use kquery::script::{Evaluation, Model, Sort, Symbol, TermId, Terms, Value};
use num_bigint::BigInt;

use super::witness::{holds, try_all};
use crate::Truth;

/// About so many terms are evaluated, first in trying all choices and then in trying likely ones.
const PATIENCE: usize = 1 << 18;

/// Whether `roots` hold under some choice. `given` has the values of the declared symbols, and may suggest open results.
pub fn with_open_results(
    terms: &Terms,
    roots: &[TermId],
    mut given: impl FnMut(&Symbol, &[Value]) -> Option<Value>,
) -> Truth<Model> {
    let mut under = |choices: &Model| {
        let mut sorts = Vec::new();
        let evaluation = terms.evaluate(roots.iter().copied(), |symbol, operands| {
            let place = (symbol.name.clone(), operands.to_vec());
            let known = choices.get(&place).cloned().or_else(|| given(symbol, operands));
            if !symbol.is_open_result() {
                return known;
            }
            sorts.push((place, symbol.range.clone()));
            known.or_else(|| Value::numbered(&symbol.range, 0))
        });
        (evaluation, sorts)
    };
    let parts = terms.reachable(roots.iter().copied());
    let conditions = Vec::from_iter(roots.iter().flat_map(|&root| terms.conjuncts(root)));
    let score = |evaluation: &Evaluation| {
        conditions.iter().filter(|&&one| evaluation.truth(one) == Some(true)).count()
    };

    // One choice is changed at a time, as long as that makes more conditions true.
    let (mut choices, mut best) = (Model::new(), under(&Model::new()));
    let times = PATIENCE / (parts.len() + best.0.repeats);
    let mut tries = 0..times;
    while holds(roots, &best.0) != Some(true) {
        let changes = best.1.iter().flat_map(|(place, sort)| {
            likely(terms, &parts, &best.0, sort)
                .into_iter()
                .map(move |value| (place.clone(), value))
        });
        let better = changes.zip(&mut tries).find_map(|(change, _)| {
            let changed = Model::from_iter(choices.clone().into_iter().chain([change]));
            let outcome = under(&changed);
            (score(&outcome.0) > score(&best.0)).then_some((changed, outcome))
        });
        let Some(better) = better else {
            return try_all(roots, times, |next| {
                terms.evaluate(roots.iter().copied(), |symbol, operands| {
                    if symbol.is_open_result() { next(symbol) } else { given(symbol, operands) }
                })
            });
        };
        (choices, best) = better;
    }
    Truth::Satisfied(best.0.model)
}

/// The values of `sort` that the script has, its first few, and their neighbours.
fn likely(
    terms: &Terms,
    parts: &[TermId],
    evaluation: &Evaluation,
    sort: &Sort,
) -> BTreeSet<Value> {
    let own = parts.iter().filter(|&&part| terms[part].sort == *sort);
    let own = own.filter_map(|&part| evaluation.value(part).cloned());
    let first = (0..3).filter_map(|number| Value::numbered(sort, number));
    let beside = |value: Value| {
        [-1, 0, 1].map(|step: i32| match &value {
            Value::Bits(bits) => {
                Value::Bits(Bv::new(bits.width(), BigInt::from(bits.unsigned()) + step))
            }
            Value::Int(number) => Value::Int(number + step),
            Value::Real(real) => Value::Real((&**real + BigInt::from(step)).into()),
            other => other.clone(),
        })
    };
    own.chain(first).flat_map(beside).collect()
}
