//! Whether a failure is a bug that has been found already.

use std::collections::BTreeSet;

use kqfuzz_generators::Case;
use kquery::Op;

use crate::oracle::{Bench, Check, Failure, Kind, Seat, Subjects};
use crate::report::Finding;
use crate::triage::quick_limit;

/// How many failures must minimise to a finding without a pattern, before later ones may join it on one test.
const AGREEING_MINIMA: u32 = 3;

impl Finding {
    /// Whether the same party goes wrong in the same way, in a mode that has all that this finding needs.
    pub fn is_like(&self, failure: &Failure, subjects: &Subjects) -> bool {
        let has = |option: &str| failure.mode.options.iter().any(|other| other == option);
        let has_mode = match self.mode.features().as_slice() {
            [] => {
                self.mode.usage <= failure.mode.usage
                    && self.mode.options.iter().all(|option| has(option))
            }
            features => features.iter().all(|feature| has(feature)),
        };
        let is_wrong_answer = self.kind.is_wrong_answer() && failure.kind.is_wrong_answer();
        (self.kind == failure.kind || is_wrong_answer)
            && (&self.suspect, &self.blamed)
                == (&failure.suspect_name(subjects), &failure.blamed(subjects))
            && self.signature == failure.signature
            && has_mode
            && !self.flaky
            && self.kind != Kind::Planted
    }

    /// Whether an experiment shows that `failure`, which is like this finding, is this bug again.
    /// `minima` is how many failures of this run have minimised to it.
    pub fn explains(&self, failure: &Failure, minima: u32, bench: &mut Bench) -> bool {
        let features = self.mode.features();
        bench.off_the_record(|bench| {
            bench.limit = quick_limit(bench, failure.kind);
            match (&self.pattern, failure.suspect) {
                _ if failure.signature_names_the_bug() => true,
                _ if !features.is_empty() => {
                    let mut without = failure.clone();
                    without.mode.options.retain(|option| !features.contains(&option.as_str()));
                    bench.reproduce(&without, &failure.case).is_none()
                }
                (Some(pattern), Some(solver)) => {
                    pattern.cut_from(&failure.case).is_some_and(|cut| {
                        let seat = Seat { solver, mode: self.mode.clone() };
                        let failures = bench.run_on(Check::Pinned, &cut, &[seat]);
                        failures.iter().any(|other| self.is_like(other, &bench.subjects))
                    })
                }
                // Each step in minimising a hang costs a time-out, so less must do.
                _ if failure.kind == Kind::Hang && !self.cures.is_empty() => {
                    self.cures.iter().all(|cure| bench.is_cured_by(failure, cure))
                }
                _ if minima >= if failure.kind == Kind::Hang { 1 } else { AGREEING_MINIMA } => {
                    self.is_needed_by(failure, bench)
                }
                _ => false,
            }
        })
    }

    /// Whether `failure` has this finding's operators, and goes away without them.
    fn is_needed_by(&self, failure: &Failure, bench: &mut Bench) -> bool {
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

    /// Whether two minimised findings, of like failures, are one.
    pub fn is_same_as(&self, other: &Finding) -> bool {
        let features = [self, other].map(|finding| finding.mode.features());
        match (&self.pattern, &other.pattern) {
            _ if features.iter().any(|features| !features.is_empty()) => features[0] == features[1],
            (Some(one), Some(another)) => one == another,
            _ => {
                let meet = |one: &[String], another: &[String]| {
                    one.iter().any(|item| another.contains(item))
                };
                self.operators == other.operators
                    || meet(&self.operators, &other.operators) && meet(&self.cures, &other.cures)
            }
        }
    }
}
