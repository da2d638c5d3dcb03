//! Distinct findings, with how often each was seen.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::sync::Arc;

use kqfuzz_judge::key::Key;
use serde::{Deserialize, Serialize};

use super::finding::Finding;

/// How many other minimal cases a finding keeps.
pub const MOST_DUPLICATES: usize = 4;

#[derive(Clone, Default)]
pub struct Groups(pub BTreeMap<String, Group>);

#[derive(Clone)]
pub struct Group {
    pub finding: Arc<Finding>,
    pub standing: Standing,
    /// `None` for a known finding that has not shown.
    pub seen: Option<Seen>,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Standing {
    New,
    /// Another run left it in the folder, and nobody has accepted it.
    Open,
    Known,
    /// It was known, but its own case passes now. Whatever looks like it is another bug.
    Fixed,
}

/// Why a failure is counted under a finding.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Ground {
    SameBug,
    /// The user has waived something that it needs.
    Waiver,
}

#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub struct Seen {
    pub count: u64,
    /// How many of those only a waiver covers.
    #[serde(default)]
    pub waived: u64,
    pub first_case: Option<u64>,
    pub first_seconds: Option<f64>,
}

impl Group {
    pub fn new(finding: Finding, standing: Standing, seen: Option<Seen>) -> Self {
        Self { finding: Arc::new(finding), standing, seen }
    }

    pub fn is_known(&self) -> bool {
        self.standing == Standing::Known
    }

    /// Whether it is a finding that the user has yet to deal with.
    pub fn is_failing(&self) -> bool {
        matches!(self.standing, Standing::New | Standing::Open) && !self.finding.is_in_baseline()
    }

    pub fn is_excused_by_baseline(&self) -> bool {
        !self.is_known() && self.finding.is_in_baseline()
    }

    /// What the baseline gets right is never counted under what it gets wrong, unless the user has accepted that.
    pub(super) fn may_have(&self, finding: &Finding) -> bool {
        self.is_known() || self.finding.is_in_baseline() == finding.is_in_baseline()
    }

    /// Whether a minimised `finding` is a case of its bug.
    fn has(&self, finding: &Finding) -> bool {
        let broad = |finding: &Finding| Vec::from_iter(finding.keys().iter().map(Key::broad));
        let may_be_broad = !self.is_known()
            && !self.finding.draft
            && !finding.draft
            && self.finding.has_party_of(finding);
        let is_in_its_part = || broad(&self.finding).iter().any(|key| broad(finding).contains(key));
        self.may_have(finding)
            && (self.finding.is_same_bug(finding) || may_be_broad && is_in_its_part())
    }

    fn waives(&self, finding: &Finding) -> bool {
        self.finding.suspect == finding.suspect
            && !finding.draft
            && self.finding.waiver().covers(&finding.traits(), &finding.message)
    }

    pub fn count(&self) -> u64 {
        self.seen.map_or(0, |seen| seen.count)
    }

    pub fn label(&self) -> &'static str {
        match self.standing {
            _ if self.is_excused_by_baseline() => "in the baseline too",
            Standing::New => "new",
            Standing::Open => "open",
            Standing::Known => "known",
            Standing::Fixed => "fixed",
        }
    }

    /// How often it was seen, and how much of that a waiver absorbed.
    pub fn sightings(&self) -> String {
        match self.seen.map_or(0, |seen| seen.waived) {
            _ if self.standing == Standing::Open => format!("{}x, in another run", self.count()),
            0 => format!("{}x", self.count()),
            waived => format!(
                "{}x, {waived} of them by the waiver of {}",
                self.count(),
                self.finding.waived().join(" or ")
            ),
        }
    }
}

impl Groups {
    /// Those that may cover a failure, the likeliest first.
    pub(super) fn live(&self) -> Vec<&Group> {
        let mut live =
            Vec::from_iter(self.0.values().filter(|group| group.standing != Standing::Fixed));
        live.sort_by_key(|group| {
            (group.finding.pattern.is_none(), !group.is_known(), Reverse(group.count()))
        });
        live
    }

    /// The group that this minimised finding belongs to, by the records alone.
    pub fn home_of(&self, finding: &Finding) -> Option<(String, Ground)> {
        let mut live = self.live();
        live.sort_by_key(|group| {
            (!group.is_known(), group.finding.minimal_text() != finding.minimal_text())
        });
        let same =
            live.iter().find(|group| group.has(finding)).map(|group| (group, Ground::SameBug));
        let waiving =
            || live.iter().find(|group| group.waives(finding)).map(|group| (group, Ground::Waiver));
        same.or_else(waiving).map(|(group, ground)| (group.finding.id.clone(), ground))
    }

    /// Whether one of these, which are known, covers a finding that lies in an output folder.
    pub fn cover(&self, finding: &Finding) -> bool {
        let mut standing = self.clone();
        standing.0.retain(|id, _| !finding.despite.contains(id));
        let is_copy =
            |group: &Group| group.finding.id == finding.id && group.finding.is_twin_of(finding);
        self.0.values().any(is_copy) || standing.home_of(finding).is_some()
    }

    /// Takes in groups from elsewhere. The one from the earliest case names its group, as in a single run.
    pub fn admit(&mut self, mut all: Vec<&Group>) {
        all.sort_by_key(|group| (!group.is_known(), group.seen.and_then(|seen| seen.first_case)));
        for group in all {
            let mut seen = group.seen.unwrap_or_default();
            // A known finding is itself, even if the place of its crash has moved since it was accepted.
            let is_listed =
                group.is_known() && self.0.get(&group.finding.id).is_some_and(Group::is_known);
            let home = is_listed
                .then(|| (group.finding.id.clone(), Ground::SameBug))
                .or_else(|| self.home_of(&group.finding));
            let id = match home {
                Some((id, ground)) => {
                    self.absorb(&id, &group.finding);
                    seen.waived = if ground == Ground::Waiver { seen.count } else { seen.waived };
                    id
                }
                None => self.insert(Group { seen: None, ..group.clone() }),
            };
            self.count(&id, seen);
        }
    }

    /// Joins the new findings that have come to share a key, so that the order of their arrival leaves no trace. Returns the ids that are gone.
    pub fn regroup(&mut self) -> Vec<String> {
        let new =
            Vec::from_iter(self.0.extract_if(.., |_, group| {
                group.standing == Standing::New && !group.finding.draft
            }));
        self.admit(new.iter().map(|(_, group)| group).collect());
        let mut gone =
            Vec::from_iter(new.into_iter().map(|(id, _)| id).filter(|id| !self.0.contains_key(id)));
        if !gone.is_empty() {
            gone.extend(self.regroup());
        }
        gone
    }

    /// Returns its id, which is another if a different bug has taken the finding's own.
    pub fn insert(&mut self, mut group: Group) -> String {
        while self.0.contains_key(&group.finding.id) {
            Arc::make_mut(&mut group.finding).rename();
        }
        let id = group.finding.id.clone();
        self.0.insert(id.clone(), group);
        id
    }

    /// Keeps `finding`, which is counted under `id`, beside that one's case. Of a new bug, a shorter case or one of a lower level takes its place.
    pub fn absorb(&mut self, id: &str, finding: &Finding) {
        let Some(group) = self.0.get_mut(id).filter(|_| !finding.draft) else { return };
        let (is_new, own) = (group.standing == Standing::New, Arc::make_mut(&mut group.finding));
        let mut cases = [std::mem::take(&mut own.duplicates), finding.duplicates.clone()].concat();
        let mut case = Finding { duplicates: Vec::new(), ..finding.clone() };
        let length = |finding: &Finding| {
            let size = finding.minimal_text().len() + finding.mode.to_string().len();
            (finding.flaky, finding.rank().level, size)
        };
        let is_alike = (case.kind, &case.pattern) == (own.kind, &own.pattern);
        if is_new
            && (is_alike || case.rank().level < own.rank().level)
            && length(&case) < length(own)
        {
            case = std::mem::replace(own, Finding { id: id.into(), ..case });
        }
        // What the user has accepted covers no more than it did then.
        if is_new {
            own.join(&case);
        }
        cases.push(case);
        // One of a lower level must not be lost, and those that differ most say most about a wrong merge.
        cases.sort_by_key(|case| {
            (case.rank().level >= own.rank().level, case.operators == own.operators)
        });
        for case in cases {
            let is_twin = |other: &Finding| other.is_twin_of(&case);
            if own.duplicates.len() < MOST_DUPLICATES
                && !is_twin(own)
                && !own.duplicates.iter().any(is_twin)
            {
                own.duplicates.push(case);
            }
        }
    }

    pub fn count(&mut self, id: &str, more: Seen) {
        if let Some(group) = self.0.get_mut(id) {
            let seen = group.seen.get_or_insert_default();
            (seen.count, seen.waived) = (seen.count + more.count, seen.waived + more.waived);
            seen.first_case = seen.first_case.into_iter().chain(more.first_case).min();
            seen.first_seconds =
                seen.first_seconds.into_iter().chain(more.first_seconds).reduce(f64::min);
        }
    }

    /// The ids of the known findings that fail no longer.
    pub fn fixed(&self) -> Vec<String> {
        let fixed = self.0.values().filter(|group| group.standing == Standing::Fixed);
        fixed.map(|group| group.finding.id.clone()).collect()
    }

    pub fn retire(&mut self, id: &str) {
        if let Some(group) = self.0.get_mut(id).filter(|group| group.is_known()) {
            group.standing = Standing::Fixed;
        }
    }

    /// Drafts are left out, since most turn out to be a finding that is there already.
    pub fn new_count(&self) -> usize {
        self.0
            .values()
            .filter(|group| {
                group.standing == Standing::New && group.is_failing() && !group.finding.draft
            })
            .count()
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use kqfuzz_judge::feature::Feature;
    use quickcheck::{Gen, QuickCheck};

    use super::*;

    /// Each bit of `traits` adds an operator, an option or a cure, or makes it a crash.
    fn finding(traits: u8) -> Finding {
        let record = include_str!("../../../reports/known/modes-43af53d86e/finding.json");
        let mut finding: Finding = serde_json::from_str(record).unwrap();
        let those = |first: u8, words: &[&str]| {
            Vec::from_iter(
                (first..)
                    .zip(words)
                    .filter(|(bit, _)| traits >> bit & 1 == 1)
                    .map(|(_, word)| word.to_string()),
            )
        };
        finding.operators = those(0, &["or", "bvadd", "bvurem", "equal arrays"])
            .into_iter()
            .map(Feature::from)
            .collect();
        (finding.mode.options, finding.cures) =
            (those(4, &["a=true", "b=true"]), those(6, &["c=false"]));
        finding.kind =
            if traits >= 128 { kqfuzz_judge::symptom::Kind::Crash } else { finding.kind };
        (finding.id, finding.key) = (traits.to_string(), Some(Key::of(&finding.traits())));
        finding
    }

    #[test]
    fn grouping_does_not_depend_on_the_order_of_failures() {
        /// The second of a pair is one that an experiment has shown to be the same bug.
        fn property(mut failures: Vec<(u8, Option<u8>)>, seed: u64) -> bool {
            let grouping = |failures: &[(u8, Option<u8>)]| {
                let (mut groups, seen) = (Groups::default(), Seen { count: 1, ..Seen::default() });
                for &(own, same) in failures {
                    let mut one = finding(own);
                    same.into_iter().for_each(|same| one.join(&finding(same)));
                    groups.admit(vec![&Group::new(one, Standing::New, Some(seen))]);
                }
                groups.regroup();
                let keys = |group: &Group| {
                    BTreeSet::from_iter(group.finding.keys().iter().map(|key| format!("{key:?}")))
                };
                BTreeSet::from_iter(groups.0.values().map(|group| (keys(group), group.count())))
            };
            let first = grouping(&failures);
            fastrand::Rng::with_seed(seed).shuffle(&mut failures);
            first == grouping(&failures)
        }
        QuickCheck::new()
            .rng(Gen::from_size_and_seed(24, 1))
            .tests(100)
            .quickcheck(property as fn(_, _) -> _);
    }
}
