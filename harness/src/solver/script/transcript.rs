//! What a solver made of a script.

use std::collections::BTreeMap;
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use kquery::Verdict;
use kquery::script::{Check, Interpretation, Role, Script};

use crate::input::Recording;
use crate::solver::answer::Answer;
use crate::solver::complaint::Complaint;
use crate::solver::replies::{is_refusal, verdict};

/// Each is tried when the one before is refused.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Wording {
    #[default]
    AsWritten,
    /// Without tactics, and with the solvers' own operators spelt out.
    Portable,
    /// Without options too, and in the smallest logic that holds it.
    Plain,
}

#[derive(Clone)]
pub struct Response {
    /// It holds no model.
    pub answer: Answer,
    pub model: Option<ModelText>,
    /// Whether a sieve has let go of its model.
    pub is_settled: bool,
    pub elapsed: Duration,
    pub wording: Wording,
    pub moment: Moment,
}

/// A model as the solver wrote it. It is read once, when that is first needed.
#[derive(Clone)]
pub struct ModelText {
    pub text: String,
    read: OnceLock<Option<Arc<Interpretation>>>,
}

impl ModelText {
    pub fn new(text: String) -> Self {
        Self { text, read: OnceLock::new() }
    }

    /// `check` is the one that it is a model of.
    pub fn interpretation(&self, check: &Check) -> Option<&Interpretation> {
        let read = || Interpretation::read(&self.text, &check.datatypes).map(Arc::new);
        self.read.get_or_init(read).as_deref()
    }
}

/// Is shown each check with its replies as soon as they are there, and says whether its model can go.
/// The models of a long dialogue can take far more memory than its script.
pub type Sieve<'a> = &'a dyn Fn(usize, &Transcript) -> bool;

/// A process, by its number in the transcript, and how many bytes it had been given.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Moment(pub(super) usize, pub(super) usize);

#[derive(Clone, Default)]
pub struct Transcript {
    /// By the check's number.
    pub checks: BTreeMap<usize, Response>,
    /// What it said to the other questions, by the command's position.
    pub replies: BTreeMap<usize, (String, Moment)>,
    /// The crashes and time-outs at commands that are no checks, each with its position.
    pub mishaps: Vec<(usize, Response)>,
    /// What it said of its own faults, each with the position of the command that drew it.
    pub complaints: Vec<(usize, Complaint, Moment)>,
    /// What it said to the commands that it refused, by position. At a check, that is to `get-model`.
    pub refusals: BTreeMap<usize, String>,
    /// What it said to the script as written, if that made it get other words.
    pub objection: Option<String>,
    /// Of all its processes, if that was measured.
    pub processor_time: Duration,
    /// What each process was given, with the marks between replies.
    pub(super) inputs: Vec<String>,
    /// The scripts that the first had before.
    pub(super) earlier: Vec<Arc<str>>,
}

impl Response {
    pub fn is_sat(&self) -> bool {
        matches!(self.answer, Answer::Invalid(_))
    }

    pub fn lacks_model(&self) -> bool {
        self.is_sat() && !self.gave_model()
    }

    pub fn gave_model(&self) -> bool {
        self.model.is_some() || self.is_settled
    }
}

impl Transcript {
    /// What a log says of one check. No process of ours was given anything.
    pub fn of_record(script: &Script, check: usize, recording: &Recording) -> Option<Self> {
        let reply = |position: usize| recording.replies.get(&position).filter(|it| !is_refusal(it));
        let (answer, moment) = (verdict(reply(script.checks()[check].command)?)?, Moment(0, 0));
        let (mut model, mut replies) = (None, BTreeMap::new());
        for (position, request) in script.requests(check) {
            match (&request.role, reply(position).cloned()) {
                (Role::Model, Some(text)) => model = model.or(Some(ModelText::new(text))),
                (_, text) => replies.extend(text.map(|text| (position, (text, moment)))),
            }
        }
        let (elapsed, wording) = Default::default();
        let response = Response { answer, model, is_settled: false, elapsed, wording, moment };
        let (checks, inputs) = ([(check, response)].into(), vec![String::new()]);
        Some(Self { checks, replies, inputs, ..Self::default() })
    }

    /// Whether it gave a verdict on each of so many `checks`, in the words that they came in.
    pub fn answers_all(&self, checks: usize) -> bool {
        self.objection.is_none() && (0..checks).all(|check| self.verdict(check).is_some())
    }

    pub fn verdict(&self, check: usize) -> Option<Verdict> {
        self.checks.get(&check)?.answer.verdict()
    }

    /// A script that brings the solver to this moment, without kqfuzz.
    pub fn input(&self, Moment(process, length): Moment) -> &str {
        &self.inputs[process][..length]
    }

    pub fn history(&self, Moment(process, _): Moment) -> &[Arc<str>] {
        if process == 0 { &self.earlier } else { &[] }
    }
}
