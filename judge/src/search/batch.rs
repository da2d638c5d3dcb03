//! A quick evaluator for trying all inputs: many at once, one in each lane of machine words.
//!
//! It numbers inputs as `for_each_input` does, and the reference evaluator confirms what it finds.

use kquery::script::Operator;
use kquery::{Dag, Id, Op, Query, Term};

use super::lanes::{self, mask, word};

const LANES: usize = 256;
/// Each takes two kilobytes.
const MOST_TERMS: usize = 20_000;

type Lanes = [u64; LANES];

#[derive(Debug, PartialEq, Eq)]
pub enum Sweep {
    /// The number of the first counterexample.
    Hit(u32),
    NoneAmong(u32),
    TooManyInputs,
}

/// `None` if the query has too many terms, or one that is wider than a word.
pub fn sweep(query: &Query, max_bits: u32) -> Option<Sweep> {
    let (dag, parts) = (query.dag(), query.parts());
    if dag.ids().len() > MOST_TERMS || dag.ids().any(|id| dag.width(id) > 64) {
        return None;
    }
    let mut block = Block::new(dag);
    let mut bits = 0;
    while block.first < 1 << bits {
        block.evaluate();
        let holds = |id: Id, lane: usize| block.values[id.index()][lane] != 0;
        let refutes = |&lane: &usize| {
            !holds(parts.goal, lane) && parts.constraints.iter().all(|&id| holds(id, lane))
        };
        if let Some(lane) = (0..LANES).find(refutes) {
            return Some(Sweep::Hit(block.first + lane as u32));
        }
        bits = block.taken.into_iter().fold(bits, u32::max);
        if bits > max_bits {
            return Some(Sweep::TooManyInputs);
        }
        block.first += LANES as u32;
    }
    Some(Sweep::NoneAmong(1 << bits))
}

struct Block<'a> {
    dag: &'a Dag,
    /// The number of the input in the first lane.
    first: u32,
    values: Vec<Lanes>,
    /// How many bits of its number each lane has given to cells.
    taken: [u32; LANES],
    /// The reads so far, and the lanes in which each gave a cell its value.
    reads: Vec<(Id, [bool; LANES])>,
}

impl<'a> Block<'a> {
    fn new(dag: &'a Dag) -> Self {
        let constant = |id: Id| [dag.value(id).map_or(0, word); LANES];
        Self {
            dag,
            first: 0,
            values: dag.ids().map(constant).collect(),
            taken: [0; LANES],
            reads: Vec::new(),
        }
    }

    fn evaluate(&mut self) {
        self.taken = [0; LANES];
        self.reads.clear();
        for id in self.dag.ids() {
            self.values[id.index()] = match self.dag.term(id) {
                Term::App(Op::Read, &[index, version]) => self.read(id, index, version),
                Term::App(op, args) if op != Op::Write => self.apply(id, op, args),
                _ => continue,
            };
        }
    }

    fn apply(&self, id: Id, op: Op, args: &[Id]) -> Lanes {
        let (dag, last) = (self.dag, args[args.len() - 1]);
        let of =
            |arg: Id| lanes::Lanes { width: dag.width(arg), values: &self.values[arg.index()] };
        let mut results = [0; LANES];
        match Operator::from(op) {
            Operator::Ite => lanes::choose(
                of(args[0]).values,
                [of(args[1]).values, of(last).values],
                &mut results,
            ),
            other => drop(lanes::apply(
                other,
                dag.offset(id),
                [of(args[0]), of(last)],
                dag.width(id),
                &mut results,
            )),
        }
        results
    }

    /// The newest write to the index, or else the declared value, or else an input, old or new.
    fn read(&mut self, id: Id, index: Id, mut version: Id) -> Lanes {
        let (dag, indices) = (self.dag, &self.values[index.index()]);
        let (mut cells, mut is_open) = ([0; LANES], [true; LANES]);
        let mut settle = |at: Id, value: Id, applies: &[bool; LANES]| {
            let (at, value) = (&self.values[at.index()], &self.values[value.index()]);
            for lane in 0..LANES {
                let is_hit = is_open[lane] & applies[lane] & (at[lane] == indices[lane]);
                cells[lane] = if is_hit { value[lane] } else { cells[lane] };
                is_open[lane] &= !is_hit;
            }
        };
        while let Term::App(Op::Write, &[at, value, older]) = dag.term(version) {
            settle(at, value, &[true; LANES]);
            version = older;
        }
        for (earlier, gave_value) in &self.reads {
            let [at, source] = [0, 1].map(|position| dag.args(*earlier)[position]);
            let is_apart = at != index && dag.value(at).and(dag.value(index)).is_some();
            if dag.root(source) == Some(version) && !is_apart {
                settle(at, *earlier, gave_value);
            }
        }
        let array = dag.array(version).expect("reads are from versions");
        let (contents, range) = (array.contents(), array.range());
        for lane in 0..LANES {
            if !is_open[lane] {
                continue;
            }
            if let Some(declared) = contents.get(indices[lane] as usize) {
                (cells[lane], is_open[lane]) = (word(declared), false);
            } else {
                let number = u64::from(self.first) + lane as u64;
                cells[lane] = number.unbounded_shr(self.taken[lane]) & mask(range);
                self.taken[lane] += range;
            }
        }
        self.reads.push((id, is_open));
        cells
    }
}

#[cfg(test)]
mod tests {
    use kqfuzz_generators::Case;
    use quickcheck::{Gen, QuickCheck, TestResult};

    use super::*;
    use crate::search::numbered_input;

    #[test]
    fn every_lane_has_the_reference_evaluators_values() {
        fn property(case: Case, first: u32, lane: u8) -> TestResult {
            // A number has too few bits for wide inputs, so constants stand in for them.
            let evaluation = case.query.evaluate(&case.inputs);
            let query = case.query.rewrite(|dag, id, _| {
                let is_fixed = dag.op(id) == Some(Op::Read) && dag.width(id) > 8;
                is_fixed.then(|| dag.constant(evaluation.value(id).clone()))
            });
            let dag = query.dag();
            if dag.ids().any(|id| dag.width(id) > 64) {
                return TestResult::discard();
            }
            let mut block = Block::new(dag);
            block.first = first.wrapping_mul(0x9e37_79b9) & !0xff;
            block.evaluate();
            let (reference, _) = numbered_input(&query, block.first + u32::from(lane));
            let mut expressions = dag.ids().filter(|&id| dag.root(id).is_none());
            TestResult::from_bool(
                expressions.all(|id| {
                    block.values[id.index()][usize::from(lane)] == word(reference.value(id))
                }),
            )
        }
        QuickCheck::new()
            .rng(Gen::from_size_and_seed(100, 1))
            .tests(1500)
            .quickcheck(property as fn(_, _, _) -> _);
    }
}
