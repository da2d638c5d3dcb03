//! Division and shifts behave in a few distinct ways, by the class of an operand: zero, too far, negative and so on.
//! An equation is true if it simplifies to `true` in each class of one term.

use num_bigint::BigInt;
use rustc_hash::FxHashMap;

use super::ONE_CASE;
use super::cone::Cone;
use super::facts::{Facts, Range};
use super::rewriter::Rewriter;
use crate::dag::Args;
use crate::{Dag, Id, Op};

const MAX_SUBJECTS: usize = 5;

pub(super) fn decide(rewriter: &mut Rewriter<'_>, equation: Id) -> Option<Id> {
    rewriter.stage.splits_cases.then_some(())?;
    let cone = Cone::of_likely_identity(&mut rewriter.terms, equation)?;
    let (dag, inputs) = detach(rewriter, &cone);
    let root = dag.ids().next_back()?;

    let has_cases = |id: Id| {
        dag.op(id).is_some_and(|op| {
            op.divides() || matches!(op, Op::Shl | Op::LShr | Op::AShr | Op::Select)
        })
    };
    dag.ids().any(has_cases).then_some(())?;
    let mut subjects: Vec<Id> = inputs.iter().map(|input| input.0).collect();
    for id in dag.ids().filter(|&id| has_cases(id) || matches!(dag.op(id), Some(Op::Eq | Op::Slt)))
    {
        subjects.extend(Vec::from_iter(
            dag.args(id).iter().filter(|&arg| dag.op(*arg).is_some() && !subjects.contains(arg)),
        ));
    }
    let holds_for = |subject: Id, class: Range| {
        let mut case = Rewriter::new(dag.clone(), &ONE_CASE);
        case.begin(&ONE_CASE, vec![root]);
        inputs
            .iter()
            .for_each(|(input, facts)| *case.terms.facts_to_narrow(*input) = facts.clone());
        case.bound(subject, class);
        let result = case.normalize(root);
        case.terms.dag.value(result).is_some_and(|value| !value.is_zero())
    };
    let mut subjects = subjects.into_iter().take(MAX_SUBJECTS);
    subjects
        .any(|subject| {
            classes(dag.width(subject)).into_iter().all(|class| holds_for(subject, class))
        })
        .then(|| rewriter.terms.dag.constant(true))
}

/// Ranges that cover every value: 0, 1, shifts within the width, the positive rest, and the same for negative numbers.
fn classes(width: u32) -> Vec<Range> {
    let (modulus, half, width) =
        (BigInt::from(1) << width, BigInt::from(1) << (width - 1), BigInt::from(width));
    let mut starts = vec![
        0.into(),
        1.into(),
        2.into(),
        width.clone(),
        half.clone(),
        half + 1,
        &modulus - width + 1,
        &modulus - 1,
        modulus,
    ];
    starts.sort();
    starts.dedup();
    starts.windows(2).map(|pair| Range::new(pair[0].clone(), &pair[1] - 1)).rev().collect()
}

/// A copy of the cone alone, and the inputs that stand for the terms at its edge, with their facts.
fn detach(rewriter: &mut Rewriter<'_>, cone: &Cone) -> (Dag, Vec<(Id, Facts)>) {
    let (mut dag, mut inputs, mut copies) =
        (Dag::default(), Vec::new(), FxHashMap::<Id, Id>::default());
    for &id in &cone.ids {
        let source = &rewriter.terms.dag;
        let args: Option<Args> =
            source.args(id).iter().map(|arg| copies.get(arg).copied()).collect();
        let copy = match args.filter(|_| source.op(id) != Some(Op::NotOptimized)) {
            Some(args) => dag.copy(source, id, &args),
            None => {
                let input = dag.variable(inputs.len().to_string(), source.width(id));
                inputs.push((input, rewriter.terms.facts(id).clone()));
                input
            }
        };
        copies.insert(id, copy);
    }
    (dag, inputs)
}
