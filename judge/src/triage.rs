//! How a failure becomes a finding: confirm it, keep the history that it needs, minimise it, and find its settings and cures.

use std::slice;
use std::time::{Duration, Instant};

use kqfuzz_generators::minimize::search::{Predicate, minimize, minimize_list};

use crate::silence::least_limit;
use crate::symptom::{Certainty, Kind};
use crate::trial::{Conditions, Failure, Lab, PATIENCE, Process, Trial};

/// How many runs it takes to see a race, as a solver with threads may have.
pub const RACE_RUNS: usize = 10;
/// How many runs decide on a candidate in a careful search.
const CAREFUL_RUNS: usize = 3;
/// A failure that more options make go away hangs on a solver's luck, and none of them tells its cause.
const MOST_CURES: usize = 8;
/// A smaller case gets so many times as long as the failure took to recur, or else so long. It may hang in place of failing.
const SLOWDOWN: u32 = 20;
const LEAST_LIMIT: Duration = Duration::from_secs(1);
const UNSTEADY: &str = "regressions that did not show every time";

pub struct Minimal<F> {
    pub failure: F,
    /// Each turns off a part of the solver that the failure needs.
    pub cures: Vec<String>,
}

/// Why a failure has no minimal case.
pub enum Setback {
    /// It is proven, but did not happen again.
    Flaky,
    Dismissed(Dismissal),
}

/// Why a failure is no finding.
pub enum Dismissal {
    /// With more time, the solver gave a right answer.
    TimeOut,
    /// It is to be counted under this topic, and its input kept.
    Unjudged(&'static str),
}

/// Whether a failure came back at the first try.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Recurrence {
    Steady,
    Racy,
}

pub struct Triage<'a, F, L> {
    lab: &'a mut L,
    /// Whether the time for searching is up.
    is_over: &'a dyn Fn() -> bool,
    /// Is shown each smaller failure, once it is confirmed.
    watch: &'a dyn Fn(&F),
    /// For one call.
    limit: Duration,
}

impl<'a, F: Failure, L: Lab<F>> Triage<'a, F, L> {
    pub fn new(lab: &'a mut L, is_over: &'a dyn Fn() -> bool, watch: &'a dyn Fn(&F)) -> Self {
        Self { limit: lab.timeout(), lab, is_over, watch }
    }

    pub fn run(&mut self, failure: &F) -> Result<Minimal<F>, Setback> {
        let (confirmed, recurrence) = self.confirm(failure)?;
        (self.watch)(&confirmed);
        // A recorded answer holds for the case as it stands, and for no smaller one.
        if confirmed.symptom().kind == Kind::Planted {
            return Ok(Minimal {
                failure: self.lab.narrow(confirmed, self.is_over),
                cures: Vec::new(),
            });
        }
        let plainer = self.fewest_settings(confirmed);
        let mut minimal = self.lab.narrow(plainer, self.is_over);
        // A smaller case may need fewer settings, and fewer settings may allow a smaller case.
        loop {
            let smaller = self.shrink(minimal, recurrence)?;
            let settings = smaller.settings();
            minimal = self.fewest_settings(smaller);
            if minimal.settings() == settings {
                break;
            }
        }
        // A hang has a cause that survives minimising. Slowness goes away bit by bit, and leaves a large case.
        if minimal.symptom().certainty == Certainty::IfItShrinks {
            return Err(Setback::Dismissed(Dismissal::Unjudged(
                "time-outs that did not shrink to an easy case",
            )));
        }
        let (passes, runs) = self.passes(&minimal);
        if passes > 0 {
            // A search that is only unlucky now and then is no slower than it was.
            if minimal.symptom().kind == Kind::Regression {
                return Err(Setback::Dismissed(Dismissal::Unjudged(UNSTEADY)));
            }
            minimal.story_mut().evidence +=
                &format!("\nIt does not fail every time: {passes} of {runs} more runs passed.");
        }
        Ok(Minimal { cures: self.cures(&minimal), failure: minimal })
    }

    /// The smallest case found on which `failure` recurs once.
    pub fn search(&mut self, failure: F, conditions: Conditions) -> F {
        self.search_with(failure, conditions, Recurrence::Steady, 1)
    }

    fn search_with(
        &mut self,
        best: F,
        conditions: Conditions,
        recurrence: Recurrence,
        runs: usize,
    ) -> F {
        let (case, is_over) = (best.case().clone(), self.is_over);
        let mut search = Search { triage: self, conditions, recurrence, runs, best };
        minimize(case, is_over, &mut search);
        search.best
    }

    /// The failure on a new process: alone if it can be, or else after as little history as it needs.
    fn confirm(&mut self, failure: &F) -> Result<(F, Recurrence), Setback> {
        let (alone, symptom) = (failure.after(&[]), failure.symptom());
        let first = self.timed(&alone);
        if let Trial::Recurs(confirmed) = first {
            return Ok((confirmed, Recurrence::Steady));
        }
        let is_proven = symptom.certainty == Certainty::Proven;
        let mut repeats = (1..RACE_RUNS).take_while(|_| is_proven && !(self.is_over)());
        if let Some(confirmed) = repeats.find_map(|_| self.timed(&alone).recurrence()) {
            return Ok((confirmed, Recurrence::Racy));
        }
        let has_history = !failure.history().is_empty();
        if let Some(mut best) = has_history.then(|| self.timed(failure).recurrence()).flatten() {
            minimize_list(failure.history().to_vec(), self.is_over, |history| {
                let shorter = self.conclusive(&failure.after(history)).recurrence();
                shorter.map(|shorter| best = shorter).is_some()
            });
            return Ok((best, Recurrence::Steady));
        }
        Err(match first {
            _ if is_proven => Setback::Flaky,
            Trial::Sound if symptom.kind == Kind::Hang => Setback::Dismissed(Dismissal::TimeOut),
            _ if symptom.kind == Kind::Regression => {
                Setback::Dismissed(Dismissal::Unjudged(UNSTEADY))
            }
            _ => Setback::Dismissed(Dismissal::Unjudged(
                "kills and silences that did not happen again",
            )),
        })
    }

    fn fewest_settings(&mut self, mut best: F) -> F {
        minimize_list(best.settings(), self.is_over, |settings| {
            let plainer = self.quick(&best.under(settings)).recurrence();
            plainer.map(|plainer| best = plainer).is_some()
        });
        best
    }

    /// A quick search first. If its result does not hold up, a careful one.
    fn shrink(&mut self, confirmed: F, recurrence: Recurrence) -> Result<F, Setback> {
        let (kind, timeout) = (confirmed.symptom().kind, self.limit);
        let process = if confirmed.history().is_empty() { Process::Reused } else { Process::New };
        let searches = [
            (Conditions::quick(kind, timeout, process), 1),
            (Conditions::careful(kind, timeout), self.runs(kind, CAREFUL_RUNS)),
        ];
        for (conditions, runs) in searches {
            let conditions = self.paced(conditions, &confirmed);
            let best = self.search_with(confirmed.clone(), conditions, recurrence, runs);
            if runs == CAREFUL_RUNS || best.symptom().certainty == Certainty::IfItShrinks {
                return Ok(best);
            }
            let runs = self.runs(kind, CAREFUL_RUNS);
            let first = self.conclusive(&best).recurrence();
            if let Some(minimal) =
                recurrence.decide(first, runs, || self.conclusive(&best).recurrence())
            {
                return Ok(minimal);
            }
        }
        if !self.is_confirmed_late(&confirmed) {
            return Ok(confirmed);
        }
        self.conclusive(&confirmed).recurrence().ok_or(Setback::Dismissed(Dismissal::TimeOut))
    }

    /// A hang that has outlasted a long limit gets that limit only once more, on its minimal case.
    fn is_confirmed_late(&self, failure: &F) -> bool {
        failure.symptom().kind == Kind::Hang && self.limit >= PATIENCE
    }

    /// A short limit must leave the other solver of a hang its time.
    fn paced(&self, conditions: Conditions, failure: &F) -> Conditions {
        let least = least_limit(failure.symptom()).min(self.limit);
        Conditions { limit: conditions.limit.max(least), ..conditions }
    }

    /// In how many further runs it passes, and of how many.
    fn passes(&mut self, minimal: &F) -> (usize, usize) {
        let runs = self.runs(minimal.symptom().kind, RACE_RUNS + 1) - 1;
        ((0..runs).filter(|_| self.conclusive(minimal).recurrence().is_none()).count(), runs)
    }

    /// A solver has dozens of switches, and few failures have a cure. So they are tried many at a time.
    fn cures(&mut self, minimal: &F) -> Vec<String> {
        let (switches, settings) = (self.lab.switches(minimal), minimal.settings());
        let (mut cures, mut groups) = (Vec::new(), vec![&switches[..]]);
        while let Some(group) = groups.pop() {
            let mut is_cure =
                || self.quick(&minimal.under(&[&settings, group].concat())).is_sound();
            match group {
                _ if group.is_empty() || !is_cure() => {}
                [_] if cures.len() == MOST_CURES => return Vec::new(),
                [cure] => cures.push(cure.clone()),
                _ => groups.extend([&group[group.len() / 2..], &group[..group.len() / 2]]),
            }
        }
        cures
    }

    /// Each run of a hang costs a time-out. And once time is up, no search is left that could do better.
    /// A regression rests on nothing but its runs, so it has them even then.
    fn runs(&self, kind: Kind, wanted: usize) -> usize {
        match kind {
            Kind::Regression => wanted.min(CAREFUL_RUNS + 1),
            _ if kind == Kind::Hang || (self.is_over)() => 1,
            _ => wanted,
        }
    }

    fn quick(&mut self, failure: &F) -> Trial<F> {
        let conditions = Conditions::quick(failure.symptom().kind, self.limit, Process::New);
        self.lab.retry(failure, self.paced(conditions, failure))
    }

    fn conclusive(&mut self, failure: &F) -> Trial<F> {
        self.lab.retry(failure, Conditions::conclusive(failure.symptom().kind, self.limit))
    }

    /// If it recurs, the time that it took sets the limit from here on.
    fn timed(&mut self, failure: &F) -> Trial<F> {
        if self.is_confirmed_late(failure) {
            let conditions = self.paced(Conditions::careful(Kind::Hang, self.limit), failure);
            return self.lab.retry(failure, conditions);
        }
        let (started, trial) = (Instant::now(), self.conclusive(failure));
        if matches!(trial, Trial::Recurs(_)) && failure.symptom().kind != Kind::Hang {
            self.limit = self.limit.min(LEAST_LIMIT.max(started.elapsed() * SLOWDOWN));
        }
        trial
    }
}

impl Recurrence {
    /// The result of so many `runs`. A steady failure must stay steady, and for a race one run is enough.
    fn decide<F>(
        self,
        first: Option<F>,
        runs: usize,
        mut again: impl FnMut() -> Option<F>,
    ) -> Option<F> {
        (1..runs).fold(first, |latest, _| match self {
            Recurrence::Steady => latest.and_then(|_| again()),
            Recurrence::Racy => latest.or_else(&mut again),
        })
    }
}

/// The minimiser's predicate: the same kind of failure, of the same party, with the same signature.
struct Search<'a, 'b, F, L> {
    triage: &'a mut Triage<'b, F, L>,
    conditions: Conditions,
    recurrence: Recurrence,
    runs: usize,
    best: F,
}

impl<F: Failure, L: Lab<F>> Predicate<F::Case> for Search<'_, '_, F, L> {
    type Evidence = F;

    fn capacity(&self) -> usize {
        self.triage.lab.capacity(&self.best, self.conditions)
    }

    fn test(&mut self, candidates: &[F::Case]) -> Vec<Option<F>> {
        let mut retry =
            |cases: &[F::Case]| self.triage.lab.retry_on(&self.best, cases, self.conditions);
        let firsts = retry(candidates).into_iter().zip(candidates);
        let decide = |(first, case)| {
            self.recurrence
                .decide(first, self.runs, || retry(slice::from_ref(case)).pop().flatten())
        };
        firsts.map(decide).collect()
    }

    fn accept(&mut self, candidate: F::Case, failure: F) -> Option<F::Case> {
        // It may have been tested before the evidence came to name a culprit.
        self.best.symptom().recurs_as(failure.symptom()).then(|| {
            self.best = failure;
            (self.triage.watch)(&self.best);
            self.best.next_case(candidate)
        })
    }
}
