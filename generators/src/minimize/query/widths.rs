//! Narrows a case: every term of one width gets a smaller one, and the rest follows.

use std::collections::BTreeSet;

use kquery::{Bv, Dag, Id, Inputs, Op, Query, Shape, Term};
use num_bigint::BigUint;

use super::cases::{reshaped, with_inputs_read};
use crate::Case;
use crate::editing::{is_operator, resized};
use crate::minimize::values::narrowed;

#[derive(Clone, Copy, Debug)]
pub struct Narrowing {
    /// The widths from here up to `widest` are narrowed.
    narrowest: u32,
    widest: u32,
    to: u32,
    /// Whether values keep their place among the landmarks of the type, or just their low bits.
    keeps_landmarks: bool,
}

pub fn narrowings(query: &Query) -> impl Iterator<Item = Narrowing> {
    let dag = query.dag();
    let applications = dag.ids().filter(|&id| dag.op(id).is_some());
    let operands =
        dag.ids().filter(|&id| is_operator(dag, id)).flat_map(|id| dag.args(id).iter().copied());
    let widths: BTreeSet<u32> = applications.chain(operands).map(|id| dag.width(id)).collect();
    let all_at_once = [1, 2, 4, 8].map(|to| (to + 1, u32::MAX, to));
    let one_by_one = widths.into_iter().rev().flat_map(|from| {
        let targets =
            BTreeSet::from([1, 2, 3, 4, 8, 16, 32, 33, 64, 65, from / 2, from * 3 / 4, from - 1]);
        targets.into_iter().filter(move |&to| 0 < to && to < from).map(move |to| (from, from, to))
    });
    all_at_once.into_iter().chain(one_by_one).flat_map(|(narrowest, widest, to)| {
        [true, false].map(|keeps_landmarks| Narrowing { narrowest, widest, to, keeps_landmarks })
    })
}

impl Narrowing {
    pub fn apply(self, query: &Query, inputs: &Inputs) -> Option<Case> {
        let old = query.dag();
        // A plain variable keeps its 32-bit index, whatever becomes of the other 32-bit terms.
        let reads = old.ids().filter(|&id| matches!(old.op(id), Some(Op::Read | Op::Write)));
        let indexed = reads.filter(|&id| !old.is_variable(id));
        let indexed: BTreeSet<Id> =
            indexed.filter_map(|id| old.root(*old.args(id).last()?)).collect();
        let mut narrowed_inputs = Inputs::default();
        let narrowed = query.rewrite(|dag, id, args| match old.term(id) {
            Term::Const(value) => Some(dag.constant(self.value(value.width(), &value.unsigned()))),
            Term::Array(array) => {
                let domain =
                    if indexed.contains(&id) { self.width(array.domain()) } else { array.domain() };
                for (name, index, value) in
                    inputs.cells().filter(|(name, ..)| *name == array.name())
                {
                    let index = self.value(array.domain(), index).unsigned();
                    narrowed_inputs.set(name, index, self.value(array.range(), value).unsigned());
                }
                let length = array.contents().len().min(1 << domain.min(30));
                Some(dag.declare(reshaped(
                    array,
                    array.name(),
                    domain,
                    self.width(array.range()),
                    length,
                )))
            }
            Term::App(op, _) => Some(self.application(dag, id, op, args)),
        });
        Some(with_inputs_read(narrowed, &narrowed_inputs))
    }

    /// Term `id` on its narrowed operands, which are resized where they no longer agree.
    fn application(self, dag: &mut Dag, id: Id, op: Op, args: &[Id]) -> Id {
        let (width, last) = (self.width(dag.width(id)), args[args.len() - 1]);
        let array = dag.array(last).map_or([0; 2], |array| [array.domain(), array.range()]);
        let common = args
            .iter()
            .rev()
            .take(2)
            .filter(|&&arg| dag.value(arg).is_none())
            .map(|&arg| dag.width(arg))
            .max();
        let common = common.unwrap_or(dag.width(last));
        let wanted = match op.shape() {
            Shape::Extract => {
                let width = width.min(dag.width(last));
                return dag.extract(width, dag.offset(id).min(dag.width(last) - width), last);
            }
            Shape::Extension => return dag.extend(op, width, last),
            Shape::Concat => return dag.apply(op, args),
            Shape::Unary | Shape::Binary | Shape::Comparison => [common; 3],
            Shape::Select => [1, common, common],
            Shape::Read | Shape::Write => [array[0], array[1], array[1]],
        };
        let args: Vec<Id> =
            args.iter().zip(wanted).map(|(&arg, width)| resize(dag, arg, width)).collect();
        dag.apply(op, &args)
    }

    fn width(self, width: u32) -> u32 {
        if (self.narrowest..=self.widest).contains(&width) { self.to } else { width }
    }

    fn value(self, from: u32, value: &BigUint) -> Bv {
        let (to, value) = (self.width(from), Bv::new(from, value.clone()));
        if self.keeps_landmarks { narrowed(&value, to) } else { Bv::new(to, value.unsigned()) }
    }
}

pub fn resize(dag: &mut Dag, term: Id, width: u32) -> Id {
    resized(dag, term, width, |_| true).expect("every operator is allowed")
}
