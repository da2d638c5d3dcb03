//! A quick evaluator for many inputs at once, one in each lane of machine words. The reference evaluator confirms what it finds.

use kquery::script::Operator;
use kquery::{Dag, Id, Inputs, Op, Query, Term};

use super::lanes::{self, mask, word};

/// Each takes eight bytes a lane.
const MOST_TERMS: usize = 20_000;

pub struct Block<'a, const LANES: usize> {
    query: &'a Query,
    dag: &'a Dag,
    /// By term.
    pub values: Vec<[u64; LANES]>,
    /// The reads so far, and the lanes in which each gave a cell its value.
    reads: Vec<(Id, [bool; LANES])>,
}

impl<'a, const LANES: usize> Block<'a, LANES> {
    /// `None` if the query has too many terms, or one that is wider than a word.
    pub fn new(query: &'a Query) -> Option<Self> {
        let dag = query.dag();
        let fits = dag.ids().len() <= MOST_TERMS && dag.ids().all(|id| dag.width(id) <= 64);
        let constant = |id: Id| [dag.value(id).map_or(0, word); LANES];
        fits.then(|| Self {
            query,
            dag,
            values: dag.ids().map(constant).collect(),
            reads: Vec::new(),
        })
    }

    /// `input` gives the value of a cell, from the read that first reaches it and the lane.
    pub fn evaluate(&mut self, mut input: impl FnMut(Id, usize) -> u64) {
        self.reads.clear();
        for id in self.dag.ids() {
            self.values[id.index()] = match self.dag.term(id) {
                Term::App(Op::Read, &[index, version]) => self.read(id, index, version, &mut input),
                Term::App(op, args) if op != Op::Write => self.apply(id, op, args),
                _ => continue,
            };
        }
    }

    /// The first lane that has a counterexample.
    pub fn refuting_lane(&self) -> Option<usize> {
        let (parts, holds) =
            (self.query.parts(), |id: Id, lane: usize| self.values[id.index()][lane] != 0);
        (0..LANES).find(|&lane| {
            !holds(parts.goal, lane) && parts.constraints.iter().all(|&id| holds(id, lane))
        })
    }

    pub fn inputs(&self, lane: usize) -> Inputs {
        let mut inputs = Inputs::default();
        for &(id, _) in self.reads.iter().filter(|(_, gave_value)| gave_value[lane]) {
            let (args, value) = (self.dag.args(id), |id: Id| self.values[id.index()][lane].into());
            let array = self.dag.array(args[1]).expect("reads are from versions");
            inputs.set(array.name(), value(args[0]), value(id));
        }
        inputs
    }

    fn apply(&self, id: Id, op: Op, args: &[Id]) -> [u64; LANES] {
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
    fn read(
        &mut self,
        id: Id,
        index: Id,
        mut version: Id,
        input: &mut impl FnMut(Id, usize) -> u64,
    ) -> [u64; LANES] {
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
                cells[lane] = input(id, lane) & mask(range);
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

    #[test]
    fn every_lane_has_the_reference_evaluators_values() {
        fn property(case: Case, seed: u64) -> TestResult {
            let Some(mut block) = Block::<4>::new(&case.query) else {
                return TestResult::discard();
            };
            let mut random = fastrand::Rng::with_seed(seed);
            block.evaluate(|_, lane| [0, u64::MAX, random.u64(..4), random.u64(..)][lane]);
            let dag = case.query.dag();
            TestResult::from_bool((0..4).all(|lane| {
                let reference = case.query.evaluate(&block.inputs(lane));
                let mut expressions = dag.ids().filter(|&id| dag.root(id).is_none());
                expressions.all(|id| block.values[id.index()][lane] == word(reference.value(id)))
            }))
        }
        QuickCheck::new()
            .rng(Gen::from_size_and_seed(100, 1))
            .tests(1000)
            .quickcheck(property as fn(_, _) -> _);
    }
}
