//! What an oracle returns when something is wrong.

use std::collections::BTreeSet;
use std::fmt;
use std::sync::Arc;

use kqfuzz_generators::Case;
use kquery::{Op, Query, Term};
use serde::{Deserialize, Serialize};

use super::{Seat, Subjects};
use crate::solver::Mode;

/// An experiment that can be run on a case, and run again on a smaller one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Check {
    /// Compare the query with the interpreter of its source program.
    Lowering,
    RoundTrip,
    Simplifier,
    /// Ask for the case's values, with its inputs fixed.
    Pinned,
    /// Ask the query as it stands.
    Verdicts,
    /// Ask the query, which was built to be VALID.
    ValidByConstruction,
    /// Ask the query, whose verdict is on record.
    Recorded {
        valid: bool,
    },
    /// Give the solvers an SMT-LIB script.
    Script,
}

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
}

impl Kind {
    /// One fault of a solver can show as any of these.
    pub fn is_wrong_answer(self) -> bool {
        matches!(self, Kind::Pinned | Kind::Verdict | Kind::Model | Kind::Modes)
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

#[derive(Clone, Debug)]
pub struct Failure {
    pub check: Check,
    pub kind: Kind,
    pub blame: Blame,
    /// The position of the solver whose answer is in question.
    pub suspect: Option<usize>,
    /// How the suspect was used.
    pub mode: Mode,
    /// What else tells this failure from others of its kind: a rule's name, or how a process died.
    pub signature: String,
    /// What `check` was run on, with the inputs that show the fault.
    pub case: Case,
    /// The query to show: the one that the solver was really asked.
    pub exhibit: Query,
    pub expected: String,
    pub actual: String,
    pub evidence: String,
    /// Who said what about the exhibit.
    pub answers: Vec<(String, String)>,
    /// What the suspect's process had been asked before.
    pub earlier: Vec<Arc<Query>>,
    /// Whether the machine may be the cause, so that it counts only if it happens again.
    pub may_be_noise: bool,
}

impl Failure {
    pub fn new(check: Check, kind: Kind, blame: Blame, case: Case) -> Self {
        Self {
            check,
            kind,
            blame,
            suspect: None,
            mode: Mode::default(),
            signature: String::new(),
            exhibit: case.query.clone(),
            case,
            expected: String::new(),
            actual: String::new(),
            evidence: String::new(),
            answers: Vec::new(),
            earlier: Vec::new(),
            may_be_noise: false,
        }
    }

    /// What the suspect must be asked, in order.
    pub fn queries(&self) -> impl Iterator<Item = &Query> {
        self.earlier.iter().map(AsRef::as_ref).chain([&self.exhibit])
    }

    pub fn seat(&self) -> Option<Seat> {
        self.suspect.map(|solver| Seat { solver, mode: self.mode.clone() })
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

    /// The kind that a finding of it has.
    pub fn reported_kind(&self) -> Kind {
        if self.kind.is_wrong_answer() && !self.mode.is_default() { Kind::Modes } else { self.kind }
    }

    /// Whether `other` is this failure again. On a smaller case, the evidence may come to name a culprit.
    pub fn recurs_as(&self, other: &Failure) -> bool {
        (self.kind, self.seat(), &self.signature) == (other.kind, other.seat(), &other.signature)
            && (self.blame == other.blame || self.blame == Blame::Nobody)
    }

    /// A rule, or a place in our code, tells a bug from others better than the operators that reached it.
    pub fn signature_names_the_bug(&self) -> bool {
        match self.kind {
            Kind::Simplifier => !["", "fold"].contains(&self.signature.as_str()),
            Kind::Crash => self.suspect.is_none(),
            _ => false,
        }
    }

    /// The operators that a minimal case is about, without those that any query needs to state anything.
    pub fn operators(&self) -> BTreeSet<Op> {
        let dag = self.case.query.dag();
        let is_input = |id| match dag.term(id) {
            Term::App(Op::Read, &[index, version]) => {
                dag.value(index).is_some() && dag.op(version).is_none()
            }
            _ => false,
        };
        let all: BTreeSet<Op> =
            dag.ids().filter(|&id| !is_input(id)).filter_map(|id| dag.op(id)).collect();
        let telling: BTreeSet<Op> =
            all.iter().copied().filter(|op| !matches!(op, Op::Eq | Op::Ne | Op::Not)).collect();
        if telling.is_empty() { all } else { telling }
    }
}
