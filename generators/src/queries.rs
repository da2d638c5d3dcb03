//! Whole queries. Random ones are nearly all INVALID for dull reasons, so most are built around an answer.

use arbitrary::{Result, Unstructured};
use kquery::{Id, Op, Parts, Query};

use crate::equivalents::respell;
use crate::terms::Terms;
use crate::{Case, values};

const DEPTH: u32 = 4;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Family {
    /// INVALID: the case's input is a counterexample.
    Refuted,
    /// VALID: the goal equates two spellings of one term.
    Respelled,
    /// VALID: the goal is another spelling of a constraint.
    Assumed,
    /// Either: constraints fix every input.
    Concrete,
    /// Either.
    Random,
}

pub fn case(u: &mut Unstructured<'_>) -> Result<Case> {
    use Family::*;
    let family = *u.choose(&[
        Refuted, Refuted, Refuted, Refuted, Respelled, Respelled, Assumed, Concrete, Concrete,
        Random,
    ])?;
    let mut terms = Terms::new(u, family == Concrete)?;
    let parts = parts(&mut terms, family)?;
    let draft = Query::new(&terms.dag, &parts);

    let mut known = values::constants_of(&draft);
    let evaluation = draft.evaluate_with(|array, _| values::input(u, array.range(), &mut known));
    let inputs = evaluation.inputs().clone();
    let wants_arrays = u.ratio(1, 10)?;
    let query = draft.edit(|dag, parts| {
        let mut turned_to = |id: Id, truth: bool| {
            if evaluation.value(id).is_zero() == truth { dag.apply(Op::Not, &[id]) } else { id }
        };
        if family != Random && family != Assumed {
            parts.constraints = parts.constraints.iter().map(|&id| turned_to(id, true)).collect();
        }
        if family == Refuted {
            parts.goal = turned_to(parts.goal, false);
        }
        if family == Concrete {
            parts.constraints.splice(0..0, evaluation.pin_inputs(dag));
        }
        if wants_arrays {
            parts.arrays.extend(draft.arrays().map(|(id, _)| id).take(2));
        }
    });
    Ok(Case { query, inputs })
}

fn parts(terms: &mut Terms<'_, '_>, family: Family) -> Result<Parts> {
    let mut constraints = Vec::new();
    let goal = match family {
        Family::Respelled => {
            let width = terms.width()?;
            let term = terms.term(width, DEPTH)?;
            let twin = respell(&mut terms.dag, term);
            let reflexive = *terms.u.choose(&[Op::Eq, Op::Eq, Op::Eq, Op::Ule, Op::Sge])?;
            terms.dag.apply(reflexive, &[term, twin])
        }
        Family::Assumed => {
            constraints.push(terms.condition(DEPTH)?);
            respell(&mut terms.dag, constraints[0])
        }
        Family::Refuted | Family::Concrete | Family::Random => terms.condition(DEPTH)?,
    };
    for _ in 0..terms.u.int_in_range(0..=2)? {
        constraints.push(terms.condition(DEPTH - 1)?);
    }
    let mut parts = Parts::new(constraints, goal);
    if terms.u.ratio(1, 6)? {
        let width = terms.width()?;
        parts.values.push(terms.term(width, DEPTH - 1)?);
    }
    Ok(parts)
}
