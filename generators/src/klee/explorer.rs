//! The queries of a symbolic executor: paths that grow and fork, and questions that come again with small changes.

use kquery::{Bv, Id, Inputs, Op, Parts, Query};

use super::program::Program;
use crate::Case;
use crate::circuit::gates;
use crate::equivalents::respell;
use crate::values::{self, Landmark};

const WIDTHS: &[u32] = &[8, 8, 8, 8, 16, 16, 32, 32, 64, 4];
const LONGEST_PATH: usize = 8;
/// A condition with more gates would take the solver longer than many queries that a cache answers.
const MOST_GATES: u64 = 400;
/// So many inputs are tried for the other side of a branch.
const ATTEMPTS: usize = 16;

/// Constraints, and an input that satisfies them.
#[derive(Clone)]
struct Path {
    constraints: Vec<Id>,
    witness: Inputs,
}

pub struct Explorer<'u, 'bytes> {
    program: Program<'u, 'bytes>,
    paths: Vec<Path>,
    /// The goals so far, each with the path that it was asked on.
    asked: Vec<(Path, Id)>,
    cases: Vec<Case>,
}

impl<'u, 'bytes> Explorer<'u, 'bytes> {
    pub fn new(mut program: Program<'u, 'bytes>) -> Self {
        let (terms, mut witness) = (&mut program.terms, Inputs::default());
        for array in program.inputs.iter().filter_map(|&id| terms.dag.array(id)) {
            for index in 0..array.size() {
                let value = values::input(&mut terms.dice, 8, Landmark::ALL, &mut Vec::new());
                witness.set(array.name(), index.into(), value.unsigned());
            }
        }
        program.change_operators(WIDTHS);
        let paths = vec![Path { constraints: Vec::new(), witness }];
        Self { program, paths, asked: Vec::new(), cases: Vec::new() }
    }

    pub fn explore(mut self, count: usize, probes: bool) -> Vec<Case> {
        while self.cases.len() < count {
            if self.program.terms.dice.percent(12) {
                self.program.change_operators(WIDTHS);
            }
            self.program.change_group();
            let path = self.any_path();
            match self.program.terms.dice.within(0..=99) {
                _ if self.asked.is_empty() => self.branch(path),
                0..17 => self.branch(path),
                17..21 => self.concretise(path),
                21..25 => self.ask_what_follows(path),
                25..31 => self.ask_for_inputs(&path),
                31..52 => self.ask_for_a_value(&path),
                _ => self.ask_again(path),
            }
        }
        self.cases.truncate(count);
        if probes && self.cases.pop().is_some() {
            self.probe();
        }
        self.cases
    }

    /// Mostly the newest.
    fn any_path(&mut self) -> Path {
        let (dice, count) = (&mut self.program.terms.dice, self.paths.len());
        let any = dice.within(0..=count as u32 - 1) as usize;
        self.paths[if dice.percent(70) { count - 1 } else { any }].clone()
    }

    /// Asks for both sides of a condition, and follows those that have an input.
    fn branch(&mut self, path: Path) {
        let condition = self.condition();
        let mut sides = [condition, self.negation(condition)];
        sides.rotate_left(self.program.terms.dice.pick(&[0, 1]));
        for side in sides {
            self.ask(&path, side);
            let constraints = [&path.constraints[..], &[side]].concat();
            let witness = self.witness(&constraints, &path.witness);
            self.follow(constraints, witness);
        }
    }

    /// A long path forgets its oldest constraints, as if it had set out later.
    fn follow(&mut self, mut constraints: Vec<Id>, witness: Option<Inputs>) {
        constraints.drain(..constraints.len().saturating_sub(LONGEST_PATH));
        self.paths.extend(witness.map(|witness| Path { constraints, witness }));
    }

    fn condition(&mut self) -> Id {
        let program = &mut self.program;
        let byte = program.byte();
        let condition = match program.terms.dice.within(0..=19) {
            0..5 => program.compared(byte),
            5..8 => {
                let cell = program.cell();
                program.compared(cell)
            }
            8..11 => {
                program.change_group();
                let (other, step) = (program.byte(), program.terms.constant(8));
                let (op, dag) = (program.terms.comparison(), &mut program.terms.dag);
                let sum = dag.apply(Op::Add, &[step, other]);
                dag.apply(op, &[byte, sum])
            }
            _ => program.condition(),
        };
        let is_cheap = gates(&program.terms.dag, [condition]) <= MOST_GATES;
        if is_cheap { condition } else { program.compared(byte) }
    }

    /// As KLEE writes it.
    fn negation(&mut self, condition: Id) -> Id {
        let dag = &mut self.program.terms.dag;
        let untrue = dag.constant(false);
        match *dag.args(condition) {
            [first, inner] if dag.op(condition) == Some(Op::Eq) && first == untrue => inner,
            _ => dag.apply(Op::Eq, &[untrue, condition]),
        }
    }

    /// An input that satisfies `constraints`: `near` itself, or that with a few other cells.
    fn witness(&mut self, constraints: &[Id], near: &Inputs) -> Option<Inputs> {
        let query = self.query(constraints, |_| {});
        let (dice, mut known) = (&mut self.program.terms.dice, values::constants_of(&query));
        let evaluation = (0..ATTEMPTS).find_map(|attempt| {
            let evaluation = query.evaluate_with(|array, index| {
                let kept = near.get(array, &index.unsigned());
                kept.filter(|_| attempt == 0 || dice.percent(70))
                    .unwrap_or_else(|| values::input(dice, 8, Landmark::ALL, &mut known))
            });
            evaluation.satisfies_constraints().then_some(evaluation)
        })?;
        let mut witness = near.clone();
        for (array, index, value) in evaluation.inputs().cells() {
            witness.set(array, index.clone(), value.clone());
        }
        Some(witness)
    }

    /// Fixes a group's bytes, as before a call out of the program. Most terms on them then have one value.
    fn concretise(&mut self, mut path: Path) {
        for byte in self.program.bytes() {
            let query = self.query(&[], |parts| parts.values.push(byte));
            let value = query.evaluate(&path.witness).value(query.parts().values[0]).clone();
            let dag = &mut self.program.terms.dag;
            let value = dag.constant(value);
            let equation = dag.apply(Op::Eq, &[value, byte]);
            path.constraints.retain(|&other| other != equation);
            path.constraints.push(equation);
        }
        (0..6).for_each(|_| self.ask_for_a_value(&path));
        self.follow(path.constraints, Some(path.witness));
    }

    fn ask_what_follows(&mut self, path: Path) {
        let terms = &mut self.program.terms;
        let Some(constraint) = terms.dice.try_pick(&path.constraints) else { return };
        let goal =
            if terms.dice.percent(40) { constraint } else { respell(&mut terms.dag, constraint) };
        self.ask(&path, goal);
    }

    /// An earlier goal or its opposite: on the same path, on a part of that, or on `other`.
    fn ask_again(&mut self, other: Path) {
        let dice = &mut self.program.terms.dice;
        let age = dice.pick(&[0, 1, 2, 3, 5, 8, 13, 21]) % self.asked.len();
        let (mut path, goal) = self.asked[self.asked.len() - 1 - age].clone();
        match dice.within(0..=9) {
            0..3 => path = other,
            3..5 => path.constraints.retain(|_| dice.percent(75)),
            5 => path.constraints.reverse(),
            _ => {}
        }
        let goal = if dice.percent(40) { self.negation(goal) } else { goal };
        self.ask(&path, goal);
    }

    fn ask_for_a_value(&mut self, path: &Path) {
        let term = self.program.term();
        self.record(path, |parts| parts.values.push(term));
    }

    fn ask_for_inputs(&mut self, path: &Path) {
        let arrays = self.program.inputs.clone();
        self.record(path, |parts| parts.arrays = arrays);
    }

    fn ask(&mut self, path: &Path, goal: Id) {
        self.asked.push((path.clone(), goal));
        self.record(path, |parts| parts.goal = goal);
    }

    /// A query on which KLEE is known to depart from the manual, or from SMT-LIB. A change in that shows in the counts.
    fn probe(&mut self) {
        let (mut path, x) = (self.paths[0].clone(), self.program.byte());
        let (dice, dag) = (&mut self.program.terms.dice, &mut self.program.terms.dag);
        let number = dice.within(8..=255);
        let [zero, far] = [0, number].map(|value| dag.constant(Bv::new(8, value)));
        let [first, beyond] = [0, number].map(|index| dag.constant(Bv::new(32, index)));
        let term = match dice.within(0..=3) {
            0 => dag.apply(Op::AShr, &[x, far]),
            1 => dag.apply(dice.pick(&[Op::UDiv, Op::SRem]), &[x, zero]),
            2 => dag.apply(Op::Read, &[beyond, self.program.inputs[0]]),
            _ => {
                path.constraints.extend([zero, far].map(|value| dag.apply(Op::Eq, &[value, x])));
                dag.apply(Op::Read, &[first, self.program.inputs[2]])
            }
        };
        let goal = dag.apply(Op::Eq, &[zero, term]);
        self.ask(&path, goal);
    }

    fn record(&mut self, path: &Path, complete: impl FnOnce(&mut Parts)) {
        let query = self.query(&path.constraints, complete);
        let inputs = query.evaluate(&path.witness).inputs().clone();
        self.cases.push(Case::new(query, inputs));
    }

    /// Its goal is `false`, unless `complete` gives it another.
    fn query(&mut self, constraints: &[Id], complete: impl FnOnce(&mut Parts)) -> Query {
        let dag = &mut self.program.terms.dag;
        let mut parts = Parts::new(constraints.into(), dag.constant(false));
        complete(&mut parts);
        Query::new(dag, &parts)
    }
}
