//! The oracles. Campaigns, `check`, `replay`, the minimiser and the fuzz targets all judge through [`Bench`].

mod crew;
mod departures;
mod failure;
mod health;
mod lanes;
mod lowering;
mod pinned;
mod round_trip;
pub mod script;
mod simplifier;
mod subjects;
mod tally;
mod verdicts;
mod witness;

use std::sync::Arc;
use std::time::{Duration, Instant};

use kqfuzz_generators::{Case, sample_inputs};
use kquery::{Query, Verdict};

pub use self::crew::Crew;
pub use self::failure::{Blame, Check, Failure, Kind};
use self::health::AT_ONCE;
pub use self::health::{is_easy, our_panic};
pub use self::pinned::each_term;
pub use self::subjects::Subjects;
pub use self::tally::{CaseCounts, Counts, Oracle, SolverCounts, TIME_BOUNDS, Tally};
pub use self::verdicts::objection_to_model;
pub use self::witness::{confirmed, exhaust, for_each_input, trial_inputs};
use crate::panics;
use crate::solver::{Answer, Mode, Solver};

/// One thread's solvers, and its count of what they were compared on.
pub struct Bench {
    pub subjects: Subjects,
    solvers: Vec<Solver>,
    /// The time limit in force, which triage raises and lowers.
    pub limit: Duration,
    /// A lower one for the other modes, of a solver that has just answered promptly in its default one.
    mode_limit: Duration,
    pub tally: Tally,
}

/// A solver, by its position, and how it is used.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Seat {
    pub solver: usize,
    pub mode: Mode,
}

/// One solver's answer to one query.
struct Response {
    seat: Seat,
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
            mode_limit: Duration::MAX,
            tally: Tally::default(),
        }
    }

    /// Runs every oracle on `case`, whose verdict may be on record. With the number of a `mode`,
    /// each solver is asked in that one as well.
    pub fn examine(
        &mut self,
        case: &Case,
        recorded: Option<Verdict>,
        mode: Option<u64>,
    ) -> Vec<Failure> {
        let mut failures = self.run(Check::Lowering, case);
        // What is planted in a query that was lowered wrongly says nothing about a solver.
        if !failures.is_empty() {
            return failures;
        }
        failures.extend(self.run(Check::RoundTrip, case));
        failures.extend(self.examine_simplifier(case));
        failures.extend(self.examine_solvers(case, recorded, mode));
        failures
    }

    /// What is left to do for a check of a script, which solvers that read scripts have answered already.
    pub fn examine_lowered(&mut self, case: &Case, recorded: Option<Verdict>) -> Vec<Failure> {
        let mut failures = self.run(Check::RoundTrip, case);
        failures.extend(self.examine_simplifier(case));
        let mut panel = self.panel();
        panel.retain(|seat| !self.subjects.solvers[seat.solver].spec.reads_scripts());
        if !panel.is_empty() {
            failures.extend(self.run_on(
                recorded.map_or(Check::Verdicts, Check::recorded),
                case,
                &panel,
            ));
        }
        self.tally.count_case(&case.query);
        let sampled = Case::new(case.query.clone(), sample_inputs(&case.query, 1));
        failures.extend(self.run(Check::Pinned, &pinned::each_term(&sampled)));
        failures
    }

    /// Wrong values come before wrong verdicts, being nearer to the cause.
    pub fn examine_solvers(
        &mut self,
        case: &Case,
        recorded: Option<Verdict>,
        mode: Option<u64>,
    ) -> Vec<Failure> {
        let check = match (recorded, case.planted) {
            (Some(verdict), _) => Check::recorded(verdict),
            (None, Some(Verdict::Valid)) => Check::ValidByConstruction,
            (None, _) => Check::Verdicts,
        };
        let mut panel = self.panel();
        let varied = self.subjects.solvers.iter().enumerate().filter_map(|(solver, identity)| {
            Some(Seat { solver, mode: identity.mode(mode?) }).filter(|seat| !seat.mode.is_default())
        });
        panel.extend(varied);
        let brief = self.abridged(case, 2);
        self.mode_limit = AT_ONCE.max(self.limit / 8);
        let wrong_answers = self.run_on(check, &brief, &panel);
        self.mode_limit = Duration::MAX;
        self.tally.count_case(&case.query);
        let is_wrong = |failure: &&Failure| failure.kind.is_wrong_answer();
        let witnessed = wrong_answers.iter().find(is_wrong).map_or(case, |failure| &failure.case);
        let mut failures = self.run(Check::Pinned, &pinned::each_term(witnessed));
        // A user's query comes with no input to speak of, and zeros hide most wrong values.
        if failures.is_empty() && self.subjects.is_thorough {
            let sampled = Case::new(case.query.clone(), sample_inputs(&case.query, 1));
            failures = self.run(Check::Pinned, &pinned::each_term(&sampled));
        }
        failures.extend(wrong_answers);
        failures
    }

    /// A generated case asks for very many values, which are meant for the pinned oracle.
    fn abridged(&self, case: &Case, values: usize) -> Case {
        let mut brief = case.clone();
        if !self.subjects.is_thorough {
            brief.query = case.query.edit(|_, parts| parts.values.truncate(values));
        }
        brief
    }

    /// Runs one check, with every solver in its default mode.
    pub fn run(&mut self, check: Check, case: &Case) -> Vec<Failure> {
        self.run_on(check, case, &self.panel())
    }

    pub fn run_on(&mut self, check: Check, case: &Case, panel: &[Seat]) -> Vec<Failure> {
        let failures = self.judge(check, case, panel).into_iter();
        failures
            .filter_map(|failure| self.behind_departure(&failure).unwrap_or(Some(failure)))
            .collect()
    }

    fn judge(&mut self, check: Check, case: &Case, panel: &[Seat]) -> Vec<Failure> {
        self.guarded(check, case, |bench| match check {
            Check::RoundTrip => Vec::from_iter(bench.round_trip(case)),
            Check::Lowering => Vec::from_iter(bench.lowering(case)),
            Check::Simplifier => Vec::from_iter(bench.simplifier(case)),
            Check::Script => Vec::new(),
            Check::Pinned => bench.pinned(case, panel),
            Check::Verdicts | Check::ValidByConstruction | Check::Recorded { .. } => {
                bench.verdicts(check, case, panel)
            }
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

    /// `failure` again, on `case`.
    pub fn reproduce(&mut self, failure: &Failure, case: &Case) -> Option<Failure> {
        // How a query was built says nothing of a smaller one.
        let is_another =
            failure.check == Check::ValidByConstruction && case.query != failure.case.query;
        let check = if is_another { Check::Verdicts } else { failure.check };
        // If all inputs can be tried, the evaluator may know that a wrong VALID is out of the question.
        let is_wrong_valid =
            failure.kind == Kind::Verdict && failure.actual == Answer::Valid.to_string();
        if is_wrong_valid
            && matches!(witness::exhaust(&case.query, 0), witness::Search::NoneAmong(_))
        {
            return None;
        }
        let mut failures = self.judge(check, case, &self.panel_for(failure)).into_iter();
        failures
            .find(|other| failure.recurs_as(other))
            .filter(|same| self.behind_departure(same).is_none())
    }

    /// Whether the suspect answers `failure`'s case well once it has this option too.
    pub fn is_cured_by(&mut self, failure: &Failure, option: &str) -> bool {
        let Some(mut seat) = failure.seat() else { return false };
        seat.mode.options.push(option.into());
        let mut panel = self.panel_for(failure);
        panel.retain(|other| other.solver != seat.solver);
        panel.push(seat.clone());
        self.ask(&failure.exhibit, &[seat.clone()])[0].answer.is_verdict()
            && self
                .judge(failure.check, &failure.case, &panel)
                .iter()
                .all(|other| other.suspect != failure.suspect)
    }

    /// Every solver, in its default mode.
    pub fn panel(&self) -> Vec<Seat> {
        (0..self.solvers.len()).map(|solver| Seat { solver, mode: Mode::default() }).collect()
    }

    /// Only the solvers that it takes to show `failure`.
    fn panel_for(&self, failure: &Failure) -> Vec<Seat> {
        let needs_others = failure.suspect.is_none()
            || failure.check != Check::Pinned && matches!(failure.kind, Kind::Verdict | Kind::Hang);
        let mut panel = if needs_others { self.panel() } else { Vec::new() };
        panel.extend(failure.seat().filter(|seat| !panel.contains(seat)));
        panel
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

    /// Under a limit for modes, a solver that found the query hard is not asked again in another.
    fn ask(&mut self, query: &Query, panel: &[Seat]) -> Vec<Response> {
        let mut responses: Vec<Response> = Vec::new();
        for seat in panel {
            let was_hard =
                |earlier: &Response| earlier.seat.solver == seat.solver && !self.is_prompt(earlier);
            if self.mode_limit == Duration::MAX || !responses.iter().any(was_hard) {
                let limit = if seat.mode.is_default() {
                    self.limit
                } else {
                    self.limit.min(self.mode_limit)
                };
                let started = Instant::now();
                let answer = self.solvers[seat.solver].ask(query, &seat.mode, limit);
                responses.push(Response { seat: seat.clone(), answer, elapsed: started.elapsed() });
            }
        }
        responses
    }

    /// What every solver says of the query that `failure` shows, for the reader of a finding.
    pub fn poll(&mut self, failure: &Failure) -> Vec<(String, String)> {
        let mut panel = self.panel();
        panel.retain(|seat| failure.answers.iter().all(|(name, _)| *name != self.name(seat)));
        let responses = self.ask(&failure.exhibit, &panel);
        [self.who_said_what(&responses), failure.answers.clone()].concat()
    }

    fn who_said_what(&self, responses: &[Response]) -> Vec<(String, String)> {
        let said = |response: &Response| (self.name(&response.seat), response.answer.to_string());
        responses.iter().map(said).collect()
    }

    fn name(&self, Seat { solver, mode }: &Seat) -> String {
        let spec = &self.subjects.solvers[*solver].spec;
        if mode.is_default() { spec.to_string() } else { format!("{spec} ({mode})") }
    }

    /// Completes a failure of the solver that gave `response`. An evaluator in doubt convicts nobody.
    fn accuse(&mut self, mut failure: Failure, response: &Response, all: &[Response]) -> Failure {
        failure.answers = self.who_said_what(all);
        let Seat { solver, mode } = &response.seat;
        (failure.suspect, failure.mode) = (Some(*solver), mode.clone());
        failure.earlier = self.solvers[*solver].earlier_queries(mode).to_vec();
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
