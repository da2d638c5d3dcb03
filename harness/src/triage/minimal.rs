//! One failure through the judge's triage, and what its language can add to the result.

use std::cell::RefCell;
use std::time::Instant;

use kqfuzz_generators::Case;
use kqfuzz_judge::key::Cause;
use kqfuzz_judge::pattern::{self, Pattern};
use kqfuzz_judge::symptom::{Blame, Kind};
use kqfuzz_judge::triage::{Dismissal, Minimal, Setback, Triage};
use kqfuzz_judge::trial::{self, Conditions, Failure as _, Lab, Process};

use super::experiments::{Effort, Experiments, Triaged};
use super::logged;
use super::script::focused;
use super::spelling::as_query_failure;
use super::step::{cause, in_simplify};
use crate::interrupt;
use crate::oracle::script::ScriptFailure;
use crate::oracle::{Check, Failure, QueryFailure, Solvers, Tally, Workload, run_on};
use crate::solver::{Usage, dies_of};

pub fn triage(
    failure: &Failure,
    solvers: &mut Solvers,
    effort: &Effort<'_>,
) -> Result<Triaged, Dismissal> {
    let is_over = &interrupt::or_past(Instant::now() + effort.budget);
    let mut minimiser = Minimiser {
        lab: Experiments { solvers, pool: effort.pool, shunned: effort.shunned },
        is_over,
    };
    let best = RefCell::new(None);
    let watch = &|smaller: &Failure| {
        (effort.watch)(smaller);
        best.replace(Some(smaller.clone()));
    };
    let outcome = match failure {
        Failure::Query(failure) => minimiser.of_query(failure, watch),
        Failure::Script(failure) if failure.is_on_record => {
            let narrowed =
                logged::narrowed(failure, minimiser.lab.solvers.subjects.timeout, is_over);
            watch(&narrowed.clone().into());
            Ok(Triaged {
                is_flaky: failure.symptom.suspect.is_some(),
                ..Triaged::of(narrowed.into())
            })
        }
        Failure::Script(failure) => minimiser.of_script(failure, watch),
    };
    match outcome {
        // Since the request, no experiment has waited for its solver.
        _ if interrupt::is_requested() => {
            let so_far = best.take().map_or_else(|| Triaged::as_seen(failure), Triaged::of);
            Ok(Triaged { original: failure.clone(), ..so_far })
        }
        Ok(triaged) => Ok(Triaged { original: failure.clone(), ..triaged }),
        Err(Setback::Flaky) => Ok(Triaged { is_flaky: true, ..Triaged::as_seen(failure) }),
        Err(Setback::Dismissed(dismissal)) => Err(dismissal),
    }
}

struct Minimiser<'a> {
    lab: Experiments<'a>,
    is_over: &'a dyn Fn() -> bool,
}

impl<'a> Minimiser<'a> {
    fn minimise<F>(&mut self, failure: &F, watch: &dyn Fn(&Failure)) -> Result<Minimal<F>, Setback>
    where
        F: trial::Failure + Into<Failure>,
        Experiments<'a>: Lab<F>,
    {
        let watch = &|best: &F| watch(&best.clone().into());
        Triage::new(&mut self.lab, self.is_over, watch).run(failure)
    }

    fn of_query(
        &mut self,
        failure: &QueryFailure,
        watch: &dyn Fn(&Failure),
    ) -> Result<Triaged, Setback> {
        let Minimal { failure: mut minimal, cures } = self.minimise(failure, watch)?;
        let pattern = self.pattern(&minimal);
        let has_caches = self.lab.solvers.subjects.has_caches(&minimal.symptom);
        // Two verdicts on one query convict a solver, whichever is right.
        if (minimal.symptom.kind, minimal.symptom.blame, has_caches)
            == (Kind::Verdict, Blame::Nobody, true)
        {
            let conditions = Conditions::anew(self.lab.solvers.subjects.timeout);
            if !cures.is_empty()
                || Lab::<QueryFailure>::retry(&mut self.lab, &minimal.after(&[]), conditions)
                    .is_sound()
            {
                minimal.symptom.blame = Blame::Suspect;
                minimal.story.evidence += " But it gives the other verdict itself, when it is asked alone or with other options.";
            }
        }
        if !minimal.story.answers.is_empty() {
            let others = self.lab.solvers.panel().poll(&minimal.asked, &minimal.story.answers);
            minimal.story.answers.splice(..0, others);
        }
        Ok(Triaged { pattern, cures, ..Triaged::of(minimal.into()) })
    }

    /// A failure has a pattern if it shows on one term's value, whichever oracle met it first.
    fn pattern(&mut self, minimal: &QueryFailure) -> Option<Pattern> {
        let (symptom, subjects) = (&minimal.symptom, &self.lab.solvers.subjects);
        let is_plain = minimal.earlier.is_empty() && minimal.mode.usage == Usage::OneShot;
        let has_party = minimal.configuration().is_some() || minimal.check == Check::Command;
        (has_party && is_plain && !subjects.is_settled(symptom)).then_some(())?;
        let conditions = Conditions::quick(symptom.kind, subjects.timeout, Process::Reused);
        let is_on_a_value = minimal.check == Check::Pinned
            || minimal.check == Check::Command && minimal.case.query.parts().values.len() == 1;
        let on_a_value = if is_on_a_value {
            minimal.clone()
        } else {
            let panel = &mut self.lab.solvers.panel().with_limit(conditions.limit);
            let failures = run_on(
                minimal.check.on_values(),
                &minimal.case.each_term(),
                minimal.configuration().as_slice(),
                panel,
                &mut Tally::default(),
            );
            let like =
                failures.into_iter().find(|other| other.symptom.is_like(symptom))?.after(&[]);
            Triage::new(&mut self.lab, self.is_over, &|_| {}).search(like, conditions)
        };
        let still_fails = |case: &Case| {
            let variant = QueryFailure { case: case.clone(), ..on_a_value.clone() };
            Lab::<QueryFailure>::retry(&mut self.lab, &variant, conditions).recurrence().is_some()
        };
        pattern::generalise(&on_a_value.case, still_fails)
    }

    fn of_script(
        &mut self,
        failure: &ScriptFailure,
        watch: &dyn Fn(&Failure),
    ) -> Result<Triaged, Setback> {
        let failure = focused(failure, &mut self.lab);
        let Minimal { failure: mut minimal, cures } = self.minimise(&failure, watch)?;
        let as_query = as_query_failure(&minimal, self.lab.solvers)
            .and_then(|query| self.of_query(&query, &|_| {}).ok());
        // A user's script stays a script. A generated one gives way to the usual spelling.
        let pattern = match (as_query, self.lab.solvers.subjects.workload) {
            (Some(triaged), Workload::Generated) => return Ok(triaged),
            (as_query, _) => as_query.and_then(|triaged| triaged.pattern),
        };
        let step = pattern.is_none().then(|| self.step(&mut minimal)).flatten();
        // What earlier scripts have done to a heap may show only with the very bytes that we sent.
        if let Some(solver) = self.lab.solvers.subjects.suspect(&minimal.symptom)
            && minimal.symptom.kind == Kind::Crash
            && minimal.case.script.section_start(minimal.position) > 0
        {
            let dies = |text: &str| dies_of(solver, text, self.lab.solvers.subjects.timeout);
            if !dies(&minimal.asked) && dies(&minimal.dialogue) {
                minimal.asked = minimal.dialogue.clone();
            }
        }
        Ok(Triaged { pattern, step, cures, ..Triaged::of(minimal.into()) })
    }

    /// Where the solver's own `simplify` shows the fault, that step is the best key and the best evidence.
    fn step(&mut self, minimal: &mut ScriptFailure) -> Option<Cause> {
        let wrong = in_simplify(minimal, &self.lab.solvers.subjects)?;
        let conditions = Conditions::reusing(self.lab.solvers.subjects.timeout);
        let least = Triage::new(&mut self.lab, self.is_over, &|_| {}).search(wrong, conditions);
        if least.story.actual != minimal.story.actual {
            minimal.story.evidence += &format!(
                "\nIts own `simplify` shows the faulty step. Expected: {}. Actual: {}",
                least.story.expected, least.story.actual
            );
        }
        cause(&least)
    }
}
