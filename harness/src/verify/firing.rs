//! Whether the simplifier ever applies a rule. An earlier rule or a normal form may always get there first.

use kqfuzz_generators::sample_inputs;
use kquery::{Bv, Rule, Simplifier};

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
            let inputs = sample_inputs(&instance.query, seed);
            let concrete = instance.with_constants(|array| {
                inputs.get(array, &Default::default()).unwrap_or(Bv::new(array.range(), 0))
            });
            let left_side = concrete.edit(|dag, parts| {
                parts.values.truncate(1);
                parts.goal = dag.constant(false);
            });
            simplifier.trace(&left_side).steps().iter().any(|step| step.rule == rule.name())
        })
    })
}
