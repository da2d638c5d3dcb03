//! The pinned-values oracle: with the inputs fixed, a solver must give each term the evaluator's value.

use kqfuzz_generators::Case;
use kquery::{Evaluation, Op, Query};
use rustc_hash::FxHashSet;

use super::{Bench, Blame, Check, Failure, Kind, Oracle, Seat};
use crate::solver::Answer;

/// Of the values, the last so many are asked for. More would double the cost, and show little more.
const VALUES_REQUESTED: usize = 24;

/// A case that asks for the value of every term of `case`, since a wrong value seldom reaches the verdict.
pub fn each_term(case: &Case) -> Case {
    let dag = case.query.dag();
    let terms = dag.ids().filter(|&id| dag.op(id).is_some() && dag.root(id).is_none());
    Case::new(Query::asking_for(dag, terms.collect()), case.inputs.clone())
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

/// What is wrong with an answer to the pinned query: the expected, the actual and the evidence.
fn objection(query: &Query, evaluation: &Evaluation<'_>, answer: &Answer) -> Option<[String; 3]> {
    let (dag, terms) = (query.dag(), &query.parts().values);
    match answer {
        Answer::Valid => {
            let values = terms
                .iter()
                .take(5)
                .map(|&term| format!("\n{} = {}", dag.brief(term), evaluation.value(term)));
            let evidence = format!(
                "The evaluator finds that every constraint holds:{}",
                String::from_iter(values)
            );
            Some([
                "INVALID (sat)".into(),
                answer.to_string(),
                evidence.trim_end_matches(':').into(),
            ])
        }
        Answer::Invalid(Some(model)) => {
            let (&term, given) = terms
                .iter()
                .rev()
                .zip(model.values.iter().rev())
                .rfind(|&(&term, given)| evaluation.value(term) != given)?;
            let (text, right) = (dag.brief(term), evaluation.value(term));
            let evidence =
                "The constraints fix every input, and assert the expected value as well.";
            Some([format!("{text} = {right}"), format!("its model gives {given}"), evidence.into()])
        }
        _ => None,
    }
}

impl Bench {
    pub(super) fn pinned(&mut self, case: &Case, panel: &[Seat]) -> Vec<Failure> {
        let evaluation = case.query.evaluate(&case.inputs);
        let case = Case::new(case.query.clone(), evaluation.inputs().clone());
        let exhibit = pinned_query(&case.query, &evaluation);
        let responses = self.ask(&exhibit, panel);
        let mut failures = Vec::new();
        for response in &responses {
            self.tally.count(Oracle::Pinned, (&response.answer).into());
            failures.extend(self.health(Check::Pinned, &case, &exhibit, response, &responses));
            if let Some([expected, actual, evidence]) =
                objection(&case.query, &evaluation, &response.answer)
            {
                let failure =
                    Failure::new(Check::Pinned, Kind::Pinned, Blame::Suspect, case.clone());
                let failure =
                    Failure { exhibit: exhibit.clone(), expected, actual, evidence, ..failure };
                failures.push(self.accuse(failure, response, &responses));
            }
        }
        failures
    }

    /// How many solvers accept the evaluator's values for `case`, and how many reject them.
    pub(super) fn second_opinions(&mut self, case: &Case) -> (usize, usize) {
        let evaluation = case.query.evaluate(&case.inputs);
        let responses = self.ask(&pinned_query(&case.query, &evaluation), &self.panel());
        let answers =
            responses.iter().map(|response| &response.answer).filter(|answer| answer.is_verdict());
        let objections: Vec<bool> =
            answers.map(|answer| objection(&case.query, &evaluation, answer).is_some()).collect();
        let rejecting = objections.iter().filter(|&&objects| objects).count();
        (objections.len() - rejecting, rejecting)
    }
}
