//! Judges the replies that a log has on record. The solver that gave them is not asked.

mod excerpt;
mod values;

use std::sync::Arc;
use std::time::Duration;

use kqfuzz_generators::Truth;
use kqfuzz_generators::scripts::search;
use kqfuzz_judge::blame::{Claim, Hearing, SCRIPT, Statement};
use kqfuzz_judge::logged::Logged;
use kqfuzz_judge::symptom::{Blame, Kind, Story, Symptom};
use kqfuzz_judge::trial::Conditions;
use kquery::Verdict;
use kquery::script::{Model, Role, Script};

pub use self::excerpt::Excerpt;
use self::values::Given;
use super::account::Gap;
use super::evaluator;
use super::failure::ScriptFailure;
use super::models::{all_values_hold, claim};
use super::opinion::Opinion;
use crate::input::Recording;
use crate::oracle::tally::{Oracle, Outcome, Tally};
use crate::solver::{Transcript, helpers};

/// How many steps the evaluator may take on a check that the linked solvers leave open.
const PATIENCE: usize = 1 << 16;

/// A reply that is contradicted.
pub struct Refutation {
    pub check: usize,
    /// As it would be if the log's solver were under test, and nameless.
    pub symptom: Symptom,
    story: Story,
    inputs: Option<Model>,
}

#[derive(Default)]
pub struct Judged {
    pub refutations: Vec<Refutation>,
    pub gaps: Vec<Gap>,
}

/// A check that the evaluator alone cannot settle.
struct Open {
    check: usize,
    verdict: Verdict,
    /// That the terms have the values which the log gives them.
    equations: Vec<String>,
}

/// `speaker` is the name of the log's solver, if that is known. Its own kin gives no second opinion.
pub fn examine(
    script: &Script,
    recording: &Recording,
    speaker: Option<&str>,
    limit: Duration,
    tally: &mut Tally,
) -> Judged {
    let (mut judged, mut open) = (Judged::default(), Vec::new());
    for &(position, reason) in &recording.doubts {
        judged.note(position, "recorded replies", reason);
    }
    for (check, own) in script.checks().iter().enumerate() {
        let Some(transcript) = Transcript::of_record(script, check, recording) else { continue };
        match (transcript.verdict(check), own.caveats.first()) {
            (None, _) => tally.count(Oracle::Planted, Outcome::Unknown),
            (_, Some(caveat)) => {
                let reason = format!("the option `{}` {}", caveat.option, caveat.effect);
                judged.note(
                    own.command,
                    "checks under an option that changes their meaning",
                    &reason,
                );
            }
            (Some(verdict @ Verdict::Valid), _) => {
                open.push(Open { check, verdict, equations: Vec::new() })
            }
            (Some(verdict), _) => match judged.evaluate(script, check, &transcript, tally) {
                Some(equations) => open.push(Open { check, verdict, equations }),
                None => tally.count(Oracle::Planted, Outcome::Compared),
            },
        }
    }
    judged.ask_helpers(script, &open, speaker, Conditions::anew(limit), tally);
    judged.refutations.sort_by_key(|refutation| refutation.check);
    judged
}

impl Judged {
    fn note(&mut self, position: usize, topic: &'static str, reason: &str) {
        let detail = format!("a recorded reply is not judged: {reason}");
        self.gaps.push(Gap { position, topic, detail });
    }

    /// Judges a `sat` by the model and the values that came with it. If that leaves it open, gives their equations.
    fn evaluate(
        &mut self,
        script: &Script,
        check: usize,
        transcript: &Transcript,
        tally: &mut Tally,
    ) -> Option<Vec<String>> {
        let (position, has_model) =
            (script.checks()[check].command, transcript.checks[&check].gave_model());
        let by_model = claim(script, check, transcript).filter(|_| has_model);
        let is_decided = !matches!(by_model, None | Some(Claim::Unsupported(_)));
        if has_model {
            tally.count(Oracle::Model, Outcome::compared_if(is_decided));
        }
        if let Some(Claim::Unsupported(reason)) = &by_model {
            self.note(position, "models", reason);
        }
        let claim = match by_model {
            Some(Claim::TrueModel(_)) if all_values_hold(script, check, transcript) => return None,
            Some(wrong @ (Claim::FalseModel(..) | Claim::FalseValue(..))) => wrong,
            _ => {
                let given = Given::read(script, check, transcript);
                for &request in &given.unread {
                    self.note(request, "values", "the evaluator has no such value");
                }
                match given.claim(script, check) {
                    Some(Claim::TrueModel(_)) => return None,
                    Some(wrong) => wrong,
                    None => return Some(given.equations(script)),
                }
            }
        };
        let mut hearing = Hearing::new(&SCRIPT, None);
        hearing.hear(Statement { name: String::new(), solver: Some(0), claim });
        self.refutations.extend(hearing.charges().pop().map(|charge| Refutation {
            check,
            symptom: charge.symptom,
            story: charge.story,
            inputs: charge.inputs.cloned(),
        }));
        None
    }

    /// Each linked solver follows the dialogue once, and gets the checks that those before it have left in doubt.
    fn ask_helpers(
        &mut self,
        script: &Script,
        open: &[Open],
        speaker: Option<&str>,
        conditions: Conditions,
        tally: &mut Tally,
    ) {
        if open.is_empty() {
            return;
        }
        let questions = Script::read(restated(script, open));
        let is_aligned = questions.checks().len() == open.len();
        let mut hearings = Vec::from_iter(open.iter().map(|_| Hearing::new(&SCRIPT, None)));
        let logged = |number: usize| Logged {
            verdict: open[number].verdict,
            has_values: !open[number].equations.is_empty(),
            speaker,
        };
        for helper in helpers().iter().filter(|_| is_aligned) {
            let name = helper.spec.to_string();
            let wanted =
                (0..open.len()).filter(|&number| logged(number).needs(&name, &hearings[number]));
            let wanted = Vec::from_iter(wanted);
            let opinion = Opinion::of_helper(helper, &questions, &wanted, conditions);
            let is_needed = |number: &usize| {
                open[*number].verdict == Verdict::Valid && opinion.has_settled(*number)
            };
            let needed = Vec::from_iter(wanted.iter().copied().filter(is_needed));
            for (number, model) in opinion.models_again(&questions, &needed, conditions) {
                hearings[number].truth = Truth::Satisfied(model);
            }
            for number in wanted {
                if let Some(claim) = claim(&questions, number, &opinion.transcript) {
                    hearings[number].hear(Statement { name: opinion.name(), solver: None, claim });
                }
            }
        }
        for (number, (hearing, &Open { check, .. })) in hearings.iter_mut().zip(open).enumerate() {
            if is_aligned && !logged(number).is_settled_by(hearing) {
                hearing.truth = search(&questions, number, &Model::new(), PATIENCE);
            }
            let charge = logged(number).charge(hearing);
            let is_judged = charge.is_some() || logged(number).is_settled_by(hearing);
            tally.count(Oracle::Planted, Outcome::compared_if(is_judged));
            if !is_judged {
                let position = script.checks()[check].command;
                self.note(
                    position,
                    "verdicts without a second opinion",
                    "no other solver gave a verdict",
                );
            }
            self.refutations.extend(charge.map(|charge| Refutation {
                check,
                symptom: charge.symptom,
                story: charge.story,
                inputs: charge.inputs.cloned(),
            }));
        }
    }
}

/// `script` with only the `open` checks. Each comes after its requests, whose terms may use names that are declared late.
fn restated(script: &Script, open: &[Open]) -> String {
    let (mut text, mut next) = (String::new(), 0);
    for (number, Open { check, equations, .. }) in open.iter().enumerate() {
        let own = script.checks()[*check].command;
        let end = script.requests(*check).last().map_or(own, |(position, _)| position);
        text += &script.lines(script.commands()[next..=end].iter().filter(|command| {
            command.role.declares()
                || matches!(
                    command.role,
                    Role::Logic
                        | Role::Setting
                        | Role::Assertion
                        | Role::Scope
                        | Role::Reset
                        | Role::Foreign
                )
        }));
        // Bitwuzla does more on a check that is its only one.
        let is_scoped = !equations.is_empty() && number + 1 < open.len();
        let [push, pop] = if is_scoped { ["(push 1)\n", "(pop 1)\n"] } else { ["", ""] };
        let assertions = String::from_iter(equations.iter().map(|it| format!("(assert {it})\n")));
        text += &format!("{push}{assertions}{}\n{pop}", script.at(script.commands()[own].node));
        next = end + 1;
    }
    text
}

impl Refutation {
    /// With only the part of the log that it rests on. It is about the solver at `suspect`, if that wrote the log.
    pub fn failure(
        self,
        script: &Script,
        recording: &Recording,
        suspect: Option<usize>,
    ) -> ScriptFailure {
        let doubt =
            self.inputs.as_ref().and_then(|model| evaluator::doubt(script, self.check, model));
        let excerpt = Excerpt::of(script, self.check, recording);
        let commands = Arc::new(Script::read(excerpt.commands()));
        let position = commands.checks().last().map_or(0, |check| check.command);
        let is_on_record = doubt.is_none();
        let charge = doubt.unwrap_or_else(|| match suspect {
            Some(_) => (Symptom { suspect, ..self.symptom }, self.story),
            None => (Symptom::new(Kind::Planted, Blame::Nobody), self.story),
        });
        let failure = ScriptFailure::new(&commands, position, self.inputs.as_ref(), charge);
        ScriptFailure { asked: excerpt.log(), is_on_record, ..failure }
    }
}
