//! Queries: constraints, a goal, and what a counterexample should show.

use std::borrow::Cow;
use std::fmt;

use rustc_hash::FxHashSet;

use crate::dag::Args;
use crate::{Array, Dag, Id, Term};

/// The answer to a query.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Verdict {
    /// Every input that satisfies the constraints satisfies the goal. SMT-LIB's `unsat`.
    Valid,
    /// Some input satisfies the constraints and not the goal. SMT-LIB's `sat`.
    Invalid,
}

impl fmt::Display for Verdict {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Verdict::Valid => "VALID",
            Verdict::Invalid => "INVALID",
        })
    }
}

/// The four lists of a `(query ...)` command, as terms of some [`Dag`].
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Parts {
    /// One-bit expressions that are assumed.
    pub constraints: Vec<Id>,
    /// The one-bit expression whose validity is asked.
    pub goal: Id,
    /// Expressions whose values a counterexample should give.
    pub values: Vec<Id>,
    /// Arrays whose cells a counterexample should give.
    pub arrays: Vec<Id>,
}

impl Parts {
    /// A query that asks for the verdict alone.
    pub fn new(constraints: Vec<Id>, goal: Id) -> Self {
        Self { constraints, goal, values: Vec::new(), arrays: Vec::new() }
    }

    /// The constraints, the goal and the values, in that order.
    pub fn expressions(&self) -> impl Iterator<Item = Id> {
        self.constraints.iter().chain([&self.goal]).chain(&self.values).copied()
    }

    /// These parts with each term replaced.
    pub fn map(&self, mut replace: impl FnMut(Id) -> Id) -> Self {
        Self {
            constraints: self.constraints.iter().map(|&id| replace(id)).collect(),
            goal: replace(self.goal),
            values: self.values.iter().map(|&id| replace(id)).collect(),
            arrays: self.arrays.iter().map(|&id| replace(id)).collect(),
        }
    }
}

/// A well-typed query that owns exactly the terms it uses. It displays as KQuery.
///
/// Terms are numbered in reading order, so queries that are built alike are equal.
#[derive(Clone, PartialEq, Eq)]
pub struct Query {
    dag: Dag,
    parts: Parts,
}

impl Query {
    /// Copies `parts` out of `dag`. Of arrays that share a name, all but the newest are renamed.
    ///
    /// # Panics
    /// If a part is not of the kind that [`Parts`] describes.
    pub fn new(dag: &Dag, parts: &Parts) -> Self {
        let mut conditions = parts.constraints.iter().chain([&parts.goal]);
        assert!(conditions.all(|&id| dag.width(id) == 1), "constraints and goal must be w1");
        assert!(parts.expressions().all(|id| dag.root(id).is_none()), "a version is no expression");
        assert!(parts.arrays.iter().all(|&id| dag.root(id) == Some(id)), "not an array");

        let used = dag.reachable(parts.expressions().chain(parts.arrays.iter().copied()));
        let (mut compact, copy_of) = dag.excerpt(&used);
        for (id, array) in rename_shadowed(dag, &used) {
            compact.redeclare(copy_of(id), array);
        }
        Self { dag: compact, parts: parts.map(copy_of) }
    }

    /// A query that has no constraints, and asks only for the values of these terms of `dag`.
    pub fn asking_for(dag: &Dag, values: Vec<Id>) -> Self {
        let mut dag = dag.clone();
        let goal = dag.constant(false);
        Self::new(&dag, &Parts { values, ..Parts::new(Vec::new(), goal) })
    }

    /// The query's terms.
    pub fn dag(&self) -> &Dag {
        &self.dag
    }

    /// The query's lists.
    pub fn parts(&self) -> &Parts {
        &self.parts
    }

    /// The arrays that the query mentions, with their terms.
    pub fn arrays(&self) -> impl Iterator<Item = (Id, &Array)> {
        arrays_among(&self.dag, self.dag.ids())
    }

    /// A copy with its lists changed by `edit`, which may add terms.
    pub fn edit(&self, edit: impl FnOnce(&mut Dag, &mut Parts)) -> Self {
        let Self { mut dag, mut parts } = self.clone();
        edit(&mut dag, &mut parts);
        Self::new(&dag, &parts)
    }

    /// A copy rebuilt from the leaves up. `replace` gets each term and its rebuilt operands,
    /// and returns what stands for it, or `None` to keep its operator.
    pub fn rewrite(&self, mut replace: impl FnMut(&mut Dag, Id, &[Id]) -> Option<Id>) -> Self {
        self.edit(|dag, parts| {
            let mut rebuilt: Vec<Id> = Vec::new();
            for id in dag.ids() {
                let args: Args = dag.args(id).iter().map(|arg| rebuilt[arg.index()]).collect();
                rebuilt.push(replace(dag, id, &args).unwrap_or_else(|| dag.with_args(id, &args)));
            }
            *parts = parts.map(|id| rebuilt[id.index()]);
        })
    }
}

impl fmt::Debug for Query {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

fn arrays_among(dag: &Dag, ids: impl Iterator<Item = Id>) -> impl Iterator<Item = (Id, &Array)> {
    ids.filter_map(
        |id| if let Term::Array(array) = dag.term(id) { Some((id, array)) } else { None },
    )
}

/// A label can keep an array in use after a newer declaration has taken its name.
fn rename_shadowed(dag: &Dag, used: &[Id]) -> Vec<(Id, Array)> {
    let mut arrays: Vec<(Id, &Array)> = arrays_among(dag, used.iter().copied()).collect();
    arrays.sort_by_key(|&(id, _)| std::cmp::Reverse(id));
    let mut names = FxHashSet::default();
    arrays.retain(|(_, array)| !names.insert(Cow::from(array.name())));
    let rename = |(id, array): (Id, &Array)| {
        let mut array = array.clone();
        while !names.insert(array.name.clone().into()) {
            array.name.push_str(".old");
        }
        (id, array)
    };
    arrays.into_iter().map(rename).collect()
}
