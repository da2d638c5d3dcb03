//! A batch of terms on its way through the solvers' rewriters.

use std::sync::Arc;

use fastrand::Rng;
use kqfuzz_generators::scripts::{self, Batch, Vocabulary};
use kquery::script::Script;

use super::klee;
use crate::oracle::rewriter::{self, Way};
use crate::oracle::{Failure, Solvers, Subjects, Tally};
use crate::solver::{self, kleaver, takes_terms};
use crate::triage::Origin;

const TERMS: usize = 256;
/// A batch from a corpus has the mutants of so many of its terms.
const PARENTS: usize = 16;

/// A batch that waits for the vocabularies of its solvers.
pub struct Rewrites {
    pub seed: u64,
    /// Among the campaign's batches.
    pub number: u64,
    pub corpus: Arc<[Script]>,
}

impl Rewrites {
    pub fn examine(&self, solvers: &mut Solvers, tally: &mut Tally) -> Vec<(Failure, Origin)> {
        let mut failures = self.examine_terms(solvers, tally);
        let subjects = &solvers.subjects;
        if subjects.config.is_default() && subjects.solvers.iter().any(kleaver::prints) {
            failures.extend(klee::examine_batch(self.seed, self.number, solvers, tally));
        }
        failures
    }

    /// For the solvers that have a rewriter of SMT-LIB terms.
    fn examine_terms(&self, solvers: &mut Solvers, tally: &mut Tally) -> Vec<(Failure, Origin)> {
        let (&Self { seed, number, .. }, subjects) = (self, &solvers.subjects);
        let random = &mut Rng::with_seed(seed.rotate_left(24) ^ number);
        let Some(vocabulary) = vocabulary(subjects, random.usize(..)) else { return Vec::new() };
        let batch = if self.corpus.is_empty() || random.bool() {
            scripts::batch(TERMS, seed, number, &vocabulary)
        } else {
            let mut any = || Batch::of(&self.corpus[random.usize(..self.corpus.len())]);
            let parents = Vec::from_iter((0..PARENTS).map(|_| any()));
            scripts::mutants(&parents, None, TERMS / PARENTS, (seed, number), &vocabulary)
        };
        let origin = Origin { place: format!("batch {number} of seed {seed}"), program: None };
        let failures = rewriter::examine(&batch, Way(random.u64(..)), solvers, tally);
        failures.into_iter().map(|failure| (failure.into(), origin.clone())).collect()
    }
}

/// The operators of the solver whose `turn` it is, and the features that all have. `None` if none has a rewriter to ask.
pub fn vocabulary(subjects: &Subjects, turn: usize) -> Option<Vocabulary> {
    let rewriting = Vec::from_iter(subjects.solvers.iter().filter(|solver| takes_terms(solver)));
    let author = solver::vocabulary(rewriting[turn.checked_rem(rewriting.len())?]).clone();
    let author = author.keeping_to(&subjects.config);
    Some(rewriting.iter().fold(author, |shared, solver| shared.within(solver::vocabulary(solver))))
}
