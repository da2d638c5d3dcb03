//! Aims the inputs of a query at a counterexample, over several rounds.

use fastrand::Rng;
use kqfuzz_generators::coverage::varying;
use kquery::{Dag, Id, Inputs, Op, Query, Term};

use super::aim::{Aim, Step};
use super::block::Block;
use super::lanes::{mask, word};

const LANES: usize = 48;
/// A lane starts afresh once in so many rounds. In the others, each aim builds on the last.
const CYCLE: usize = 3;
/// A query gets a further round for so many operators.
const OPERATORS_A_ROUND: usize = 10;
const MOST_ROUNDS: usize = 24;

pub struct Aimer<'a> {
    dag: &'a Dag,
    block: Block<'a, LANES>,
    /// By read: what each lane has for its cell.
    cells: Vec<[u64; LANES]>,
    varies: Vec<bool>,
    /// The inputs as a program has them, with their bytes put together.
    words: Vec<Id>,
    operators: Vec<Id>,
    aim: Aim,
}

impl<'a> Aimer<'a> {
    /// `None` if the query is not for lanes.
    pub fn new(query: &'a Query) -> Option<Self> {
        let (dag, block) = (query.dag(), Block::new(query)?);
        let (varies, mut is_word) = (varying(dag), vec![false; dag.ids().len()]);
        let (mut is_part, mut operators, mut constants) = (is_word.clone(), Vec::new(), Vec::new());
        for id in dag.ids() {
            match dag.term(id) {
                Term::App(Op::Read, _) => is_word[id.index()] = true,
                Term::App(Op::Concat, args) if args.iter().all(|arg| is_word[arg.index()]) => {
                    is_word[id.index()] = true;
                    args.iter().for_each(|arg| is_part[arg.index()] = true);
                }
                Term::App(op, args) if op != Op::Write => {
                    operators.extend(varies[id.index()].then_some(id));
                    constants.extend(args.iter().filter_map(|&arg| dag.value(arg).map(word)));
                }
                _ => {}
            }
        }
        let words = dag.ids().filter(|id| is_word[id.index()] && !is_part[id.index()]).collect();
        let (cells, random) = (vec![[0; LANES]; varies.len()], Rng::with_seed(varies.len() as u64));
        Some(Self { dag, block, cells, varies, words, operators, aim: Aim { random, constants } })
    }

    pub fn counterexample(mut self) -> Option<Inputs> {
        let rounds = (CYCLE + self.operators.len() / OPERATORS_A_ROUND).min(MOST_ROUNDS);
        for round in 0..if self.words.is_empty() { 1 } else { rounds } {
            for lane in 0..LANES {
                match self.aim.random.choice(&self.operators) {
                    Some(&term) if round > 0 && !(round + lane).is_multiple_of(CYCLE) => {
                        let target = self.aim.edge(self.dag.width(term));
                        self.steer(lane, term, target);
                    }
                    _ => self.start(lane),
                }
            }
            self.block.evaluate(|read, lane| self.cells[read.index()][lane]);
            if let Some(lane) = self.block.refuting_lane() {
                return Some(self.block.inputs(lane));
            }
        }
        None
    }

    fn start(&mut self, lane: usize) {
        let mut latest = 0u64;
        for position in 0..self.words.len() {
            let id = self.words[position];
            latest = self.aim.start(self.dag.width(id), latest);
            self.steer(lane, id, latest);
        }
    }

    /// Changes the cells of `lane`, so that `id` comes to `target` or near it.
    fn steer(&mut self, lane: usize, mut id: Id, mut target: u64) {
        let dag = self.dag;
        while let Term::App(op, args) = dag.term(id) {
            target &= mask(dag.width(id));
            let mut side = self.aim.random.usize(..args.len());
            match op {
                Op::Read => return self.cells[id.index()][lane] = target,
                Op::Concat => {
                    self.steer(lane, args[0], target >> dag.width(args[1]));
                    side = 1;
                }
                _ if !self.varies[args[side].index()] => side = (side + 1) % args.len(),
                _ => {}
            }
            let values =
                [side, side + 1].map(|at| self.block.values[args[at % args.len()].index()][lane]);
            let step = Step {
                operator: op.into(),
                width: dag.width(id),
                offset: dag.offset(id),
                side,
                values,
            };
            (id, target) = (args[side], self.aim.operand(step, target));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::search::confirmed;

    /// Each is false on few inputs, which no boundary value of `x` is among.
    #[test]
    fn an_edge_of_an_inner_term_is_reached() {
        for goal in [
            "(Ne (Xor 0x5151 (Add 77777 X)) 0x80000000)",
            "(Slt (Sub X 123456) (Add 1 (Sub X 123456)))",
            "(Ult (URem (Add 31337 X) 86400) 86399)",
            "(Ne (UDiv (Not X) 1000) 4242)",
            "(Ne (Extract w16 8 (Neg X)) 0xbeef)",
            "(Ne (SExt w64 (Sub 99 X)) -777777)",
        ] {
            let goal = goal.replace(" X", " (ReadLSB w32 0 a)");
            let text = format!("array a[4] : w32 -> w8 = symbolic (query [] {goal})");
            let query = kquery::parse(&text).unwrap().remove(0).query;
            let inputs = Aimer::new(&query).unwrap().counterexample();
            assert!(inputs.is_some_and(|inputs| confirmed(&query, &inputs).is_some()), "{goal}");
        }
    }
}
