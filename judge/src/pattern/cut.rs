//! Copies the terms that fit a shape out of a case, with inputs for all that the shape leaves open.

use kqfuzz_generators::Case;
use kquery::{Bv, Dag, Evaluation, Id, Inputs, Op, Query};

use super::shape::Shape;

/// Operators with little in common, to put around a term and in place of one.
pub const SURROUNDINGS: [Op; 7] =
    [Op::Xor, Op::Not, Op::ZExt, Op::Concat, Op::Add, Op::LShr, Op::Ult];
pub const DISGUISES: [Op; 5] = [Op::Xor, Op::Not, Op::Extract, Op::Concat, Op::Add];

/// For each `Any` so far: its number, the term that it stands for, and the input that replaces that.
type Bindings = Vec<(usize, Id, Id)>;

pub struct Cutter<'a> {
    evaluation: &'a Evaluation<'a>,
    dag: Dag,
    inputs: Inputs,
}

impl<'a> Cutter<'a> {
    pub fn new(evaluation: &'a Evaluation<'a>, dag: &Dag) -> Self {
        Self { evaluation, dag: dag.clone(), inputs: evaluation.inputs().clone() }
    }

    /// The copy of `id`, if it fits.
    pub fn copy(&mut self, shape: &Shape, id: Id) -> Option<Id> {
        Some(self.matches(shape, id, Vec::new()).first()?.0)
    }

    pub fn into_case(self, terms: Vec<Id>) -> Case {
        Case::new(Query::asking_for(&self.dag, terms), self.inputs)
    }

    /// Each way in which `id` fits `shape`, with its copy.
    fn matches(&mut self, shape: &Shape, id: Id, mut bound: Bindings) -> Vec<(Id, Bindings)> {
        let is_version = self.dag.root(id).is_some();
        let copy = match shape {
            Shape::Constant => self.dag.value(id).map(|_| id),
            Shape::Version => is_version.then_some(id),
            Shape::Apply(name, operands) => {
                let Some(op) = self.dag.op(id).filter(|op| op.name() == name) else {
                    return Vec::new();
                };
                let mut found = self.application(id, operands.iter(), &bound);
                if op.commutes() {
                    found.extend(self.application(id, operands.iter().rev(), &bound));
                }
                return found;
            }
            _ if is_version => None,
            Shape::Any(number) => match bound.iter().find(|binding| binding.0 == *number) {
                Some(&(_, term, input)) => (term == id).then_some(input),
                None => {
                    bound.push((*number, id, self.input(self.evaluation.value(id).clone())));
                    bound.last().map(|binding| binding.2)
                }
            },
            Shape::Compound(_) if self.dag.op(id).is_none() || self.dag.is_variable(id) => None,
            Shape::Compound(name) => Op::from_name(name).map(|op| self.disguised(op, id)),
            Shape::Inside(name, inner) => {
                let (op, copy) = (Op::from_name(name), self.copy(inner, id));
                op.zip(copy).map(|(op, copy)| self.surrounded(op, copy))
            }
        };
        Vec::from_iter(copy.map(|copy| (copy, bound)))
    }

    fn application<'s>(
        &mut self,
        id: Id,
        shapes: impl ExactSizeIterator<Item = &'s Shape>,
        bound: &Bindings,
    ) -> Vec<(Id, Bindings)> {
        let args = self.dag.args(id).to_vec();
        let mut ways =
            Vec::from_iter((shapes.len() == args.len()).then(|| (Vec::new(), bound.clone())));
        for (shape, arg) in shapes.zip(args) {
            let extend = |(copies, bound): (Vec<Id>, Bindings)| {
                let found = self.matches(shape, arg, bound).into_iter();
                found.map(move |(copy, bound)| ([&copies[..], &[copy]].concat(), bound))
            };
            ways = ways.into_iter().flat_map(extend).collect();
        }
        ways.into_iter().map(|(copies, bound)| (self.dag.with_args(id, &copies), bound)).collect()
    }

    /// A term with `op` on top, and the value of `id`.
    fn disguised(&mut self, op: Op, id: Id) -> Id {
        let (value, width) = (self.evaluation.value(id).unsigned(), self.dag.width(id));
        let args = match op {
            Op::Extract if width < kquery::MAX_WIDTH => {
                let wider = self.input(Bv::new(width + 1, value));
                return self.dag.extract(width, 0, wider);
            }
            Op::Concat if width > 1 => vec![Bv::new(width - 1, &value >> 1), Bv::new(1, value)],
            Op::Xor | Op::Add => vec![Bv::new(width, value), Bv::new(width, 0)],
            _ => {
                let inverse = self.input(Bv::new(width, !num_bigint::BigInt::from(value)));
                return self.dag.apply(Op::Not, &[inverse]);
            }
        };
        let args: Vec<Id> = args.into_iter().map(|value| self.input(value)).collect();
        self.dag.apply(op, &args)
    }

    fn surrounded(&mut self, op: Op, term: Id) -> Id {
        let width = self.dag.width(term);
        match op {
            _ if !SURROUNDINGS.contains(&op) || width > kquery::MAX_WIDTH / 2 => term,
            Op::Not => self.dag.apply(op, &[term]),
            Op::ZExt => self.dag.extend(op, width + 1, term),
            _ => {
                let zero = self.input(Bv::new(width, 0));
                self.dag.apply(op, &[term, zero])
            }
        }
    }

    fn input(&mut self, value: Bv) -> Id {
        let name = format!("any{}", self.dag.ids().len());
        self.inputs.set(&name, Default::default(), value.unsigned());
        self.dag.variable(name, value.width())
    }
}
