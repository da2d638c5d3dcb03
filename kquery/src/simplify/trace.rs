//! What the simplifier did to a query.

use crate::{Dag, Id, Op, Parts, Query};

/// One rewrite, between two terms of [`Trace::dag`].
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Step<'a> {
    /// The name of the rule.
    pub rule: &'a str,
    /// The term that it matched.
    pub before: Id,
    /// What it made of it.
    pub after: Id,
    /// Whether it left no mark on the result: it decided a side condition, or was undone.
    pub is_auxiliary: bool,
}

/// A query, its simplified form, and the steps between them.
#[derive(Clone, Debug)]
pub struct Trace<'a> {
    pub(super) dag: Dag,
    pub(super) original: Parts,
    pub(super) simplified: Parts,
    pub(super) steps: Vec<Step<'a>>,
}

impl<'a> Trace<'a> {
    /// The simplified query.
    pub fn result(&self) -> Query {
        Query::new(&self.dag, &self.simplified)
    }

    /// The rewrites, in the order in which they were made.
    pub fn steps(&self) -> &[Step<'a>] {
        &self.steps
    }

    /// The terms of the original, under their own ids, and all that were made from them.
    pub fn dag(&self) -> &Dag {
        &self.dag
    }

    /// A query that is VALID if the meaning is kept: the same inputs satisfy the constraints,
    /// and on those the goal and the requested values are the same.
    pub fn equivalence(&self) -> Query {
        let mut dag = self.dag.clone();
        let (before, after) = (&self.original, &self.simplified);
        let assumed = conjunction(&mut dag, &before.constraints);
        let still_assumed = conjunction(&mut dag, &after.constraints);
        let results =
            |parts: &Parts| Vec::from_iter(parts.expressions().skip(parts.constraints.len()));
        let pairs = results(before).into_iter().zip(results(after)).filter(|(old, new)| old != new);
        let equalities: Vec<Id> = pairs.map(|(old, new)| dag.apply(Op::Eq, &[old, new])).collect();
        let kept = conjunction(&mut dag, &equalities);
        let if_assumed = dag.apply(Op::And, &[still_assumed, kept]);
        let otherwise = dag.apply(Op::Not, &[still_assumed]);
        let goal = dag.apply(Op::Select, &[assumed, if_assumed, otherwise]);
        Query::new(&dag, &Parts::new(Vec::new(), goal))
    }
}

fn conjunction(dag: &mut Dag, terms: &[Id]) -> Id {
    let all = terms.iter().copied().reduce(|all, term| dag.apply(Op::And, &[all, term]));
    all.unwrap_or_else(|| dag.constant(true))
}
