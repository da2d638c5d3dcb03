//! What a solver's `simplify` gives for a term is compared with that term, on many inputs.

use kquery::script::{Model, Role, Script, TermId};
use rustc_hash::FxHashMap;

use super::values::{Comparison, Values};
use super::{Hit, Judgement, Rewriting};
use crate::oracle::tally::Outcome;
use crate::solver::Rewritten;

/// One for each term of `rewriting`. The terms' `values` are kept for the next solver.
pub fn judge<'a>(
    Rewriting { batch, roots, request, .. }: &Rewriting<'a>,
    rewritten: Vec<Rewritten>,
    values: &mut FxHashMap<TermId, Values<'a>>,
) -> Vec<Judgement> {
    let commands = rewritten.iter().flat_map(|rewritten| match rewritten {
        Rewritten::Into(result) => ["(simplify ", result, ")\n"],
        _ => ["(echo ", "\"\"", ")\n"],
    });
    let results =
        Script::read(String::from_iter([&*request.declarations].into_iter().chain(commands)));
    // A reply that is not one term would put the others out of step.
    let commands = results.commands().get(request.declarations.lines().count()..);
    let commands = commands.filter(|commands| commands.len() == rewritten.len());

    let judge = |(position, rewritten): (usize, Rewritten)| {
        let hit = |result, model| Some(Hit { position, result, model, whole: None });
        let text = match rewritten {
            Rewritten::Into(text) => text,
            Rewritten::Skipped => return (Outcome::Skipped, None),
            Rewritten::TimedOut => return (Outcome::TimedOut, hit(None, Model::new())),
            Rewritten::Faulted => return (Outcome::Skipped, hit(None, Model::new())),
        };
        let result = match commands.map(|commands| &commands[position].role) {
            Some(&Role::Simplify(node)) => results.term_at(node),
            // Its operands may not fit its operators.
            Some(Role::Faulty) => return (Outcome::Skipped, hit(None, Model::new())),
            _ => None,
        };
        let root = roots[position];
        let values = values.entry(root).or_insert_with(|| Values::of(&batch.terms, root));
        match result.map_or(Comparison::Open, |result| values.compare(results.terms(), result)) {
            Comparison::Same => (Outcome::Compared, None),
            Comparison::Differs(model) => (Outcome::Compared, hit(Some(text), model)),
            Comparison::Open => (Outcome::Skipped, None),
        }
    };
    rewritten.into_iter().enumerate().map(judge).collect()
}
