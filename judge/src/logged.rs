//! Who is wrong, where one party is a log and cannot be asked again.

use kqfuzz_generators::Truth;
use kquery::Verdict;

use crate::blame::{Charge, Claim, Hearing, Statement, Wording};
use crate::symptom::{Blame, Kind, Story, Symptom};

/// A solver's verdict in a log, which only others can be asked about.
#[derive(Clone, Copy)]
pub struct Logged<'a> {
    pub verdict: Verdict,
    /// Whether the check that the others get has its values too, as equations.
    pub has_values: bool,
    /// What that solver's command is called, if that is known.
    pub speaker: Option<&'a str>,
}

impl Logged<'_> {
    /// Whether there is proof, or a solver other than the speaker agrees and none disagrees.
    pub fn is_settled_by<M: Clone>(self, hearing: &Hearing<M>) -> bool {
        let is_witness = |said: &Statement<M>| !self.is_named(&said.name) && !is_refuted(said);
        !matches!(hearing.truth, Truth::Open)
            || hearing.saying(self.verdict).any(is_witness) && self.opponents(hearing).is_empty()
    }

    /// Whether to ask the solver `name` too. One that has agreed may be the speaker itself, behind a wrapper.
    pub fn needs<M: Clone>(self, name: &str, hearing: &Hearing<M>) -> bool {
        matches!(hearing.truth, Truth::Open)
            && !(self.is_named(name) && self.is_settled_by(hearing))
    }

    fn is_named(self, name: &str) -> bool {
        self.speaker.is_some_and(|own| own.contains(name))
    }

    /// It takes the evaluator's proof to blame the speaker, or two solvers that find no model.
    pub fn charge<M: Clone>(self, hearing: &Hearing<M>) -> Option<Charge<'_, M>> {
        let (&Wording { sat, unsat, .. }, opponents) = (hearing.wording, self.opponents(hearing));
        let is_shared = hearing.saying(self.verdict).any(|said| !is_refuted(said));
        let (blame, mut evidence, inputs) = match (self.verdict, &hearing.truth, opponents.len()) {
            (Verdict::Valid, Truth::Satisfied(model), _) => {
                (Blame::Suspect, hearing.satisfied(), Some(model))
            }
            (Verdict::Invalid, Truth::NoneAmong(count), _) => {
                (Blame::Suspect, hearing.exhausted(*count), None)
            }
            (Verdict::Valid, Truth::Open, 1..) => {
                let evidence = format!(
                    "The answer of {} is {sat}, and the evaluator cannot judge that model.",
                    opponents.join(" and ")
                );
                (Blame::Nobody, evidence, None)
            }
            (Verdict::Invalid, Truth::Open, count @ 1..) => {
                let blame = if count > 1 && !is_shared { Blame::Suspect } else { Blame::Nobody };
                (blame, format!("The answer of {} is {unsat}.", opponents.join(" and ")), None)
            }
            _ => return None,
        };
        let (kind, expected, actual) = match self.verdict {
            _ if self.has_values => {
                evidence += " That is with each value added to the assertions, as an equation.";
                (Kind::Model, "values that some model has", "values that none has")
            }
            Verdict::Valid => (Kind::Verdict, sat, unsat),
            Verdict::Invalid => (Kind::Verdict, unsat, sat),
        };
        let symptom = Symptom { verdict: Some(self.verdict), ..Symptom::new(kind, blame) };
        Some(Charge {
            statement: None,
            symptom,
            story: Story::new(expected, actual, evidence),
            inputs,
        })
    }

    fn opponents<M: Clone>(self, hearing: &Hearing<M>) -> Vec<&str> {
        let opposes =
            |said: &&Statement<M>| said.claim.verdict() != self.verdict && !is_refuted(said);
        hearing.statements.iter().filter(opposes).map(|said| said.name.as_str()).collect()
    }
}

/// A model that the evaluator refutes says nothing, for `sat` or against `unsat`.
fn is_refuted<M>(said: &Statement<M>) -> bool {
    matches!(said.claim, Claim::FalseModel(..))
}
