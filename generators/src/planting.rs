//! Terms to a query. Random queries are nearly all INVALID for dull reasons, so most are built around an answer.

use kquery::{Bv, Dag, Evaluation, Id, Op, Parts, Query, Verdict};
use num_bigint::BigInt;

use crate::Case;
use crate::builder::QueryBuilder;
use crate::circuit::gates;
use crate::dice::Dice;
use crate::equivalents::respell;
use crate::values::{self, Landmark};

#[derive(Clone, Copy, PartialEq, Eq)]
enum Plant {
    /// INVALID: the case's input is a counterexample, which the solver must find for itself.
    Refuted,
    /// VALID: terms equal their own operators on inputs that are bound to their operands.
    Veiled,
    /// VALID: the goal equates two spellings of one term.
    Respelled,
    /// VALID: the goal is another spelling of a constraint.
    Assumed,
    /// Either: constraints fix every input.
    Concrete,
    /// Either.
    Random,
}

impl QueryBuilder<'_, '_> {
    /// A query about those of `subjects` that a solver can search. It asks for the values of the others.
    pub fn plant(mut self, subjects: Vec<Id>) -> Case {
        use Plant::*;
        let plants = [
            Refuted, Refuted, Refuted, Refuted, Refuted, Veiled, Veiled, Veiled, Veiled, Respelled,
            Assumed, Concrete, Random,
        ];
        let plant = self.dice.pick(&plants);
        let (most, budget) = match plant {
            Refuted if self.dice.percent(2) => (2, 10_000),
            Refuted => (self.dice.pick(&[1, 3, 6, 10, 16]), 1200),
            Veiled => (self.dice.within(4..=16), 600),
            Respelled => (1, 900),
            Assumed | Random => (self.dice.within(1..=3), 900),
            Concrete => (self.dice.within(1..=3), 8000),
        };
        let (searched, values) = affordable(&self.dag, subjects, most as usize, budget);
        let (plant, searched) = match searched.is_empty() {
            true => (Concrete, vec![self.variable(self.dag.width(values[0]))]),
            false => (plant, searched),
        };
        let parts = Parts { values, ..self.claim(plant, &searched) };
        self.finish(plant, &parts)
    }

    fn claim(&mut self, plant: Plant, terms: &[Id]) -> Parts {
        let mut constraints = Vec::new();
        let goal = match plant {
            Plant::Veiled => {
                let equations = terms.iter().map(|&term| self.veiled(term, &mut constraints));
                let equations: Vec<Id> = equations.collect();
                equations[1..]
                    .iter()
                    .fold(equations[0], |all, &one| self.dag.apply(Op::And, &[all, one]))
            }
            Plant::Respelled => {
                let (twin, op) = (self.respelled(terms[0]), [Op::Eq, Op::Eq, Op::Ule, Op::Sge]);
                self.dag.apply(self.dice.pick(&op), &[terms[0], twin])
            }
            Plant::Assumed => {
                constraints.extend(terms.iter().map(|&term| self.condition_on(term)));
                self.respelled(constraints[0])
            }
            Plant::Refuted | Plant::Concrete | Plant::Random => {
                constraints.extend(terms[1..].iter().map(|&term| self.condition_on(term)));
                self.condition_on(terms[0])
            }
        };
        Parts::new(constraints, goal)
    }

    pub fn condition_on(&mut self, term: Id) -> Id {
        if self.dag.width(term) == 1 {
            return term;
        }
        let op = self.comparison();
        let other = self.partner(op, term, 0);
        let is_cheap = gates(&self.dag, [other]) <= gates(&self.dag, [term]) + 200;
        let other = if is_cheap { other } else { self.constant_beside(op, term) };
        self.dag.apply(op, &if self.dice.percent(30) { [other, term] } else { [term, other] })
    }

    /// `term` equals its operator on inputs that `constraints` bind to its operands. No rule matches that
    /// twin, so the solver itself looks for the input on which a rewrite of `term` is wrong.
    fn veiled(&mut self, term: Id, constraints: &mut Vec<Id>) -> Id {
        let mut args = self.dag.args(term).to_vec();
        for arg in args.iter_mut() {
            if self.dag.root(*arg).is_some() {
                continue;
            }
            let name = self.array_name();
            let veil = self.dag.variable(name, self.dag.width(*arg));
            // A solver sees through an equation at once.
            let bounds: &[Op] = if self.dice.percent(25) { &[Op::Eq] } else { &[Op::Ule, Op::Uge] };
            constraints.extend(bounds.iter().map(|&op| self.dag.apply(op, &[veil, *arg])));
            *arg = veil;
        }
        let twin = self.dag.with_args(term, &args);
        self.dag.apply(Op::Eq, &[term, twin])
    }

    /// `term` respelled at the top, and at a few places below.
    fn respelled(&mut self, mut term: Id) -> Id {
        for _ in 0..self.dice.within(0..=2) {
            let mut below = self.dag.reachable([term]);
            below.retain(|&id| self.dag.root(id).is_none() && self.dag.value(id).is_none());
            let Some(part) = self.dice.try_pick(&below) else { break };
            let twin = respell(&mut self.dag, part);
            term = self.dag.substitute(term, &[(part, twin)]);
        }
        respell(&mut self.dag, term)
    }

    /// Draws the case's input, and turns the conditions to suit it.
    fn finish(mut self, plant: Plant, parts: &Parts) -> Case {
        let (draft, dice) = (Query::new(&self.dag, parts), &mut self.dice);
        let mut known = values::constants_of(&draft);
        // Some faults need two corners at once, and others show on anything but a corner.
        let landmarks =
            dice.pick(&[Landmark::ALL, Landmark::ALL, &[Landmark::Corner], &[Landmark::Anywhere]]);
        let evaluation = draft
            .evaluate_with(|array, _| values::input(dice, array.range(), landmarks, &mut known));
        let query = draft.edit(|dag, parts| {
            if matches!(plant, Plant::Refuted | Plant::Concrete) {
                for constraint in &mut parts.constraints {
                    *constraint = made_true(dag, dice, &evaluation, *constraint);
                }
            }
            if plant == Plant::Refuted && !evaluation.value(parts.goal).is_zero() {
                parts.goal = dag.apply(Op::Not, &[parts.goal]);
            } else if plant == Plant::Refuted && dice.percent(50) {
                let refutation = made_true(dag, dice, &evaluation, parts.goal);
                parts.goal = dag.apply(Op::Not, &[refutation]);
            }
            if plant == Plant::Concrete {
                parts.constraints.splice(0..0, evaluation.pin_inputs(dag));
            }
            if dice.percent(10) {
                parts.arrays.extend(draft.arrays().map(|(id, _)| id).take(2));
            }
        });
        let planted = match plant {
            Plant::Refuted => Some(Verdict::Invalid),
            Plant::Veiled | Plant::Respelled | Plant::Assumed => Some(Verdict::Valid),
            Plant::Concrete | Plant::Random => None,
        };
        let inputs = query.evaluate(evaluation.inputs()).inputs().clone();
        Case { planted, ..Case::new(query, inputs) }
    }
}

/// The first few of `terms` that fit a budget of gates together, and the others.
fn affordable(dag: &Dag, terms: Vec<Id>, most: usize, budget: u64) -> (Vec<Id>, Vec<Id>) {
    let (mut taken, mut others) = (Vec::new(), Vec::new());
    for term in terms {
        let fits = taken.len() < most && gates(dag, taken.iter().copied().chain([term])) <= budget;
        if fits { taken.push(term) } else { others.push(term) }
    }
    (taken, others)
}

/// A condition like this one that holds on the input. An equation shows every wrong bit, where
/// most inputs would satisfy its negation.
fn made_true(dag: &mut Dag, dice: &mut Dice<'_, '_>, input: &Evaluation<'_>, condition: Id) -> Id {
    if !input.value(condition).is_zero() {
        return condition;
    }
    match *dag.args(condition) {
        [x, y] if dag.op(condition) != Some(Op::Read) && dice.percent(65) => {
            let (x, y) = if dag.value(x).is_some() { (y, x) } else { (x, y) };
            let [left, right] = [x, y].map(|id| BigInt::from(input.value(id).unsigned()));
            let other = if dag.value(y).is_some() || dice.percent(50) {
                dag.constant(input.value(x).clone())
            } else {
                let difference = dag.constant(Bv::new(dag.width(x), left - right));
                dag.apply(Op::Add, &[y, difference])
            };
            dag.apply(Op::Eq, &[x, other])
        }
        _ => dag.apply(Op::Not, &[condition]),
    }
}
