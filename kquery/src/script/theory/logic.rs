//! Booleans, equality and choice. An operand that is not known need not hide the result.

use super::Signature;
use crate::script::{Operator, Shape, Sort, Value};

/// The sort that operands of these sorts can share. An integer stands for a real where it meets one.
pub fn common(sorts: &[Sort]) -> Sort {
    match sorts.iter().find(|&sort| *sort != Sort::Unknown) {
        Some(Sort::Int) if sorts.contains(&Sort::Real) => Sort::Real,
        first => first.cloned().unwrap_or(Sort::Unknown),
    }
}

pub(super) fn signature(operator: Operator, indices: &[u32], sorts: &[Sort]) -> Option<Signature> {
    let operand = match (operator.shape(), indices, sorts) {
        (Shape::Negation, [], [_])
        | (Shape::Connective, [], [_, ..])
        | (Shape::Count, [_], [_, ..]) => Sort::Bool,
        (Shape::Connective, [], []) if operator != Operator::Implies => Sort::Bool,
        (Shape::Weighing, [_, weights @ ..], [_, ..]) if weights.len() == sorts.len() => Sort::Bool,
        (Shape::Equality, [], [_, ..]) => common(sorts),
        (Shape::Choice, [], [_, _, _]) => {
            let arm = common(&sorts[1..]);
            return Some((vec![Sort::Bool, arm.clone(), arm.clone()], arm));
        }
        _ => return None,
    };
    Some((vec![operand; sorts.len()], Sort::Bool))
}

pub fn truth(value: Option<&Value>) -> Option<bool> {
    if let Value::Bool(truth) = value? { Some(*truth) } else { None }
}

/// One that is false decides, even if others are not known.
pub fn all(truths: impl IntoIterator<Item = Option<bool>>) -> Option<bool> {
    let mut result = Some(true);
    for truth in truths {
        match truth {
            Some(false) => return truth,
            Some(true) => {}
            None => result = None,
        }
    }
    result
}

pub fn any(truths: impl IntoIterator<Item = Option<bool>>) -> Option<bool> {
    all(truths.into_iter().map(|truth| Some(!truth?))).map(|none| !none)
}

pub fn apply(operator: Operator, indices: &[u32], args: &[Option<&Value>]) -> Option<Value> {
    use Operator::*;
    let truths = || args.iter().map(|&arg| truth(arg));
    let equal = |x: usize, y: usize| args[x]?.equals(args[y]?);
    let weight = |weights: &[u32]| {
        let weighed = |(n, truth): (usize, Option<bool>)| {
            Some(u64::from(truth?) * u64::from(*weights.get(n).unwrap_or(&1)))
        };
        Some(truths().enumerate().map(weighed).sum::<Option<u64>>()?.cmp(&indices[0].into()))
    };
    Some(Value::Bool(match operator {
        Not => !truth(args[0])?,
        And => all(truths())?,
        Or => any(truths())?,
        Xor => truths().try_fold(false, |odd, truth| Some(odd != truth?))?,
        Implies => {
            any(truths().enumerate().map(|(n, truth)| Some(truth? == (n + 1 == args.len()))))?
        }
        Equal => all((1..args.len()).map(|n| equal(n - 1, n)))?,
        Distinct => !any((0..args.len()).flat_map(|x| (0..x).map(move |y| equal(x, y))))?,
        AtMost | WeighsAtMost => weight(&indices[1..])?.is_le(),
        AtLeast | WeighsAtLeast => weight(&indices[1..])?.is_ge(),
        WeighsExactly => weight(&indices[1..])?.is_eq(),
        Ite => return args[if truth(args[0])? { 1 } else { 2 }].cloned(),
        _ => unreachable!("it is no operator of logic"),
    }))
}
