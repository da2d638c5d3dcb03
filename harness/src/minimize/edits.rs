//! The ways to make a case smaller. Where it can, an edit keeps the values that show the fault.

use std::ops::Range;

use kqfuzz_generators::Case;
use kquery::{Array, Bv, Dag, Evaluation, Id, Inputs, Op, Parts, Query, Shape, Term};

use super::size::is_variable;
use super::widths;

/// Boldest first.
pub const PASSES: [fn(&Query) -> Vec<Edit>; 7] =
    [drop_roots, narrow, focus, replace_terms, shrink_arrays, merge_inputs, shrink_values];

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
    /// Puts a constant for a term: its value on the inputs, unless another is given.
    Constant(Id, Option<Bv>),
    /// Puts a new input for a term, with the term's value.
    Variable(Id),
    /// Puts the second term for the first, resized if it must be.
    Hoist(Id, Id),
    /// Makes a comparison an equation.
    Equate(Id),
    /// Keeps this many cells of an array's contents; with none, it is symbolic.
    Truncate(Id, usize),
    Narrow(widths::Narrowing),
    /// Gives the input cell at this position another value.
    Input(usize, u8),
}

fn drop_roots(query: &Query) -> Vec<Edit> {
    let runs = |length: usize| {
        let sizes =
            std::iter::successors(Some(length), |&size| (size > 1).then(|| size.div_ceil(2)));
        sizes.flat_map(move |size| {
            (0..length).step_by(size.max(1)).map(move |start| start..length.min(start + size))
        })
    };
    let parts = query.parts();
    let mut edits = vec![Edit::Clear, Edit::DropArrays, Edit::DropGoal];
    edits.extend(runs(parts.values.len()).map(Edit::DropValues));
    edits.extend(runs(parts.constraints.len()).map(Edit::DropConstraints));
    edits
}

fn narrow(query: &Query) -> Vec<Edit> {
    widths::narrowings(query).map(Edit::Narrow).collect()
}

/// Tries terms alone: in a small query all, smallest first, and in a large one those near the roots.
fn focus(query: &Query) -> Vec<Edit> {
    let (dag, parts) = (query.dag(), query.parts());
    let near_roots =
        parts.expressions().flat_map(|root| dag.args(root).iter().copied().chain([root]));
    let terms: Vec<Id> =
        if dag.ids().len() <= 100 { dag.ids().collect() } else { near_roots.take(100).collect() };
    let terms = terms.into_iter().filter(|&id| dag.op(id).is_some() && dag.root(id).is_none());
    let as_goal = |&id: &Id| [Edit::OnlyGoal(id, false), Edit::OnlyGoal(id, true)];
    if parts.constraints.is_empty() && dag.value(parts.goal).is_some() {
        let as_goal = parts.values.iter().take(1).flat_map(as_goal);
        return terms.map(Edit::OnlyValue).chain(as_goal).collect();
    }
    terms.flat_map(|id| as_goal(&id)).collect()
}

/// From the roots down, so that whole subterms go at once.
fn replace_terms(query: &Query) -> Vec<Edit> {
    let dag = query.dag();
    let mut edits = Vec::new();
    for id in dag.ids().rev() {
        let Term::App(op, args) = dag.term(id) else { continue };
        if let Some(root) = dag.root(id) {
            edits.extend([Edit::Hoist(id, root), Edit::Hoist(id, args[2])]);
            continue;
        }
        edits.extend([Edit::Constant(id, None), Edit::Variable(id)]);
        if !is_variable(dag, id) {
            let below = args.iter().chain(args.iter().flat_map(|&arg| dag.args(arg)));
            edits.extend(
                below.filter(|&&term| dag.root(term).is_none()).map(|&term| Edit::Hoist(id, term)),
            );
        }

        edits.extend((op.shape() == Shape::Comparison).then_some(Edit::Equate(id)));
    }
    edits
}

fn shrink_arrays(query: &Query) -> Vec<Edit> {
    let lengths =
        |array: &Array| [0, array.contents().len() / 2, array.contents().len().saturating_sub(1)];
    query
        .arrays()
        .flat_map(|(id, array)| lengths(array).map(|length| Edit::Truncate(id, length)))
        .collect()
}

fn merge_inputs(query: &Query) -> Vec<Edit> {
    let dag = query.dag();
    let variables: Vec<Id> = dag.ids().filter(|&id| is_variable(dag, id)).take(8).collect();
    let pairs =
        variables.iter().flat_map(|&later| variables.iter().map(move |&earlier| (later, earlier)));
    pairs
        .filter(|(later, earlier)| earlier < later)
        .map(|(later, earlier)| Edit::Hoist(later, earlier))
        .collect()
}

fn shrink_values(query: &Query) -> Vec<Edit> {
    let dag = query.dag();
    let mut edits = Vec::new();
    for (id, value) in
        dag.ids().filter_map(|id| Some((id, dag.value(id)?))).filter(|(_, value)| !value.is_zero())
    {
        let (bits, one) = (value.unsigned(), num_bigint::BigUint::from(1u8));
        let smaller = [
            Default::default(),
            one.clone(),
            &one << (bits.bits() - 1),
            &bits >> (bits.bits() / 2),
            &bits >> 1,
            &bits - 1u8,
        ];
        edits.extend(
            smaller.map(|smaller| Edit::Constant(id, Some(Bv::new(value.width(), smaller)))),
        );
    }
    let reads = dag.ids().filter(|&id| dag.op(id) == Some(Op::Read)).count();
    edits.extend((0..reads).flat_map(|position| [0, 1].map(|value| Edit::Input(position, value))));
    edits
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
            Edit::Constant(id, value) => replace(query, id, |dag| {
                dag.constant(value.unwrap_or_else(|| evaluation.value(id).clone()))
            }),
            Edit::Variable(id) => {
                let mut names = (0..).map(|number| format!("v{number}"));
                let name =
                    names.find(|name| query.arrays().all(|(_, array)| array.name() != name))?;
                inputs.set(&name, Default::default(), evaluation.value(id).unsigned());
                replace(query, id, |dag| dag.variable(name, dag.width(id)))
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

/// The case, with only the cells that its query reads.
pub fn with_inputs_read(query: Query, inputs: &Inputs) -> Case {
    let inputs = query.evaluate(inputs).inputs().clone();
    Case::new(query, inputs)
}

/// An array like `array`, with `length` cells of its contents. Without any it is symbolic.
pub fn reshaped(array: &Array, name: &str, domain: u32, range: u32, length: usize) -> Array {
    match &array.contents()[..length] {
        [] => Array::symbolic(name, domain, range, array.size().min(1)),
        contents => Array::constant(name, domain, range, contents),
    }
}

fn replace(query: &Query, target: Id, build: impl FnOnce(&mut Dag) -> Id) -> Query {
    let mut build = Some(build);
    query.rewrite(|dag, id, _| build.take_if(|_| id == target).map(|build| build(dag)))
}

/// Names the arrays `a`, `b`, `c` and so on, so that one bug mostly ends as one text.
pub fn with_plain_names(case: &Case) -> Case {
    let mut names = ('a'..='z').map(String::from).chain((26..).map(|number| format!("a{number}")));
    let mut inputs = Inputs::default();
    let query = case.query.rewrite(|dag, id, _| {
        let Term::Array(array) = case.query.dag().term(id) else { return None };
        let name = names.next()?;
        for (_, index, value) in case.inputs.cells().filter(|(owner, ..)| *owner == array.name()) {
            inputs.set(&name, index.clone(), value.clone());
        }
        Some(dag.declare(match array.contents() {
            [] => Array::symbolic(name, array.domain(), array.range(), array.size()),
            contents => Array::constant(name, array.domain(), array.range(), contents),
        }))
    });
    Case::new(query, inputs)
}
