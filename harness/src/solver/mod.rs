//! Solvers under supervision. Each runs in a process of its own, which is replaced when it dies or hangs.

mod bitwuzla;
mod crash;
mod group;
mod kleaver;
mod mode;
mod options;
mod process;
mod replies;
mod script;
mod session;
mod smt2;
mod spec;
mod worker;
mod z3;

use std::fmt;
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

use anyhow::Context;
use kquery::script::Interpretation;
use kquery::smt::{Encoding, Model, Sort};
use kquery::{Bv, Dag, Query};
use serde::{Deserialize, Serialize};

pub use self::crash::Crash;
pub use self::kleaver::declared_size;
use self::mode::Step;
pub use self::mode::{Mode, Usage};
use self::process::Silence;
pub use self::process::{FILE, Process};
pub use self::replies::value_texts;
pub use self::script::{Moment, Response, Transcript, Wording};
use self::session::Session;
pub use self::smt2::transcript;
pub use self::spec::{LINKED, Spec};
pub use self::worker::serve_if_worker;

const START_LIMIT: Duration = Duration::from_secs(10);
pub const USUAL_MEGABYTES: u32 = 2048;
/// A process that is killed from outside is replaced and asked again, so many times.
const RETRIES: usize = 3;

/// Takes `output` for each kind of solver's reply, so that the readers of those can be fuzzed.
pub fn read_as_replies(output: &str) {
    let sorts = [Sort::BitVec(8), Sort::BitVec(70)];
    let mut bytes = output.into();
    while let Some(response) = replies::take_response(&mut bytes) {
        replies::values(&response, &sorts);
    }
    Interpretation::read(output);
    let mut dag = Dag::default();
    let inputs = vec![dag.variable("x", 8), dag.variable("y", 70)];
    kleaver::read_reply(&Query::asking_for(&dag, inputs), output);
}

/// How to talk to one kind of process.
trait Protocol {
    /// Gets to know the solver, or says why it cannot be used.
    fn greet(&self, spec: &Spec, deadline: Instant) -> anyhow::Result<Manners>;

    /// What a new process needs in a file, if it reads one.
    fn file(&self, _question: &Question<'_>) -> String {
        String::new()
    }

    fn ask(
        &self,
        process: &mut Process,
        question: &Question<'_>,
        deadline: Instant,
    ) -> Result<Answer, Silence>;
}

/// What a solver showed of itself when it was first started.
#[derive(Clone)]
pub struct Manners {
    /// In lower case.
    pub name: String,
    pub version: String,
    /// Those that can be varied.
    options: &'static [&'static str],
    /// Whether a process can be given a second query.
    is_reusable: bool,
    /// How often it says `unsupported` to a preamble, and answers all the same.
    grumbles: usize,
    /// Allowed on top of a new process's first time limit.
    pub start_up: Duration,
}

impl Manners {
    /// Of a solver that was `started` then, and has just replied.
    fn new(name: &str, version: String, started: Instant) -> Self {
        let (name, start_up) = (name.to_lowercase(), started.elapsed() * 2);
        Self {
            options: options::of(&name),
            name,
            version,
            is_reusable: true,
            grumbles: 0,
            start_up,
        }
    }
}

struct Question<'a> {
    query: &'a Query,
    encoding: &'a Encoding,
    mode: &'a Mode,
    steps: Vec<Step>,
    manners: &'a Manners,
}

#[derive(Debug, Serialize, Deserialize)]
pub enum Reply {
    /// With the value of each probe, if the solver gave them.
    Sat(Option<Vec<Bv>>),
    Unsat,
    Unknown,
    Error(String),
}

impl Reply {
    fn into_answer(self, encoding: &Encoding) -> Answer {
        match self {
            Reply::Unsat => Answer::Valid,
            Reply::Sat(values) => Answer::Invalid(values.map(|values| encoding.model(&values))),
            Reply::Unknown => Answer::Unknown,
            Reply::Error(message) => Answer::Error(message),
        }
    }
}

/// What came of asking a solver.
#[derive(Clone, Debug)]
pub enum Answer {
    Valid,
    Invalid(Option<Model>),
    Unknown,
    /// It refused the query, or could not be started.
    Error(String),
    TimedOut,
    Crashed(Crash),
}

impl Answer {
    pub fn is_verdict(&self) -> bool {
        matches!(self, Answer::Valid | Answer::Invalid(_))
    }
}

impl From<Silence> for Answer {
    fn from(silence: Silence) -> Self {
        match silence {
            Silence::TimedOut => Answer::TimedOut,
            Silence::Died(crash) => Answer::Crashed(crash),
        }
    }
}

impl fmt::Display for Answer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Answer::Valid => f.write_str("VALID (unsat)"),
            Answer::Invalid(Some(_)) => f.write_str("INVALID (sat)"),
            Answer::Invalid(None) => f.write_str("INVALID (sat), without a model"),
            Answer::Unknown => f.write_str("unknown"),
            Answer::Error(message) => f.write_str(message),
            Answer::TimedOut => f.write_str("no answer in time"),
            Answer::Crashed(crash) => write!(f, "crash ({crash})"),
        }
    }
}

/// A solver that has been seen to start.
#[derive(Clone)]
pub struct Identity {
    pub spec: Spec,
    pub manners: Manners,
    /// The most memory that its processes may take.
    pub megabytes: u32,
    has_echo: Arc<OnceLock<bool>>,
}

impl Identity {
    pub fn probe(spec: &Spec) -> anyhow::Result<Self> {
        let greet = || match spec {
            Spec::Function(_) => Ok(Manners::new("", String::new(), Instant::now())),
            _ => spec.protocol().greet(spec, Instant::now() + START_LIMIT),
        };
        let was_killed = |error: &anyhow::Error| matches!(error.downcast_ref(), Some(Silence::Died(crash)) if crash.was_killed());
        let mut attempts = std::iter::repeat_with(greet).take(RETRIES);
        let manners =
            attempts.find(|greeted| !greeted.as_ref().is_err_and(was_killed)).unwrap_or_else(greet);
        let manners = manners.with_context(|| format!("the solver `{spec}` does not start"))?;
        Ok(Self {
            spec: spec.clone(),
            manners,
            megabytes: USUAL_MEGABYTES,
            has_echo: Arc::default(),
        })
    }

    fn has_echo(&self) -> bool {
        *self
            .has_echo
            .get_or_init(|| matches!(self.spec, Spec::Linked(_)) || script::has_echo(self))
    }

    /// As much of `mode`, which may be another solver's, as this one has.
    pub fn nearest_mode(&self, mode: &Mode) -> Mode {
        let mut mode = mode.clone();
        mode.options.retain(|option| self.manners.options.contains(&option.as_str()));
        Mode { usage: if self.manners.is_reusable { mode.usage } else { Usage::OneShot }, ..mode }
    }

    /// The options that turn a part of it off.
    pub fn switches(&self) -> Vec<String> {
        let options = self.manners.options.iter();
        options.filter(|option| option.ends_with("=false")).map(ToString::to_string).collect()
    }

    /// One of the modes that this solver has, by number.
    pub fn mode(&self, number: u64) -> Mode {
        Mode::numbered(number, self.manners.options, self.manners.is_reusable)
    }
}

pub struct Solver {
    pub identity: Identity,
    /// The default mode's, and that of the latest other mode. No process sees two modes, since
    /// options can outlive a reset.
    sessions: [Session; 2],
    /// When set, each query goes to a new process that has seen only these.
    prelude: Option<Vec<Arc<Query>>>,
}

impl Solver {
    pub fn new(identity: Identity) -> Self {
        Self { identity, sessions: Default::default(), prelude: None }
    }

    pub fn ask(&mut self, query: &Query, mode: &Mode, limit: Duration) -> Answer {
        if let Spec::Function(solve) = &self.identity.spec {
            return solve(query);
        }
        let session = &mut self.sessions[usize::from(!mode.is_default())];
        if session.mode != *mode {
            *session = Session::new(mode.clone());
        }
        let mut retries = 0..RETRIES;
        loop {
            let answer = session.ask(&self.identity, query, self.prelude.as_deref(), limit);
            // A process may also have grown too large on its earlier queries.
            let is_fair = |crash: &Crash| {
                !crash.was_killed() || crash.outgrown.is_some() && session.history.len() == 1
            };
            if !matches!(&answer, Answer::Crashed(crash) if !is_fair(crash))
                || retries.next().is_none()
            {
                return answer;
            }
        }
    }

    /// The queries that the process for `mode` had seen before the latest.
    pub fn earlier_queries(&self, mode: &Mode) -> &[Arc<Query>] {
        let history = &self.sessions[usize::from(!mode.is_default())].history;
        history.split_last().map_or(&[], |(_, earlier)| earlier)
    }

    pub fn isolate(&mut self, prelude: Option<Vec<Arc<Query>>>) {
        self.prelude = prelude;
    }
}
