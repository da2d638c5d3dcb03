//! The solvers as an oracle sees them: ready to be asked, under conditions that its caller has set.

use std::sync::Arc;
use std::time::{Duration, Instant};

use kqfuzz_judge::silence::{Peer, is_prompt};
use kqfuzz_judge::symptom::Testimony;
use kquery::{Bv, Query};

use super::health;
use super::subjects::Subjects;
use crate::solver::{
    Answer, Complaint, Mode, Observation, RewriteRequest, Rewriter, Rewritten, Solver,
};

/// One thread's solver processes.
pub struct Solvers {
    pub subjects: Subjects,
    processes: Vec<Solver>,
    rewriters: Vec<Rewriter>,
}

pub struct Panel<'a> {
    pub subjects: &'a Subjects,
    processes: &'a mut [Solver],
    /// For one call.
    pub limit: Duration,
    /// A lower one for the other modes, which a solver is asked in only if it was prompt in its default one.
    mode_limit: Option<Duration>,
    /// The solvers that answer each query in a new process, and what that is asked first.
    isolated: (Vec<usize>, &'a [Arc<Query>]),
    /// Those that have been asked something, and gave no verdict.
    pub(super) unanswered: Vec<Configuration>,
}

/// A solver, by its position, and how it is used.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Configuration {
    pub solver: usize,
    pub mode: Mode,
}

/// One solver's answer to one query.
pub struct Response {
    pub configuration: Configuration,
    pub answer: Answer,
    pub complaint: Option<Complaint>,
    /// A value of the query's one term that need not go with the model.
    pub value: Option<Bv>,
    pub elapsed: Duration,
}

impl Solvers {
    pub fn new(subjects: &Subjects) -> Self {
        Self {
            subjects: subjects.clone(),
            processes: subjects.solvers.iter().cloned().map(Solver::new).collect(),
            rewriters: subjects.solvers.iter().map(|_| Rewriter::default()).collect(),
        }
    }

    pub(super) fn simplify(&mut self, solver: usize, request: &RewriteRequest) -> Vec<Rewritten> {
        let Subjects { solvers, timeout, .. } = &self.subjects;
        self.rewriters[solver].simplify(
            &solvers[solver],
            request,
            Subjects::GENERATED_TIMEOUT.min(*timeout),
        )
    }

    /// With the user's time limit, and processes that stay up.
    pub fn panel(&mut self) -> Panel<'_> {
        let Self { subjects, processes, .. } = self;
        Panel {
            subjects,
            processes,
            limit: subjects.timeout,
            mode_limit: None,
            isolated: (Vec::new(), &[]),
            unanswered: Vec::new(),
        }
    }
}

impl<'a> Panel<'a> {
    pub fn with_limit(self, limit: Duration) -> Self {
        Self { limit, ..self }
    }

    /// These `solvers` answer each query in a new process that has seen only `earlier`.
    pub fn isolating(
        self,
        solvers: impl IntoIterator<Item = usize>,
        earlier: &'a [Arc<Query>],
    ) -> Self {
        Self { isolated: (solvers.into_iter().collect(), earlier), ..self }
    }

    /// The same solvers for a while, under these limits.
    pub(super) fn hurried(&mut self, limit: Duration, mode_limit: Option<Duration>) -> Panel<'_> {
        Panel {
            subjects: self.subjects,
            processes: self.processes,
            limit,
            mode_limit,
            isolated: self.isolated.clone(),
            unanswered: Vec::new(),
        }
    }

    /// What a new process is asked first.
    pub(super) fn prelude(&self) -> &'a [Arc<Query>] {
        self.isolated.1
    }

    /// Every solver, in its default mode.
    pub fn defaults(&self) -> Vec<Configuration> {
        (0..self.processes.len())
            .map(|solver| Configuration { solver, mode: Mode::default() })
            .collect()
    }

    /// Has kleaver answer `queries` in one process, when the first of them is asked.
    pub(super) fn foresee(
        &mut self,
        queries: Vec<Arc<Query>>,
        Configuration { solver, mode }: &Configuration,
    ) {
        self.processes[*solver].foresee(queries, mode, self.limit);
    }

    pub(super) fn ask(&mut self, query: &Query, configurations: &[Configuration]) -> Vec<Response> {
        let mut responses: Vec<Response> = Vec::new();
        for configuration @ Configuration { solver, mode } in configurations {
            let was_hard = |earlier: &Response| {
                earlier.configuration.solver == *solver
                    && !self.peer(earlier).is_some_and(|peer| is_prompt(peer.elapsed, self.limit))
            };
            if self.mode_limit.is_some() && responses.iter().any(was_hard) {
                continue;
            }
            let limit = self
                .mode_limit
                .filter(|_| !mode.is_default())
                .map_or(self.limit, |lower| lower.min(self.limit));
            let (started, prelude) =
                (Instant::now(), self.isolated.0.contains(solver).then_some(self.isolated.1));
            let Observation { answer, complaint, value, elapsed } =
                self.processes[*solver].ask(query, mode, prelude, limit);
            self.unanswered.extend((!answer.is_verdict()).then(|| configuration.clone()));
            responses.push(Response {
                configuration: configuration.clone(),
                answer,
                complaint,
                value,
                elapsed: elapsed.unwrap_or(started.elapsed()),
            });
        }
        responses
    }

    pub(super) fn peer(
        &self,
        Response { configuration, answer, elapsed, .. }: &Response,
    ) -> Option<Peer> {
        health::peer(
            self.name(configuration),
            &self.subjects.solvers[configuration.solver],
            answer,
            *elapsed,
        )
    }

    pub(super) fn earlier_queries(
        &self,
        Configuration { solver, mode }: &Configuration,
    ) -> &[Arc<Query>] {
        self.processes[*solver].earlier_queries(mode)
    }

    pub(super) fn name(&self, Configuration { solver, mode }: &Configuration) -> String {
        let spec = &self.subjects.solvers[*solver].spec;
        if mode.is_default() { spec.to_string() } else { format!("{spec} ({mode})") }
    }

    pub(super) fn testimony(&self, response: &Response, query: &Query) -> Testimony {
        let model =
            if let Answer::Invalid(model) = &response.answer { model.as_ref() } else { None };
        let values =
            model.into_iter().flat_map(|model| {
                let cells = model
                    .inputs
                    .cells()
                    .map(|(array, index, value)| format!("{array}[{index}] = {value}"));
                let terms = query.parts().values.iter().zip(&model.values);
                cells.chain(terms.map(|(&term, value)| {
                    format!("{} = {value}", query.dag().brief_with_labels(term))
                }))
            });
        Testimony::new(self.name(&response.configuration), response.answer.to_string(), values)
    }

    /// What the solvers that have not `spoken` say of `query` in their default mode.
    pub fn poll(&mut self, query: &Query, spoken: &[Testimony]) -> Vec<Testimony> {
        let mut silent = self.defaults();
        silent.retain(|configuration| {
            spoken.iter().all(|said| said.solver != self.name(configuration))
        });
        self.ask(query, &silent).iter().map(|response| self.testimony(response, query)).collect()
    }
}
