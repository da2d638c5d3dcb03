//! Inputs that are chosen by the terms: the edges of each operand's range, and the values that make a comparison tight.
//!
//! A lane starts from boundary values. It then picks a term and a value for it, and undoes the operators down to an input.

use fastrand::Rng;
use kqfuzz_generators::coverage::varying;
use kquery::{Dag, Id, Inputs, Op, Query, Shape, Term};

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
    constants: Vec<u64>,
    random: Rng,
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
        Some(Self { dag, block, cells, varies, words, operators, constants, random })
    }

    pub fn counterexample(mut self) -> Option<Inputs> {
        let rounds = (CYCLE + self.operators.len() / OPERATORS_A_ROUND).min(MOST_ROUNDS);
        for round in 0..if self.words.is_empty() { 1 } else { rounds } {
            for lane in 0..LANES {
                match self.random.choice(&self.operators) {
                    Some(&term) if round > 0 && !(round + lane).is_multiple_of(CYCLE) => {
                        let target = self.edge(self.dag.width(term));
                        self.aim(lane, term, target);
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
            let (id, width) = (self.words[position], self.dag.width(self.words[position]));
            latest = match self.random.u8(..8) {
                0 => latest.wrapping_add(self.nudge()),
                1 | 2 => self.random.u64(..) >> self.random.u32(..64 - width + 8).min(63),
                _ => self.edge(width),
            };
            self.aim(lane, id, latest);
        }
    }

    /// A value at which arithmetic of this width turns, or one near a constant of the query.
    fn edge(&mut self, width: u32) -> u64 {
        let (constant, sign) =
            (self.random.choice(&self.constants).map_or(1, |&it| it), 1 << (width - 1));
        let landmark = match self.random.u8(..12) {
            0..3 => 0,
            3..6 => sign,
            6..9 => constant,
            9 => constant.wrapping_neg(),
            _ => 1 << self.random.u32(..width),
        };
        landmark.wrapping_add(self.nudge())
    }

    fn nudge(&mut self) -> u64 {
        [0, 0, u64::MAX, u64::MAX, 1][self.random.usize(..5)]
    }

    /// Changes the cells of `lane`, so that `id` comes to `target` or near it.
    fn aim(&mut self, lane: usize, mut id: Id, mut target: u64) {
        let dag = self.dag;
        while let Term::App(op, args) = dag.term(id) {
            target &= mask(dag.width(id));
            let mut side = self.random.usize(..args.len());
            match op {
                Op::Read => return self.cells[id.index()][lane] = target,
                Op::Concat => {
                    self.aim(lane, args[0], target >> dag.width(args[1]));
                    side = 1;
                }
                _ if !self.varies[args[side].index()] => side = (side + 1) % args.len(),
                _ => {}
            }
            (id, target) = (args[side], self.operand(lane, id, side, target));
        }
    }

    /// A value of the operand at `side`, with which `id` comes to `target`.
    fn operand(&mut self, lane: usize, id: Id, side: usize, target: u64) -> u64 {
        let (dag, nudge) = (self.dag, self.nudge());
        let (Term::App(op, args), width) = (dag.term(id), u64::from(dag.width(id))) else {
            return target;
        };
        let value = |position: usize| self.block.values[args[position % args.len()].index()][lane];
        let (own, other) = (value(side), value(side + 1));
        let distance = other.min(63);
        match (op, side) {
            _ if op.shape() == Shape::Comparison => other.wrapping_add(nudge),
            (Op::Not, _) => !target,
            (Op::Neg, _) => target.wrapping_neg(),
            (Op::Add, _) => target.wrapping_sub(other),
            (Op::Sub, 0) => target.wrapping_add(other),
            (Op::Sub, _) => other.wrapping_sub(target),
            (Op::Xor, _) => target ^ other,
            (Op::And, _) => target | own & !other,
            // The product just overflows, or just does not.
            (Op::Mul, _) => (target / other.max(1)).wrapping_sub(nudge),
            (Op::UDiv | Op::SDiv, 0) => target.wrapping_mul(other).wrapping_add(nudge),
            (Op::UDiv | Op::SDiv, _) => other / target.max(1),
            (Op::URem | Op::SRem, 0) => (own - own % other.max(1)).wrapping_add(target),
            (Op::Shl, 0) => target >> distance | own & !(mask(width as u32) >> distance),
            (Op::LShr | Op::AShr, 0) => (target << distance).wrapping_add(nudge),
            (Op::Shl | Op::LShr | Op::AShr, _) => (width * (target & 1)).wrapping_add(nudge),
            (Op::Extract, _) => {
                own & !(mask(width as u32) << dag.offset(id)) | target << dag.offset(id)
            }
            _ => target,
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
