//! Which edits to try on a case, and in what order.

use std::ops::Range;

use kquery::{Array, Bv, Id, Op, Query, Shape, Term};

use super::cases::is_about_values;
use super::edits::Edit;
use super::size::Size;
use super::{widths, window};
use crate::Case;
use crate::minimize::search::{Pass, partitions, runs_of_chain};

/// Up to this many terms, every single edit is worth a test.
const SMALL: usize = 40;
/// A VALID query has no input that is known to show its fault, so this many are tried.
const SAMPLES: u64 = 4;
/// Of hundreds of constraints, only runs of so many sizes are dropped before other bold steps are tried.
const COARSE: usize = 6;

/// Boldest first.
pub const PASSES: [Pass<Case>; 11] = [
    Pass { edits: |case| bypass_writes(&case.query), bisects: true },
    Pass { edits: windows, bisects: true },
    Pass { edits: |case| drop_roots(&case.query, COARSE), bisects: false },
    Pass { edits: |case| focus(&case.query), bisects: false },
    Pass { edits: |case| replace_runs(&case.query), bisects: false },
    Pass { edits: |case| drop_roots(&case.query, usize::MAX), bisects: false },
    Pass { edits: |case| replace_terms(&case.query), bisects: false },
    Pass { edits: |case| narrow(&case.query), bisects: false },
    Pass { edits: |case| shrink_arrays(&case.query), bisects: false },
    Pass { edits: |case| merge_inputs(&case.query), bisects: false },
    Pass { edits: |case| shrink_values(&case.query), bisects: false },
];

/// The coarsest windows that are all smaller than the case. They cover it, so finer ones would show no more.
fn windows(case: &Case) -> Vec<Edit> {
    let (size, evaluation) = (Size::of(case), case.query.evaluate(&case.inputs));
    let is_valid = !evaluation.is_counterexample();
    let is_smaller = |stretch: &Range<usize>| {
        window::cut(&case.query, &evaluation, stretch.clone(), is_valid)
            .is_some_and(|cut| Size::of(&cut).is_well_below(&size))
    };
    let partitions: Vec<_> =
        partitions(window::subjects(&case.query).len()).skip(1).take(6).collect();
    let coarsest =
        partitions.iter().find(|stretches| stretches.iter().all(is_smaller)).or(partitions.last());
    let needs_samples =
        !evaluation.is_counterexample() && !is_about_values(&case.query) && size.operators > SMALL;
    let samples = [None].into_iter().chain((0..if needs_samples { SAMPLES } else { 0 }).map(Some));
    let on_sample = |sample: Option<u64>| {
        coarsest.into_iter().flatten().map(move |stretch| Edit::Window {
            stretch: stretch.clone(),
            sample,
            is_valid,
        })
    };
    samples.flat_map(on_sample).collect()
}

/// Takes runs of writes out of the longest list, which no window can cut.
fn bypass_writes(query: &Query) -> Vec<Edit> {
    let dag = query.dag();
    let older = |&version: &Id| (dag.op(version) == Some(Op::Write)).then(|| dag.args(version)[2]);
    let mut lengths = vec![0; dag.ids().len()];
    for id in dag.ids() {
        lengths[id.index()] = older(&id).map_or(0, |older| lengths[older.index()] + 1);
    }
    let newest = dag.ids().max_by_key(|id| lengths[id.index()]);
    let list = Vec::from_iter(std::iter::successors(newest, older));
    let runs = runs_of_chain(list.len().saturating_sub(1));
    runs.map(|run| Edit::Hoist(list[run.start], list[run.end])).collect()
}

/// Stretches of terms at once, where one by one would take too long.
fn replace_runs(query: &Query) -> Vec<Edit> {
    let length = query.dag().ids().len();
    let runs = partitions(length).skip(1).take(if length > 2 * SMALL { 4 } else { 0 }).flatten();
    runs.flat_map(|run| [Edit::Constants(run.clone()), Edit::Variables(run)]).collect()
}

fn drop_roots(query: &Query, levels: usize) -> Vec<Edit> {
    let runs = |length: usize| partitions(length).take(levels).flatten();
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
    let terms: Vec<Id> = if dag.ids().len() <= SMALL {
        dag.ids().collect()
    } else {
        near_roots.take(SMALL).collect()
    };
    let terms = terms.into_iter().filter(|&id| dag.op(id).is_some() && dag.root(id).is_none());
    let as_goal = |&id: &Id| [Edit::OnlyGoal(id, false), Edit::OnlyGoal(id, true)];
    if is_about_values(query) {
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
        let alone = id.index()..id.index() + 1;
        edits.extend([Edit::Constants(alone.clone()), Edit::Variables(alone)]);
        if !dag.is_variable(id) {
            let below = args.iter().chain(args.iter().flat_map(|&arg| dag.args(arg)));
            edits.extend(
                below.filter(|&&term| dag.root(term).is_none()).map(|&term| Edit::Hoist(id, term)),
            );
        }

        let plainer = match op {
            Op::Ugt | Op::Uge | Op::Sgt | Op::Sge => vec![Edit::Equate(id), Edit::Mirror(id)],
            _ => Vec::from_iter((op.shape() == Shape::Comparison).then_some(Edit::Equate(id))),
        };
        edits.extend(plainer);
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
    let variables: Vec<Id> = dag.ids().filter(|&id| dag.is_variable(id)).take(8).collect();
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
        edits.extend(smaller.map(|smaller| Edit::Constant(id, Bv::new(value.width(), smaller))));
    }
    let reads = dag.ids().filter(|&id| dag.op(id) == Some(Op::Read)).count();
    edits.extend((0..reads).flat_map(|position| [0, 1].map(|value| Edit::Input(position, value))));
    edits
}
