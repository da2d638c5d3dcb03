//! Distinct findings, with how often each was seen.

use std::collections::BTreeMap;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::duplicates::{
    Ground, crashes_like, has_same_links, is_case_of, is_like_crash, is_same_bug, is_waived,
    takes_links_of, waiver_for,
};
use super::finding::Finding;
use crate::oracle::{Failure, Solvers};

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

    pub fn count(&self) -> u64 {
        self.seen.map_or(0, |seen| seen.count)
    }

    pub fn label(&self) -> &'static str {
        match self.standing {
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
                self.finding.waives.join(" or ")
            ),
        }
    }
}

impl Groups {
    /// Those that may cover a failure, the likeliest first.
    fn live(&self) -> Vec<&Group> {
        let mut live =
            Vec::from_iter(self.0.values().filter(|group| group.standing != Standing::Fixed));
        live.sort_by_key(|group| {
            (group.finding.pattern.is_none(), !group.is_known(), std::cmp::Reverse(group.count()))
        });
        live
    }

    /// The group that this minimised finding belongs to, by the records alone.
    pub fn home_of(&self, finding: &Finding) -> Option<(String, Ground)> {
        let live = self.live();
        let has_its_case = |group: &&&Group| group.finding.minimal_text() == finding.minimal_text();
        let mut same = live.iter().filter(has_its_case).chain(&live).filter(|group| {
            is_same_bug(&group.finding, finding)
                || !group.is_known()
                    && (is_like_crash(&group.finding, finding)
                        || has_same_links(&group.finding, finding))
        });
        let waiving = || live.iter().find(|group| waiver_for(&group.finding, finding).is_some());
        let home = same
            .next()
            .map(|group| (group, Ground::SameBug))
            .or_else(|| Some((waiving()?, Ground::Waiver)));
        home.map(|(group, ground)| (group.finding.id.clone(), ground))
    }

    /// Whether one of these, which are known, covers a finding that lies in an output folder.
    pub fn cover(&self, finding: &Finding) -> bool {
        let mut standing = self.clone();
        standing.0.retain(|id, _| !finding.despite.contains(id));
        let is_copy =
            |group: &Group| group.finding.id == finding.id && group.finding.is_twin_of(finding);
        self.0.values().any(is_copy) || standing.home_of(finding).is_some()
    }

    /// The group that `failure` belongs to, by experiment.
    pub fn explain(&self, failure: &Failure, solvers: &mut Solvers) -> Option<(String, Ground)> {
        let live = self.live();
        let same = live
            .iter()
            .find(|group| {
                is_case_of(failure, &group.finding, solvers)
                    || !group.is_known()
                        && (crashes_like(failure, &group.finding, solvers)
                            || takes_links_of(failure, &group.finding, solvers))
            })
            .map(|group| (group, Ground::SameBug));
        let home = same.or_else(|| {
            Some((
                live.iter().find(|group| is_waived(failure, &group.finding, solvers))?,
                Ground::Waiver,
            ))
        });
        home.map(|(group, ground)| (group.finding.id.clone(), ground))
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

    /// Keeps `finding`, which is counted under `id`, beside that one's case. A shorter case of a new bug takes its place.
    pub fn absorb(&mut self, id: &str, finding: &Finding) {
        let Some(group) = self.0.get_mut(id).filter(|_| !finding.draft) else { return };
        let (is_new, own) = (group.standing == Standing::New, Arc::make_mut(&mut group.finding));
        let mut cases = [std::mem::take(&mut own.duplicates), finding.duplicates.clone()].concat();
        let mut case = Finding { duplicates: Vec::new(), ..finding.clone() };
        let length = |finding: &Finding| {
            (finding.flaky, finding.minimal_text().len() + finding.mode.to_string().len())
        };
        if is_new
            && (case.kind, &case.pattern) == (own.kind, &own.pattern)
            && length(&case) < length(own)
        {
            case = std::mem::replace(own, Finding { id: id.into(), ..case });
        }
        cases.push(case);
        // Those that differ most say most about a wrong merge.
        cases.sort_by_key(|case| case.operators == own.operators);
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
            .filter(|group| group.standing == Standing::New && !group.finding.draft)
            .count()
    }
}
