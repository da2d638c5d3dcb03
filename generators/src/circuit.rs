//! How hard a query looks to a solver.

use kquery::{Dag, Id, Op};

/// About how many gates the terms under `roots` take, once they are turned into bits.
pub fn gates(dag: &Dag, roots: impl IntoIterator<Item = Id>) -> u64 {
    let gates = |id: Id| {
        let (op, args) = (dag.op(id)?, dag.args(id));
        let width = u64::from(dag.width(id).max(dag.width(args[0])));
        Some(match op {
            _ if args.iter().all(|&arg| dag.value(arg).is_some()) => 1,
            _ if op == Op::Mul || op.divides() => 8 * width * width,
            Op::Shl | Op::LShr | Op::AShr => width * u64::from(width.ilog2() + 1),
            _ => width,
        })
    };
    dag.reachable(roots).into_iter().filter_map(gates).sum()
}
