//! Whether an earlier build has a finding too.

use kqfuzz_judge::symptom::Kind;
use kqfuzz_judge::trial::Conditions;

use super::finding::Finding;
use super::replay::failures;
use crate::oracle::{Baseline, Solvers, Subjects, Tally};

/// Whether the baseline fails on the case of `finding` in the same way, in one of so many `runs`. `None` without a baseline.
/// The place of a crash may have moved, so any crash will do.
pub fn is_in_baseline(
    finding: &Finding,
    subjects: &Subjects,
    runs: usize,
    conditions: Conditions,
) -> Option<bool> {
    let Baseline { of, build } = subjects.baseline.as_ref()?;
    if finding.suspect != Some(subjects.solvers[*of].spec.to_string())
        || finding.kind == Kind::Regression
    {
        return Some(false);
    }
    let mut earlier = Subjects { baseline: None, ..subjects.clone() };
    earlier.solvers[*of] = build.clone();
    let its = Finding { suspect: Some(build.spec.to_string()), ..finding.clone() };
    let solvers = &mut Solvers::new(&earlier);
    let shows = |_| {
        let found =
            failures(&its, its.id.clone(), solvers, conditions.limit, &mut Tally::default());
        found.unwrap_or_default().iter().map(|failure| failure.symptom()).any(|symptom| {
            (symptom.suspect, symptom.kind.class()) == (Some(*of), its.symptom_kind().class())
        })
    };
    Some((0..runs).any(shows))
}
