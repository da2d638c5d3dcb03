//! Many terms to a check, for a solver with or without `simplify`.
//!
//! Each term is tied to a name while its inputs are still variables, so the solver rewrites it as it stands.
//! Then each check fixes the inputs anew, and the names' values show what the solver has made of the terms.

use std::time::Duration;

use kqfuzz_generators::scripts::{Batch, Tie, sample};
use kqfuzz_judge::trial::Conditions;
use kquery::Bv;
use kquery::script::{Evaluation, Head, Role, Script, Sort, Syntax, TermId, Value};

use super::{Hit, Judgement, Rewriting, pins, spelling};
use crate::oracle::tally::Outcome;
use crate::solver::{Answer, Identity, Transcript, checking, run_bare, value_texts, vocabulary};

/// Sets of inputs, each with a check.
const ROUNDS: u64 = 10;
/// Terms that stay in the assertions become a circuit. So they are narrow, and come in parts of so many.
const WIDEST_BLASTED: u32 = 8;
const BLASTED_TOGETHER: usize = 32;

/// Whether the term at `root` can be judged this way. An array's cells cannot all be fixed.
pub fn takes(solver: &Identity, batch: &Batch, root: TermId, are_preprocessed: bool) -> bool {
    batch.terms.reachable([root]).into_iter().map(|id| &batch.terms[id]).all(|term| {
        let fits = match term.sort {
            Sort::Bits(width) => !are_preprocessed || width <= WIDEST_BLASTED,
            _ => term.sort == Sort::Bool,
        };
        fits && match &term.head {
            Head::Operator(operator, _) => {
                operator.is_standard() || vocabulary(solver).has_in_any_logic(*operator)
            }
            Head::Symbol(symbol) => symbol.domain.is_empty(),
            _ => true,
        }
    })
}

/// One for each term of `rewriting`. `limit` is for one check.
pub fn judge(rewriting: &Rewriting<'_>, solver: &Identity, limit: Duration) -> Vec<Judgement> {
    let count = rewriting.roots.len();
    let together = if rewriting.request.are_preprocessed { BLASTED_TOGETHER } else { count };
    let parts = (0..count).step_by(together).map(|first| (first, together.min(count - first)));
    parts
        .flat_map(|(first, count)| Part::new(rewriting, solver, first, count).judge(limit))
        .collect()
}

/// The terms that share a script.
struct Part<'a> {
    rewriting: &'a Rewriting<'a>,
    solver: &'a Identity,
    /// The position of the first.
    first: usize,
    roots: &'a [TermId],
    rounds: Vec<Evaluation>,
}

impl<'a> Part<'a> {
    fn new(rewriting: &'a Rewriting<'a>, solver: &'a Identity, first: usize, count: usize) -> Self {
        let roots = &rewriting.roots[first..first + count];
        // Every other one is at random, and the rest take three values from the terms' own.
        let rounds = (0..ROUNDS).map(|round| sample(&rewriting.batch.terms, roots, 3 * round + 2));
        Self { rewriting, solver, first, roots, rounds: rounds.collect() }
    }

    fn script(&self, rounds: &[Evaluation]) -> Script {
        let Rewriting { batch, request, .. } = self.rewriting;
        let tie = if request.are_preprocessed { Tie::Bounds } else { Tie::Equation };
        let names = Vec::from_iter((0..self.roots.len()).map(Batch::name)).join(" ");
        let check = |round: &Evaluation| {
            let pins = pins(&round.model, Tie::Equation);
            format!("(push 1)\n{pins}(check-sat)\n(get-value ({names}))\n(pop 1)\n")
        };
        let equations = batch.equations(self.roots, tie, &spelling(self.solver));
        checking(request, self.solver, &equations, &String::from_iter(rounds.iter().map(check)))
    }

    fn judge(&self, limit: Duration) -> Vec<Judgement> {
        let script = self.script(&self.rounds);
        let transcript = run_bare(self.solver, &script, Conditions::reusing(limit));
        let mut outcome = Outcome::Skipped;
        let mut judgements = Vec::from_iter(self.roots.iter().map(|_| None));
        for (number, round) in self.rounds.iter().enumerate() {
            let suspect = match self.hear(number, &script, &transcript) {
                Heard::Values(values) => {
                    outcome = Outcome::Compared;
                    let right = self.roots.iter().map(|&root| round.value(root)?.to_bits());
                    right.zip(values).position(|(right, given)| right.is_some() && right != given)
                }
                // Only the script as a whole can tell which term that is about.
                Heard::Fault => Some(self.roots.len() - 1),
                Heard::Nothing(silence) => {
                    outcome = if number == 0 { silence } else { outcome };
                    break;
                }
            };
            if let Some(offset) = suspect {
                judgements[offset] = Some(Hit {
                    position: self.first + offset,
                    result: None,
                    model: round.model.clone(),
                    whole: Some(self.script(&self.rounds[..=number])),
                });
                break;
            }
        }
        judgements.into_iter().map(|hit| (outcome, hit)).collect()
    }

    fn hear(&self, check: usize, script: &Script, transcript: &Transcript) -> Heard {
        let request = script.requests(check).find(|(_, it)| matches!(it.role, Role::Values(_)));
        let reply = request.and_then(|(position, _)| transcript.replies.get(&position));
        let has_crashed = |answer: &Answer| matches!(answer, Answer::Crashed(_));
        match (transcript.checks.get(&check).map(|response| &response.answer), reply) {
            (Some(Answer::Invalid(_)), Some((reply, _))) => {
                let values = values(reply).filter(|values| values.len() == self.roots.len());
                values.map_or(Heard::Fault, Heard::Values)
            }
            (Some(Answer::Valid | Answer::Crashed(_)), _) => Heard::Fault,
            _ if !transcript.complaints.is_empty()
                || transcript.mishaps.iter().any(|(_, mishap)| has_crashed(&mishap.answer)) =>
            {
                Heard::Fault
            }
            (Some(Answer::TimedOut), _) => Heard::Nothing(Outcome::TimedOut),
            _ => Heard::Nothing(Outcome::Skipped),
        }
    }
}

/// What came of one check.
enum Heard {
    Values(Vec<Option<Bv>>),
    /// It crashed, objected to itself, or said `unsat`, which no inputs make right.
    Fault,
    Nothing(Outcome),
}

fn values(reply: &str) -> Option<Vec<Option<Bv>>> {
    let reply = Syntax::read(reply);
    let values = value_texts(&reply)?.into_iter().map(|text| match text.word().parse::<bool>() {
        Ok(truth) => Some(truth.into()),
        Err(_) => Value::literal(text)?.ok(),
    });
    Some(values.collect())
}
