//! A second way to write a term, which gives goals that are VALID by construction.

use kquery::{Bv, Dag, Id, Op, Term};

/// A term that always has the value of `term`, and is built on the same operands.
pub fn respell(dag: &mut Dag, term: Id) -> Id {
    let width = dag.width(term);
    let Term::App(op, args) = dag.term(term) else { return twice(dag, Op::Not, term) };
    let args = args.to_vec();
    let (x, y) = (args[0], args[args.len() - 1]);
    match op {
        Op::Add | Op::Mul | Op::And | Op::Or | Op::Xor
            if let Term::App(inner, &[a, b]) = dag.term(x)
                && inner == op =>
        {
            let regrouped = dag.apply(op, &[y, a]);
            dag.apply(op, &[b, regrouped])
        }
        _ if let Term::App(inner, &[a, b]) = dag.term(x)
            && distributes(op, inner) =>
        {
            let parts = [a, b].map(|part| dag.apply(op, &[part, y]));
            dag.apply(inner, &parts)
        }
        Op::Shl if width <= 6 => {
            let one = dag.constant(Bv::new(width, 1));
            let factor = dag.apply(Op::Shl, &[one, y]);
            dag.apply(Op::Mul, &[factor, x])
        }
        Op::URem | Op::SRem if width <= 6 => {
            let quotient = dag.apply(if op == Op::URem { Op::UDiv } else { Op::SDiv }, &[x, y]);
            let whole = dag.apply(Op::Mul, &[quotient, y]);
            dag.apply(Op::Sub, &[x, whole])
        }
        Op::Not => {
            let ones = dag.constant(Bv::new(width, -1));
            dag.apply(Op::Xor, &[x, ones])
        }
        Op::Neg => {
            let (one, inverted) = (dag.constant(Bv::new(width, 1)), dag.apply(Op::Not, &[x]));
            dag.apply(Op::Add, &[inverted, one])
        }
        Op::Add => on_changed(dag, Op::Sub, x, Op::Neg, y),
        Op::Sub => on_changed(dag, Op::Add, x, Op::Neg, y),
        Op::Mul => dag.apply(Op::Mul, &[y, x]),
        Op::And => dual(dag, Op::Or, x, y),
        Op::Or => dual(dag, Op::And, x, y),
        Op::Xor => {
            let inverted = on_changed(dag, Op::Xor, x, Op::Not, y);
            dag.apply(Op::Not, &[inverted])
        }
        Op::Eq => negated(dag, Op::Ne, y, x),
        Op::Ne => negated(dag, Op::Eq, y, x),
        Op::Ult => negated(dag, Op::Ule, y, x),
        Op::Ule => negated(dag, Op::Ugt, x, y),
        Op::Ugt => negated(dag, Op::Uge, y, x),
        Op::Uge => negated(dag, Op::Ult, x, y),
        Op::Slt => negated(dag, Op::Sle, y, x),
        Op::Sle => negated(dag, Op::Sgt, x, y),
        Op::Sgt => negated(dag, Op::Sge, y, x),
        Op::Sge => negated(dag, Op::Slt, x, y),
        Op::Select => {
            let otherwise = dag.apply(Op::Not, &[x]);
            dag.apply(Op::Select, &[otherwise, args[2], args[1]])
        }
        Op::Extract => {
            let offset = dag.constant(Bv::new(dag.width(x), dag.offset(term)));
            let shifted = dag.apply(Op::LShr, &[x, offset]);
            dag.extract(width, 0, shifted)
        }
        Op::Read if let Term::App(Op::Write, &[index, value, older]) = dag.term(y) => {
            let (is_hit, missed) =
                (dag.apply(Op::Eq, &[x, index]), dag.apply(Op::Read, &[x, older]));
            dag.apply(Op::Select, &[is_hit, value, missed])
        }
        _ if width > 1 => {
            let low = width / 2;
            let halves = [dag.extract(width - low, low, term), dag.extract(low, 0, term)];
            dag.apply(Op::Concat, &halves)
        }
        _ => twice(dag, Op::Neg, term),
    }
}

/// Whether `(a inner b) op y` is `(a op y) inner (b op y)`.
fn distributes(op: Op, inner: Op) -> bool {
    use Op::*;
    matches!(
        (op, inner),
        (Mul | Shl, Add | Sub) | (Shl | LShr | AShr, And | Or | Xor) | (And, Or | Xor) | (Or, And)
    )
}

/// `x op (change y)`
fn on_changed(dag: &mut Dag, op: Op, x: Id, change: Op, y: Id) -> Id {
    let changed = dag.apply(change, &[y]);
    dag.apply(op, &[x, changed])
}

/// `not (x op y)`
fn negated(dag: &mut Dag, op: Op, x: Id, y: Id) -> Id {
    let opposite = dag.apply(op, &[x, y]);
    dag.apply(Op::Not, &[opposite])
}

/// `not (not x op not y)`
fn dual(dag: &mut Dag, op: Op, x: Id, y: Id) -> Id {
    let (x, y) = (dag.apply(Op::Not, &[x]), dag.apply(Op::Not, &[y]));
    negated(dag, op, x, y)
}

fn twice(dag: &mut Dag, op: Op, term: Id) -> Id {
    let once = dag.apply(op, &[term]);
    dag.apply(op, &[once])
}
