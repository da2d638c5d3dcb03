//! Simplifies a query's constraints, and lets each inform the rest of the query.
//!
//! A constraint is rewritten only under those that are already done and kept, so their conjunction keeps its meaning.

use indexmap::IndexSet;
use rustc_hash::FxHashMap;

use super::facts::Range;
use super::rewriter::Rewriter;
use crate::{Bv, Dag, Id, Op, Parts, Term};

/// Values are followed through equations with up to this many terms.
const MAX_EQUATION: usize = 16;

impl Rewriter<'_> {
    /// One pass over a query.
    pub fn sweep(&mut self, parts: &Parts) -> Parts {
        let order = self.order(&parts.constraints);
        let mut conjuncts = vec![Vec::new(); order.len()];
        for position in order {
            let constraint = self.normalize(parts.constraints[position]);
            conjuncts[position] = self.assume(constraint);
        }

        let constraints = conjuncts.concat();
        let values = parts.values.iter().map(|&value| self.normalize(value)).collect();
        let (constraints, goal) =
            match constraints.iter().find(|&&id| self.terms.dag.value(id).is_some()) {
                Some(&contradiction) => (vec![contradiction], self.terms.dag.constant(true)),
                None => (constraints, self.normalize(parts.goal)),
            };
        Parts { constraints, goal, values, arrays: parts.arrays.clone() }
    }

    /// The positions of the constraints, each before those that it can inform: first the equations
    /// that fix a value, then those linked to them by a chain of variables, then the smaller before the larger.
    fn order(&mut self, constraints: &[Id]) -> Vec<usize> {
        let mut by_height: Vec<usize> = (0..constraints.len()).collect();
        by_height.sort_by_cached_key(|&position| {
            let (id, dag) = (constraints[position], &self.terms.dag);
            let subject = if dag.op(id) == Some(Op::Not) { dag.args(id)[0] } else { id };
            self.terms.rank(subject).height
        });
        let variables: Vec<Vec<Id>> =
            constraints.iter().map(|&id| variables_of_equation(&self.terms.dag, id)).collect();
        let mut mentions = FxHashMap::<Id, Vec<usize>>::default();
        for &position in &by_height {
            variables[position]
                .iter()
                .for_each(|&variable| mentions.entry(variable).or_default().push(position));
        }
        let mut order: IndexSet<usize> =
            by_height.iter().copied().filter(|&position| variables[position].len() == 1).collect();
        let mut next = 0;
        while let Some(&position) = order.get_index(next) {
            order.extend(
                variables[position]
                    .iter()
                    .filter_map(|variable| mentions.remove(variable))
                    .flatten(),
            );
            next += 1;
        }
        order.extend(by_height);
        order.into_iter().collect()
    }

    /// Takes `constraint` as true from now on. Returns its conjuncts, but for those already known.
    fn assume(&mut self, constraint: Id) -> Vec<Id> {
        let (mut conjuncts, mut pending) = (Vec::new(), vec![(constraint, true)]);
        while let Some((id, truth)) = pending.pop() {
            let value = self.terms.dag.constant(truth);
            if id == value || self.assumed.get(&id) == Some(&value) {
                continue;
            }
            match (self.terms.dag.term(id), truth) {
                (Term::App(Op::Not, &[inner]), _) => pending.push((inner, !truth)),
                (Term::App(Op::And, &[x, y]), true) | (Term::App(Op::Or, &[x, y]), false) => {
                    pending.extend([(y, truth), (x, truth)])
                }
                (Term::Const(_), _) => return vec![self.terms.dag.constant(false)],
                _ => {
                    conjuncts.push(if truth { id } else { self.terms.dag.apply(Op::Not, &[id]) });
                    self.learn(id, truth);
                }
            }
            if self.terms.dag.op(id) != Some(Op::NotOptimized) {
                self.assumed.entry(id).or_insert(value);
            }
        }
        conjuncts
    }

    fn learn(&mut self, comparison: Id, truth: bool) {
        let Term::App(op @ (Op::Eq | Op::Ult | Op::Slt), &[x, y]) = self.terms.dag.term(comparison)
        else {
            return;
        };
        if [x, y].iter().any(|&side| self.terms.dag.op(side) == Some(Op::NotOptimized)) {
            return;
        }
        let range = |rewriter: &mut Self, side: Id| {
            let facts = rewriter.terms.facts(side);
            if op == Op::Slt { facts.signed.clone() } else { facts.unsigned.clone() }
        };
        let (left, right) = (range(self, x), range(self, y));
        match (op, truth) {
            // The later term in rank gives way to the earlier, which therefore does not contain it.
            (Op::Eq, true) if self.terms.rank(x) < self.terms.rank(y) => {
                self.assumed.entry(y).or_insert(x);
            }
            (Op::Eq, true) => {}
            // Any value but a constant is the range from just above it, round to just below it.
            (Op::Eq, false) => {
                if let Some(value) = self.terms.dag.value(x) {
                    let largest = Bv::new(value.width(), -1).unsigned();
                    self.bound(y, Range::new(value.bits() + 1u8, value.bits() + largest));
                }
            }
            (_, true) => {
                self.bound(x, Range::new(left.low.clone(), &right.high - 1));
                self.bound(y, Range::new(left.low + 1, right.high));
            }
            (_, false) => {
                self.bound(x, Range::new(right.low.clone(), left.high.clone()));
                self.bound(y, Range::new(right.low, left.high));
            }
        }
    }

    /// Narrows the range of `term`, and of what it merely offsets or extends.
    pub fn bound(&mut self, mut term: Id, mut range: Range) {
        while range.low <= range.high && self.terms.dag.op(term) != Some(Op::NotOptimized) {
            let facts = self.terms.facts_to_narrow(term);
            facts.within(&range);
            facts.reconcile();
            let (unsigned, signed, dag) =
                (facts.unsigned.clone(), facts.signed.clone(), &self.terms.dag);
            (term, range) = match dag.term(term) {
                Term::App(Op::Add, &[offset, x])
                    if let Some(offset) = dag.value(offset).map(Bv::signed) =>
                {
                    (x, Range::new(range.low - &offset, range.high - offset))
                }
                Term::App(Op::ZExt, &[x]) if dag.width(x) < dag.width(term) => (x, unsigned),
                Term::App(Op::SExt, &[x]) if dag.width(x) < dag.width(term) => (x, signed),
                _ => return,
            };
        }
    }
}

/// The reads and concatenations in a small equation. Any other constraint gives none.
fn variables_of_equation(dag: &Dag, constraint: Id) -> Vec<Id> {
    let (mut variables, mut pending) =
        (Vec::new(), Vec::from_iter((dag.op(constraint) == Some(Op::Eq)).then_some(constraint)));
    for _ in 0..MAX_EQUATION {
        let Some(id) = pending.pop() else { return variables };
        match dag.op(id) {
            Some(Op::Read | Op::Concat) => variables.push(id),
            _ => pending.extend(dag.args(id)),
        }
    }
    Vec::new()
}
