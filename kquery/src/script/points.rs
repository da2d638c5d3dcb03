//! A model's function as a table. Solvers write one as a chain of `ite`, with a link for each point.

use rustc_hash::FxHashMap;

use super::read::Function;
use super::{Head, Operator, TermId, Terms, Value};

pub struct Points {
    parameters: Vec<TermId>,
    /// By operands.
    listed: FxHashMap<Vec<Value>, TermId>,
    /// What is left of the body, from the first link that tests for no single point.
    elsewhere: TermId,
}

impl Points {
    pub fn of(Function { parameters, body }: Function, terms: &Terms) -> Self {
        let (mut listed, mut elsewhere) = (FxHashMap::default(), body);
        while let (Head::Operator(Operator::Ite, _), &[test, here, rest]) =
            (&terms[elsewhere].head, &terms[elsewhere].args[..])
            && let Some(point) = point(test, &parameters, terms)
        {
            listed.entry(point).or_insert(here);
            elsewhere = rest;
        }
        Self { parameters, listed, elsewhere }
    }

    pub fn at(&self, operands: &[Value], terms: &Terms) -> Option<Value> {
        (operands.len() == self.parameters.len()).then_some(())?;
        let cast = |(&parameter, operand): (&TermId, &Value)| {
            operand.cast(&terms[parameter].sort, &|_, _| None)
        };
        let operands: Vec<_> =
            self.parameters.iter().zip(operands).map(cast).collect::<Option<_>>()?;
        let term = *self.listed.get(&operands).unwrap_or(&self.elsewhere);
        value(term, self.parameters.iter().copied().zip(operands).collect(), terms)
    }
}

/// The only operands on which `test` is true, if it equates each parameter with a plain value.
fn point(test: TermId, parameters: &[TermId], terms: &Terms) -> Option<Vec<Value>> {
    let equations = Some(terms.conjuncts(test)).filter(|all| all.len() == parameters.len())?;
    let operand = |&parameter: &TermId| {
        let other =
            equations.iter().find_map(|&id| match (&terms[id].head, &terms[id].args[..]) {
                (Head::Operator(Operator::Equal, _), &[one, other] | &[other, one])
                    if one == parameter =>
                {
                    Some(other)
                }
                _ => None,
            })?;
        let is_plain = |value: &Value| !matches!(value, Value::Array(_) | Value::Data(_));
        (!terms[other].is_open).then(|| value(other, FxHashMap::default(), terms))?.filter(is_plain)
    };
    parameters.iter().map(operand).collect()
}

fn value(term: TermId, given: FxHashMap<TermId, Value>, terms: &Terms) -> Option<Value> {
    if let Head::Literal(value) = &terms[term].head {
        return Some(Value::clone(value));
    }
    terms.evaluate_given(given, [term], |_, _| None).value(term).cloned()
}
