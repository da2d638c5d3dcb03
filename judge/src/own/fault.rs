//! A failure of a function in our own process, as the policy sees it. It has no settings and no earlier cases.

use std::time::{Duration, Instant};

use kqfuzz_generators::minimize::search::Reducible;

use crate::blame::{Claim, Hearing, Statement};
use crate::feature::Feature;
use crate::symptom::{Blame, Kind, Story, Symptom};
use crate::triage::Triage;
use crate::trial::{Conditions, Failure, Lab, Trial};

/// For minimising one failure.
const BUDGET: Duration = Duration::from_secs(20);

#[derive(Clone)]
pub struct Objection {
    pub symptom: Symptom,
    pub story: Box<Story>,
}

#[derive(Clone)]
pub struct Fault<Case> {
    /// With the inputs that show it.
    pub case: Case,
    pub objection: Objection,
}

struct Retries<F>(F);

impl Objection {
    /// To what the user's `method` has given.
    pub fn new(kind: Kind, method: &str, story: Story) -> Self {
        Self {
            symptom: Symptom { signature: method.into(), ..Symptom::new(kind, Blame::Suspect) },
            story: story.into(),
        }
    }

    pub fn recurs_as(&self, other: &Self) -> bool {
        self.symptom.recurs_as(&other.symptom)
    }

    /// To what the user's solver claims, with the inputs that show it.
    pub fn of_claim<M: Clone>(
        mut hearing: Hearing<M>,
        claim: Claim<M>,
    ) -> Option<(Self, Option<M>)> {
        hearing.hear(Statement { name: "your solver".into(), solver: Some(0), claim });
        let charge = hearing.charges().into_iter().find(|charge| charge.statement.is_some())?;
        let symptom = Symptom { signature: "solve".into(), ..charge.symptom };
        Some((Self { symptom, story: charge.story.into() }, charge.inputs.cloned()))
    }
}

impl<Case: Reducible> Fault<Case> {
    /// The same on the smallest case that is found. `examine` gives the first fault of a case.
    pub fn minimal(mut self, examine: impl FnMut(&Case) -> Option<Self>) -> Self {
        let deadline = Instant::now() + BUDGET;
        match Triage::new(&mut Retries(examine), &|| Instant::now() > deadline, &|_| ()).run(&self)
        {
            Ok(minimal) => minimal.failure,
            Err(_) => {
                self.objection.story.evidence +=
                    "\nIt did not happen again, so it is not minimised.";
                self
            }
        }
    }
}

impl<Case: Reducible> Failure for Fault<Case> {
    type Case = Case;
    type Earlier = ();

    fn symptom(&self) -> &Symptom {
        &self.objection.symptom
    }

    fn story_mut(&mut self) -> &mut Story {
        &mut self.objection.story
    }

    fn case(&self) -> &Case {
        &self.case
    }

    fn history(&self) -> &[()] {
        &[]
    }

    fn after(&self, _: &[()]) -> Self {
        self.clone()
    }

    fn settings(&self) -> Vec<String> {
        Vec::new()
    }

    fn under(&self, _: &[String]) -> Self {
        self.clone()
    }

    fn without(&self, _: &dyn Fn(&Feature) -> bool) -> Option<Self> {
        None
    }
}

impl<Case: Reducible, F: FnMut(&Case) -> Option<Fault<Case>>> Lab<Fault<Case>> for Retries<F> {
    fn timeout(&self) -> Duration {
        BUDGET
    }

    fn retry(&mut self, fault: &Fault<Case>, _: Conditions) -> Trial<Fault<Case>> {
        Trial::of(fault.symptom(), Vec::from_iter(self.0(&fault.case)), true)
    }

    fn retry_on(
        &mut self,
        fault: &Fault<Case>,
        cases: &[Case],
        _: Conditions,
    ) -> Vec<Option<Fault<Case>>> {
        let is_same = |other: &Fault<Case>| fault.objection.recurs_as(&other.objection);
        cases.iter().map(|case| self.0(case).filter(is_same)).collect()
    }

    fn capacity(&self, _: &Fault<Case>, _: Conditions) -> usize {
        1
    }

    fn switches(&self, _: &Fault<Case>) -> Vec<String> {
        Vec::new()
    }
}
