//! The verdict, model, exhaustive and planted oracles for one check of a script.
//!
//! There is no vote. A model that the evaluator confirms convicts whoever said `unsat`.

use std::sync::Arc;
use std::time::Duration;

use kquery::Verdict;
use kquery::script::{Model, Script};

use super::failure::ScriptFailure;
use super::features::settings;
use super::helpers::{ask_as_query, linked};
use super::models::{Assessment, assess, judge_values};
use super::opinion::{Opinion, testimonies};
use super::witness::{Truth, search};
use crate::oracle::symptom::{Blame, Kind, Story, Symptom};

/// What is known of one check.
pub struct Hearing<'a> {
    script: &'a Arc<Script>,
    check: usize,
    /// By opinion: of its model, if it said `sat`.
    pub assessments: Vec<Option<Assessment>>,
    pub truth: Truth,
    /// A solver that only looks for evidence, and has said `unsat`.
    pub second_opinion: Option<String>,
    is_hasty: bool,
}

impl<'a> Hearing<'a> {
    pub fn open(
        script: &'a Arc<Script>,
        check: usize,
        opinions: &[Opinion<'_>],
        hint: &Model,
        is_hasty: bool,
    ) -> Self {
        let mut hearing = Self {
            script,
            check,
            assessments: Vec::new(),
            truth: Truth::Open,
            second_opinion: None,
            is_hasty,
        };
        opinions.iter().for_each(|opinion| hearing.hear(opinion));
        if matches!(hearing.truth, Truth::Open) {
            let is_disputed = hearing.says_sat() || hearing.recorded() == Some(Verdict::Invalid);
            // A second solver is quicker than many inputs.
            let patience = if is_hasty { [1 << 9, 1 << 13] } else { [1 << 13, 1 << 20] };
            hearing.truth = search(script, check, hint, patience[usize::from(is_disputed)]);
        }
        hearing
    }

    pub fn hear(&mut self, opinion: &Opinion<'_>) {
        let assessment = opinion
            .verdict(self.script, self.check)
            .and_then(|_| assess(self.script, self.check, &opinion.transcript));
        if let (Truth::Open, Some(Assessment::Satisfies(model))) = (&self.truth, &assessment) {
            self.truth = Truth::Satisfied(model.clone());
        }
        if opinion.position.is_none() && self.says_unsat(opinion) {
            self.second_opinion = Some(opinion.name());
        }
        self.assessments.push(assessment);
    }

    pub fn hear_as_query(&mut self, limit: Duration) {
        match linked()
            .first()
            .and_then(|solver| ask_as_query(solver, self.script, self.check, limit))
        {
            Some(Ok(model)) => self.truth = Truth::Satisfied(model),
            Some(Err(denier)) => self.second_opinion = Some(denier),
            None => {}
        }
    }

    fn recorded(&self) -> Option<Verdict> {
        self.script.checks()[self.check].standard_record()
    }

    fn says_sat(&self) -> bool {
        self.assessments.iter().any(Option::is_some)
    }

    fn says_unsat(&self, opinion: &Opinion<'_>) -> bool {
        opinion.verdict(self.script, self.check) == Some(Verdict::Valid)
    }

    /// Whether it is the script's settings that are on trial, so that the same solver without them is a second one.
    fn tries_settings(&self) -> bool {
        self.is_hasty
            && settings(self.script).iter().any(|setting| !setting.starts_with("produce-"))
    }

    /// Whether a linked solver might add to the evidence. Two different solvers that say `unsat` are enough.
    pub fn needs_help(&self, opinions: &[Opinion<'_>]) -> bool {
        let mut denying = opinions
            .iter()
            .filter(|opinion| self.says_unsat(opinion))
            .map(|opinion| &opinion.solver.capabilities.name);
        let is_answered = denying.clone().next().is_some() || self.says_sat();
        let is_agreed = denying
            .next()
            .is_some_and(|first| denying.any(|other| other != first || self.tries_settings()));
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
        for ScriptFailure { symptom, story, .. } in &mut failures {
            let wrong = symptom.suspect.filter(|_| symptom.blame == Blame::Suspect);
            // Of a solver's two runs, one may have the true verdict.
            let false_verdict = symptom.verdict.filter(|_| !matches!(self.truth, Truth::Open));
            story.answers = testimonies(self.script, self.check, opinions, |run| {
                run.position == wrong
                    && false_verdict
                        .is_none_or(|said| run.transcript.verdict(self.check) == Some(said))
            });
        }
        failures
    }

    fn failure(&self, symptom: Symptom, story: Story, model: Option<&Model>) -> ScriptFailure {
        ScriptFailure::new(
            self.script,
            self.script.checks()[self.check].command,
            model,
            (symptom, story),
        )
    }

    fn accuse(
        &self,
        opinion: &Opinion<'_>,
        assessment: Option<&Assessment>,
        all: &[Opinion<'_>],
    ) -> Option<ScriptFailure> {
        let mut exhibit =
            opinion.transcript.input(opinion.transcript.checks.get(&self.check)?.moment);
        let denier = all
            .iter()
            .find(|other| self.says_unsat(other))
            .map(Opinion::name)
            .or(self.second_opinion.clone());
        let mut runs = all.iter().filter(|other| other.position == opinion.position);
        let (wrong_sat, wrong_model) = (
            Symptom::of_verdict(Verdict::Invalid, Blame::Suspect),
            Symptom::new(Kind::Model, Blame::Suspect),
        );
        let (symptom, story, model) = match (assessment, &self.truth) {
            (None, Truth::Satisfied(model)) if self.says_unsat(opinion) => (
                Symptom::of_verdict(Verdict::Valid, Blame::Suspect),
                Story::new("sat", "unsat", satisfied(model)),
                Some(model),
            ),
            (None, _) | (Some(Assessment::Open(_)), Truth::Satisfied(_)) => return None,
            (Some(Assessment::Fails(model, reason)), truth) => {
                let evidence =
                    format!("On the solver's own model, the evaluator finds that {reason}");
                let proof = match truth {
                    Truth::NoneAmong(count) => Some(exhausted(*count)),
                    Truth::Open => denier.map(|denier| format!("{denier} says unsat.")),
                    Truth::Satisfied(_) => None,
                };
                // A wrong verdict that the first run shows too needs no request for a model.
                let first = runs.find_map(|run| {
                    Some((
                        run,
                        run.transcript
                            .checks
                            .get(&self.check)
                            .filter(|response| response.is_sat())?,
                    ))
                });
                exhibit = first
                    .filter(|_| proof.is_some())
                    .map_or(exhibit, |(run, response)| run.transcript.input(response.moment));
                match proof {
                    Some(proof) => (
                        wrong_sat,
                        Story::new("unsat", "sat", format!("{proof}\n{evidence}")),
                        Some(model),
                    ),
                    None => (
                        wrong_model,
                        Story::new(
                            "a model that satisfies the assertions",
                            "sat, with a model that does not",
                            evidence,
                        ),
                        Some(model),
                    ),
                }
            }
            (Some(Assessment::Satisfies(model)), _) => {
                let wrong = judge_values(self.script, self.check, &opinion.transcript).err()?;
                exhibit = opinion.transcript.input(wrong.moment);
                (
                    wrong_model,
                    Story::new(
                        wrong.expected,
                        wrong.actual,
                        "The value does not follow from the model that the solver prints.",
                    ),
                    Some(model),
                )
            }
            // Its second run, with models, may bring better evidence.
            _ if opinion.has_model_elsewhere(self.check, all) => return None,
            (_, Truth::NoneAmong(count)) => {
                (wrong_sat, Story::new("unsat", "sat", exhausted(*count)), None)
            }
            _ if runs.any(|run| self.says_unsat(run)) => (
                wrong_sat,
                Story::new(
                    "one verdict",
                    "sat, and unsat once models are turned on",
                    "One of its two answers is wrong.",
                ),
                None,
            ),
            (Some(Assessment::Open(reason)), Truth::Open) => {
                let evidence = format!(
                    "{} says unsat. The evaluator cannot judge this solver's model: {reason}.",
                    denier?
                );
                (
                    Symptom { blame: Blame::Nobody, ..wrong_sat },
                    Story::new("one verdict from all solvers", "sat", evidence),
                    None,
                )
            }
        };
        Some(self.failure(symptom, story, model).of(opinion.position, exhibit))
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
        Some(self.failure(
            Symptom::new(Kind::Planted, Blame::Nobody),
            Story::new(expected, actual, evidence),
            model,
        ))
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
