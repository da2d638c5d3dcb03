//! The way of a failure to the disk: at once as a draft, and then as a finding, a count or a kept input.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::MutexGuard;

use anyhow::Context;
use kqfuzz_judge::symptom::{Kind, Symptom};
use kqfuzz_judge::triage::Dismissal;

use crate::oracle::{Failure, Solvers, Unjudged};
use crate::report;
use crate::store::{self, Run};
use crate::triage::{Clerk, Fate, Finding, Ground, Group, Groups, Origin, Seen, Sorter, Standing};

/// Once so many failures of one case have gone to a finding, less evidence will do for the others.
const PROOF: usize = 4;

pub struct Findings {
    out: PathBuf,
    /// When the run started.
    run: u64,
    pub sorter: Sorter,
}

/// What came of one case's failures.
#[derive(Default)]
pub struct Filed {
    /// The findings to count the case under, each with how many of its failures went there.
    pub homes: BTreeMap<String, (Ground, usize)>,
    pub new: Vec<Finding>,
    pub unjudged: Vec<Unjudged>,
    /// Whether a draft is left, so that the case must be run again.
    pub was_interrupted: bool,
}

/// The draft of one failure, and the first error in writing it.
struct Draft<'a> {
    findings: &'a Findings,
    id: String,
    error: RefCell<Option<anyhow::Error>>,
}

impl Findings {
    pub fn open(out: &Path, run: &Run, limit: usize) -> anyhow::Result<Self> {
        store::prepare(out)?;
        let known = store::known(run.settings.known.as_deref(), out)?;
        Ok(Self { out: out.to_owned(), run: run.started, sorter: Sorter::new(known, limit) })
    }

    /// Files the failures of one case.
    pub fn file(
        &self,
        failures: Vec<(Failure, Origin)>,
        solvers: &mut Solvers,
    ) -> anyhow::Result<Filed> {
        let (mut filed, mut explained, mut regressed) = (Filed::default(), Vec::new(), None);
        for (failure, origin) in failures {
            // A party's first wrong answer on a check stands for its others, which show again once its bug is cut out.
            let Symptom { suspect, blame, kind, signature, .. } = failure.symptom();
            let command =
                if let Failure::Script(failure) = &failure { failure.position } else { 0 };
            let party = format!(
                "{} {command} {suspect:?} {blame:?} {} {signature}",
                origin.place,
                kind.class()
            );
            // Where the baseline is prompt, a hang has been reported as a regression already.
            let is_told =
                explained.contains(&party) || *kind == Kind::Hang && regressed == Some(*suspect);
            if is_told || self.sorter.is_full() || filed.was_interrupted {
                continue;
            }
            let id = Finding::draft_id(&format!("{} {party}", self.run));
            let draft = Draft { findings: self, id, error: RefCell::default() };
            if self.pursue(&failure, &origin, &draft, solvers, &mut filed)? {
                explained.push(party);
                regressed = (*kind == Kind::Regression).then_some(*suspect).or(regressed);
            }
            if !filed.was_interrupted && self.groups().0.remove(&draft.id).is_some() {
                self.withdraw(&draft.id)?;
            }
        }
        Ok(filed)
    }

    pub fn out(&self) -> &Path {
        &self.out
    }

    pub fn groups(&self) -> MutexGuard<'_, Groups> {
        self.sorter.groups()
    }

    /// Files each bug behind `original`. Returns whether there was any.
    fn pursue(
        &self,
        original: &Failure,
        origin: &Origin,
        draft: &Draft<'_>,
        solvers: &mut Solvers,
        filed: &mut Filed,
    ) -> anyhow::Result<bool> {
        let (mut next, mut found) = (Some(Sorter::prepared(original, solvers)), Vec::new());
        while let Some(failure) = next.take() {
            let proven = Vec::from_iter(
                filed.homes.iter().filter(|(_, home)| home.1 >= PROOF).map(|(id, _)| id.clone()),
            );
            let fate = self.sorter.sort([&failure, original], origin, &proven, solvers, draft);
            draft.error.take().map_or(Ok(()), Err)?;
            let (id, ground) = match fate {
                Fate::Counted(id, ground) => (id, ground),
                Fate::New(id) => {
                    filed.new.push(Finding::clone(&self.groups().0[&id].finding));
                    (id, Ground::SameBug)
                }
                Fate::Dismissed(Dismissal::Unjudged(topic)) => {
                    filed.unjudged.push(failure.unjudged(topic));
                    break;
                }
                Fate::Interrupted => {
                    filed.was_interrupted = true;
                    break;
                }
                Fate::Dismissed(Dismissal::TimeOut) | Fate::NoRoom => break,
            };
            self.sorter.compare_known(&id, &solvers.subjects);
            self.note(&id, ground, filed)?;
            if !found.contains(&id) {
                next = self.sorter.rest(&failure, &id, solvers);
                found.push(id);
            }
        }
        Ok(!found.is_empty())
    }

    /// Counts the case under `id`, whose folder is written when it is first seen.
    fn note(&self, id: &str, ground: Ground, filed: &mut Filed) -> anyhow::Result<()> {
        let mut groups = self.groups();
        if groups.0[id].seen.is_none() {
            self.write(&groups.0[id].finding)?;
            groups.count(id, Seen::default());
        }
        let (best, count) = filed.homes.entry(id.into()).or_insert((ground, 0));
        (*best, *count) = (ground.min(*best), *count + 1);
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

impl Clerk for Draft<'_> {
    fn keep_draft(&self, draft: Finding) {
        let draft =
            Finding { id: self.id.clone(), draft: true, run: Some(self.findings.run), ..draft };
        match self.findings.write(&draft) {
            Ok(_) => {
                drop(self.findings.groups().0.insert(
                    self.id.clone(),
                    Group::new(draft, Standing::New, Some(Seen::default())),
                ))
            }
            Err(error) => drop(self.error.borrow_mut().get_or_insert(error)),
        }
    }

    fn register(&self, finding: &mut Finding, in_use: &dyn Fn(&str) -> bool) {
        finding.run = Some(self.findings.run);
        store::settle_id(finding, &self.findings.out, in_use);
    }
}
