//! The values that a log has for a check, where it has no model to go with them.

use kqfuzz_judge::blame::Claim;
use kquery::script::{Head, Interpretation, Model, Node, Role, Script, TermId, Value};

use crate::oracle::model::false_value;
use crate::oracle::script::models::{given_values, has_bits_of_floats, operands};
use crate::solver::Transcript;

#[derive(Default)]
pub struct Given {
    values: Vec<(Node, TermId, Value)>,
    /// The positions of the requests with a value that no script can state, such as an element of a declared sort.
    pub unread: Vec<usize>,
}

impl Given {
    pub fn read(script: &Script, check: usize, transcript: &Transcript) -> Self {
        let (mut given, mut is_vague) = (Self::default(), None);
        for (position, request) in script.requests(check) {
            let Role::Values(terms) = &request.role else { continue };
            let before = given.values.len();
            let texts = given_values(script, position, transcript)
                .filter(|_| !*is_vague.get_or_insert_with(|| has_bits_of_floats(script, check)));
            given.values.extend(texts.into_iter().flatten().filter_map(|(node, term, text)| {
                let sort = Some(&script.terms()[term].sort).filter(|sort| !sort.is_open())?;
                Some((node, term, Interpretation::read_value(&text, sort)?))
            }));
            if given.values.len() < before + terms.len()
                && transcript.replies.contains_key(&position)
            {
                given.unread.push(position);
            }
        }
        given
    }

    /// What the evaluator finds if each constant has its given value, and the others none. `None` if that does not tell.
    pub fn claim(&self, script: &Script, check: usize) -> Option<Claim<Model>> {
        let (terms, own) = (script.terms(), &script.checks()[check]);
        let constants =
            Model::from_iter(self.values.iter().rev().filter_map(|(_, term, value)| {
                let Head::Symbol(symbol) = &terms[*term].head else { return None };
                symbol.domain.is_empty().then(|| ((symbol.name.clone(), Vec::new()), value.clone()))
            }));
        (!self.values.is_empty()).then_some(())?;
        let assertions = script.assertions(own);
        let roots = assertions.iter().map(|it| it.term).chain(self.values.iter().map(|it| it.1));
        let evaluation = terms.evaluate(roots, |symbol, operands| {
            constants.get(&(symbol.name.clone(), operands.to_vec())).cloned()
        });
        if let Some(broken) = assertions.iter().find(|it| evaluation.truth(it.term) == Some(false))
        {
            let (text, sides) =
                (script.at(broken.node).brief(), operands(script, broken.node, &evaluation));
            return Some(Claim::FalseModel(evaluation.model, format!("{text} is false{sides}")));
        }
        let mut is_decided = own.foreign_command.is_none()
            && assertions.iter().all(|it| evaluation.truth(it.term).is_some());
        for (node, term, given) in &self.values {
            match evaluation.value(*term).and_then(|right| Some((right, right.equals(given)?))) {
                Some((_, true)) => {}
                Some((right, false)) => {
                    let story = false_value(&script.at(*node).brief(), right, given);
                    return Some(Claim::FalseValue(evaluation.model, story));
                }
                None => is_decided = false,
            }
        }
        is_decided.then_some(Claim::TrueModel(evaluation.model))
    }

    /// Of an array they fix the cells that it lists, since not every solver can compare one with a constant array.
    pub fn equations(&self, script: &Script) -> Vec<String> {
        let equations = |(node, _, value): &(Node, TermId, Value)| match (script.at(*node), value) {
            (term, Value::Array(table)) => table
                .cells()
                .map(|(index, cell)| format!("(= (select {term} {index}) {cell})"))
                .collect(),
            (term, _) => vec![format!("(= {term} {value})")],
        };
        self.values.iter().flat_map(equations).collect()
    }
}
