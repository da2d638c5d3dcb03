//! "Is this the same bug?", for what only KLEE's options tell apart.

use std::slice;

use super::{experiment, is_bare_crash, needs};
use crate::oracle::{Failure, Kind, Solvers, is_cured_by};
use crate::triage::finding::Finding;
use crate::triage::pattern::Pattern;

/// Whether two failures of KLEE take the same links of its solver chain, or the same option of a printer. A cache goes wrong under any operator.
/// That is too weak to let a known finding cover a failure, but spares a run dozens of findings on one cache.
pub fn has_same_links(new: &Finding, other: &Finding) -> bool {
    new.suspect == other.suspect
        && new.kind.is_like(other.kind)
        && (new.signature == other.signature || new.kind == Kind::RoundTrip)
        && links(new).is_some_and(|links| Some(links) == self::links(other))
}

/// The same for a failure, by experiment.
pub fn takes_links_of(failure: &Failure, new: &Finding, solvers: &mut Solvers) -> bool {
    let (Failure::Query(query), Some((features, cures))) = (failure, links(new)) else {
        return false;
    };
    let (symptom, has) = (&query.symptom, |feature: &&str| query.mode.features().contains(feature));
    new.suspect == symptom.suspect_name(&solvers.subjects)
        && (new.signature == symptom.signature || new.kind == Kind::RoundTrip)
        && symptom.kind.is_like(new.kind)
        && features.iter().all(has)
        && features.iter().all(|feature| needs(failure, feature, solvers))
        && cures
            .iter()
            .all(|cure| is_cured_by(query, slice::from_ref(cure), &mut experiment(query, solvers)))
}

/// What must be on for KLEE's failure, and what cures it. `None` if nothing does, or if it has a pattern to go by.
fn links(finding: &Finding) -> Option<(Vec<&str>, &[String])> {
    let features = finding.mode.features();
    let is_plain = finding.texts.own_dialect.is_some()
        && (finding.kind.is_wrong_answer()
            || finding.kind == Kind::RoundTrip
            || is_bare_crash(finding))
        && !finding.draft
        && !finding.flaky;
    let has_pattern = finding.pattern.as_ref().is_some_and(Pattern::has_operators);
    (is_plain && !has_pattern && features.len() + finding.cures.len() > 0)
        .then_some((features, &finding.cures))
}
