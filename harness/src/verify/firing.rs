//! Whether the simplifier ever applies a rule. An earlier rule or a normal form may always get there first.

use kqfuzz_generators::sample_inputs;
use kquery::{Op, Rule, Simplifier};

const WIDTHS: [u32; 4] = [8, 5, 1, 32];
const INSTANCES: usize = 40;
const SAMPLES: u64 = 60;

/// Offers the simplifier the rule's own left side, with values for its constants and its conditions assumed.
pub fn fires(simplifier: &Simplifier, rule: &Rule) -> bool {
    let widths =
        WIDTHS.into_iter().chain(rule.stated_numbers().into_iter().filter(|&width| width > 0));
    let mut instances =
        widths.flat_map(|width| rule.instances(width).into_iter().rev().take(INSTANCES));
    instances.any(|instance| {
        (0..if instance.constants.is_empty() { 1 } else { SAMPLES }).any(|seed| {
            let (old, evaluation) = (
                instance.query.dag(),
                instance.query.evaluate(&sample_inputs(&instance.query, seed)),
            );
            let concrete = instance.query.rewrite(|dag, id, args| {
                let array = old.array(*args.get(1).filter(|_| old.op(id) == Some(Op::Read))?)?;
                instance
                    .constants
                    .iter()
                    .any(|name| name == array.name())
                    .then(|| dag.constant(evaluation.value(id).clone()))
            });
            let left_side = concrete.edit(|dag, parts| {
                parts.values.truncate(1);
                parts.goal = dag.constant(false);
            });
            simplifier.trace(&left_side).steps().iter().any(|step| step.rule == rule.name())
        })
    })
}
