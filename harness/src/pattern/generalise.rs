//! From a minimal case to its pattern: each detail goes if the case still fails without it.

use kqfuzz_generators::Case;
use kquery::{Dag, Id, Op, Term};

use super::cut::{Cutter, DISGUISES, SURROUNDINGS};
use super::{Pattern, Shape, widest};
use crate::minimize::is_variable;

/// A larger term is no pattern, but a minimisation that got stuck.
const MOST_TERMS: usize = 24;
/// An operator does not matter if this many others fail in its place. One might be a second bug.
const STAND_INS: usize = 2;

impl Pattern {
    /// Of a minimal case that asks for one value.
    pub fn generalise(minimal: &Case, mut still_fails: impl FnMut(&Case) -> bool) -> Option<Self> {
        let (dag, evaluation) = (minimal.query.dag(), minimal.query.evaluate(&minimal.inputs));
        let &[mut term] = minimal.query.parts().values.as_slice() else { return None };
        let mut shape = Shape::of(dag, term, &mut (0..MOST_TERMS))?;
        let mut fails = |shape: &Shape, term: Id| {
            let mut cutter = Cutter::new(&evaluation, dag);
            cutter.copy(shape, term).is_some_and(|copy| still_fails(&cutter.into_case(vec![copy])))
        };

        // Constants, and uses of a shared input, become inputs of their own.
        for position in 0..shape.parts().len() {
            let parts = shape.parts();
            let is_shared = parts.iter().filter(|part| **part == parts[position]).count() > 1;
            if matches!((parts[position], is_shared), (Shape::Constant, _) | (Shape::Any(_), true))
            {
                let looser = shape.with(position, Shape::Any(usize::MAX - position));
                shape = if fails(&looser, term) { looser } else { shape };
            }
        }
        // The innermost operators may only keep a solver from seeing an input.
        for position in (1..shape.parts().len()).rev() {
            if let Shape::Apply(name, operands) = shape.parts()[position]
                && operands.iter().all(Shape::is_leaf)
            {
                let disguise = |op: Op| shape.with(position, Shape::Compound(op.to_string()));
                let looser = stand_in(&DISGUISES, name, disguise, |shape| fails(shape, term));
                shape = looser.unwrap_or(shape);
            }
        }
        // The outermost may only make it look at the value.
        if let Shape::Apply(name, operands) = &shape
            && let [(inner, &operand)] = Vec::from_iter(
                operands.iter().zip(dag.args(term)).filter(|(operand, _)| !operand.is_leaf()),
            )[..]
        {
            let surround = |op: Op| Shape::Inside(op.to_string(), Box::new(inner.clone()));
            if let Some(looser) =
                stand_in(&SURROUNDINGS, name, surround, |shape| fails(shape, operand))
            {
                (shape, term) = (looser, operand);
            }
        }
        shape.renumber(&mut Vec::new());
        let widest = widest(dag, &shape, term);
        Some(Self {
            shape,
            wider_than: [64, 32].into_iter().find(|&word| widest > word).unwrap_or(0),
        })
    }
}

/// The shape with the first of `others` that fails in place of the operator `name`, if enough do.
fn stand_in(
    others: &[Op],
    name: &str,
    shape_with: impl Fn(Op) -> Shape,
    mut fails: impl FnMut(&Shape) -> bool,
) -> Option<Shape> {
    let shapes = others.iter().filter(|op| op.name() != name).map(|&op| shape_with(op));
    let failing: Vec<Shape> = shapes.filter(|shape| fails(shape)).take(STAND_INS).collect();
    (failing.len() == STAND_INS).then(|| failing[0].clone())
}

impl Shape {
    /// `room` bounds the size.
    fn of(dag: &Dag, id: Id, room: &mut impl Iterator) -> Option<Self> {
        room.next()?;
        Some(match dag.term(id) {
            Term::Const(_) => Shape::Constant,
            Term::Array(_) => Shape::Version,
            _ if is_variable(dag, id) => Shape::Any(id.index()),
            Term::App(op, args) => {
                let operands = args.iter().map(|&arg| Self::of(dag, arg, room));
                Shape::Apply(op.to_string(), operands.collect::<Option<_>>()?)
            }
        })
    }

    fn is_leaf(&self) -> bool {
        matches!(self, Shape::Any(_) | Shape::Constant | Shape::Version)
    }

    /// Itself and all below, in reading order.
    pub(super) fn parts(&self) -> Vec<&Shape> {
        let operands = if let Shape::Apply(_, operands) = self { &operands[..] } else { &[] };
        [self].into_iter().chain(operands.iter().flat_map(Shape::parts)).collect()
    }

    /// A copy that has `part` at this position of its parts.
    fn with(&self, position: usize, part: Shape) -> Shape {
        let (Some(mut position), Shape::Apply(name, operands)) = (position.checked_sub(1), self)
        else {
            return part;
        };
        let mut operands = operands.clone();
        for operand in &mut operands {
            let size = operand.parts().len();
            if position < size {
                *operand = operand.with(position, part);
                break;
            }
            position -= size;
        }
        Shape::Apply(name.clone(), operands)
    }

    /// In order of appearance, so that like shapes are equal.
    fn renumber(&mut self, seen: &mut Vec<usize>) {
        match self {
            Shape::Any(number) => {
                seen.extend((!seen.contains(number)).then_some(*number));
                *number = seen.iter().take_while(|&other| other != number).count();
            }
            Shape::Apply(_, operands) => {
                operands.iter_mut().for_each(|operand| operand.renumber(seen))
            }
            Shape::Inside(_, inner) => inner.renumber(seen),
            Shape::Constant | Shape::Version | Shape::Compound(_) => {}
        }
    }
}
