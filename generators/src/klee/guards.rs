//! Ways to keep a query clear of KLEE's known departures. Each leaves alone what is plainly clear already.

use kquery::{Array, Bv, Dag, Id, Op, Query, Term};
use num_bigint::BigUint;

/// kleaver prints every cell of a counterexample.
const MOST_CELLS: u64 = 64;
/// A bound is looked for so far down a term.
const DEPTH: u32 = 4;

/// How many cells kleaver is told that `array` has: with narrow indices, all that they can reach.
pub fn declared_size(array: &Array) -> u64 {
    let is_narrow = array.contents().is_empty() && array.domain() <= 8;
    if is_narrow { 1 << array.domain() } else { array.size().max(1) }
}

/// The same verdict, with the constraints as part of the goal.
pub fn assume_nothing(query: &Query) -> Query {
    query.edit(|dag, parts| {
        for constraint in parts.constraints.drain(..) {
            let broken = dag.apply(Op::Not, &[constraint]);
            parts.goal = dag.apply(Op::Or, &[broken, parts.goal]);
        }
    })
}

/// The same values, from no `AShr` by the width or more.
pub fn shift_within(query: &Query) -> Query {
    query.rewrite(|dag, id, args| {
        let (Some(Op::AShr), &[value, distance]) = (dag.op(id), args) else { return None };
        let last = u64::from(dag.width(id) - 1);
        let distance = at_most(dag, distance, last);
        Some(dag.apply(Op::AShr, &[value, distance]))
    })
}

/// The same values, from divisors that are never zero.
pub fn divide_safely(query: &Query) -> Query {
    query.rewrite(|dag, id, args| {
        let (Some(op), &[x, y]) = (dag.op(id).filter(|op| op.divides()), args) else { return None };
        if is_never_zero(dag, y) {
            return None;
        }
        let [zero, one, ones] = [0, 1, -1].map(|value| dag.constant(Bv::new(dag.width(id), value)));
        let (is_zero, is_negative) =
            (dag.apply(Op::Eq, &[zero, y]), dag.apply(Op::Slt, &[x, zero]));
        let by_zero = match op {
            Op::UDiv => ones,
            Op::SDiv => dag.apply(Op::Select, &[is_negative, one, ones]),
            _ => x,
        };
        let divisor = dag.apply(Op::Select, &[is_zero, one, y]);
        let result = dag.apply(op, &[x, divisor]);
        Some(dag.apply(Op::Select, &[is_zero, by_zero, result]))
    })
}

/// Reads stop at an array's last cell. This changes the meaning.
pub fn read_within(query: &Query) -> Query {
    query.rewrite(|dag, id, args| {
        let (Some(Op::Read), &[index, version]) = (dag.op(id), args) else { return None };
        let last = declared_size(dag.array(version)?) - 1;
        let index = at_most(dag, index, last);
        Some(dag.apply(Op::Read, &[index, version]))
    })
}

/// Arrays have few cells, and indices of up to 32 bits. This changes the meaning.
pub(super) fn narrow_arrays(query: &Query) -> Query {
    query.rewrite(|dag, id, args| match dag.term(id) {
        Term::Array(array) => {
            let size = array.size().min(MOST_CELLS).max(array.contents().len() as u64);
            let narrow = array.like(array.name(), array.domain().min(32), array.range(), size);
            Some(dag.declare(narrow))
        }
        Term::App(op @ (Op::Read | Op::Write), _) if dag.width(args[0]) > 32 => {
            let index = dag.extract(32, 0, args[0]);
            Some(dag.apply(op, &[&[index], &args[1..]].concat()))
        }
        _ => None,
    })
}

pub(super) fn is_never_zero(dag: &Dag, term: Id) -> bool {
    let is_positive = |id: Id| dag.value(id).is_some_and(|value| !value.is_zero());
    match dag.term(term) {
        Term::App(Op::Or, &[x, y]) => is_positive(x) || is_positive(y),
        Term::App(Op::Select, &[test, instead, other]) => {
            is_positive(instead)
                && matches!(dag.term(test), Term::App(Op::Eq, &[zero, tested])
                    if tested == other && dag.value(zero).is_some_and(Bv::is_zero))
        }
        _ => is_positive(term),
    }
}

pub(super) fn at_most(dag: &mut Dag, term: Id, most: u64) -> Id {
    if highest(dag, term, DEPTH) <= most.into() {
        return term;
    }
    let most = dag.constant(Bv::new(dag.width(term), most));
    if dag.value(term).is_some() {
        return most;
    }
    let is_small = dag.apply(Op::Ule, &[term, most]);
    dag.apply(Op::Select, &[is_small, term, most])
}

/// No value of `term` is above this.
fn highest(dag: &Dag, term: Id, depth: u32) -> BigUint {
    let (ones, of) = (Bv::new(dag.width(term), -1).unsigned(), |arg| highest(dag, arg, depth - 1));
    match dag.term(term) {
        Term::Const(value) => value.unsigned(),
        _ if depth == 0 => ones,
        Term::App(Op::ZExt, &[x]) => of(x).min(ones),
        Term::App(Op::And, &[x, y]) => of(x).min(of(y)),
        Term::App(Op::Add, &[x, y]) => (of(x) + of(y)).min(ones),
        Term::App(Op::Select, &[test, x, y])
            if dag.op(test) == Some(Op::Ule) && dag.args(test) == [x, y] =>
        {
            of(y)
        }
        _ => ones,
    }
}
