//! What a failure is, whatever the language of its case: a symptom for the program, and a story for people.

use std::fmt;

use kquery::Verdict;
use serde::{Deserialize, Serialize};

use super::subjects::Subjects;
use crate::solver::{Complaint, Crash, Subject};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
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
}

impl Kind {
    /// One fault of a solver can show as any of these.
    pub fn is_wrong_answer(self) -> bool {
        matches!(self, Kind::Pinned | Kind::Verdict | Kind::Model | Kind::Modes)
    }

    pub fn is_like(self, other: Kind) -> bool {
        self == other || self.is_wrong_answer() && other.is_wrong_answer()
    }
}

impl fmt::Display for Kind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.serialize(f)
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
    /// Whether the machine may be the cause, so that it counts only if it happens again.
    pub may_be_noise: bool,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Story {
    pub expected: String,
    pub actual: String,
    pub evidence: String,
    pub answers: Vec<Testimony>,
}

/// What one party said of a case.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Testimony {
    pub solver: String,
    pub answer: String,
    #[serde(default)]
    pub model: String,
    #[serde(default)]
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
            may_be_noise: false,
        }
    }

    pub fn of_verdict(verdict: Verdict, blame: Blame) -> Self {
        Self { verdict: Some(verdict), ..Self::new(Kind::Verdict, blame) }
    }

    pub fn of_crash(crash: &Crash) -> (Self, Story) {
        let symptom = Self {
            signature: crash.signature(),
            may_be_noise: crash.was_killed(),
            ..Self::new(Kind::Crash, Blame::Suspect)
        };
        (
            symptom,
            Story::new("an answer", format!("the process ended ({crash})"), crash.last_words()),
        )
    }

    pub fn of_complaint(Complaint { subject, signature, text }: &Complaint) -> (Self, Story) {
        let (kind, expected) = match subject {
            Subject::Place | Subject::Code => (Kind::Crash, "an answer, with no report of a fault"),
            Subject::Result => (Kind::Model, "a model that passes every check"),
        };
        let symptom = Self {
            signature: signature.clone(),
            is_located: *subject == Subject::Place,
            ..Self::new(kind, Blame::Suspect)
        };
        let evidence =
            if text.is_empty() { "It wrote nothing.".into() } else { format!("It wrote:\n{text}") };
        (symptom, Story::new(expected, signature, evidence))
    }

    /// `witness` says why silence is a fault here.
    pub fn of_hang(limit: std::time::Duration, witness: String) -> (Self, Story) {
        let symptom = Self { may_be_noise: true, ..Self::new(Kind::Hang, Blame::Suspect) };
        (symptom, Story::new("an answer", format!("no answer in {limit:?}"), witness))
    }

    /// Whether `other` is this again. On a smaller case, the evidence may come to name a culprit.
    pub fn recurs_as(&self, other: &Self) -> bool {
        (self.kind, self.suspect, &self.signature) == (other.kind, other.suspect, &other.signature)
            && (self.kind != Kind::Verdict || self.verdict == other.verdict)
            && (self.blame == other.blame || self.blame == Blame::Nobody)
    }

    pub fn is_klees(&self, subjects: &Subjects) -> bool {
        self.suspect.is_some_and(|position| subjects.solvers[position].spec.is_klee())
    }

    /// Whether to spare it further experiments. Its place tells the bug, and kleaver starts anew for each.
    pub fn is_settled(&self, subjects: &Subjects) -> bool {
        self.is_located && self.is_klees(subjects)
    }

    pub fn suspect_name(&self, subjects: &Subjects) -> Option<String> {
        self.suspect.map(|position| subjects.solvers[position].spec.to_string())
    }

    pub fn blamed(&self, subjects: &Subjects) -> Option<String> {
        match self.blame {
            Blame::Suspect => self.suspect_name(subjects),
            Blame::Simplifier => Some("simplifier".into()),
            Blame::Evaluator => Some("evaluator".into()),
            Blame::Nobody => None,
        }
    }
}

impl Story {
    /// Takes the values of variables out of all that a solver may have said.
    pub fn conceal(&mut self) {
        let answers = self.answers.iter_mut().map(|said| &mut said.answer);
        for text in answers.chain([&mut self.actual, &mut self.evidence]) {
            *text = crate::secrets::concealed(text);
        }
    }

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
