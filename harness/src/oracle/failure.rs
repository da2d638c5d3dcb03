//! What an oracle returns when something is wrong with a query.

use std::collections::BTreeSet;
use std::sync::Arc;

use kqfuzz_generators::Case;
use kquery::{Op, Query, Term, Verdict};
use serde::{Deserialize, Serialize};

use super::panel::{Configuration, Panel, Response};
use super::symptom::{Blame, Kind, Story, Symptom};
use crate::solver::Mode;
use crate::solver::kleaver::Printer;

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
    /// Have kleaver print the query, and read that back.
    Printing(Printer),
}

impl Check {
    pub fn recorded(verdict: Verdict) -> Self {
        Check::Recorded { valid: verdict == Verdict::Valid }
    }
}

#[derive(Clone, Debug)]
pub struct QueryFailure {
    pub symptom: Symptom,
    pub story: Story,
    pub check: Check,
    /// How the suspect was used.
    pub mode: Mode,
    /// What `check` was run on, with the inputs that show the fault.
    pub case: Case,
    /// The query to show: the one that the solver was really asked.
    pub exhibit: Query,
    /// What the suspect's process had been asked before.
    pub earlier: Vec<Arc<Query>>,
}

impl QueryFailure {
    pub fn new(check: Check, case: Case, (symptom, story): (Symptom, Story)) -> Self {
        Self {
            symptom,
            story,
            check,
            mode: Mode::default(),
            exhibit: case.query.clone(),
            case,
            earlier: Vec::new(),
        }
    }

    /// Makes it a failure of the solver that gave `response`, one of `all`.
    pub(super) fn of(mut self, response: &Response, all: &[Response], panel: &Panel<'_>) -> Self {
        let Configuration { solver, mode } = &response.configuration;
        (self.symptom.suspect, self.mode) = (Some(*solver), mode.clone());
        self.earlier = panel.earlier_queries(&response.configuration).to_vec();
        for other in all {
            let mut testimony = panel.testimony(other, &self.exhibit);
            testimony.wrong = self.symptom.blame == Blame::Suspect
                && other.configuration == response.configuration;
            self.story.answers.push(testimony);
        }
        self
    }

    /// What the suspect must be asked, in order.
    pub fn queries(&self) -> impl Iterator<Item = &Query> {
        self.earlier.iter().map(AsRef::as_ref).chain([&self.exhibit])
    }

    pub fn configuration(&self) -> Option<Configuration> {
        self.symptom.suspect.map(|solver| Configuration { solver, mode: self.mode.clone() })
    }

    /// Only the solvers that it takes to show it.
    pub(super) fn configurations(&self, panel: &Panel<'_>) -> Vec<Configuration> {
        let needs_others = self.symptom.suspect.is_none()
            || !matches!(self.check, Check::Pinned | Check::Printing(_))
                && matches!(self.symptom.kind, Kind::Verdict | Kind::Hang);
        let mut needed = if needs_others { panel.defaults() } else { Vec::new() };
        // A linked solver is quicker to give kleaver a second opinion than kleaver is.
        needed.retain(|other| {
            Some(other.solver) != self.symptom.suspect
                || !panel.subjects.solvers[other.solver].spec.is_klee()
        });
        needed.extend(self.configuration().filter(|own| !needed.contains(own)));
        needed
    }

    /// The kind that a finding of it has.
    pub fn reported_kind(&self) -> Kind {
        if self.symptom.kind.is_wrong_answer() && !self.mode.is_default() {
            Kind::Modes
        } else {
            self.symptom.kind
        }
    }

    pub fn recurs_as(&self, other: &Self) -> bool {
        self.symptom.recurs_as(&other.symptom) && self.mode == other.mode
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
