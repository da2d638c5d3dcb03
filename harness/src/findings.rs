//! The distinct findings of a run: each failure is triaged, grouped with its like, and written.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard};
use std::time::Duration;

use kqfuzz_generators::Case;

use crate::oracle::{Bench, Failure, Kind};
use crate::report::{self, Finding};
use crate::triage::triage;

const MINIMIZE_BUDGET: Duration = Duration::from_secs(60);
/// How many failures must minimise to one finding before later ones may join it on a single test.
const AGREEING_MINIMA: u32 = 3;

pub struct Findings {
    out: PathBuf,
    known: BTreeSet<String>,
    /// The most new findings to keep.
    limit: usize,
    groups: Mutex<BTreeMap<String, Group>>,
}

struct Group {
    finding: Finding,
    minimal: Failure,
    minimisations: u32,
}

impl Findings {
    /// Findings that are kept under `out/known/` are counted, but are not new.
    pub fn open(out: &Path, limit: usize) -> anyhow::Result<Self> {
        report::prepare(out)?;
        let known = out.join("known");
        let folders = if known.exists() { report::finding_folders(&known)? } else { Vec::new() };
        let known = folders
            .iter()
            .map(|folder| Ok(Finding::read(folder)?.id))
            .collect::<anyhow::Result<_>>()?;
        Ok(Self { out: out.to_owned(), known, limit, groups: Mutex::default() })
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
            if !self.join_group(bench, &failure) {
                let Some(triaged) = triage(bench, failure, MINIMIZE_BUDGET) else { continue };
                new.extend(
                    self.insert(Finding::new(&triaged, origin, &bench.subjects), triaged.failure)?,
                );
            }
            explained.push(party);
        }
        Ok(new)
    }

    pub fn new_count(&self) -> usize {
        self.count_new(&self.groups())
    }

    pub fn is_full(&self) -> bool {
        self.new_count() >= self.limit
    }

    pub fn folder(&self, finding: &Finding) -> PathBuf {
        self.out.join("findings").join(&finding.id)
    }

    /// Writes the final counts, and returns each finding with whether it is known.
    pub fn finish(&self) -> anyhow::Result<Vec<(Finding, bool)>> {
        let finish = |Group { finding, .. }: &Group| {
            finding.write(&self.folder(finding))?;
            Ok((finding.clone(), self.known.contains(&finding.id)))
        };
        self.groups().values().map(finish).collect()
    }

    /// Counts `failure` under an established finding if it goes away without that finding's operators.
    fn join_group(&self, bench: &mut Bench, failure: &Failure) -> bool {
        let is_candidate = |group: &&Group| {
            // Each step in minimising a hang costs a time-out, so one minimum must do.
            let is_established =
                group.minimisations >= AGREEING_MINIMA || failure.kind == Kind::Hang;
            is_established && failure.kind != Kind::Planted && failure.recurs_as(&group.minimal)
        };
        let candidates: Vec<_> = self
            .groups()
            .values()
            .filter(is_candidate)
            .map(|group| (group.finding.id.clone(), group.minimal.operators()))
            .collect();
        let (query, inputs) = (&failure.case.query, &failure.case.inputs);
        let present: BTreeSet<_> = query.dag().ids().filter_map(|id| query.dag().op(id)).collect();
        let joined = candidates
            .into_iter()
            .filter(|(_, operators)| operators.is_subset(&present))
            .find(|(_, operators)| {
                let evaluation = query.evaluate(inputs);
                let without = query.rewrite(|dag, id, _| {
                    let goes = dag.op(id).is_some_and(|op| operators.contains(&op))
                        && dag.root(id).is_none();
                    goes.then(|| dag.constant(evaluation.value(id).clone()))
                });
                let without = Case::new(without, inputs.clone());
                operators.is_empty()
                    || bench.off_the_record(|bench| bench.reproduce(failure, &without)).is_none()
            });
        joined
            .and_then(|(id, _)| self.groups().get_mut(&id).map(|group| group.finding.count += 1))
            .is_some()
    }

    fn insert(&self, finding: Finding, minimal: Failure) -> anyhow::Result<Option<Finding>> {
        let mut groups = self.groups();
        if let Some(group) = groups.get_mut(&finding.id) {
            let (count, length) =
                (group.finding.count + 1, |finding: &Finding| finding.texts.minimal.len());
            if length(&finding) < length(&group.finding) {
                (group.finding, group.minimal) = (finding, minimal);
            }
            group.finding.count = count;
            group.minimisations += 1;
            return Ok(None);
        }
        let is_new = !self.known.contains(&finding.id);
        if is_new && self.count_new(&groups) >= self.limit {
            return Ok(None);
        }
        finding.write(&self.folder(&finding))?;
        groups.insert(
            finding.id.clone(),
            Group { finding: finding.clone(), minimal, minimisations: 1 },
        );
        Ok(is_new.then_some(finding))
    }

    fn count_new(&self, groups: &BTreeMap<String, Group>) -> usize {
        groups.keys().filter(|id| !self.known.contains(*id)).count()
    }

    fn groups(&self) -> MutexGuard<'_, BTreeMap<String, Group>> {
        self.groups.lock().unwrap_or_else(|poisoned| poisoned.into_inner())
    }
}
