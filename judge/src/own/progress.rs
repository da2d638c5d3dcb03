//! What another thread sees of a session, even of one whose tool does not return.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use kqfuzz_generators::scripts::Batch;
use kquery::script::TermId;

use super::finding::Finding;
use super::folder::Folder;
use super::report::Report;

#[derive(Default)]
pub struct Progress {
    pub report: Report,
    /// The term that the tool has, and how many it has had.
    pub current: Option<(Arc<Batch>, TermId)>,
    pub turns: u64,
    pub is_given_up: bool,
}

#[derive(Clone, Default)]
pub struct Watch(Arc<Mutex<Progress>>);

impl Watch {
    pub fn lock(&self) -> MutexGuard<'_, Progress> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn note(&self, batch: &Arc<Batch>, root: TermId) {
        let mut progress = self.lock();
        (progress.current, progress.turns) = (Some((batch.clone(), root)), progress.turns + 1);
    }
}

impl Progress {
    /// Writes it to `folder`, unless it has a file.
    pub fn add(&mut self, mut finding: Finding, folder: &Folder) {
        if finding.file.is_none() {
            let written = folder.write(&finding);
            finding.file = written.map_err(|error| self.report.errors.push(error)).ok();
        }
        self.report.findings.push(finding);
    }
}
