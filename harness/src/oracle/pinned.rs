//! The pinned-values oracle: with the inputs fixed, a solver must give each term the evaluator's value.

use kqfuzz_generators::Case;
use kqfuzz_judge::symptom::{Blame, Kind, Story, Symptom};
use kquery::{Bv, Evaluation, Inputs, Op, Query, Term};
use num_bigint::BigInt;
use rustc_hash::FxHashSet;

use super::calls;
use super::panel::{Configuration, Panel};
use super::query_failure::{Check, QueryFailure};
use super::tally::{Oracle, Tally};
use crate::solver::Answer;

/// Of the values, the last so many are asked for. More would double the cost, and show little more.
const VALUES_REQUESTED: usize = 24;

/// `case`, which also reads the cell beneath each read over writes, with another value there than the read's.
/// A solver that passes over the write could otherwise make the cell fit.
fn with_cells_beneath(case: &Case) -> (Query, Inputs) {
    let (dag, evaluation) = (case.query.dag(), case.query.evaluate(&case.inputs));
    let mut inputs = evaluation.inputs().clone();
    let query = case.query.edit(|edited, parts| {
        for id in dag.ids() {
            let Term::App(Op::Read, &[index, version]) = dag.term(id) else { continue };
            let (Some(Op::Write), Some(root), Some(array)) =
                (dag.op(version), dag.root(version), dag.array(version))
            else {
                continue;
            };
            let (cell, at) =
                (edited.apply(Op::Read, &[index, root]), evaluation.value(index).unsigned());
            if inputs.get(array, &at).is_none() {
                let other = Bv::new(array.range(), !BigInt::from(evaluation.value(id).unsigned()));
                inputs.set(array.name(), at, other.unsigned());
            }
            parts.constraints.push(edited.apply(Op::Eq, &[cell, cell]));
        }
    });
    (query, inputs)
}

/// Fixes the inputs, asserts the values and also asks for some. The assertions go through the
/// solver's rewriter and search, and the request through its evaluation of models.
fn pinned_query(query: &Query, evaluation: &Evaluation<'_>) -> Query {
    query.edit(|dag, parts| {
        parts.constraints = evaluation.pin_inputs(dag);
        let pins = FxHashSet::from_iter(parts.constraints.clone());
        for &term in &parts.values {
            let value = dag.constant(evaluation.value(term).clone());
            let equation = dag.apply(Op::Eq, &[value, term]);
            if !pins.contains(&equation) {
                parts.constraints.push(equation);
            }
        }
        parts.goal = dag.constant(false);
        parts.values.drain(..parts.values.len().saturating_sub(VALUES_REQUESTED));
    })
}

/// What a solver is asked for `case`.
pub fn asked(case: &Case) -> Query {
    let (query, inputs) = with_cells_beneath(case);
    pinned_query(&query, &query.evaluate(&inputs))
}

/// What is wrong with an answer to the pinned query.
fn objection(query: &Query, evaluation: &Evaluation<'_>, answer: &Answer) -> Option<Story> {
    let (dag, terms) = (query.dag(), &query.parts().values);
    match answer {
        Answer::Valid => {
            let values = terms.iter().take(5).map(|&term| {
                format!("\n{} = {}", dag.brief_with_labels(term), evaluation.value(term))
            });
            let evidence = format!(
                "The evaluator finds that every constraint holds:{}",
                String::from_iter(values)
            );
            Some(Story::new("INVALID (sat)", answer.to_string(), evidence.trim_end_matches(':')))
        }
        Answer::Invalid(Some(model)) => {
            let (&term, given) = terms
                .iter()
                .rev()
                .zip(model.values.iter().rev())
                .rfind(|&(&term, given)| evaluation.value(term) != given)?;
            let (text, right) = (dag.brief_with_labels(term), evaluation.value(term));
            let evidence =
                "The constraints fix every input, and assert the expected value as well.";
            Some(Story::new(
                format!("{text} = {right}"),
                format!("its model gives {given}"),
                evidence,
            ))
        }
        _ => None,
    }
}

pub fn check(
    case: &Case,
    configurations: &[Configuration],
    panel: &mut Panel<'_>,
    tally: &mut Tally,
) -> Vec<QueryFailure> {
    let (query, inputs) = with_cells_beneath(case);
    let evaluation = query.evaluate(&inputs);
    let case = Case::new(case.query.clone(), evaluation.inputs().clone());
    let asked = pinned_query(&query, &evaluation);
    let (responses, mut failures) = (panel.ask(&asked, configurations), Vec::new());
    for response in &responses {
        let oracle =
            if response.configuration.mode.is_default() { Oracle::Pinned } else { Oracle::Modes };
        tally.count(oracle, (&response.answer).into());
        if let Some(story) = objection(&query, &evaluation, &response.answer) {
            let failure = QueryFailure::new(
                Check::Pinned,
                case.clone(),
                (Symptom::new(Kind::Pinned, Blame::Suspect), story),
            );
            let mut failure =
                QueryFailure { asked: asked.clone(), ..failure }.of(response, &responses, panel);
            failure.symptom.verdict = response.answer.verdict();
            failures.push(failure);
        }
        failures.extend(calls::check(
            Check::Pinned,
            &case,
            &asked,
            response,
            &responses,
            panel,
            tally,
        ));
    }
    failures
}

/// How many solvers accept the evaluator's values for `case`, and how many reject them.
pub fn second_opinions(case: &Case, panel: &mut Panel<'_>) -> (usize, usize) {
    let evaluation = case.query.evaluate(&case.inputs);
    let responses = panel.ask(&pinned_query(&case.query, &evaluation), &panel.defaults());
    let answers = Vec::from_iter(
        responses.iter().map(|response| &response.answer).filter(|answer| answer.is_verdict()),
    );
    let rejecting = answers
        .iter()
        .filter(|answer| objection(&case.query, &evaluation, answer).is_some())
        .count();
    (answers.len() - rejecting, rejecting)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_cell_beneath_a_write_is_pinned_to_another_value() {
        let text = "array a[4] : w32 -> w8 = symbolic (query [] false [(Read w8 2 [2=7] @ a)])";
        let case = Case::new(kquery::parse(text).unwrap().remove(0).query, Inputs::default());
        assert!(asked(&case).to_string().contains("(Eq 248 (Read w8 2 a))"), "{}", asked(&case));
    }
}
