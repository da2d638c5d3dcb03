//! Keeps an edited query telling the same story about its input, and gives a final one its usual form.

use kquery::{Dag, Evaluation, Id, Inputs, Op, Query, Term};

use super::cases::with_inputs_read;
use crate::Case;

/// `case`, with the constants of its equations made to fit its input again if they did `before`,
/// and without constraints that an edit has left with nothing to say.
pub fn refitted(case: Case, before: &Query, evaluation_before: &Evaluation<'_>) -> Case {
    let evaluation = case.query.evaluate(&case.inputs);
    let goal_held = !evaluation_before.value(before.parts().goal).is_zero();
    let refitted = case.query.edit(|dag, parts| {
        let mut refit = |id: Id, op: Op| match dag.term(id) {
            Term::App(top, &[x, y]) if top == op && dag.value(x).or(dag.value(y)).is_some() => {
                let (term, is_left) = if dag.value(x).is_some() { (y, true) } else { (x, false) };
                let value = dag.constant(evaluation.value(term).clone());
                dag.apply(op, &if is_left { [value, term] } else { [term, value] })
            }
            _ => id,
        };
        if evaluation_before.satisfies_constraints() {
            parts.constraints.iter_mut().for_each(|id| *id = refit(*id, Op::Eq));
            parts.goal = refit(parts.goal, if goal_held { Op::Eq } else { Op::Ne });
        }
    });
    let keeps_idle = idle_constraints(before).contains(&true);
    let mut is_idle = idle_constraints(&refitted).into_iter();
    let lean = refitted
        .edit(|_, parts| parts.constraints.retain(|_| keeps_idle || is_idle.next() != Some(true)));
    with_inputs_read(lean, &case.inputs)
}

/// By constraint: whether it equates a constant with itself, or with an input that nothing else reads.
fn idle_constraints(query: &Query) -> Vec<bool> {
    let (dag, parts) = (query.dag(), query.parts());
    let mut uses = vec![0; dag.ids().len()];
    for id in dag.ids().flat_map(|id| dag.args(id).iter().copied()).chain(parts.expressions()) {
        uses[id.index()] += 1;
    }
    let is_lone =
        |id: Id| dag.is_variable(id) && uses[id.index()] == 1 && uses[dag.args(id)[1].index()] == 1;
    let is_idle = |&id: &Id| match dag.term(id) {
        Term::App(Op::Eq, &[x, y]) => {
            dag.value(x).is_some() && (x == y || is_lone(y) && uses[id.index()] == 1)
        }
        Term::Const(value) => !value.is_zero(),
        _ => false,
    };
    parts.constraints.iter().map(is_idle).collect()
}

/// Operands that commute, and constraints, go from small to large: constants, inputs, then the rest.
pub fn in_order(case: &Case) -> Case {
    let key = |dag: &Dag, id: Id| {
        let terms = dag.reachable([id]);
        (
            terms.len(),
            Vec::from_iter(
                terms.into_iter().map(|id| (dag.op(id), dag.width(id), dag.value(id).cloned())),
            ),
        )
    };
    let query = case.query.rewrite(|dag, id, args| {
        let op = dag.op(id).filter(|op| op.commutes() && key(dag, args[1]) < key(dag, args[0]))?;
        Some(dag.apply(op, &[args[1], args[0]]))
    });
    let query = query.edit(|dag, parts| {
        // Pins of like inputs stand in the order in which the rest reads them.
        let is_pin = |id: Id| {
            dag.args(id).last().is_some_and(|&last| dag.is_variable(last))
                && dag.reachable([id]).len() <= 5
        };
        let reading = dag.reachable(parts.expressions().filter(|&id| !is_pin(id)));
        let place = |id: Id| {
            dag.args(id).last().and_then(|last| reading.iter().position(|term| term == last))
        };
        parts.constraints.sort_by_cached_key(|&id| {
            (!is_pin(id), place(id).filter(|_| is_pin(id)), key(dag, id))
        });
    });
    Case::new(query, case.inputs.clone())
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
        Some(dag.declare(array.like(name, array.domain(), array.range(), array.size())))
    });
    Case::new(query, inputs)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_pin_that_the_goal_repeats_is_not_idle() {
        let text = "array a[1] : w32 -> w8 = symbolic  array b[1] : w32 -> w8 = symbolic
                    (query [P:(Eq 1 (Read w8 0 a)) (Eq 2 (Read w8 0 b))] (And P true))";
        assert_eq!(idle_constraints(&kquery::parse(text).unwrap()[0].query), [false, true]);
    }
}
