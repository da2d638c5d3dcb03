//! Trying a failure again: what a language must offer for that, the conditions, and what it showed.

use std::time::Duration;

use kqfuzz_generators::minimize::search::Reducible;

use crate::feature::Feature;
use crate::pattern::Pattern;
use crate::symptom::{Kind, Story, Symptom};

/// The least time that a solver gets before its silence is called a hang for good.
pub(crate) const PATIENCE: Duration = Duration::from_secs(5);
/// Each step in minimising a hang costs a time-out. The second limit is for when the first led to a case that is only slow.
const HANG_LIMITS: [Duration; 2] = [Duration::from_millis(200), Duration::from_millis(1500)];

/// A failure in some language, and the ways to vary it.
pub trait Failure: Clone {
    type Case: Reducible;
    /// A case that the suspect's process had before.
    type Earlier: Clone;

    fn symptom(&self) -> &Symptom;
    fn story_mut(&mut self) -> &mut Story;
    fn case(&self) -> &Self::Case;
    fn history(&self) -> &[Self::Earlier];
    fn after(&self, history: &[Self::Earlier]) -> Self;
    /// How the suspect was set up, in words that can each be left out.
    fn settings(&self) -> Vec<String>;
    fn under(&self, settings: &[String]) -> Self;
    /// With values in place of the terms that have such a feature on top. `None` if there are none.
    fn without(&self, is_unwanted: &dyn Fn(&Feature) -> bool) -> Option<Self>;

    /// The case to go on minimising, once `candidate` has given this failure.
    fn next_case(&self, _candidate: Self::Case) -> Self::Case {
        self.case().clone()
    }
}

/// The solvers, as they run experiments on failures of one language.
pub trait Lab<F: Failure> {
    /// The user's limit for one call.
    fn timeout(&self) -> Duration;
    fn retry(&mut self, failure: &F, conditions: Conditions) -> Trial<F>;
    /// `failure` as it recurs on each of `cases`. It may stop at the first.
    fn retry_on(
        &mut self,
        failure: &F,
        cases: &[F::Case],
        conditions: Conditions,
    ) -> Vec<Option<F>>;
    /// How many cases `retry_on` takes at once.
    fn capacity(&self, failure: &F, conditions: Conditions) -> usize;
    /// The settings that each turn off one part of the suspect.
    fn switches(&self, failure: &F) -> Vec<String>;

    /// Whether the terms that fit `pattern` fail alone under `settings`, and `failure` goes away without them.
    fn shows(&mut self, _failure: &F, _pattern: &Pattern, _settings: &[String]) -> bool {
        false
    }

    /// Shrinks what is neither the case, its history nor its settings.
    fn narrow(&mut self, confirmed: F, _is_over: &dyn Fn() -> bool) -> F {
        confirmed
    }
}

#[derive(Clone, Copy)]
pub struct Conditions {
    /// For one call.
    pub limit: Duration,
    pub process: Process,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Process {
    /// One that stays up is quicker, but what it has seen may lead a search astray.
    Reused,
    /// It gets the failure's history, and then its case.
    New,
}

impl Conditions {
    pub fn anew(limit: Duration) -> Self {
        Self { limit, process: Process::New }
    }

    pub fn reusing(limit: Duration) -> Self {
        Self { limit, process: Process::Reused }
    }

    pub fn quick(kind: Kind, timeout: Duration, process: Process) -> Self {
        Self { limit: if kind.is_silence() { HANG_LIMITS[0] } else { timeout }, process }
    }

    pub fn careful(kind: Kind, timeout: Duration) -> Self {
        Self::anew(if kind == Kind::Hang { HANG_LIMITS[1] } else { timeout })
    }

    pub fn conclusive(kind: Kind, timeout: Duration) -> Self {
        Self::anew(if kind == Kind::Hang { PATIENCE.max(timeout) } else { timeout })
    }
}

pub enum Trial<F> {
    Recurs(F),
    /// The suspect answered all that it was asked, and no oracle objects.
    Sound,
    /// It gave no answer, or failed in another way. That is no cure.
    Inconclusive,
}

impl<F: Failure> Trial<F> {
    /// From all `failures` of an experiment, in order.
    pub fn of(wanted: &Symptom, failures: Vec<F>, has_answered: bool) -> Self {
        let is_clean = failures.iter().all(|other| other.symptom().suspect != wanted.suspect);
        // In a script, the check that is on trial comes last.
        match failures.into_iter().rfind(|other| wanted.recurs_as(other.symptom())) {
            Some(same) => Trial::Recurs(same),
            None if is_clean && has_answered => Trial::Sound,
            None => Trial::Inconclusive,
        }
    }

    pub fn recurrence(self) -> Option<F> {
        if let Trial::Recurs(failure) = self { Some(failure) } else { None }
    }

    pub fn is_sound(&self) -> bool {
        matches!(self, Trial::Sound)
    }
}
