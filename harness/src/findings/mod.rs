//! The way of a failure to the disk: at once as a draft, and after triage as a finding or a count.

mod describe;
mod experiments;
mod replay;
mod script;

use std::cell::OnceCell;
use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use anyhow::Context;

pub use self::describe::Origin;
pub use self::script::as_kquery;
use crate::interrupt;
use crate::oracle::{Bench, Crew, Failure, Kind, is_easy};
use crate::report::{self, Finding, Group, Groups, Run, Seen, Standing, Symptom};
use crate::triage::{Effort, Triaged, triage};

const MINIMIZE_BUDGET: Duration = Duration::from_secs(60);

pub struct Findings {
    out: PathBuf,
    /// When the run started.
    run: u64,
    /// The most new findings to keep.
    limit: usize,
    groups: Mutex<Groups>,
    /// The known findings whose own cases have been run again.
    tried: Mutex<BTreeSet<String>>,
}

/// What came of one case's failures.
#[derive(Default)]
pub struct Filed {
    /// The findings to count the case under.
    pub ids: Vec<String>,
    pub new: Vec<Finding>,
    /// Whether a draft is left, so that the case must be run again.
    pub was_interrupted: bool,
}

impl Findings {
    pub fn open(out: &Path, run: &Run, limit: usize) -> anyhow::Result<Self> {
        report::prepare(out)?;
        let groups = Mutex::new(Groups::known(run.settings.known.as_deref(), out)?);
        Ok(Self { out: out.to_owned(), run: run.started, limit, groups, tried: Mutex::default() })
    }

    /// Files the failures of one case.
    pub fn file(
        &self,
        bench: &mut Bench,
        failures: Vec<Failure>,
        origin: &Origin,
    ) -> anyhow::Result<Filed> {
        let (mut filed, mut explained) = (Filed::default(), Vec::new());
        for failure in failures {
            // A party's first failure on a case is taken to explain its others.
            let party = (failure.suspect, failure.blame);
            if explained.contains(&party) || self.is_full() {
                continue;
            }
            let (counted, draft) = (
                filed.ids.len(),
                Finding::draft_id(&format!("{} {} {party:?}", self.run, origin.place)),
            );
            let mut next = Some(failure);
            while let Some(failure) = next.filter(|_| !filed.was_interrupted) {
                next = self.pursue(bench, failure, origin, &draft, &mut filed)?;
            }
            if !filed.was_interrupted && self.groups().0.remove(&draft).is_some() {
                report::discard(&self.out, &draft)?;
            }
            explained.extend((filed.ids.len() > counted).then_some(party));
        }
        Ok(filed)
    }

    pub fn is_full(&self) -> bool {
        self.groups().new_count() >= self.limit
    }

    pub fn out(&self) -> &Path {
        &self.out
    }

    pub fn groups(&self) -> MutexGuard<'_, Groups> {
        self.groups.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Files `failure`, and returns what still fails in its case once that bug is cut out.
    fn pursue(
        &self,
        bench: &mut Bench,
        failure: Failure,
        origin: &Origin,
        draft: &str,
        filed: &mut Filed,
    ) -> anyhow::Result<Option<Failure>> {
        self.retire_fixed(bench, &failure);
        if let Some(id) = self.explanation(bench, &failure) {
            self.note(id, filed)?;
            return Ok(None);
        }
        let subjects = bench.subjects.clone();
        let keep = |triaged: &Triaged| {
            let finding = Finding::new(triaged, origin, &subjects);
            let finding = Finding { id: draft.into(), draft: true, run: Some(self.run), ..finding };
            self.write(&finding)?;
            self.groups()
                .0
                .insert(draft.into(), Group::new(finding, Standing::New, Some(Seen::default())));
            anyhow::Ok(())
        };
        if !failure.may_be_noise {
            keep(&Triaged::as_seen(Failure { earlier: Vec::new(), ..failure.clone() }))?;
        }
        let kept = OnceCell::new();
        let watch = |confirmed: &Failure| {
            if confirmed.kind != Kind::Hang || is_easy(confirmed.check, &confirmed.exhibit) {
                kept.get_or_init(|| keep(&Triaged::as_seen(confirmed.clone())));
            }
        };
        let effort = Effort { budget: MINIMIZE_BUDGET, crew: &Crew::default(), watch: &watch };
        let triaged = triage(bench, failure.clone(), &effort);
        kept.into_inner().transpose()?;
        let Some(triaged) = triaged else { return Ok(None) };
        if interrupt::is_requested() {
            filed.was_interrupted = true;
            return keep(&triaged).map(|()| None);
        }
        let counted = filed.ids.len();
        self.insert(bench, &triaged, origin, filed)?;
        let pattern =
            triaged.pattern.filter(|pattern| pattern.has_operators() && filed.ids.len() > counted);
        let rest = pattern.and_then(|pattern| pattern.split(&failure.case));
        Ok(rest
            .and_then(|[_, rest]| bench.off_the_record(|bench| bench.reproduce(&failure, &rest))))
    }

    fn like(&self, symptom: &Symptom) -> Vec<Group> {
        let is_like = |group: &&Group| {
            group.standing != Standing::Fixed
                && group.finding.check != crate::oracle::Check::Script
                && group.finding.is_like(symptom)
        };
        // A copy, so that other threads need not wait for the experiments.
        self.groups().0.values().filter(is_like).cloned().collect()
    }

    /// A known finding may explain a failure only while it fails itself.
    fn retire_fixed(&self, bench: &mut Bench, failure: &Failure) {
        let mut tried = self.tried.lock().unwrap_or_else(PoisonError::into_inner);
        for Group { finding, standing, .. } in self.like(&Symptom::of(failure, &bench.subjects)) {
            if standing == Standing::Known
                && tried.insert(finding.id.clone())
                && finding.is_fixed(bench)
            {
                self.groups().retire(&finding.id);
            }
        }
    }

    /// The id of the finding that `failure` is another case of.
    fn explanation(&self, bench: &mut Bench, failure: &Failure) -> Option<String> {
        let mut like = self.like(&Symptom::of(failure, &bench.subjects));
        like.sort_by_key(|group| {
            (group.finding.pattern.is_none(), std::cmp::Reverse(group.count()))
        });
        let group =
            like.into_iter().find(|group| group.finding.explains(failure, group.minima, bench));
        group.map(|group| group.finding.id.clone())
    }

    fn insert(
        &self,
        bench: &mut Bench,
        triaged: &Triaged,
        origin: &Origin,
        filed: &mut Filed,
    ) -> anyhow::Result<()> {
        let mut finding =
            Finding { run: Some(self.run), ..Finding::new(triaged, origin, &bench.subjects) };
        let explained =
            finding.pattern.as_ref().and_then(|_| self.explanation(bench, &triaged.failure));
        let mut groups = self.groups();
        let id = match groups.same_as(&finding).or(explained) {
            Some(id) => (groups.offer(&id, &finding), id).1,
            None if groups.new_count() >= self.limit => return Ok(()),
            None => {
                let stored = Finding::read(&finding.folder(&self.out));
                if stored
                    .is_ok_and(|stored| stored.pattern.is_some() && !stored.is_same_as(&finding))
                {
                    finding.name_by_pattern();
                }
                let id = groups.insert(Group::new(finding, Standing::New, None));
                filed.new.push(Finding::clone(&groups.0[&id].finding));
                id
            }
        };
        groups.0.entry(id.clone()).and_modify(|group| group.minima += 1);
        drop(groups);
        self.note(id, filed)
    }

    /// Counts the case under `id`, whose folder is written when it is first seen.
    fn note(&self, id: String, filed: &mut Filed) -> anyhow::Result<()> {
        let mut groups = self.groups();
        if groups.0[&id].seen.is_none() {
            self.write(&groups.0[&id].finding)?;
            groups.count(&id, Seen::default());
        }
        if !filed.ids.contains(&id) {
            filed.ids.push(id);
        }
        Ok(())
    }

    /// If the disk will not have the finding, the error carries it.
    fn write(&self, finding: &Finding) -> anyhow::Result<()> {
        finding.write(&self.out).with_context(|| {
            crate::progress::say(&finding.readme());
            "the finding above is not on disk"
        })
    }
}
