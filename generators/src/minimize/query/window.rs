//! Cuts a stretch of terms out of a query, with nothing left above or below it.
//!
//! Dropping parts one by one is slow, and stalls where each is needed to force the input that shows
//! the fault. A window pins that input instead, so the search can bisect.

use std::ops::Range;

use kquery::{Bv, Dag, Evaluation, Id, Op, Parts, Query, Term};

use super::cases::{is_about_values, with_inputs_read};
use crate::Case;
use crate::editing::unused_names;

/// How many levels of operands come with a window's terms, so that a pattern across its edge stays whole.
const MARGIN: u8 = 2;

/// The terms that windows are made of, in reading order. An equation with a constant only shows a value.
pub fn subjects(query: &Query) -> Vec<Id> {
    let dag = query.dag();
    let is_subject = |&id: &Id| match dag.term(id) {
        Term::App(Op::Eq, args) => args.iter().all(|&arg| dag.value(arg).is_none()),
        Term::App(op, _) => op != Op::Write && !is_cell(dag, id),
        _ => false,
    };
    dag.ids().filter(is_subject).collect()
}

/// Whether `id` reads an unwritten array at a constant.
fn is_cell(dag: &Dag, id: Id) -> bool {
    matches!(dag.term(id), Term::App(Op::Read, &[index, version]) if dag.value(index).is_some() && dag.op(version).is_none())
}

/// A query that says what values these of the `subjects` have on the input. It is VALID if `is_valid`.
pub fn cut(
    query: &Query,
    evaluation: &Evaluation<'_>,
    stretch: Range<usize>,
    is_valid: bool,
) -> Option<Case> {
    let dag = query.dag();
    // By term: how many levels of it are kept.
    let mut levels = vec![0u8; dag.ids().len()];
    subjects(query).get(stretch)?.iter().for_each(|id| levels[id.index()] = MARGIN + 1);
    let (mut is_used, mut is_used_outside) = (vec![false; levels.len()], vec![false; levels.len()]);
    for id in dag.ids().rev() {
        let kept = levels[id.index()];
        for &arg in dag.args(id) {
            let below = if dag.root(arg).is_some() { kept } else { kept.saturating_sub(1) };
            levels[arg.index()] = levels[arg.index()].max(below);
            *(if kept > 0 { &mut is_used } else { &mut is_used_outside }).get_mut(arg.index())? =
                true;
        }
    }
    query.parts().expressions().for_each(|id| is_used_outside[id.index()] = true);

    let (mut inputs, mut shown) = (evaluation.inputs().clone(), Vec::new());
    let mut copies: Vec<Id> = Vec::new();
    let mut cut = dag.clone();
    let mut names = unused_names(dag, 'c', 0);
    for id in dag.ids() {
        let is_leaf = dag.op(id).is_none() || is_cell(dag, id);
        let args: Vec<Id> = dag.args(id).iter().map(|arg| copies[arg.index()]).collect();
        copies.push(match (levels[id.index()], dag.root(id)) {
            _ if is_leaf => id,
            (0, None) if is_used[id.index()] => {
                let name = names.next()?;
                inputs.set(&name, Default::default(), evaluation.value(id).unsigned());
                cut.variable(name, dag.width(id))
            }
            (0, _) => id,
            _ => cut.with_args(id, &args),
        });
        let is_shown = levels[id.index()] > 0
            && is_used_outside[id.index()]
            && !is_leaf
            && dag.root(id).is_none();
        shown.extend(is_shown.then_some(copies[id.index()]));
    }

    let values = Query::asking_for(&cut, shown);
    if is_about_values(query) {
        return Some(with_inputs_read(values, &inputs));
    }
    let evaluation = values.evaluate(&inputs);
    let stated = values.edit(|dag, parts| {
        let pins = evaluation.pin_inputs(dag);
        let facts: Vec<Id> =
            parts.values.iter().map(|&id| fact(dag, id, evaluation.value(id))).collect();
        *parts = match facts
            .iter()
            .copied()
            .filter(|_| is_valid)
            .reduce(|x, y| dag.apply(Op::And, &[x, y]))
        {
            Some(goal) => Parts::new(pins, goal),
            None => Parts::new([pins, facts].concat(), parts.goal),
        };
    });
    Some(with_inputs_read(stated, &inputs))
}

fn fact(dag: &mut Dag, term: Id, value: &Bv) -> Id {
    if *value == true.into() {
        return term;
    }
    let value = dag.constant(value.clone());
    dag.apply(Op::Eq, &[value, term])
}
