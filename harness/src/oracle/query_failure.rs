//! What an oracle returns when something is wrong with a query.

use std::collections::BTreeSet;
use std::sync::Arc;

use kqfuzz_generators::Case;
use kqfuzz_judge::feature::Feature;
use kqfuzz_judge::symptom::{Blame, Kind, Story, Symptom};
use kqfuzz_judge::trial::Failure;
use kquery::{Entry, Op, Query, Term, Verdict};
use serde::{Deserialize, Serialize};

use super::panel::{Configuration, Panel, Response};
use crate::solver::kleaver::Printer;
use crate::solver::{Mode, Usage};

/// An experiment that can be run on a case, and run again on a smaller one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Check {
    /// Compare the query with the interpreter of its source program.
    Lowering,
    RoundTrip,
    Simplifier,
    /// Have the user's own simplifier print the query.
    Command,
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

    /// The one that puts the value of each term to the same party.
    pub fn on_values(self) -> Self {
        if self == Check::Command { self } else { Check::Pinned }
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
    /// What the solver was really asked.
    pub asked: Query,
    /// What the suspect's process had been asked before.
    pub earlier: Vec<Arc<Query>>,
    /// The entry of a log, if `case` states that its recorded values are possible.
    pub record: Option<Arc<Entry>>,
}

impl QueryFailure {
    pub fn new(check: Check, case: Case, (symptom, story): (Symptom, Story)) -> Self {
        Self {
            symptom,
            story,
            check,
            mode: Mode::default(),
            asked: case.query.clone(),
            case,
            earlier: Vec::new(),
            record: None,
        }
    }

    /// Makes it a failure of the solver that gave `response`, one of `all`.
    pub(super) fn of(mut self, response: &Response, all: &[Response], panel: &Panel<'_>) -> Self {
        let Configuration { solver, mode } = &response.configuration;
        (self.symptom.suspect, self.mode) = (Some(*solver), mode.clone());
        self.earlier = panel.earlier_queries(&response.configuration).to_vec();
        for other in all {
            let mut testimony = panel.testimony(other, &self.asked);
            testimony.wrong = self.symptom.blame == Blame::Suspect
                && other.configuration == response.configuration;
            self.story.answers.push(testimony);
        }
        self
    }

    /// What the suspect must be asked, in order.
    pub fn queries(&self) -> impl Iterator<Item = &Query> {
        self.earlier.iter().map(AsRef::as_ref).chain([&self.asked])
    }

    pub fn configuration(&self) -> Option<Configuration> {
        self.symptom.suspect.map(|solver| Configuration { solver, mode: self.mode.clone() })
    }

    /// Only the solvers that it takes to show it.
    pub(super) fn configurations(&self, panel: &Panel<'_>) -> Vec<Configuration> {
        let is_alone = matches!(self.check, Check::Pinned | Check::Printing(_));
        let needs_others =
            self.symptom.needs_others() && (!is_alone || self.symptom.suspect.is_none());
        let mut needed = if needs_others { panel.defaults() } else { Vec::new() };
        // A linked solver is quicker to give kleaver a second opinion than kleaver is.
        needed.retain(|other| {
            Some(other.solver) != self.symptom.suspect
                || !panel.subjects.takes_batches(&self.symptom)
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

/// The ways to use a solver that are more than one-shot, as settings. The second implies the first.
const USAGES: [(Usage, &str); 2] =
    [(Usage::Incremental, "incremental"), (Usage::Backtracking, "after a pop")];

impl Failure for QueryFailure {
    type Case = Case;
    type Earlier = Arc<Query>;

    fn symptom(&self) -> &Symptom {
        &self.symptom
    }

    fn story_mut(&mut self) -> &mut Story {
        &mut self.story
    }

    fn case(&self) -> &Case {
        &self.case
    }

    fn history(&self) -> &[Arc<Query>] {
        &self.earlier
    }

    fn after(&self, history: &[Arc<Query>]) -> Self {
        Self { earlier: history.into(), ..self.clone() }
    }

    fn settings(&self) -> Vec<String> {
        let usages = USAGES.iter().filter(|(usage, _)| *usage <= self.mode.usage);
        usages.map(|(_, word)| word.to_string()).chain(self.mode.options.clone()).collect()
    }

    fn under(&self, settings: &[String]) -> Self {
        let usage_of = |setting: &String| Some(USAGES.iter().find(|(_, word)| word == setting)?.0);
        let usage = settings.iter().filter_map(usage_of).max().unwrap_or_default();
        let options =
            settings.iter().filter(|setting| usage_of(setting).is_none()).cloned().collect();
        Self { mode: Mode { usage, options }, ..self.clone() }
    }

    fn without(&self, is_unwanted: &dyn Fn(&Feature) -> bool) -> Option<Self> {
        let Case { query, inputs, .. } = &self.case;
        let evaluation = query.evaluate(inputs);
        let rest = query.rewrite(|dag, id, _| {
            // A write has no value, so it goes with the reads from it.
            let is_gone = |id| dag.op(id).is_some_and(|op| is_unwanted(&op.into()));
            let reads_write = dag.op(id) == Some(Op::Read) && is_gone(dag.args(id)[1]);
            (dag.root(id).is_none() && (is_gone(id) || reads_write))
                .then(|| dag.constant(evaluation.value(id).clone()))
        });
        (rest != *query).then(|| Self { case: Case::new(rest, inputs.clone()), ..self.clone() })
    }
}
