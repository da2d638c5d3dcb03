//! The oracles. Campaigns, `check`, `replay`, the minimiser and the fuzz targets all judge through [`Bench`].

mod failure;
mod health;
mod pinned;
mod round_trip;
mod simplifier;
mod subjects;
mod tally;
mod verdicts;
mod witness;

use std::sync::Arc;
use std::time::{Duration, Instant};

use kqfuzz_generators::Case;
use kquery::{Query, Verdict};

pub use self::failure::{Blame, Check, Failure, Kind};
pub use self::health::{is_easy, our_panic};
pub use self::subjects::Subjects;
pub use self::tally::{Counts, Oracle, SolverCounts, Tally};
pub use self::verdicts::objection_to_model;
pub use self::witness::{confirmed, for_each_input};
use crate::panics;
use crate::solver::{Answer, Solver};

/// One thread's solvers, and its count of what they were compared on.
pub struct Bench {
    pub subjects: Subjects,
    solvers: Vec<Solver>,
    /// The time limit in force, which triage raises and lowers.
    pub limit: Duration,
    pub tally: Tally,
}

/// One solver's answer to one query.
struct Response {
    solver: usize,
    answer: Answer,
    elapsed: Duration,
}

impl Bench {
    pub fn new(subjects: &Subjects) -> Self {
        let solvers = subjects.solvers.iter().cloned().map(Solver::new).collect();
        Self {
            subjects: subjects.clone(),
            solvers,
            limit: subjects.timeout,
            tally: Tally::default(),
        }
    }

    /// Runs every oracle on `case`, whose verdict may be on record.
    pub fn examine(&mut self, case: &Case, recorded: Option<Verdict>) -> Vec<Failure> {
        let mut failures = self.run(Check::RoundTrip, case, None);
        failures.extend(self.examine_simplifier(case));
        failures.extend(self.examine_solvers(case, recorded));
        failures
    }

    /// Checks each operator on constants, each term, and the whole query; then asks for a proof.
    pub fn examine_simplifier(&mut self, case: &Case) -> Vec<Failure> {
        self.tally.count(Oracle::Simplifier, tally::Outcome::Compared);
        self.guarded(Check::Simplifier, case, |bench| {
            let views = [simplifier::each_operator(case), pinned::each_term(case), case.clone()];
            let sampled = views.iter().find_map(|view| bench.simplifier(view));
            Vec::from_iter(sampled.or_else(|| {
                bench.prove_simplification(case).and_then(|case| bench.simplifier(&case))
            }))
        })
    }

    /// Wrong values come before wrong verdicts, being nearer to the cause.
    pub fn examine_solvers(&mut self, case: &Case, recorded: Option<Verdict>) -> Vec<Failure> {
        let wrong_answers = self.run(recorded.map_or(Check::Verdicts, Check::recorded), case, None);
        self.tally.cases += 1;
        let witnessed = wrong_answers.first().map_or(case, |failure| &failure.case);
        let mut failures = self.run(Check::Pinned, &pinned::each_term(witnessed), None);
        failures.extend(wrong_answers);
        failures
    }

    /// Runs one check, on one solver or on all.
    pub fn run(&mut self, check: Check, case: &Case, only: Option<usize>) -> Vec<Failure> {
        self.guarded(check, case, |bench| match check {
            Check::RoundTrip => Vec::from_iter(bench.round_trip(case)),
            Check::Simplifier => Vec::from_iter(bench.simplifier(case)),
            Check::Pinned => bench.pinned(case, only),
            Check::Verdicts | Check::Recorded { .. } => bench.verdicts(check, case, only),
        })
    }

    /// Makes a panic in our own code a failure like any other.
    fn guarded(
        &mut self,
        check: Check,
        case: &Case,
        work: impl FnOnce(&mut Self) -> Vec<Failure>,
    ) -> Vec<Failure> {
        panics::catch(|| work(self))
            .unwrap_or_else(|message| vec![health::our_panic(check, case, &message)])
    }

    /// `failure` again, on `case`. Only the solvers that it takes to show it are asked.
    pub fn reproduce(&mut self, failure: &Failure, case: &Case) -> Option<Failure> {
        let needs_others =
            failure.check != Check::Pinned && matches!(failure.kind, Kind::Verdict | Kind::Hang);
        let only = failure.suspect.filter(|_| !needs_others);
        self.run(failure.check, case, only).into_iter().find(|other| failure.recurs_as(other))
    }

    /// From now on, `solver` answers each query in a new process that has seen only `earlier`.
    /// With `None`, it keeps its process again.
    pub fn isolate(&mut self, solver: Option<usize>, earlier: Option<Vec<Arc<Query>>>) {
        if let Some(solver) = solver {
            self.solvers[solver].isolate(earlier);
        }
    }

    /// Runs `work` without counting it, and undoes what it does to the time limit and the isolation.
    pub fn off_the_record<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> T {
        let tally = std::mem::take(&mut self.tally);
        let result = work(self);
        self.solvers.iter_mut().for_each(|solver| solver.isolate(None));
        (self.tally, self.limit) = (tally, self.subjects.timeout);
        result
    }

    fn ask(&mut self, query: &Query, only: Option<usize>) -> Vec<Response> {
        let chosen = self
            .solvers
            .iter_mut()
            .enumerate()
            .filter(|(position, _)| only.is_none_or(|only| only == *position));
        let ask = |(position, solver): (usize, &mut Solver)| {
            let started = Instant::now();
            Response {
                solver: position,
                answer: solver.ask(query, self.limit),
                elapsed: started.elapsed(),
            }
        };
        chosen.map(ask).collect()
    }

    /// What every solver says of `query`, for the reader of a finding.
    pub fn poll(&mut self, query: &Query) -> Vec<(String, String)> {
        let responses = self.ask(query, None);
        self.who_said_what(&responses)
    }

    fn who_said_what(&self, responses: &[Response]) -> Vec<(String, String)> {
        let name = |response: &Response| self.subjects.solvers[response.solver].spec.to_string();
        responses.iter().map(|response| (name(response), response.answer.to_string())).collect()
    }

    /// Completes a failure of the solver that gave `response`. An evaluator in doubt convicts nobody.
    fn accuse(&mut self, mut failure: Failure, response: &Response, all: &[Response]) -> Failure {
        failure.answers = self.who_said_what(all);
        failure.suspect = Some(response.solver);
        failure.earlier = self.solvers[response.solver].earlier_queries().to_vec();
        if matches!(failure.kind, Kind::Crash | Kind::Hang) {
            return failure;
        }
        self.doubt_evaluator(&failure.case).unwrap_or(failure)
    }
}

impl Check {
    pub fn recorded(verdict: Verdict) -> Self {
        Check::Recorded { valid: verdict == Verdict::Valid }
    }
}
