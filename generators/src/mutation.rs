//! Mutants of real queries. Every change keeps the type of the term that it replaces.

use kquery::{Id, Op, Query, Shape};

use crate::equivalents::respell;
use crate::terms::Terms;

/// A larger expression gives way to one of its operands, since a campaign lives on quick cases.
const MOST_TERMS: usize = 600;

impl Terms<'_, '_> {
    /// A few expressions of `query`, changed in a few places.
    pub fn mutate(&mut self, query: &Query) -> Vec<Id> {
        self.dag = query.dag().clone();
        let mut roots = self.dice.several(1..=3, &Vec::from_iter(query.parts().expressions()));
        roots.push(query.parts().goal);
        let mut roots: Vec<Id> = roots.into_iter().map(|root| self.manageable(root)).collect();
        for _ in 0..self.dice.within(1..=4) {
            (self.versions, self.made) = (self.dag.reachable(roots.iter().copied()).into_iter())
                .partition(|&id| self.dag.root(id).is_some());
            let target = self.dice.pick(&self.made);
            let mutant = self.mutant(target);
            for root in &mut roots {
                *root = self.dag.substitute(*root, &[(target, mutant)]);
            }
        }
        roots
    }

    fn manageable(&mut self, mut term: Id) -> Id {
        // Halving the distance to the leaves keeps this short on a term of any depth.
        loop {
            let mut below = self.dag.reachable([term]);
            if below.len() <= MOST_TERMS {
                return term;
            }
            below.truncate(MOST_TERMS.max(below.len() / 2));
            below.retain(|&id| self.dag.root(id).is_none());
            term = self.dice.pick(&below[below.len() / 2..]);
        }
    }

    fn mutant(&mut self, term: Id) -> Id {
        let width = self.dag.width(term);
        let op = self.dice.pick(Op::ALL);
        match (self.dice.within(0..=9), op.shape()) {
            (0..3, Shape::Unary | Shape::Binary | Shape::Select) => {
                let partner = self.partner(op, term, 0);
                self.combine(op, [term, partner])
            }
            (3, _) => self.earlier(width).unwrap_or(term),
            (4, _) => self.constant_beside(op, term),
            (5, _) => respell(&mut self.dag, term),
            (6, _) => self.term(width, 1, op),
            _ => self.near_copy(term),
        }
    }
}
