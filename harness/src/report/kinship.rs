//! Whether two findings are one bug, as far as their records tell.

use super::Finding;
use crate::oracle::{Failure, Kind, Subjects};

/// Who goes wrong, and how.
pub struct Symptom {
    kind: Kind,
    signature: String,
    suspect: Option<String>,
    blamed: Option<String>,
}

impl Symptom {
    pub fn of(failure: &Failure, subjects: &Subjects) -> Self {
        let (suspect, blamed) = (failure.suspect_name(subjects), failure.blamed(subjects));
        Self { kind: failure.kind, signature: failure.signature.clone(), suspect, blamed }
    }
}

impl Finding {
    pub(super) fn symptom(&self) -> Symptom {
        let Finding { kind, signature, suspect, blamed, .. } = self.clone();
        Symptom { kind, signature, suspect, blamed }
    }

    /// Whether the same party goes wrong in the same way.
    pub fn is_like(&self, other: &Symptom) -> bool {
        let is_wrong_answer = self.kind.is_wrong_answer() && other.kind.is_wrong_answer();
        let is_same_symptom =
            (self.kind == other.kind || is_wrong_answer) && self.signature == other.signature;
        // A broken option goes wrong in every way.
        (is_same_symptom || !self.mode.features().is_empty())
            && (&self.suspect, &self.blamed) == (&other.suspect, &other.blamed)
            && !(self.flaky || self.draft || self.kind == Kind::Planted)
    }

    /// Whether two minimised findings, of like failures, are one.
    pub fn is_same_as(&self, other: &Finding) -> bool {
        let meet =
            |one: &[String], another: &[String]| one.iter().any(|item| another.contains(item));
        let features = [self, other].map(|finding| finding.mode.features());
        match (&self.pattern, &other.pattern) {
            _ if features.iter().any(|features| !features.is_empty()) => features[0] == features[1],
            (Some(one), Some(another)) => {
                one == another
                    || one.is_intricate_like(another) && meet(&self.operators, &other.operators)
            }
            _ => {
                let is_related = self.kind == Kind::Hang || meet(&self.operators, &other.operators);
                self.operators == other.operators || is_related && meet(&self.cures, &other.cures)
            }
        }
    }

    /// Weaker evidence, which is not enough for a known finding to cover another.
    /// Without a pattern, what is left around a fault differs from case to case.
    pub(super) fn resembles(&self, other: &Finding) -> bool {
        let common = self.operators.iter().filter(|op| other.operators.contains(op)).count();
        common >= 2
            && 2 * common >= self.operators.len().max(other.operators.len())
            && (&self.pattern, &other.pattern, &self.mode) == (&None, &None, &other.mode)
    }
}
