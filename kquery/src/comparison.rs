//! Two queries side by side. They mean the same if they have the same counterexamples, and ask for the same values on those.

use std::fmt;

use crate::{Dag, Id, Op, Parts, Query, Term};

/// The terms of both in one store, so that what they have in common is one term. Arrays go by their names.
pub struct Comparison {
    /// The terms.
    pub dag: Dag,
    /// The first query.
    pub before: Parts,
    /// The second.
    pub after: Parts,
}

/// Why two queries cannot be compared.
#[derive(Debug)]
pub enum Misfit {
    /// They ask for so many values.
    Values(usize, usize),
    /// The value at this position has these widths.
    Width(usize, u32, u32),
    /// The array of this name has two types.
    Array(String),
}

impl fmt::Display for Misfit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Misfit::Values(old, new) => {
                write!(f, "the number of values that it asks for goes from {old} to {new}")
            }
            Misfit::Width(position, old, new) => {
                write!(f, "the type of value {position} goes from w{old} to w{new}")
            }
            Misfit::Array(name) => write!(f, "the array `{name}` has another type"),
        }
    }
}

impl Comparison {
    /// Puts `after` beside `before`.
    pub fn new(before: &Query, after: &Query) -> Result<Self, Misfit> {
        let (mut dag, source, mut copies) = (before.dag().clone(), after.dag(), Vec::<Id>::new());
        let arrays = rustc_hash::FxHashMap::from_iter(
            before.arrays().map(|(id, array)| (array.name(), (id, array))),
        );
        for id in source.ids() {
            let shared = match source.term(id) {
                Term::Array(array) if let Some(&(own, namesake)) = arrays.get(array.name()) => {
                    if (namesake.domain(), namesake.range()) != (array.domain(), array.range()) {
                        return Err(Misfit::Array(array.name().into()));
                    }
                    (namesake.contents() == array.contents()).then_some(own)
                }
                _ => None,
            };
            let args: crate::dag::Args =
                source.args(id).iter().map(|arg| copies[arg.index()]).collect();
            copies.push(shared.unwrap_or_else(|| dag.copy(source, id, &args)));
        }
        let (before, after) = (before.parts().clone(), after.parts().map(|id| copies[id.index()]));
        if before.values.len() != after.values.len() {
            return Err(Misfit::Values(before.values.len(), after.values.len()));
        }
        for (position, (&old, &new)) in before.values.iter().zip(&after.values).enumerate() {
            if dag.width(old) != dag.width(new) {
                return Err(Misfit::Width(position, dag.width(old), dag.width(new)));
            }
        }
        Ok(Self { dag, before, after })
    }

    /// Whether the constraints or the goal are other terms.
    pub fn changes_conditions(&self) -> bool {
        (&self.before.constraints, self.before.goal) != (&self.after.constraints, self.after.goal)
    }

    /// The values that are other terms, before and after.
    pub fn changed_values(&self) -> impl Iterator<Item = [Id; 2]> {
        let pairs = self.before.values.iter().zip(&self.after.values);
        pairs.map(|(&old, &new)| [old, new]).filter(|[old, new]| old != new)
    }

    /// A query that is VALID if the two mean the same. `None` if they are the same terms.
    pub fn equivalence(&self) -> Option<Query> {
        let mut dag = self.dag.clone();
        let [refuted, still_refuted] = [&self.before, &self.after].map(|parts| {
            let missed = dag.apply(Op::Not, &[parts.goal]);
            parts.constraints.iter().fold(missed, |all, &one| dag.apply(Op::And, &[all, one]))
        });
        let equations = Vec::from_iter(self.changed_values().map(|pair| dag.apply(Op::Eq, &pair)));
        let kept = equations.into_iter().reduce(|all, one| dag.apply(Op::And, &[all, one]));
        let parts = match kept {
            _ if !self.changes_conditions() => Parts::new(vec![refuted], kept?),
            None => Parts::new(Vec::new(), dag.apply(Op::Eq, &[refuted, still_refuted])),
            Some(kept) => {
                let if_refuted = dag.apply(Op::And, &[still_refuted, kept]);
                let otherwise = dag.apply(Op::Not, &[still_refuted]);
                Parts::new(Vec::new(), dag.apply(Op::Select, &[refuted, if_refuted, otherwise]))
            }
        };
        Some(Query::new(&dag, &parts))
    }
}
