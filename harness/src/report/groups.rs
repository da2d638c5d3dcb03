//! Distinct findings, with how often each was seen. Grouping them takes no solver.

use std::collections::BTreeMap;
use std::path::Path;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::{Finding, Summary, finding_folders};

#[derive(Default)]
pub struct Groups(pub BTreeMap<String, Group>);

#[derive(Clone)]
pub struct Group {
    pub finding: Arc<Finding>,
    pub standing: Standing,
    /// `None` for a known finding that has not shown.
    pub seen: Option<Seen>,
    /// How many failures this process has minimised to it.
    pub minima: u32,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Standing {
    New,
    Known,
    /// It was known, but its own case passes now. Whatever looks like it is another bug.
    Fixed,
}

#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub struct Seen {
    pub count: u64,
    pub first_case: Option<u64>,
    pub first_seconds: Option<f64>,
}

impl Group {
    pub fn new(finding: Finding, standing: Standing, seen: Option<Seen>) -> Self {
        Self { finding: Arc::new(finding), standing, seen, minima: 0 }
    }

    pub fn is_known(&self) -> bool {
        self.standing == Standing::Known
    }

    pub fn count(&self) -> u64 {
        self.seen.map_or(0, |seen| seen.count)
    }
}

impl Groups {
    /// The findings in `known`, or else in the folder of that name in `out`, if there is one.
    pub fn known(known: Option<&Path>, out: &Path) -> anyhow::Result<Self> {
        let usual = Some(out.join("known")).filter(|folder| folder.exists());
        let mut groups = Self::default();
        for folder in
            known.or(usual.as_deref()).map(finding_folders).transpose()?.unwrap_or_default()
        {
            groups.insert(Group::new(Finding::read(&folder)?, Standing::Known, None));
        }
        Ok(groups)
    }

    /// Takes in the findings of earlier runs. The one from the earliest case names its group, as in a single run.
    pub fn gather<'a>(&mut self, summaries: impl IntoIterator<Item = &'a Summary>) {
        let mut all: Vec<&Group> = Vec::new();
        for summary in summaries {
            summary.fixed.iter().for_each(|id| self.retire(id));
            all.extend(&summary.findings);
        }
        all.sort_by_key(|group| (!group.is_known(), group.seen.and_then(|seen| seen.first_case)));
        for group in all {
            let id = match self.same_as(&group.finding) {
                Some(id) => (self.offer(&id, &group.finding), id).1,
                None => self.insert(Group { seen: None, ..group.clone() }),
            };
            self.count(&id, group.seen.unwrap_or_default());
        }
    }

    /// The id of the group that this minimised finding belongs to.
    pub fn same_as(&self, finding: &Finding) -> Option<String> {
        let is_same = |group: &&Group| match group.standing {
            Standing::Fixed => false,
            _ if finding.draft || !group.finding.is_like(&finding.symptom()) => {
                group.finding.id == finding.id
            }
            _ => {
                group.finding.is_same_as(finding)
                    || !group.is_known() && group.finding.resembles(finding)
            }
        };
        let mut candidates = self.0.get(&finding.id).into_iter().chain(self.0.values());
        candidates.find(is_same).map(|group| group.finding.id.clone())
    }

    /// Returns its id, which is another if a different bug has taken the finding's own.
    pub fn insert(&mut self, mut group: Group) -> String {
        while self.0.contains_key(&group.finding.id) {
            Arc::make_mut(&mut group.finding).name_by_pattern();
        }
        let id = group.finding.id.clone();
        self.0.insert(id.clone(), group);
        id
    }

    /// Lets `finding` stand for the group, if it is a shorter case of the same.
    pub fn offer(&mut self, id: &str, finding: &Finding) {
        let length =
            |finding: &Finding| finding.texts.minimal.len() + finding.mode.to_string().len();
        if let Some(group) = self.0.get_mut(id)
            && (finding.kind, &finding.pattern) == (group.finding.kind, &group.finding.pattern)
            && length(finding) < length(&group.finding)
        {
            group.finding = Arc::new(Finding { id: id.into(), ..finding.clone() });
        }
    }

    pub fn count(&mut self, id: &str, more: Seen) {
        if let Some(group) = self.0.get_mut(id) {
            let seen = group.seen.get_or_insert_default();
            seen.count += more.count;
            seen.first_case = seen.first_case.into_iter().chain(more.first_case).min();
            seen.first_seconds =
                seen.first_seconds.into_iter().chain(more.first_seconds).reduce(f64::min);
        }
    }

    pub fn retire(&mut self, id: &str) {
        if let Some(group) = self.0.get_mut(id).filter(|group| group.is_known()) {
            group.standing = Standing::Fixed;
        }
    }

    /// Drafts are left out, since most turn out to be a finding that is there already.
    pub fn new_count(&self) -> usize {
        let is_new = |group: &&Group| group.standing == Standing::New && !group.finding.draft;
        self.0.values().filter(is_new).count()
    }
}
