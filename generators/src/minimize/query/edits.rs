//! The ways to make a case smaller. Where it can, an edit keeps the values that show the fault.

use std::ops::Range;

use kquery::{Bv, Dag, Evaluation, Id, Inputs, Op, Parts, Query, Term};

use super::cases::{reshaped, with_inputs_read};
use super::{widths, window};
use crate::editing::{is_operator, unused_names};
use crate::{Case, sample_inputs};

#[derive(Clone, Debug)]
pub enum Edit {
    /// Leaves only the goal, or not even that.
    Clear,
    DropGoal,
    DropArrays,
    DropConstraints(Range<usize>),
    DropValues(Range<usize>),
    /// Leaves nothing but a request for this term's value.
    OnlyValue(Id),
    /// Leaves nothing but a goal about this term that has this truth on the inputs.
    OnlyGoal(Id, bool),
    /// Leaves only a stretch of the terms, on the case's input or on a sample.
    Window {
        stretch: Range<usize>,
        sample: Option<u64>,
        is_valid: bool,
    },
    /// Puts their values on the inputs for the terms at these positions.
    Constants(Range<usize>),
    /// Puts new inputs, with the same values, for the terms at these positions.
    Variables(Range<usize>),
    Constant(Id, Bv),
    /// Puts the second term for the first, resized if it must be.
    Hoist(Id, Id),
    /// Makes a comparison an equation.
    Equate(Id),
    /// Turns a comparison around.
    Mirror(Id),
    /// Keeps this many cells of an array's contents; with none, it is symbolic.
    Truncate(Id, usize),
    Narrow(widths::Narrowing),
    /// Gives the input cell at this position another value.
    Input(usize, u8),
}

impl Edit {
    pub fn apply(&self, query: &Query, evaluation: &Evaluation<'_>) -> Option<Case> {
        let mut inputs = evaluation.inputs().clone();
        let only = |goal: Id, values: Vec<Id>| Parts { values, ..Parts::new(Vec::new(), goal) };
        let edited = match self.clone() {
            Edit::Clear => query.edit(|dag, parts| {
                *parts = only(dag.constant(evaluation.value(parts.goal).clone()), Vec::new())
            }),
            Edit::DropGoal => query.edit(|dag, parts| parts.goal = dag.constant(false)),
            Edit::DropArrays => query.edit(|_, parts| parts.arrays.clear()),
            Edit::DropConstraints(run) => query.edit(|_, parts| drop(parts.constraints.drain(run))),
            Edit::DropValues(run) => query.edit(|_, parts| drop(parts.values.drain(run))),
            Edit::OnlyValue(id) => {
                query.edit(|dag, parts| *parts = only(dag.constant(false), vec![id]))
            }
            Edit::OnlyGoal(id, truth) => query.edit(|dag, parts| {
                let value = dag.constant(evaluation.value(id).clone());
                let is_goal = *evaluation.value(id) == truth.into();
                let goal = if is_goal {
                    id
                } else {
                    dag.apply(if truth { Op::Eq } else { Op::Ne }, &[value, id])
                };
                *parts = only(goal, Vec::new());
            }),
            Edit::Window { stretch, sample, is_valid } => {
                let inputs = sample.map_or(inputs, |seed| sample_inputs(query, seed));
                return window::cut(query, &query.evaluate(&inputs), stretch, is_valid);
            }
            Edit::Constants(run) => query.rewrite(|dag, id, _| {
                let goes = run.contains(&id.index()) && dag.root(id).is_none();
                goes.then(|| dag.constant(evaluation.value(id).clone()))
            }),
            Edit::Variables(run) => {
                let mut names = unused_names(query.dag(), 'v', 0);
                query.rewrite(|dag, id, _| {
                    let goes =
                        run.contains(&id.index()) && is_operator(dag, id) && dag.root(id).is_none();
                    let name = goes.then(|| names.next())??;
                    inputs.set(&name, Default::default(), evaluation.value(id).unsigned());
                    Some(dag.variable(name, dag.width(id)))
                })
            }
            Edit::Constant(id, value) => replace(query, id, |dag| dag.constant(value)),
            Edit::Mirror(id) => {
                let Term::App(op, &[x, y]) = query.dag().term(id) else { return None };
                let mirrored = Op::from_name(&op.name().replace('g', "l"))?;
                replace(query, id, |dag| dag.apply(mirrored, &[y, x]))
            }
            Edit::Hoist(id, inner) => {
                if query.dag().root(id).is_some() {
                    keep_read_values(query, evaluation, &mut inputs);
                }
                replace(query, id, |dag| widths::resize(dag, inner, dag.width(id)))
            }
            Edit::Equate(id) => replace(query, id, |dag| dag.apply(Op::Eq, query.dag().args(id))),
            Edit::Truncate(id, length) => {
                let array = query.dag().array(id)?;
                for (index, value) in array.contents().iter().enumerate().skip(length) {
                    inputs.set(array.name(), index.into(), value.unsigned());
                }
                replace(query, id, |dag| {
                    dag.declare(reshaped(
                        array,
                        array.name(),
                        array.domain(),
                        array.range(),
                        length,
                    ))
                })
            }
            Edit::Narrow(narrowing) => return narrowing.apply(query, &inputs),
            Edit::Input(position, value) => {
                let (array, index, _) = evaluation.inputs().cells().nth(position)?;
                inputs.set(array, index.clone(), value.into());
                query.clone()
            }
        };
        Some(with_inputs_read(edited, &inputs))
    }
}

/// Lets each read find its value in the array, should it lose the write that it comes from.
fn keep_read_values(query: &Query, evaluation: &Evaluation<'_>, inputs: &mut Inputs) {
    let dag = query.dag();
    for id in dag.ids() {
        if let Term::App(Op::Read, &[index, version]) = dag.term(id)
            && let (Some(array), index) = (dag.array(version), evaluation.value(index).unsigned())
            && inputs.get(array, &index).is_none()
        {
            inputs.set(array.name(), index, evaluation.value(id).unsigned());
        }
    }
}

fn replace(query: &Query, target: Id, build: impl FnOnce(&mut Dag) -> Id) -> Query {
    let mut build = Some(build);
    query.rewrite(|dag, id, _| build.take_if(|_| id == target).map(|build| build(dag)))
}
