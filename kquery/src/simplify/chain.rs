//! Chains of one associative and commutative operator: operands in order, repeats gone, one constant in front.

use super::annotated::AnnotatedDag;
use super::fold::fold;
use crate::{Bv, Id, Op};

const MAX_OPERANDS: usize = 16;
/// Longer chains are regrouped only to drop an operand, since regrouping unshares their parts.
const MAX_SORTED: usize = 4;

pub(super) fn normalize(terms: &mut AnnotatedDag, id: Id) -> Option<Id> {
    let head = terms
        .dag
        .head(id)
        .filter(|head| matches!(head.op, Op::And | Op::Or | Op::Xor | Op::Mul))?;
    let (op, dag) = (head.op, &terms.dag);
    let (mut operands, mut pending) = (Vec::new(), dag.args(id).to_vec());
    while let Some(term) = pending.pop() {
        if dag.op(term) == Some(op) && operands.len() + pending.len() + 2 <= MAX_OPERANDS {
            pending.extend(dag.args(term));
        } else {
            operands.push(term);
        }
    }
    let count = operands.len();
    let constants = operands.iter().filter_map(|&term| dag.value(term).cloned());
    let constant: Option<Bv> =
        constants.reduce(|x, y| fold(head, &[&x, &y]).expect("these operators fold"));
    operands.retain(|&term| dag.value(term).is_none());

    let has_opposites = operands
        .iter()
        .any(|&term| dag.op(term) == Some(Op::Not) && operands.contains(&dag.args(term)[0]));
    if has_opposites && matches!(op, Op::And | Op::Or) {
        return Some(terms.number(dag.width(id), -i8::from(op == Op::Or)));
    }
    operands.sort_by_cached_key(|&term| terms.rank(term));
    match op {
        Op::And | Op::Or => operands.dedup(),
        Op::Xor => {
            operands = operands
                .chunk_by(Id::eq)
                .filter(|same| same.len() % 2 == 1)
                .map(|same| same[0])
                .collect()
        }
        _ => {}
    }
    if count > MAX_SORTED && operands.len() + usize::from(constant.is_some()) == count {
        let mut args = terms.dag.args(id).to_vec();
        args.sort_by_key(|&arg| terms.rank(arg));
        return Some(terms.dag.apply(op, &args));
    }
    let chain = operands.into_iter().reduce(|chain, term| {
        let mut args = [chain, term];
        args.sort_by_key(|&arg| terms.rank(arg));
        terms.dag.apply(op, &args)
    });
    let constant = constant.map(|value| terms.dag.constant(value));
    Some(match (constant, chain) {
        (Some(constant), Some(chain)) => terms.dag.apply(op, &[constant, chain]),
        (Some(only), None) | (None, Some(only)) => only,
        (None, None) => terms.number(terms.dag.width(id), 0),
    })
}
