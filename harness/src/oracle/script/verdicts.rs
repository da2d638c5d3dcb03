//! The verdict, model, exhaustive and planted oracles for one check of a script.
//!
//! There is no vote. A model that the evaluator confirms convicts whoever said `unsat`.

use std::sync::Arc;
use std::time::Duration;

use kquery::Verdict;
use kquery::script::{Model, Script};

use super::models::{Assessment, assess, judge_values};
use super::witness::{Truth, ask_as_query, search};
use super::{Opinion, ScriptFailure};
use crate::oracle::{Blame, Kind};
use crate::solver::Answer;

/// What is known of one check.
pub struct Hearing<'a> {
    script: &'a Arc<Script>,
    check: usize,
    /// By opinion: of its model, if it said `sat`.
    pub assessments: Vec<Option<Assessment>>,
    pub truth: Truth,
    /// A solver that only looks for evidence, and has said `unsat`.
    pub second_opinion: Option<String>,
}

impl<'a> Hearing<'a> {
    pub fn open(
        script: &'a Arc<Script>,
        check: usize,
        opinions: &[Opinion<'_>],
        hint: &Model,
    ) -> Self {
        let mut hearing = Self {
            script,
            check,
            assessments: Vec::new(),
            truth: Truth::Open,
            second_opinion: None,
        };
        opinions.iter().for_each(|opinion| hearing.hear(opinion));
        if matches!(hearing.truth, Truth::Open) {
            let is_disputed = hearing.says_sat() || hearing.recorded() == Some(Verdict::Invalid);
            hearing.truth =
                search(script, check, hint, if is_disputed { 1 << 20 } else { 1 << 13 });
        }
        hearing
    }

    pub fn hear(&mut self, opinion: &Opinion<'_>) {
        let assessment = assess(self.script, self.check, &opinion.transcript);
        if let (Truth::Open, Some(Assessment::Satisfies(model))) = (&self.truth, &assessment) {
            self.truth = Truth::Satisfied(model.clone());
        }
        if opinion.position.is_none() && self.says_unsat(opinion) {
            self.second_opinion = Some(opinion.name());
        }
        self.assessments.push(assessment);
    }

    pub fn hear_as_query(&mut self, limit: Duration) {
        match ask_as_query(self.script, self.check, limit) {
            Some(Ok(model)) => self.truth = Truth::Satisfied(model),
            Some(Err(denier)) => self.second_opinion = Some(denier),
            None => {}
        }
    }

    fn recorded(&self) -> Option<Verdict> {
        self.script.checks()[self.check].recorded
    }

    fn says_sat(&self) -> bool {
        self.assessments.iter().any(Option::is_some)
    }

    fn says_unsat(&self, opinion: &Opinion<'_>) -> bool {
        opinion
            .transcript
            .checks
            .get(&self.check)
            .is_some_and(|response| matches!(response.answer, Answer::Valid))
    }

    /// Whether a linked solver might add to the evidence. Two different solvers that say `unsat` are enough.
    pub fn needs_help(&self, opinions: &[Opinion<'_>]) -> bool {
        let mut denying = opinions
            .iter()
            .filter(|opinion| self.says_unsat(opinion))
            .map(|opinion| &opinion.solver.manners.name);
        let is_answered = denying.clone().next().is_some() || self.says_sat();
        let is_agreed = denying.next().is_some_and(|first| denying.any(|other| other != first));
        matches!(self.truth, Truth::Open) && is_answered && (!is_agreed || self.says_sat())
    }

    /// `opinions` are those that were heard, in order.
    pub fn failures(&self, opinions: &[Opinion<'_>]) -> Vec<ScriptFailure> {
        let accused = opinions
            .iter()
            .zip(&self.assessments)
            .filter(|(opinion, _)| opinion.position.is_some());
        let mut failures = Vec::from_iter(accused.filter_map(|(opinion, assessment)| {
            self.accuse(opinion, assessment.as_ref(), opinions)
        }));
        // A solver's proven fault already explains a difference from the record.
        if failures.is_empty() {
            failures.extend(self.contradicted_record(opinions));
        }
        let answers =
            Vec::from_iter(opinions.iter().filter_map(|opinion| opinion.said(self.check)));
        failures
            .into_iter()
            .map(|failure| ScriptFailure { answers: answers.clone(), ..failure })
            .collect()
    }

    fn failure(
        &self,
        kind: Kind,
        [expected, actual, evidence]: [&str; 3],
        model: Option<&Model>,
    ) -> ScriptFailure {
        let mut failure =
            ScriptFailure::new(kind, self.script, self.script.checks()[self.check].command);
        (failure.expected, failure.actual, failure.evidence) =
            (expected.into(), actual.into(), evidence.into());
        failure.case.model = model.cloned().unwrap_or_default();
        failure
    }

    fn accuse(
        &self,
        opinion: &Opinion<'_>,
        assessment: Option<&Assessment>,
        all: &[Opinion<'_>],
    ) -> Option<ScriptFailure> {
        let mut moment = opinion.transcript.checks.get(&self.check)?.moment;
        let denier = all
            .iter()
            .find(|other| self.says_unsat(other))
            .map(Opinion::name)
            .or(self.second_opinion.clone());
        let contradicts_itself =
            all.iter().any(|other| other.position == opinion.position && self.says_unsat(other));
        let failure = match (assessment, &self.truth) {
            (None, Truth::Satisfied(model)) if self.says_unsat(opinion) => {
                self.failure(Kind::Verdict, ["sat", "unsat", &satisfied(model)], Some(model))
            }
            (None, _) => return None,
            (Some(Assessment::Fails(model, reason)), truth) => {
                let evidence =
                    format!("On the solver's own model, the evaluator finds that {reason}");
                let proof = match (truth, &denier) {
                    (Truth::NoneAmong(count), _) => Some(exhausted(*count)),
                    (Truth::Open, Some(denier)) => Some(format!("{denier} says unsat.")),
                    _ => None,
                };
                match proof {
                    Some(proof) => self.failure(
                        Kind::Verdict,
                        ["unsat", "sat", &format!("{proof}\n{evidence}")],
                        Some(model),
                    ),
                    None => self.failure(
                        Kind::Model,
                        [
                            "a model that satisfies the assertions",
                            "sat, with a model that does not",
                            &evidence,
                        ],
                        Some(model),
                    ),
                }
            }
            (Some(Assessment::Satisfies(model)), _) => {
                let wrong = judge_values(self.script, self.check, &opinion.transcript).err()?;
                moment = wrong.moment;
                self.failure(
                    Kind::Model,
                    [
                        &wrong.expected,
                        &wrong.actual,
                        "The value does not follow from the model that the solver prints.",
                    ],
                    Some(model),
                )
            }
            (Some(Assessment::Open(_)), Truth::Satisfied(_)) => return None,
            // Its second run, with models, may bring better evidence.
            _ if opinion.has_model_elsewhere(self.check, all) => return None,
            (_, Truth::NoneAmong(count)) => {
                self.failure(Kind::Verdict, ["unsat", "sat", &exhausted(*count)], None)
            }
            _ if contradicts_itself => self.failure(
                Kind::Verdict,
                [
                    "one verdict",
                    "sat, and unsat once models are turned on",
                    "One of its two answers is wrong.",
                ],
                None,
            ),
            (Some(Assessment::Open(reason)), Truth::Open) => {
                let evidence = format!(
                    "{} says unsat. The evaluator cannot judge this solver's model: {reason}.",
                    denier?
                );
                let failure = self.failure(
                    Kind::Verdict,
                    ["one verdict from all solvers", "sat", &evidence],
                    None,
                );
                ScriptFailure { blame: Blame::Nobody, ..failure }
            }
        };
        // A wrong verdict that the first run shows too needs no request for a model.
        let is_alike = |other: &&Opinion<'_>| {
            other.position == opinion.position
                && other
                    .transcript
                    .checks
                    .get(&self.check)
                    .is_some_and(|response| response.is_sat())
        };
        let exhibit = match all
            .iter()
            .find(is_alike)
            .filter(|_| failure.kind == Kind::Verdict && assessment.is_some())
        {
            Some(first) => first.transcript.input(first.transcript.checks[&self.check].moment),
            None => opinion.transcript.input(moment),
        };
        Some(ScriptFailure { suspect: opinion.position, exhibit: exhibit.into(), ..failure })
    }

    fn contradicted_record(&self, opinions: &[Opinion<'_>]) -> Option<ScriptFailure> {
        let says_unsat = opinions.iter().any(|opinion| self.says_unsat(opinion));
        let (evidence, model) = match (self.recorded()?, &self.truth) {
            (Verdict::Valid, Truth::Satisfied(model)) => {
                (format!("The record is wrong. {}", satisfied(model)), Some(model))
            }
            (Verdict::Invalid, Truth::NoneAmong(count)) => {
                (format!("The record is wrong. {}", exhausted(*count)), None)
            }
            (Verdict::Invalid, Truth::Open) if says_unsat => {
                ("No solver gives a model that holds.".into(), None)
            }
            (Verdict::Valid, Truth::Open) if self.says_sat() => {
                ("The evaluator cannot judge the model.".into(), None)
            }
            _ => return None,
        };
        let [expected, actual] = if self.recorded() == Some(Verdict::Valid) {
            ["unsat, as recorded", "sat"]
        } else {
            ["sat, as recorded", "unsat"]
        };
        let failure = self.failure(Kind::Planted, [expected, actual, &evidence], model);
        Some(ScriptFailure {
            blame: Blame::Nobody,
            exhibit: self.script.source().into(),
            ..failure
        })
    }
}

fn satisfied(model: &Model) -> String {
    let lead = if model.is_empty() { "The" } else { "On the inputs below, the" };
    format!("{lead} evaluator finds every assertion true.")
}

fn exhausted(count: u64) -> String {
    match count {
        1 => "The assertions have no inputs, and the evaluator finds one of them false.".into(),
        _ => format!("The evaluator tried all {count} inputs, and none satisfies the assertions."),
    }
}
