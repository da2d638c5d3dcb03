//! The conditions that a tool's solver gets for one term, and what is known of each.

use kqfuzz_generators::Truth;
use kqfuzz_generators::scripts::or_zero;
use kquery::Bv;
use kquery::script::{Head, Model, Operator, Sort, TermId, Terms, Value};
use num_bigint::BigInt;

use super::examine::{Made, call, shown};
use super::fault::Objection;
use super::samples::Subject;
use super::tool::{Answer, Tool};
use super::translation::{Translation, width};
use crate::blame::{Claim, Hearing, Record, SCRIPT};
use crate::symptom::{Kind, Story};

/// A product or a quotient of more bits may keep a right solver busy for long, unless the inputs are given.
const MOST_BITS_SEARCHED: u32 = 8;

pub struct Hearings<'a, 'b, T: Tool> {
    pub terms: &'a mut Terms,
    pub translation: &'a mut Translation<'b, T>,
    pub subject: &'a Subject<'a>,
    pub root: TermId,
}

impl<T: Tool> Hearings<'_, '_, T> {
    /// Returns whether it gave any verdict. If it `judges_simplifier`, it gets the conditions on the simplified term too.
    pub fn all(
        &mut self,
        made: &Made<T::Term>,
        model: &Model,
        judges_simplifier: bool,
    ) -> Result<bool, Objection> {
        let (conditions, mut has_verdict) = (self.conditions(model), false);
        let variables = Vec::from_iter(made.inputs.iter().map(|input| input.term.clone()));
        for &(condition, record) in &conditions {
            has_verdict |= self.hear(condition, record, &variables, model)?;
        }
        if let Some(simplified) = made.simplified.clone().filter(|_| judges_simplifier) {
            let only = [(self.root, Some(simplified))].into_iter().collect();
            let earlier = std::mem::replace(&mut self.translation.made, only);
            let heard = conditions.iter().try_for_each(|&(condition, record)| {
                self.hear(condition, record, &variables, model).map(drop)
            });
            self.translation.made = earlier;
            heard.map_err(|Objection { symptom, mut story }| match symptom.kind {
                Kind::Crash => Objection { symptom, story },
                _ => {
                    story.evidence +=
                        "\n`solve` gets that right, but not with the simplified term in its place.";
                    Objection::new(Kind::Simplifier, "simplify", *story)
                }
            })?;
        }
        Ok(has_verdict)
    }

    /// The term has its value on `model`, and no other. If a search is cheap, the solver is also to find inputs for that value and for the next.
    fn conditions(&mut self, model: &Model) -> Vec<(TermId, Option<Record>)> {
        let (Some(sample), root) = (self.subject.at(model), self.root) else { return Vec::new() };
        let next = Bv::new(sample.value.width(), BigInt::from(sample.value.unsigned()) + 1);
        let [is_right, is_next] =
            [sample.value, next].map(|value| self.equation(root, &Value::Bits(value)));
        let pins = self
            .subject
            .variables
            .iter()
            .zip(&sample.inputs)
            .map(|(&id, value)| self.equation(id, value));
        let mut conditions = Vec::new();
        if let (Some(pins), Some(is_right)) = (pins.collect::<Option<Vec<_>>>(), is_right) {
            let is_wrong = self.terms.application(Operator::Not, &[], &[is_right]);
            for (claim, record) in
                [(Some(is_right), None), (is_wrong, Some(Record::BuiltToBeUnsat))]
            {
                let both = |all: TermId, &pin: &TermId| {
                    self.terms.application(Operator::And, &[], &[pin, all])
                };
                conditions.extend(
                    claim.and_then(|claim| Some((pins.iter().try_fold(claim, both)?, record))),
                );
            }
        }
        if self.is_cheap() {
            conditions.extend(
                [is_right, is_next].into_iter().flatten().map(|condition| (condition, None)),
            );
        }
        conditions
    }

    /// There is none for an array.
    fn equation(&mut self, term: TermId, value: &Value) -> Option<TermId> {
        let sort =
            Some(self.terms[term].sort.clone()).filter(|sort| !matches!(sort, Sort::Array(_)))?;
        let literal = self.terms.literal(value.cast(&sort, &|_, _| None)?, sort);
        self.terms.application(Operator::Equal, &[], &[literal, term])
    }

    fn is_cheap(&self) -> bool {
        self.terms.reachable([self.root]).into_iter().map(|id| &self.terms[id]).all(|term| {
            match term.head {
                Head::Operator(operator, _) if operator.multiplies() => {
                    width(&self.terms[term.args[0]].sort) <= MOST_BITS_SEARCHED
                }
                _ => true,
            }
        })
    }

    fn hear(
        &mut self,
        condition: TermId,
        record: Option<Record>,
        variables: &[T::Term],
        model: &Model,
    ) -> Result<bool, Objection> {
        let (terms, translation) = (&*self.terms, &mut *self.translation);
        let Some(made) = call("apply", || translation.term(terms, condition))? else {
            return Ok(false);
        };
        let Some(answer) = call("solve", || translation.tool.solve(&made, variables))? else {
            return Ok(false);
        };
        let holds = |model: &Model| {
            let evaluation =
                terms.evaluate([condition], |symbol, operands| or_zero(model, symbol, operands));
            evaluation.truth(condition) == Some(true)
        };
        let sorts = || self.subject.variables.iter().map(|&id| &terms[id].sort);
        let claim = match answer {
            Answer::Unsat => Claim::Unsat,
            Answer::Sat(Some(values)) if !sorts().any(|sort| matches!(sort, Sort::Array(_))) => {
                let own =
                    self.subject.model(&Vec::from_iter(values.iter().cloned().map(Value::Bits)));
                let text = || Vec::from_iter(values.iter().map(shown)).join(", ");
                match sorts().map(width).eq(values.iter().map(Bv::width)) {
                    true if holds(&own) => Claim::TrueModel(own),
                    true => Claim::FalseModel(
                        own,
                        format!("the condition is false. The model is {}.", text()),
                    ),
                    false => Claim::FalseModel(
                        own,
                        format!("these are not the widths of the variables: {}.", text()),
                    ),
                }
            }
            Answer::Sat(_) => Claim::Unsupported(String::new()),
        };
        let mut hearing = Hearing::new(&SCRIPT, record);
        if holds(model) {
            hearing.truth = Truth::Satisfied(model.clone());
        }
        let Some(Objection { symptom, story }) =
            Objection::of_claim(hearing, claim).map(|(objection, _)| objection)
        else {
            return Ok(true);
        };
        let evidence = format!(
            "The condition is {}\n{}",
            terms.text(condition, &Operator::name),
            story.evidence
        );
        Err(Objection { symptom, story: Story { evidence, ..*story }.into() })
    }
}
