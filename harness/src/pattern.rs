//! What all cases of one bug have in common: the shape of a term, without the details that do not matter.

use std::fmt;

use kqfuzz_generators::Case;
use kquery::{Dag, Evaluation, Id, Inputs, Query, Term};
use serde::{Deserialize, Serialize};

use crate::minimize::is_variable;

/// A larger term is no pattern, but a minimisation that got stuck.
const MOST_TERMS: usize = 24;

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Pattern {
    shape: Shape,
    /// The machine word, if any, that some term must exceed.
    wider_than: u32,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
enum Shape {
    /// Any term, but the same one wherever the number is the same.
    Any(usize),
    Constant,
    Version,
    /// An operator's name, and its operands.
    Apply(String, Vec<Shape>),
}

impl Pattern {
    /// Of a minimal case that asks for one value. Each constant, and each use of a shared term,
    /// becomes an input of its own if the case `still_fails` that way.
    pub fn generalise(minimal: &Case, mut still_fails: impl FnMut(&Case) -> bool) -> Option<Self> {
        let (dag, evaluation) = (minimal.query.dag(), minimal.query.evaluate(&minimal.inputs));
        let &[term] = minimal.query.parts().values.as_slice() else { return None };
        let mut leaves = Vec::new();
        let mut shape = Shape::of(dag, term, &mut leaves, &mut (0..MOST_TERMS))?;
        let widest = widest(dag, term);
        for position in 0..leaves.len() {
            let mut looser = shape.clone();
            let leaf = looser.leaves().swap_remove(position);
            let is_shared = shape.leaves().iter().filter(|other| ***other == *leaf).count() > 1;
            if *leaf == Shape::Constant || is_shared && *leaf != Shape::Version {
                *leaf = Shape::Any(MOST_TERMS + position);
                let mut cut = Cutter::new(&evaluation, dag);
                let term = cut.matches(&looser, term, Vec::new()).first()?.0;
                if still_fails(&cut.into_case(vec![term])) {
                    shape = looser;
                }
            }
        }
        shape.renumber();
        Some(Self {
            shape,
            wider_than: [64, 32].into_iter().find(|&word| widest > word).unwrap_or(0),
        })
    }

    /// A case that asks for each term of `case` that fits the pattern, with inputs of the same values
    /// for all that the pattern leaves open. If that fails, then `case` has this bug.
    pub fn cut_from(&self, case: &Case) -> Option<Case> {
        let (dag, evaluation) = (case.query.dag(), case.query.evaluate(&case.inputs));
        let mut cut = Cutter::new(&evaluation, dag);
        let candidates = dag.ids().filter(|&id| dag.root(id).is_none());
        let terms = candidates.filter_map(|id| {
            let term = cut.matches(&self.shape, id, Vec::new()).first()?.0;
            (widest(&cut.dag, term) > self.wider_than).then_some(term)
        });
        let terms: Vec<Id> = terms.collect();
        (!terms.is_empty()).then(|| cut.into_case(terms))
    }
}

/// The index of a plain input does not count.
fn widest(dag: &Dag, term: Id) -> u32 {
    let terms = dag.reachable([term]).into_iter().filter(|&id| !is_variable(dag, id));
    let operands = terms.flat_map(|id| dag.args(id).iter().copied()).chain([term]);
    operands.map(|id| dag.width(id)).max().unwrap_or(0)
}

impl Shape {
    /// `leaves` gets every leaf, in order. `room` bounds the size.
    fn of(dag: &Dag, id: Id, leaves: &mut Vec<Id>, room: &mut impl Iterator) -> Option<Self> {
        room.next()?;
        let leaf = match dag.term(id) {
            Term::Const(_) => Shape::Constant,
            Term::Array(_) => Shape::Version,
            _ if is_variable(dag, id) => {
                Shape::Any(leaves.iter().position(|&leaf| leaf == id).unwrap_or(leaves.len()))
            }
            Term::App(op, args) => {
                let operands = args.iter().map(|&arg| Self::of(dag, arg, leaves, room));
                return Some(Shape::Apply(op.to_string(), operands.collect::<Option<_>>()?));
            }
        };
        leaves.push(id);
        Some(leaf)
    }

    fn leaves(&mut self) -> Vec<&mut Shape> {
        match self {
            Shape::Apply(_, operands) => operands.iter_mut().flat_map(Shape::leaves).collect(),
            leaf => vec![leaf],
        }
    }

    /// In order of appearance, so that like shapes are equal.
    fn renumber(&mut self) {
        let mut seen = Vec::new();
        for leaf in self.leaves() {
            if let Shape::Any(number) = leaf {
                seen.extend((!seen.contains(number)).then_some(*number));
                *number = seen.iter().take_while(|&other| other != number).count();
            }
        }
    }
}

/// For each `Any` so far: its number, the term that it stands for, and the input that replaces that.
type Bindings = Vec<(usize, Id, Id)>;

/// Copies the terms that fit a shape.
struct Cutter<'a> {
    evaluation: &'a Evaluation<'a>,
    dag: Dag,
    inputs: Inputs,
}

impl<'a> Cutter<'a> {
    fn new(evaluation: &'a Evaluation<'a>, dag: &Dag) -> Self {
        Self { evaluation, dag: dag.clone(), inputs: evaluation.inputs().clone() }
    }

    /// Each way in which `id` fits `shape`, with its copy.
    fn matches(&mut self, shape: &Shape, id: Id, mut bound: Bindings) -> Vec<(Id, Bindings)> {
        let copy = match shape {
            Shape::Constant => self.dag.value(id).map(|_| id),
            Shape::Version => self.dag.root(id).map(|_| id),
            Shape::Any(number) => match bound.iter().find(|binding| binding.0 == *number) {
                Some(&(_, term, input)) => (term == id).then_some(input),
                None if self.dag.root(id).is_some() => None,
                None => {
                    let (name, value) =
                        (format!("any{}", self.dag.ids().len()), self.evaluation.value(id));
                    self.inputs.set(&name, Default::default(), value.unsigned());
                    bound.push((*number, id, self.dag.variable(name, value.width())));
                    bound.last().map(|binding| binding.2)
                }
            },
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

    fn into_case(self, terms: Vec<Id>) -> Case {
        Case::new(Query::asking_for(&self.dag, terms), self.inputs)
    }
}

impl fmt::Display for Shape {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Shape::Any(number) => match ["x", "y", "z"].get(*number) {
                Some(name) => f.write_str(name),
                None => write!(f, "x{number}"),
            },
            Shape::Constant => f.write_str("CONSTANT"),
            Shape::Version => f.write_str("ARRAY"),
            Shape::Apply(name, operands) => {
                write!(f, "({name}")?;
                operands.iter().try_for_each(|operand| write!(f, " {operand}"))?;
                f.write_str(")")
            }
        }
    }
}

impl fmt::Display for Pattern {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.wider_than {
            0 => self.shape.fmt(f),
            word => write!(f, "{} at over {word} bits", self.shape),
        }
    }
}
