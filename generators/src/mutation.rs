//! Mutants of real queries. Every change keeps the type of the term that it replaces.

use arbitrary::Unstructured;
use kquery::{Id, Op, Parts, Query, Shape, Term};

use crate::builder::QueryBuilder;
use crate::dice::Dice;
use crate::equivalents::respell;
use crate::generator::case_within;
use crate::swarm::Swarm;
use crate::{Config, Profile, random_bytes, values};

/// So many bytes are enough for the choices of a small case.
const CHOICES: usize = 1500;
/// A larger expression gives way to one of its operands, since a campaign lives on quick cases.
const MOST_TERMS: usize = 600;

/// `parent` with a small change, which may bring in a part of `donor`. Now and then, or with no parent, it is a new query.
pub fn mutant(parent: Option<&Query>, donor: Option<&Query>, (seed, index): (u64, u64)) -> Query {
    let bytes = random_bytes(seed, index, CHOICES);
    let mut bytes = Unstructured::new(&bytes);
    match (parent, Dice(&mut bytes).within(0..=15)) {
        (None, _) | (_, 0) => case_within(&mut bytes, 1, &Config::default()).query,
        (Some(parent), 1..4) => smaller(parent, (seed, index)),
        (Some(parent), _) => {
            QueryBuilder::around(parent, Dice(&mut bytes)).changed(parent.parts().clone(), donor)
        }
    }
}

/// `parent` without one of its parts, or with a term in the place of one that holds it.
pub fn smaller(parent: &Query, (seed, index): (u64, u64)) -> Query {
    let bytes = random_bytes(!seed, index, 256);
    let mut bytes = Unstructured::new(&bytes);
    let (mut terms, mut parts) =
        (QueryBuilder::around(parent, Dice(&mut bytes)), parent.parts().clone());
    let lists = [&mut parts.constraints, &mut parts.values, &mut parts.arrays];
    let list = lists.into_iter().nth(terms.dice.within(0..=4) as usize);
    match list {
        Some(list) if !list.is_empty() => {
            list.remove(terms.dice.within(0..=list.len() as u32 - 1) as usize);
        }
        _ => {
            let target = terms.dice.pick(&terms.made);
            let mut below = terms.dag.reachable([target]);
            below.pop();
            let part = terms.dice.try_pick(&terms.of_width(&below, terms.dag.width(target)));
            let part = part.unwrap_or_else(|| terms.variable(terms.dag.width(target)));
            parts = parts.map(|root| terms.dag.substitute(root, &[(target, part)]));
        }
    }
    Query::new(&terms.dag, &parts)
}

impl<'u, 'bytes> QueryBuilder<'u, 'bytes> {
    /// New terms are to have the widths, inputs and constants of `query`.
    fn around(query: &Query, mut dice: Dice<'u, 'bytes>) -> Self {
        let (dag, swarm) = (query.dag(), Swarm::new(&mut dice, Profile::Swarm));
        let mut terms = Self {
            dag: dag.clone(),
            constants: values::constants_of(query),
            ..Self::new(dice, swarm)
        };
        (terms.versions, terms.made) = dag.ids().partition(|&id| dag.root(id).is_some());
        terms.variables = dag.ids().filter(|&id| dag.op(id) == Some(Op::Read)).collect();
        terms
            .swarm
            .operators
            .extend(dag.ids().filter_map(|id| dag.op(id)).filter(|&op| op != Op::Read));
        terms.swarm.widths.extend(terms.variables.iter().map(|&id| dag.width(id)));
        let numbers =
            query.arrays().filter_map(|(_, array)| array.name().get(1..)?.parse::<u16>().ok());
        terms.arrays_named = numbers.max().map_or(0, |last| usize::from(last) + 1);
        terms
    }

    fn changed(mut self, mut parts: Parts, donor: Option<&Query>) -> Query {
        let mut targets = self.made.clone();
        // Most constants are the indices of inputs.
        targets.retain(|&id| !self.dag.args(id).is_empty() || self.dice.percent(30));
        let target = self.dice.try_pick(&targets).unwrap_or(parts.goal);
        let gift = donor.map(|donor| self.adopted(donor, self.dag.width(target)));
        match self.dice.within(0..=15) {
            0 => parts.constraints.push(self.condition_on(gift.unwrap_or(target))),
            1 => parts.goal = self.condition_on(gift.unwrap_or(target)),
            2 => parts.values.push(gift.unwrap_or_else(|| self.root())),
            _ => {
                let fitting = gift.filter(|&gift| self.dag.width(gift) == self.dag.width(target));
                let mutant = fitting.unwrap_or_else(|| self.mutant(target));
                parts = parts.map(|root| self.dag.substitute(root, &[(target, mutant)]));
            }
        }
        Query::new(&self.dag, &parts)
    }

    /// A term of `donor`, of this `width` if it has one, on our own inputs.
    fn adopted(&mut self, donor: &Query, width: u32) -> Id {
        let dag = donor.dag();
        let all = Vec::from_iter(dag.ids().filter(|&id| dag.root(id).is_none()));
        let fitting = Vec::from_iter(all.iter().copied().filter(|&id| dag.width(id) == width));
        let gift = self.dice.pick(if fitting.is_empty() { &all } else { &fitting });
        let mut copies = rustc_hash::FxHashMap::default();
        for id in dag.reachable([gift]).into_iter().filter(|&id| dag.root(id).is_none()) {
            let copy = match dag.term(id) {
                Term::App(Op::Read, _) => self.variable(dag.width(id)),
                _ => {
                    let args = Vec::from_iter(dag.args(id).iter().map(|arg| copies[arg]));
                    self.dag.copy(dag, id, &args)
                }
            };
            copies.insert(id, copy);
        }
        copies[&gift]
    }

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
