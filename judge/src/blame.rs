//! Who is wrong on one check. There is no vote: a model that the evaluator confirms convicts whoever said `unsat`.

use kqfuzz_generators::Truth;
use kquery::Verdict;

use crate::symptom::{Blame, Kind, Story, Symptom};

/// How a language speaks of a check.
pub struct Wording {
    pub(crate) sat: &'static str,
    pub(crate) unsat: &'static str,
    /// What the evaluator finds on a model.
    satisfied: &'static str,
}

pub const QUERY: Wording = Wording {
    sat: "INVALID (sat)",
    unsat: "VALID (unsat)",
    satisfied: "every constraint true and the goal false",
};
pub const SCRIPT: Wording =
    Wording { sat: "sat", unsat: "unsat", satisfied: "every assertion true" };

/// What a solver said, and what the evaluator makes of the model that came with it.
pub enum Claim<M> {
    Unsat,
    TrueModel(M),
    /// With what the evaluator finds on it.
    FalseModel(M, String),
    /// A true model, and a value that does not follow from it.
    FalseValue(M, Story),
    /// `sat`, with why there is no model to judge.
    Unsupported(String),
    /// A model that only solvers can judge, and what they say when it is put to them as equations.
    PutBack(Review),
}

/// What solvers say of a check to which a model has been added.
pub enum Review {
    /// Some other solver finds that it holds. With the positions of all those under test that do.
    Upheld(Vec<usize>),
    /// The solver that gave it says `unsat`.
    Disowned,
    /// Another solver does, which has this name.
    Disputed(String),
}

const PUT_BACK: &str = "when its model is added to the assertions, as equations";

pub struct Statement<M> {
    pub name: String,
    /// Its position among the solvers under test. One that was only asked for evidence has none, and is never accused.
    pub solver: Option<usize>,
    pub claim: Claim<M>,
}

/// The verdict that a check is said to have.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Record {
    Logged(Verdict),
    BuiltToBeUnsat,
}

/// All that is known of one check.
pub struct Hearing<M> {
    pub wording: &'static Wording,
    pub truth: Truth<M>,
    pub record: Option<Record>,
    pub statements: Vec<Statement<M>>,
}

pub struct Charge<'a, M> {
    /// The position of the statement that is wrong. There is none if it is the record.
    pub statement: Option<usize>,
    pub symptom: Symptom,
    pub story: Story,
    /// The inputs that the story refers to.
    pub inputs: Option<&'a M>,
}

impl<M> Claim<M> {
    pub fn verdict(&self) -> Verdict {
        if matches!(self, Claim::Unsat) { Verdict::Valid } else { Verdict::Invalid }
    }

    /// What is wrong with its model, if anything is.
    pub fn objection(&self) -> Option<String> {
        match self {
            Claim::FalseModel(_, reason) => Some(reason.clone()),
            Claim::FalseValue(_, story) => {
                Some(format!("{}, and {}", story.expected, story.actual))
            }
            Claim::Unsat | Claim::TrueModel(_) | Claim::Unsupported(_) | Claim::PutBack(_) => None,
        }
    }
}

impl<M: Clone> Hearing<M> {
    pub fn new(wording: &'static Wording, record: Option<Record>) -> Self {
        Self { wording, truth: Truth::Open, record, statements: Vec::new() }
    }

    /// A true model settles what was open.
    pub fn hear(&mut self, statement: Statement<M>) {
        if let (Truth::Open, Claim::TrueModel(model) | Claim::FalseValue(model, _)) =
            (&self.truth, &statement.claim)
        {
            self.truth = Truth::Satisfied(model.clone());
        }
        self.statements.push(statement);
    }

    pub fn saying(&self, verdict: Verdict) -> impl Iterator<Item = &Statement<M>> {
        self.statements.iter().filter(move |statement| statement.claim.verdict() == verdict)
    }

    /// Whether somebody says `sat` and shows no model that holds, so that it pays to try many inputs.
    pub fn is_disputed(&self) -> bool {
        let says_sat = self.saying(Verdict::Invalid).next().is_some();
        matches!(self.truth, Truth::Open)
            && (says_sat || self.record == Some(Record::Logged(Verdict::Invalid)))
    }

    pub fn charges(&self) -> Vec<Charge<'_, M>> {
        let mut charges =
            Vec::from_iter((0..self.statements.len()).filter_map(|one| self.accuse(one)));
        // A solver's fault already explains a difference from the record.
        if charges.is_empty() {
            charges.extend(self.contradicted_record());
        }
        charges
    }

    fn accuse(&self, position: usize) -> Option<Charge<'_, M>> {
        let (Statement { solver, claim, .. }, &Wording { sat, unsat, .. }) =
            (&self.statements[position], self.wording);
        let suspect = Some((*solver)?);
        let charge = |kind, blame, story, inputs| {
            let symptom =
                Symptom { suspect, verdict: Some(claim.verdict()), ..Symptom::new(kind, blame) };
            Some(Charge { statement: Some(position), symptom, story, inputs })
        };
        let wrong_sat = |evidence: String, inputs| {
            charge(Kind::Verdict, Blame::Suspect, Story::new(unsat, sat, evidence), inputs)
        };
        let unexplained = |evidence: String| {
            let story = Story::new("one verdict from all solvers", sat, evidence);
            charge(Kind::Verdict, Blame::Nobody, story, None)
        };
        let denial = self
            .saying(Verdict::Valid)
            .next()
            .map(|denier| format!("{} says {unsat}.", denier.name));
        let has_judged_model =
            |other: &Statement<M>| matches!(other.claim, Claim::FalseModel(..) | Claim::PutBack(_));
        let mut own = self.statements.iter().filter(|other| other.solver == suspect);
        match (claim, &self.truth) {
            (Claim::Unsat, Truth::Satisfied(model)) => {
                let story = Story::new(sat, unsat, self.satisfied());
                charge(Kind::Verdict, Blame::Suspect, story, Some(model))
            }
            (Claim::Unsat, _) if let Some(other) = self.upheld_by(solver) => {
                let evidence = format!(
                    "It says {sat} itself when the model of {} is added to the assertions, as equations.",
                    other.name
                );
                charge(Kind::Verdict, Blame::Suspect, Story::new(sat, unsat, evidence), None)
            }
            (Claim::Unsat | Claim::TrueModel(_), _)
            | (Claim::Unsupported(_) | Claim::PutBack(Review::Upheld(_)), Truth::Satisfied(_)) => {
                None
            }
            (Claim::PutBack(Review::Disowned), truth) => {
                let evidence = format!("It says {unsat} itself {PUT_BACK}.");
                match (truth, denial) {
                    (Truth::Open | Truth::NoneAmong(_), Some(denial)) => {
                        wrong_sat(format!("{denial}\n{evidence}"), None)
                    }
                    _ => {
                        let story = Story::new(
                            "a model that holds",
                            format!("{sat}, with a model that does not"),
                            evidence,
                        );
                        charge(Kind::Model, Blame::Suspect, story, None)
                    }
                }
            }
            (Claim::FalseValue(model, story), _) => {
                charge(Kind::Model, Blame::Suspect, story.clone(), Some(model))
            }
            (Claim::FalseModel(model, reason), truth) => {
                let evidence =
                    format!("On the solver's own model, the evaluator finds that {reason}");
                match (truth, denial) {
                    (Truth::NoneAmong(count), _) => {
                        wrong_sat(format!("{}\n{evidence}", self.exhausted(*count)), Some(model))
                    }
                    (Truth::Open, Some(denial)) => {
                        wrong_sat(format!("{denial}\n{evidence}"), Some(model))
                    }
                    _ => {
                        let actual = format!("{sat}, with a model that does not");
                        let story = Story::new("a model that holds", actual, evidence);
                        charge(Kind::Model, Blame::Suspect, story, Some(model))
                    }
                }
            }
            // Another of its runs has a model, which is better evidence.
            (Claim::Unsupported(_), _) if own.clone().any(has_judged_model) => None,
            (_, Truth::NoneAmong(count)) => wrong_sat(self.exhausted(*count), None),
            _ if self.record == Some(Record::BuiltToBeUnsat) => wrong_sat(
                format!("It is {unsat} by construction, and the solver shows no model."),
                None,
            ),
            _ if own.any(|other| matches!(other.claim, Claim::Unsat)) => {
                wrong_sat(format!("It also says {unsat}, when it is asked in another way."), None)
            }
            (Claim::PutBack(Review::Disputed(name)), _) => unexplained(format!(
                "{name} says {unsat} {PUT_BACK}, and the evaluator cannot tell who is right."
            )),
            // Whoever has said both is to blame for the difference.
            (Claim::PutBack(Review::Upheld(_)), _) => {
                let denier = self
                    .saying(Verdict::Valid)
                    .find(|one| self.upheld_by(&one.solver).is_none())?;
                unexplained(format!(
                    "{} says {unsat}. Another solver finds that this one's model holds, and the evaluator cannot judge it.",
                    denier.name
                ))
            }
            (Claim::Unsupported(reason), Truth::Open) => unexplained(format!(
                "{} The evaluator cannot judge this solver's model: {reason}.",
                denial?
            )),
        }
    }

    /// The statement whose model `solver` has found to hold.
    fn upheld_by(&self, solver: &Option<usize>) -> Option<&Statement<M>> {
        self.statements.iter().find(|other| {
            matches!(&other.claim, Claim::PutBack(Review::Upheld(all)) if solver.is_some_and(|own| all.contains(&own)))
        })
    }

    fn contradicted_record(&self) -> Option<Charge<'_, M>> {
        let (recorded, source) = match self.record? {
            Record::Logged(verdict) => (verdict, "record"),
            Record::BuiltToBeUnsat => (Verdict::Valid, "generator"),
        };
        let is_opposed = self.statements.iter().any(|other| other.claim.verdict() != recorded);
        let (evidence, inputs) = match (recorded, &self.truth) {
            (Verdict::Valid, Truth::Satisfied(model)) => {
                (format!("The {source} is wrong. {}", self.satisfied()), Some(model))
            }
            (Verdict::Invalid, Truth::NoneAmong(count)) => {
                (format!("The {source} is wrong. {}", self.exhausted(*count)), None)
            }
            (_, Truth::Open) if is_opposed => (
                format!(
                    "Neither the {source} nor any solver gives a model that the evaluator confirms."
                ),
                None,
            ),
            _ => return None,
        };
        let &Wording { sat, unsat, .. } = self.wording;
        let [expected, actual] =
            if recorded == Verdict::Valid { [unsat, sat] } else { [sat, unsat] };
        let story = Story::new(format!("{expected}, as recorded"), actual, evidence);
        Some(Charge {
            statement: None,
            symptom: Symptom::new(Kind::Planted, Blame::Nobody),
            story,
            inputs,
        })
    }

    pub(crate) fn satisfied(&self) -> String {
        format!(
            "The evaluator finds {}, on the inputs below if there are any.",
            self.wording.satisfied
        )
    }

    pub(crate) fn exhausted(&self, count: u64) -> String {
        match count {
            1 => format!(
                "It has no inputs, and the evaluator does not find {}.",
                self.wording.satisfied
            ),
            _ => format!(
                "The evaluator tried all {count} inputs, and on none finds {}.",
                self.wording.satisfied
            ),
        }
    }
}
