//! From a minimal case to its pattern: each detail goes if the case still fails without it.

use kqfuzz_generators::Case;
use kquery::{Id, Op};

use super::cut::{Cutter, DISGUISES, SURROUNDINGS};
use super::shape::Shape;

/// A larger term is no pattern, but a minimisation that got stuck.
const MOST_TERMS: usize = 24;
/// An operator does not matter if this many others fail in its place. One might be a second bug.
const STAND_INS: usize = 2;

/// With the term that has it.
pub fn loosest_shape(
    minimal: &Case,
    mut still_fails: impl FnMut(&Case) -> bool,
) -> Option<(Shape, Id)> {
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
        if matches!((parts[position], is_shared), (Shape::Constant, _) | (Shape::Any(_), true)) {
            let looser = shape.with(position, Shape::Any(usize::MAX - position));
            shape = if fails(&looser, term) { looser } else { shape };
        }
    }
    // Two constants may only need to be equal.
    for (one, other) in
        (0..shape.parts().len()).flat_map(|other| (0..other).map(move |one| (one, other)))
    {
        if [one, other].iter().all(|&position| *shape.parts()[position] == Shape::Constant) {
            let shared = Shape::Any(usize::MAX - one);
            let looser = shape.with(one, shared.clone()).with(other, shared);
            shape = if fails(&looser, term) { looser } else { shape };
        }
    }
    // The innermost operators may not matter, or only keep a solver from seeing an input.
    for position in (1..shape.parts().len()).rev() {
        if let Shape::Apply(name, operands) = shape.parts()[position]
            && operands.iter().all(Shape::is_leaf)
        {
            let disguise = |op: Op| shape.with(position, Shape::Compound(op.to_string()));
            let plain = Some(shape.with(position, Shape::Any(usize::MAX - position)));
            let looser = plain
                .filter(|plain| fails(plain, term))
                .or_else(|| stand_in(&DISGUISES, name, disguise, |shape| fails(shape, term)));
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
        if let Some(looser) = stand_in(&SURROUNDINGS, name, surround, |shape| fails(shape, operand))
        {
            (shape, term) = (looser, operand);
        }
    }
    shape.renumber(&mut Vec::new());
    Some((shape, term))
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
