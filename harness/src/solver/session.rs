//! A solver's processes, each in one mode, and what they have been asked.

use std::sync::Arc;
use std::time::{Duration, Instant};

use kquery::Query;

use super::answer::{Answer, Observation};
use super::complaint::Complaint;
use super::crash::{Crash, Excess, RETRIES};
use super::identity::Identity;
use super::kleaver::Series;
use super::mode::Mode;
use super::process::Process;
use super::protocol::Question;

/// A process is replaced after this many queries, or terms. That bounds its leaks, and its history.
const MAX_HISTORY: usize = 1000;
const MAX_HISTORY_TERMS: usize = 500_000;
/// For a command that gets slower with each.
const FEW_TERMS: usize = 3000;

pub struct Solver {
    pub identity: Identity,
    /// The default mode's, and that of the latest other mode. No process sees two modes, since
    /// options can outlive a reset.
    sessions: [Session; 2],
    /// kleaver has no session. These are the queries that are foreseen, and those that came before the latest answer.
    series: (Series, Vec<Arc<Query>>),
}

impl Solver {
    pub fn new(identity: Identity) -> Self {
        Self { identity, sessions: Default::default(), series: Default::default() }
    }

    /// The answer alone, in the default mode.
    pub fn answer(&mut self, query: &Query, limit: Duration) -> Answer {
        self.ask(query, &Mode::default(), None, limit).answer
    }

    /// Makes `queries` share one kleaver process, which starts when the first of them is asked.
    pub fn foresee(&mut self, queries: Vec<Arc<Query>>, mode: &Mode, limit: Duration) {
        self.series.0 = Series::of(queries, mode, [limit, Duration::ZERO]);
    }

    /// With a `prelude`, the query goes to a new process that has seen only that.
    pub fn ask(
        &mut self,
        query: &Query,
        mode: &Mode,
        prelude: Option<&[Arc<Query>]>,
        limit: Duration,
    ) -> Observation {
        if self.identity.capabilities.takes_batches {
            let foreseen = prelude
                .is_none()
                .then(|| self.series.0.take(&self.identity, query, mode))
                .flatten();
            let (observation, earlier) = foreseen.unwrap_or_else(|| {
                let queries = [prelude.unwrap_or_default(), &[Arc::new(query.clone())]].concat();
                let series = Series::of(queries, mode, [limit, grace(prelude, limit)]);
                series.last(&self.identity).expect("each query has an answer")
            });
            self.series.1 = earlier;
            return observation;
        }
        let session = &mut self.sessions[usize::from(!mode.is_default())];
        if session.mode != *mode {
            *session = Session { mode: mode.clone(), ..Session::default() };
        }
        let mut retries = 0..RETRIES;
        loop {
            let mut observation = session.ask(&self.identity, query, prelude, limit);
            // It is no refusal if a new process takes the query. Some options can be set only once in a process.
            if let (Answer::Error(error), 2.., []) =
                (&observation.answer, session.history.len(), &mode.options[..])
            {
                let mut fresh = Session { mode: mode.clone(), ..Session::default() };
                let is_taken = |_: &Complaint| {
                    fresh.ask(&self.identity, query, None, limit).answer.is_verdict()
                };
                observation.complaint =
                    observation.complaint.or(Complaint::of_error(error).filter(is_taken));
            }
            // A process may also have grown too large on its earlier queries.
            let is_fair = |crash: &Crash| match crash.excess {
                Some(Excess::Memory(_)) => session.history.len() == 1,
                _ => !crash.is_from_outside(),
            };
            if !matches!(&observation.answer, Answer::Crashed(crash) if !is_fair(crash))
                || retries.next().is_none()
            {
                return observation;
            }
        }
    }

    /// The queries that the process for `mode` had seen before the latest.
    pub fn earlier_queries(&self, mode: &Mode) -> &[Arc<Query>] {
        if self.identity.capabilities.takes_batches {
            return &self.series.1;
        }
        let history = &self.sessions[usize::from(!mode.is_default())].history;
        history.split_last().map_or(&[], |(_, earlier)| earlier)
    }
}

/// A new process is where a hang is confirmed, which a busy machine must not fake.
fn grace(prelude: Option<&[Arc<Query>]>, limit: Duration) -> Duration {
    if prelude.is_some() { limit * 10 } else { Duration::ZERO }
}

#[derive(Default)]
struct Session {
    mode: Mode,
    /// With the logic of its latest query.
    process: Option<(Process, &'static str)>,
    /// What the latest process was asked, oldest first.
    history: Vec<Arc<Query>>,
    history_terms: usize,
    /// What a new process said to this mode, if it would not have it.
    refusal: Option<String>,
}

impl Session {
    fn ask(
        &mut self,
        identity: &Identity,
        query: &Query,
        prelude: Option<&[Arc<Query>]>,
        limit: Duration,
    ) -> Observation {
        let slows_down =
            identity.spec.command().and(identity.quirks()).is_some_and(|own| own.keeps_terms);
        let most_terms = if slows_down { FEW_TERMS } else { MAX_HISTORY_TERMS };
        let is_worn = self.history.len() >= MAX_HISTORY || self.history_terms >= most_terms;
        if prelude.is_some() || is_worn {
            self.process = None;
        }
        for earlier in prelude.unwrap_or_default() {
            self.exchange(identity, earlier.clone(), limit, Duration::ZERO);
        }
        self.exchange(identity, Arc::new(query.clone()), limit, grace(prelude, limit))
    }

    fn exchange(
        &mut self,
        identity: &Identity,
        query: Arc<Query>,
        mut limit: Duration,
        grace: Duration,
    ) -> Observation {
        if let Some(refusal) = &self.refusal {
            return Answer::Error(refusal.clone()).into();
        }
        let Identity { spec, capabilities, megabytes, .. } = identity;
        let (running, previous_logic) = self.process.take().unzip();
        let encoding = capabilities.encode(&query);
        let question = Question {
            encoding: &encoding,
            mode: &self.mode,
            steps: self.mode.steps(&encoding.problem, previous_logic),
            capabilities,
        };
        if running.is_none() {
            (self.history, self.history_terms) = (Vec::new(), 0);
            limit += capabilities.start_up;
        }
        let mut process = match running
            .map_or_else(|| spec.launcher(&self.mode).start(|| spec.protocol().file(&question)), Ok)
        {
            Ok(process) => process,
            Err(error) => return Answer::Error(format!("it does not start: {error}")).into(),
        };
        process.serve(spec, *megabytes, grace);
        let (answer, complaint) = spec
            .protocol()
            .ask(&mut process, &question, Instant::now() + limit)
            .unwrap_or_else(|silence| (silence.into(), None));
        let stderr = if let Answer::Crashed(crash) = &answer {
            crash.stderr.clone()
        } else {
            process.take_stderr()
        };
        let complaint = Complaint::find(&stderr).or(complaint);
        match &answer {
            // A sanitizer reports each place only once in a process.
            _ if complaint.is_some() => {}
            Answer::Valid | Answer::Invalid(Some(_)) | Answer::Unknown
                if capabilities.is_reusable && !process.is_too_large_to_keep() =>
            {
                self.process = Some((process, encoding.problem.logic()));
            }
            // Starting a process for each refusal could take most of a campaign.
            Answer::Error(message)
                if previous_logic.is_none()
                    && capabilities.is_reusable
                    && !self.mode.is_default() =>
            {
                self.refusal = Some(message.clone());
            }
            // After an error, some solvers exit and others have more to say.
            _ => {}
        }
        self.history_terms += query.dag().ids().len();
        self.history.push(query);
        Observation { complaint, ..answer.into() }
    }
}
