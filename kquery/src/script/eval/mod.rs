//! The reference evaluator for scripts. It walks the terms, and asks each theory what its operators give.
//!
//! A term of a theory that we do not know has no value, and neither has what depends on it.

mod binders;
mod stretches;

use std::collections::BTreeMap;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::theory::logic::truth;
use super::{Builtin, Head, Operator, Sort, Symbol, Table, Term, TermId, Terms, Value};

/// The values of constants, and of functions at some operands, by name and operands.
pub type Model = BTreeMap<(Arc<str>, Vec<Value>), Value>;

/// The values of some terms, and of all below them.
#[derive(Default)]
pub struct Evaluation {
    values: FxHashMap<TermId, Value>,
    /// What was chosen for the declared symbols, and for the results that the standard leaves open.
    pub model: Model,
    /// How often a term under a binder was evaluated again.
    pub repeats: usize,
}

impl Evaluation {
    /// A term's value, if it has one.
    pub fn value(&self, id: TermId) -> Option<&Value> {
        self.values.get(&id)
    }

    /// The truth of a Boolean term, if it has one.
    pub fn truth(&self, id: TermId) -> Option<bool> {
        truth(self.value(id))
    }

    /// Whether it took a choice that the standard leaves to the solver.
    pub fn has_open_result(&self) -> bool {
        self.model.keys().any(|(name, _)| Symbol::open_result(name).is_some())
    }

    fn set(&mut self, id: TermId, value: Option<Value>) {
        match value {
            Some(value) => self.values.insert(id, value),
            None => self.values.remove(&id),
        };
    }
}

struct Evaluator<'a> {
    terms: &'a Terms,
    choose: &'a mut dyn FnMut(&Symbol, &[Value]) -> Option<Value>,
    so_far: Evaluation,
    /// How many binders are being evaluated.
    depth: usize,
}

impl Terms {
    /// Evaluates `roots`, asking `choose` for a symbol's value at some operands when it is first needed.
    ///
    /// A result that the standard leaves open is asked for in the same way: see [`Symbol::open_result`].
    pub fn evaluate(
        &self,
        roots: impl IntoIterator<Item = TermId>,
        choose: impl FnMut(&Symbol, &[Value]) -> Option<Value>,
    ) -> Evaluation {
        self.evaluate_given(FxHashMap::default(), roots, choose)
    }

    /// The same, where parameters have these `values`.
    pub(super) fn evaluate_given(
        &self,
        values: FxHashMap<TermId, Value>,
        roots: impl IntoIterator<Item = TermId>,
        mut choose: impl FnMut(&Symbol, &[Value]) -> Option<Value>,
    ) -> Evaluation {
        let so_far = Evaluation { values, ..Evaluation::default() };
        let mut evaluator = Evaluator { terms: self, choose: &mut choose, so_far, depth: 0 };
        for id in self.reachable(roots) {
            let value = evaluator.value(id);
            evaluator.so_far.values.extend(value.map(|value| (id, value)));
        }
        evaluator.so_far
    }
}

impl Evaluator<'_> {
    /// From the values that its operands have now.
    fn value(&mut self, id: TermId) -> Option<Value> {
        let Term { head, args, sort, .. } = &self.terms[id];
        let operands = Vec::from_iter(args.iter().map(|&arg| self.so_far.value(arg)));
        let known = || operands.iter().map(|operand| operand.cloned()).collect::<Option<Vec<_>>>();
        match head {
            Head::Literal(value) => Some(Value::clone(value)),
            Head::Operator(Operator::Select, _) if operands[0].is_none() => {
                self.cell(args[0], &operands[1]?.clone())
            }
            Head::Operator(operator, indices) => operator.apply(indices, &operands, sort),
            Head::Builtin(builtin) => self.builtin(builtin, args, known()?, sort),
            Head::ConstantArray => {
                let Sort::Array(sorts) = sort else { return None };
                Some(Table::filled(sorts.clone(), operands[0]?.clone()).into())
            }
            Head::Symbol(symbol) => self.chosen(symbol, known()?),
            Head::Binder(binder) => self.binding(*binder, id),
            Head::Parameter(_) | Head::Foreign(_) => None,
        }
    }

    fn builtin(
        &mut self,
        builtin: &Builtin,
        args: &[TermId],
        operands: Vec<Value>,
        sort: &Sort,
    ) -> Option<Value> {
        builtin.apply(&operands, sort, &mut |what, range| {
            let domain = args.iter().map(|&arg| self.terms[arg].sort.clone()).collect();
            self.chosen(&Symbol::of_open_result(what, domain, range), operands.clone())
        })
    }

    fn chosen(&mut self, symbol: &Symbol, operands: Vec<Value>) -> Option<Value> {
        let (place, model) = ((symbol.name.clone(), operands), &mut self.so_far.model);
        let value = model.get(&place).cloned().or_else(|| (self.choose)(symbol, &place.1))?;
        Some(model.entry(place).or_insert(value).clone())
    }
}
