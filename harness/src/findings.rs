//! The distinct findings of a run: each failure is triaged, grouped with its like, and written.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard};
use std::time::Duration;

use crate::oracle::{Bench, Crew, Failure};
use crate::report::{self, Finding};
use crate::triage::{Effort, Triaged, triage};

const MINIMIZE_BUDGET: Duration = Duration::from_secs(60);

pub struct Findings {
    out: PathBuf,
    /// The most new findings to keep.
    limit: usize,
    groups: Mutex<BTreeMap<String, Group>>,
}

#[derive(Clone)]
struct Group {
    finding: Arc<Finding>,
    is_known: bool,
    /// How many failures this run has counted under it, and how many of those it minimised.
    count: u64,
    minima: u32,
}

impl Findings {
    /// Findings that are kept under `out/known/` are counted, but are not new.
    pub fn open(out: &Path, limit: usize) -> anyhow::Result<Self> {
        report::prepare(out)?;
        let known = out.join("known");
        let folders = if known.exists() { report::finding_folders(&known)? } else { Vec::new() };
        let group = |folder: &PathBuf| {
            let finding = Arc::new(Finding::read(folder)?);
            Ok((finding.id.clone(), Group { finding, is_known: true, count: 0, minima: 0 }))
        };
        let groups = folders.iter().map(group).collect::<anyhow::Result<_>>()?;
        Ok(Self { out: out.to_owned(), limit, groups: Mutex::new(groups) })
    }

    /// Files the failures of one case, and returns the findings that are new.
    pub fn file(
        &self,
        bench: &mut Bench,
        failures: Vec<Failure>,
        origin: &str,
    ) -> anyhow::Result<Vec<Finding>> {
        let (mut new, mut explained) = (Vec::new(), Vec::new());
        for failure in failures {
            // A solver's first failure on a case is taken to explain its others, and so is the evaluator's.
            let party = (failure.suspect, failure.blame);
            if explained.contains(&party) || self.is_full() {
                continue;
            }
            if let Some(id) = self.explanation(bench, &failure) {
                self.groups().entry(id).and_modify(|group| group.count += 1);
            } else {
                let effort =
                    Effort { budget: MINIMIZE_BUDGET, crew: &Crew::default(), watch: &|_| {} };
                let Some(triaged) = triage(bench, failure, &effort) else { continue };
                new.extend(self.insert(bench, &triaged, origin)?);
            }
            explained.push(party);
        }
        Ok(new)
    }

    pub fn new_count(&self) -> usize {
        count_new(&self.groups())
    }

    pub fn is_full(&self) -> bool {
        self.new_count() >= self.limit
    }

    pub fn folder(&self, finding: &Finding) -> PathBuf {
        self.out.join("findings").join(&finding.id)
    }

    /// Writes the final counts, and returns each finding that was seen with whether it is known.
    pub fn finish(&self) -> anyhow::Result<Vec<(Finding, bool)>> {
        let finish = |group: &Group| {
            let finding = Finding { count: group.count, ..Finding::clone(&group.finding) };
            finding.write(&self.folder(&finding))?;
            Ok((finding, group.is_known))
        };
        self.groups().values().filter(|group| group.count > 0).map(finish).collect()
    }

    /// The id of the finding that `failure` is another case of.
    fn explanation(&self, bench: &mut Bench, failure: &Failure) -> Option<String> {
        let is_like = |group: &&Group| group.finding.is_like(failure, &bench.subjects);
        // A copy, so that other threads need not wait for the experiments.
        let mut like: Vec<Group> = self.groups().values().filter(is_like).cloned().collect();
        like.sort_by_key(|group| (group.finding.pattern.is_none(), std::cmp::Reverse(group.count)));
        let group =
            like.into_iter().find(|group| group.finding.explains(failure, group.minima, bench));
        group.map(|group| group.finding.id.clone())
    }

    fn insert(
        &self,
        bench: &mut Bench,
        triaged: &Triaged,
        origin: &str,
    ) -> anyhow::Result<Option<Finding>> {
        let mut finding = Finding::new(triaged, origin, &bench.subjects);
        let explained =
            finding.pattern.as_ref().and_then(|_| self.explanation(bench, &triaged.failure));
        let mut groups = self.groups();
        let is_same = |other: &Finding| {
            let is_like = other.is_like(&triaged.failure, &bench.subjects);
            if is_like { other.is_same_as(&finding) } else { other.id == finding.id }
        };
        let same = groups.values().find(|group| is_same(&group.finding));
        let same = same.map(|group| group.finding.id.clone()).or(explained);
        if let Some(group) = same.and_then(|id| groups.get_mut(&id)) {
            let length =
                |finding: &Finding| finding.texts.minimal.len() + finding.mode.to_string().len();
            let is_plainer = (finding.kind, &finding.pattern)
                == (group.finding.kind, &group.finding.pattern)
                && length(&finding) < length(&group.finding);
            if is_plainer {
                group.finding = Arc::new(Finding { id: group.finding.id.clone(), ..finding });
            }
            (group.count, group.minima) = (group.count + 1, group.minima + 1);
            return Ok(None);
        }
        if count_new(&groups) >= self.limit {
            return Ok(None);
        }
        if groups.contains_key(&finding.id) {
            finding.name_by_pattern();
        }
        finding.write(&self.folder(&finding))?;
        let group =
            Group { finding: Arc::new(finding.clone()), is_known: false, count: 1, minima: 1 };
        groups.insert(finding.id.clone(), group);
        Ok(Some(finding))
    }

    fn groups(&self) -> MutexGuard<'_, BTreeMap<String, Group>> {
        self.groups.lock().unwrap_or_else(|poisoned| poisoned.into_inner())
    }
}

fn count_new(groups: &BTreeMap<String, Group>) -> usize {
    groups.values().filter(|group| !group.is_known).count()
}
