//! What a failure is, whatever the language of its case: a symptom for the program, and a story for people.

use std::fmt;
use std::time::Duration;

use kquery::Verdict;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename_all = "snake_case"))]
pub enum Kind {
    Simplifier,
    Pinned,
    Verdict,
    Model,
    Planted,
    /// A wrong answer that takes options, or incremental use.
    Modes,
    RoundTrip,
    Crash,
    Hang,
    /// An unsat core, or a set of failed assumptions, that is satisfiable.
    Core,
    /// It gives up, refuses or is slow, where an earlier build answers promptly.
    Regression,
}

impl Kind {
    /// One fault of a solver can show as any of these.
    pub fn is_wrong_answer(self) -> bool {
        matches!(self, Kind::Pinned | Kind::Verdict | Kind::Model | Kind::Modes)
    }

    /// Whether it shows only as a solver that does not answer.
    pub fn is_silence(self) -> bool {
        matches!(self, Kind::Hang | Kind::Regression)
    }

    /// One kind for all that one fault can show as.
    pub fn class(self) -> Kind {
        if self.is_wrong_answer() { Kind::Verdict } else { self }
    }
}

impl fmt::Display for Kind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Kind::Simplifier => "simplifier",
            Kind::Pinned => "pinned",
            Kind::Verdict => "verdict",
            Kind::Model => "model",
            Kind::Planted => "planted",
            Kind::Modes => "modes",
            Kind::RoundTrip => "round_trip",
            Kind::Crash => "crash",
            Kind::Hang => "hang",
            Kind::Core => "core",
            Kind::Regression => "regression",
        })
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Blame {
    /// The solver that the failure is about.
    Suspect,
    Simplifier,
    Evaluator,
    /// The evidence cannot tell.
    Nobody,
}

/// What it takes for a failure to become a finding.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Certainty {
    /// Once is enough.
    Proven,
    /// The machine may be the cause, so it must happen again.
    IfItRecurs,
    /// The case may only be hard, so it must be minimised to an easy one.
    IfItShrinks,
}

/// Who goes wrong, and how.
#[derive(Clone, Debug)]
pub struct Symptom {
    pub kind: Kind,
    pub blame: Blame,
    /// The position of the solver whose answer is in question.
    pub suspect: Option<usize>,
    /// What else tells this failure from others of its kind: a rule's name, a complaint, or how a process died.
    pub signature: String,
    /// Whether the signature names a rule or a place in code, and so tells the bug from all others.
    pub is_located: bool,
    /// What the suspect said, if it is a verdict or a value that is wrong.
    pub verdict: Option<Verdict>,
    /// What it wrote of its own fault.
    pub message: String,
    pub certainty: Certainty,
    /// How long another solver took on the case, if this is a hang.
    pub peer_time: Duration,
}

#[derive(Clone, Debug, Default)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Story {
    pub expected: String,
    pub actual: String,
    pub evidence: String,
    pub answers: Vec<Testimony>,
}

/// What one party said of a case.
#[derive(Clone, Debug)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Testimony {
    pub solver: String,
    pub answer: String,
    #[cfg_attr(feature = "serde", serde(default))]
    pub model: String,
    #[cfg_attr(feature = "serde", serde(default))]
    pub wrong: bool,
}

impl Symptom {
    pub fn new(kind: Kind, blame: Blame) -> Self {
        Self {
            kind,
            blame,
            suspect: None,
            signature: String::new(),
            is_located: false,
            verdict: None,
            message: String::new(),
            certainty: Certainty::Proven,
            peer_time: Duration::ZERO,
        }
    }

    /// Whether `other` is this again. On a smaller case, the evidence may come to name a culprit,
    /// or show that a solver with a wrong model has the wrong verdict too.
    pub fn recurs_as(&self, other: &Self) -> bool {
        let is_same_kind = match (self.kind, other.kind) {
            (Kind::Model, Kind::Verdict) | (Kind::Verdict, Kind::Verdict) => {
                self.verdict == other.verdict
            }
            (own, its) => own == its,
        };
        is_same_kind
            && (self.suspect, &self.signature) == (other.suspect, &other.signature)
            && (self.blame == other.blame || self.blame == Blame::Nobody)
    }

    /// Whether the two may be one fault, as different oracles see it.
    pub fn is_like(&self, other: &Self) -> bool {
        (self.kind.class(), &self.signature) == (other.kind.class(), &other.signature)
    }

    /// Whether it takes another solver's answer to show it.
    pub fn needs_others(&self) -> bool {
        self.suspect.is_none() || matches!(self.kind, Kind::Verdict | Kind::Hang)
    }
}

impl Story {
    pub fn new(
        expected: impl Into<String>,
        actual: impl Into<String>,
        evidence: impl Into<String>,
    ) -> Self {
        Self {
            expected: expected.into(),
            actual: actual.into(),
            evidence: evidence.into(),
            answers: Vec::new(),
        }
    }
}

impl Testimony {
    /// Of a long model, only the start is kept.
    pub fn new(solver: String, answer: String, values: impl Iterator<Item = String>) -> Self {
        const MOST_VALUES: usize = 12;
        let values = values
            .take(MOST_VALUES + 1)
            .enumerate()
            .map(|(number, value)| if number < MOST_VALUES { value } else { "...".into() });
        Self { solver, answer, model: Vec::from_iter(values).join(", "), wrong: false }
    }
}
