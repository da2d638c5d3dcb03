//! The experiments that show a failure to be a bug that has been found already.

use std::collections::BTreeSet;

use kqfuzz_generators::Case;
use kquery::Op;

use crate::oracle::{Bench, Check, Failure, Kind};
use crate::pattern::Pattern;
use crate::report::{Finding, Symptom};
use crate::triage::quick_limit;

/// How many failures must minimise to a finding without a pattern, before later ones may join it unminimised.
const AGREEING_MINIMA: u32 = 3;

impl Finding {
    /// Whether an experiment shows that `failure`, which is like this finding, is this bug again.
    /// `minima` is how many failures of this run have minimised to it.
    pub fn explains(&self, failure: &Failure, minima: u32, bench: &mut Bench) -> bool {
        let features = self.mode.features();
        bench.off_the_record(|bench| {
            bench.limit = quick_limit(bench, failure.kind);
            let is_cured =
                |bench: &mut Bench| self.cures.iter().all(|cure| bench.is_cured_by(failure, cure));
            if failure.signature_names_the_bug() {
                true
            } else if !features.is_empty() {
                needs_features(failure, &features, bench)
            } else if let Some(pattern) = &self.pattern {
                self.has_pattern(pattern, failure, bench)
            } else if failure.kind == Kind::Hang && !self.cures.is_empty() {
                // Each step in minimising a hang costs a time-out, so less evidence must do.
                is_cured(bench)
            } else {
                minima >= if failure.kind == Kind::Hang { 1 } else { AGREEING_MINIMA }
                    && self.mode.usage <= failure.mode.usage
                    && self.has_its_operators_in(failure, bench)
                    && is_cured(bench)
            }
        })
    }

    /// Whether the terms of `failure` that fit `pattern` fail alone, and it goes away without them.
    fn has_pattern(&self, pattern: &Pattern, failure: &Failure, bench: &mut Bench) -> bool {
        let Some([fitting, rest]) = pattern.split(&failure.case) else { return false };
        let mut panel = bench.panel();
        panel.retain(|seat| Some(seat.solver) == failure.suspect);
        let failures = bench.run_on(Check::Pinned, &fitting, &panel);
        failures.iter().any(|other| self.is_like(&Symptom::of(other, &bench.subjects)))
            && (!pattern.has_operators() || bench.reproduce(failure, &rest).is_none())
    }

    /// Whether `failure` has this finding's operators, and goes away without them.
    fn has_its_operators_in(&self, failure: &Failure, bench: &mut Bench) -> bool {
        let (query, inputs) = (&failure.case.query, &failure.case.inputs);
        let operators: BTreeSet<Op> =
            self.operators.iter().filter_map(|name| Op::from_name(name)).collect();
        if !operators.is_subset(&query.dag().ids().filter_map(|id| query.dag().op(id)).collect()) {
            return false;
        }
        let evaluation = query.evaluate(inputs);
        let without = query.rewrite(|dag, id, _| {
            let goes =
                dag.op(id).is_some_and(|op| operators.contains(&op)) && dag.root(id).is_none();
            goes.then(|| dag.constant(evaluation.value(id).clone()))
        });
        operators.is_empty()
            || bench.reproduce(failure, &Case::new(without, inputs.clone())).is_none()
    }
}

/// Whether `failure` has these options, and goes away without them.
fn needs_features(failure: &Failure, features: &[&str], bench: &mut Bench) -> bool {
    let mut without = failure.clone();
    without.mode.options.retain(|option| !features.contains(&option.as_str()));
    without.mode.options.len() + features.len() == failure.mode.options.len()
        && bench.reproduce(&without, &failure.case).is_none()
}
