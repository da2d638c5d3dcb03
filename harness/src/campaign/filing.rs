//! The way of a failure to the disk: at once as a draft, and after triage as a finding or a count.

use std::cell::OnceCell;
use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use anyhow::Context;

use crate::oracle::{Failure, Kind, Solvers, Symptom, is_easy, reproduce};
use crate::store::{self, Run};
use crate::triage::{
    Effort, Finding, Ground, Group, Groups, Origin, Seen, Standing, Triaged, adopted, describe,
    reread, triage,
};
use crate::{interrupt, report};

/// Of the failures that an experiment puts down to a finding, those at the powers of this are minimised all the same.
/// That tests the experiment, and gives cases to keep with the finding.
const SAMPLING: u64 = 8;
/// Each step in minimising a hang costs a time-out.
const SAMPLING_OF_HANGS: u64 = 64;

pub struct Findings {
    out: PathBuf,
    /// When the run started.
    run: u64,
    /// The most new findings to keep.
    limit: usize,
    /// As they were stored.
    pub known: Groups,
    groups: Mutex<Groups>,
    /// The known findings whose own cases have been run again, each with the solver.
    reread: Mutex<BTreeSet<(String, Option<String>)>>,
    /// How many failures experiments have put down to each finding, on each ground.
    presumed: Mutex<BTreeMap<(String, Ground), u64>>,
}

/// What came of one case's failures.
#[derive(Default)]
pub struct Filed {
    /// The findings to count the case under.
    pub homes: BTreeMap<String, Ground>,
    pub new: Vec<Finding>,
    /// Whether a draft is left, so that the case must be run again.
    pub was_interrupted: bool,
}

impl Findings {
    pub fn open(out: &Path, run: &Run, limit: usize) -> anyhow::Result<Self> {
        store::prepare(out)?;
        let known = store::known(run.settings.known.as_deref(), out)?;
        let (groups, reread, presumed) =
            (Mutex::new(known.clone()), Mutex::default(), Mutex::default());
        Ok(Self { out: out.to_owned(), run: run.started, limit, known, groups, reread, presumed })
    }

    /// Files the failures of one case.
    pub fn file(
        &self,
        failures: Vec<(Failure, Origin)>,
        solvers: &mut Solvers,
    ) -> anyhow::Result<Filed> {
        let (mut filed, mut explained) = (Filed::default(), Vec::new());
        for (failure, origin) in failures {
            // A party's first wrong answer on a query is taken to explain its others.
            let Symptom { suspect, blame, kind, signature, .. } = failure.symptom().clone();
            let party = format!(
                "{} {suspect:?} {blame:?} {:?} {signature}",
                origin.place,
                (!kind.is_wrong_answer()).then_some(kind)
            );
            if explained.contains(&party) || self.is_full() || filed.was_interrupted {
                continue;
            }
            let (draft, mut next) =
                (Finding::draft_id(&format!("{} {party}", self.run)), Some(failure));
            while let Some(failure) = next.take() {
                let Some((id, ground)) =
                    self.pursue(&failure, &origin, &draft, solvers, &mut filed)?
                else {
                    break;
                };
                explained.push(party.clone());
                next = self.rest(&failure, &id, solvers).filter(|_| !filed.homes.contains_key(&id));
                self.note(id, ground, &mut filed)?;
            }
            if !filed.was_interrupted && self.groups().0.remove(&draft).is_some() {
                self.withdraw(&draft)?;
            }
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
        locked(&self.groups)
    }

    /// The finding that `failure` is counted under, which may be a new one.
    fn pursue(
        &self,
        failure: &Failure,
        origin: &Origin,
        draft: &str,
        solvers: &mut Solvers,
        filed: &mut Filed,
    ) -> anyhow::Result<Option<(String, Ground)>> {
        self.reread_known(failure.symptom(), solvers);
        // A copy, so that other threads need not wait for the experiments.
        let groups = self.groups().clone();
        let presumed = groups.explain(failure, solvers);
        let is_settled = failure.symptom().is_settled(&solvers.subjects);
        if presumed
            .as_ref()
            .is_some_and(|home| is_settled || !self.wants_sample(home, failure.symptom().kind))
        {
            return Ok(presumed);
        }

        let subjects = solvers.subjects.clone();
        let keep = |triaged: &Triaged| {
            let finding = Finding {
                id: draft.into(),
                draft: true,
                run: Some(self.run),
                ..describe(triaged, origin, &subjects)
            };
            self.write(&finding)?;
            self.groups()
                .0
                .insert(draft.into(), Group::new(finding, Standing::New, Some(Seen::default())));
            anyhow::Ok(())
        };
        if presumed.is_none() && !failure.symptom().may_be_noise {
            keep(&Triaged::as_seen(failure))?;
        }
        let kept = OnceCell::new();
        let watch = |confirmed: &Failure| {
            let is_sure = match confirmed {
                Failure::Query(confirmed) => {
                    confirmed.symptom.kind != Kind::Hang
                        || is_easy(confirmed.check, &confirmed.exhibit)
                }
                Failure::Script(_) => false,
            };
            if is_sure && presumed.is_none() {
                kept.get_or_init(|| {
                    keep(&Triaged { failure: confirmed.clone(), ..Triaged::as_seen(confirmed) })
                });
            }
        };
        let triaged = triage(failure, solvers, &Effort { watch: &watch, ..Effort::USUAL });
        kept.into_inner().transpose()?;
        match triaged {
            Some(triaged)
                if presumed.is_some() && (triaged.is_flaky || interrupt::is_requested()) =>
            {
                Ok(presumed)
            }
            Some(triaged) if interrupt::is_requested() => {
                filed.was_interrupted = true;
                keep(&triaged).map(|()| None)
            }
            Some(triaged) => Ok(self.house(&triaged, origin, solvers, filed)),
            None => Ok(None),
        }
    }

    fn wants_sample(&self, home: &(String, Ground), kind: Kind) -> bool {
        let has_waiver =
            self.groups().0.get(&home.0).is_some_and(|group| !group.finding.waives.is_empty());
        let mut presumed = locked(&self.presumed);
        let count = presumed.entry(home.clone()).and_modify(|count| *count += 1).or_insert(1);
        let base = if kind == Kind::Hang { SAMPLING_OF_HANGS } else { SAMPLING };
        // The user has given up on what a waiver covers, so one case of that is not worth the time.
        base.pow(count.ilog(base)) == *count && (*count > 1 || !has_waiver)
    }

    /// Puts a minimised failure with the finding that it is a case of, or else makes it a new one.
    fn house(
        &self,
        triaged: &Triaged,
        origin: &Origin,
        solvers: &mut Solvers,
        filed: &mut Filed,
    ) -> Option<(String, Ground)> {
        let mut finding =
            Finding { run: Some(self.run), ..describe(triaged, origin, &solvers.subjects) };
        let mut patterned = self.groups().clone();
        patterned.0.retain(|_, group| group.finding.pattern.is_some() && !triaged.is_flaky);
        let by_experiment = patterned.explain(&triaged.failure, solvers);
        let mut groups = self.groups();
        if let Some(home) = groups
            .home_of(&finding)
            .into_iter()
            .chain(by_experiment)
            .min_by_key(|(_, ground)| *ground)
        {
            groups.absorb(&home.0, &finding);
            return Some(home);
        }
        if groups.new_count() >= self.limit {
            return None;
        }
        finding.despite = groups.fixed();
        store::settle_id(&mut finding, &self.out, |id| groups.0.contains_key(id));
        let id = groups.insert(Group::new(finding, Standing::New, None));
        filed.new.push(Finding::clone(&groups.0[&id].finding));
        Some((id, Ground::SameBug))
    }

    /// What still fails in a case once the pattern of the finding `id` is cut out of it.
    fn rest(&self, failure: &Failure, id: &str, solvers: &mut Solvers) -> Option<Failure> {
        let (Failure::Query(failure), finding) = (failure, self.groups().0[id].finding.clone())
        else {
            return None;
        };
        let [_, rest] = finding
            .pattern
            .as_ref()
            .filter(|pattern| pattern.has_operators())?
            .split(&failure.case)?;
        reproduce(failure, &rest, &mut solvers.panel()).map(Failure::from)
    }

    /// A known finding may explain a failure only while it fails itself. It may be about another release of the suspect.
    fn reread_known(&self, symptom: &Symptom, solvers: &mut Solvers) {
        let (mut done, suspect) = (locked(&self.reread), symptom.suspect_name(&solvers.subjects));
        let known = Vec::from_iter(
            self.groups()
                .0
                .values()
                .filter(|group| group.is_known())
                .map(|group| group.finding.clone()),
        );
        for known in known {
            let adopted =
                symptom.suspect.and_then(|position| adopted(&known, position, &solvers.subjects));
            let may_cover =
                known.kind.is_like(symptom.kind) || symptom.is_located || !known.waives.is_empty();
            let is_due = may_cover && (known.suspect == suspect || adopted.is_some());
            if !is_due || !done.insert((known.id.clone(), suspect.clone())) {
                continue;
            }
            match reread(adopted.as_ref().unwrap_or(&known), solvers) {
                Some(current) => drop(
                    self.groups()
                        .0
                        .entry(known.id.clone())
                        .and_modify(|group| group.finding = Arc::new(current)),
                ),
                None if adopted.is_none() => self.groups().retire(&known.id),
                None => {}
            }
        }
    }

    /// Counts the case under `id`, whose folder is written when it is first seen.
    fn note(&self, id: String, ground: Ground, filed: &mut Filed) -> anyhow::Result<()> {
        let mut groups = self.groups();
        if groups.0[&id].seen.is_none() {
            self.write(&groups.0[&id].finding)?;
            groups.count(&id, Seen::default());
        }
        filed
            .homes
            .entry(id)
            .and_modify(|earlier| *earlier = ground.min(*earlier))
            .or_insert(ground);
        Ok(())
    }

    /// If the disk will not have the finding, the error carries it.
    pub fn write(&self, finding: &Finding) -> anyhow::Result<Finding> {
        let _lock = store::lock_findings(&self.out);
        report::file(finding, &self.out).with_context(|| {
            crate::progress::say(&report::readme(finding));
            "the finding above is not on disk"
        })
    }

    /// Takes back the folder of a draft, or of a finding that is another's twin.
    pub fn withdraw(&self, id: &str) -> anyhow::Result<()> {
        let _lock = store::lock_findings(&self.out);
        store::withdraw(&self.out, id, self.run, report::readme)
    }
}

fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
