//! A query in the part of KQuery that kleaver takes, with the same meaning.
//!
//! Only what kleaver refuses or aborts on is respelled, so that its own rewrites stay under test.

use std::collections::BTreeMap;

use kqfuzz_generators::coverage::varying;
use kquery::{Array, Bv, Dag, Id, Inputs, Op, Query, Shape, Term};
use num_bigint::BigUint;

pub struct Translation {
    /// It asks for the planes of `shown`, in order.
    query: Query,
    /// The original's arrays that have inputs.
    shown: Vec<Id>,
}

impl Translation {
    /// `None` if an array's indices are too wide.
    pub fn of(original: &Query) -> Option<Self> {
        if original.arrays().any(|(_, array)| array.domain() > 32) {
            return None;
        }
        let (old, mut builder) = (original.dag(), Builder::default());
        for id in old.ids() {
            let parts = builder.term(old, id);
            builder.terms.push(parts);
        }
        let Builder { mut dag, terms } = builder;
        let mut parts = original.parts().map(|id| terms[id.index()][0]);
        // kleaver takes constraints to be satisfiable, and so has nothing to solve if the goal is `false`.
        if dag.value(parts.goal).is_some_and(Bv::is_zero)
            && let Some(all) =
                parts.constraints.drain(..).reduce(|x, y| dag.apply(Op::And, &[x, y]))
        {
            parts.goal = dag.apply(Op::Not, &[all]);
        }
        let symbolic = original.arrays().filter(|(_, array)| array.contents().is_empty());
        let shown: Vec<Id> = symbolic.map(|(id, _)| id).collect();
        parts.arrays = shown.iter().flat_map(|id| terms[id.index()].clone()).collect();
        parts.values.clear();
        Some(Self { query: Query::new(&dag, &parts), shown })
    }

    /// The query twice: a verdict and a model take different ways through KLEE's chain.
    pub fn text(&self) -> String {
        let (dag, parts) = (self.query.dag(), self.query.parts());
        let verdict = self.query.edit(|_, parts| parts.arrays.clear()).to_string();
        // KLEE aborts when asked for a model against a goal that no input reaches, unless that is `false`.
        let is_trivial =
            !varying(dag)[parts.goal.index()] && !dag.value(parts.goal).is_some_and(Bv::is_zero);
        if is_trivial || parts.arrays.is_empty() {
            verdict
        } else {
            format!("{verdict}{}", self.query)
        }
    }

    /// The inputs of `original`, from the bytes of the arrays that were asked for.
    pub fn inputs(&self, original: &Query, planes: &[Vec<u8>]) -> Option<Inputs> {
        let (mut inputs, mut planes) = (Inputs::default(), planes.iter());
        for array in self.shown.iter().filter_map(|&id| original.dag().array(id)) {
            let mut cells = BTreeMap::<usize, BigUint>::new();
            for plane in 0..array.range().div_ceil(8) {
                for (index, &byte) in planes.next()?.iter().enumerate() {
                    *cells.entry(index).or_default() |= BigUint::from(byte) << (8 * plane);
                }
            }
            cells
                .into_iter()
                .for_each(|(index, cell)| inputs.set(array.name(), index.into(), cell));
        }
        Some(inputs)
    }
}

/// How many cells kleaver is told that `array` has: with narrow indices, all that they can reach.
pub fn declared_size(array: &Array) -> u64 {
    let is_narrow = array.contents().is_empty() && array.domain() <= 8;
    if is_narrow { 1 << array.domain() } else { array.size().max(1) }
}

#[derive(Default)]
struct Builder {
    dag: Dag,
    /// By term of the original. An array or version is one of bytes for each byte of its cells, low first.
    terms: Vec<Vec<Id>>,
}

impl Builder {
    fn term(&mut self, old: &Dag, id: Id) -> Vec<Id> {
        let (op, args) = match old.term(id) {
            Term::Const(value) => return vec![self.dag.constant(value.clone())],
            Term::Array(array) => return self.planes(array, id),
            Term::App(op, args) => (op, args),
        };
        let (width, last) = (old.width(id), self.terms[args[args.len() - 1].index()].clone());
        let args: Vec<Id> = args.iter().map(|arg| self.terms[arg.index()][0]).collect();
        vec![match op.shape() {
            Shape::Write => {
                let index = self.resize(Op::ZExt, 32, args[0]);
                let value = self.resize(Op::ZExt, 8 * last.len() as u32, args[1]);
                let write = |(plane, older): (u32, Id)| {
                    let byte = self.slice(8, 8 * plane, value);
                    self.dag.apply(Op::Write, &[index, byte, older])
                };
                return (0..).zip(last).map(write).collect();
            }
            Shape::Read => {
                let index = self.resize(Op::ZExt, 32, args[0]);
                let mut cell = self.dag.apply(Op::Read, &[index, last[0]]);
                for &plane in &last[1..] {
                    let byte = self.dag.apply(Op::Read, &[index, plane]);
                    cell = self.dag.apply(Op::Concat, &[byte, cell]);
                }
                self.slice(width, 0, cell)
            }
            Shape::Extract => self.slice(width, old.offset(id), args[0]),
            Shape::Extension => self.resize(op, width, args[0]),
            _ => self.apply(op, &args),
        }]
    }

    fn planes(&mut self, array: &Array, id: Id) -> Vec<Id> {
        let plane = |plane: u32| {
            let name = format!("a{}_{plane}", id.index());
            let byte = |cell: &Bv| Bv::new(8, cell.unsigned() >> (8 * plane));
            self.dag.declare(match array.contents() {
                [] => Array::symbolic(name, 32, 8, declared_size(array)),
                cells => Array::constant(name, 32, 8, &Vec::from_iter(cells.iter().map(byte))),
            })
        };
        (0..array.range().div_ceil(8)).map(plane).collect()
    }

    /// To KLEE one bit is a Boolean, which has no arithmetic or order and cannot be concatenated.
    fn apply(&mut self, op: Op, args: &[Id]) -> Id {
        use Op::*;
        let (x, y) = (args[0], args[args.len() - 1]);
        let (width, low_width) = (self.dag.width(x), self.dag.width(y));
        match op {
            NotOptimized => x,
            Neg => {
                let zero = self.dag.constant(Bv::new(width, 0));
                self.apply(Sub, &[zero, x])
            }
            Ne => {
                let args = [self.dag.constant(false), self.dag.apply(Eq, args)];
                self.dag.apply(Eq, &args)
            }
            Ugt => self.apply(Ult, &[y, x]),
            Uge => self.apply(Ule, &[y, x]),
            Sgt => self.apply(Slt, &[y, x]),
            Sge => self.apply(Sle, &[y, x]),
            Concat if width == 1 || low_width == 1 => {
                let [high, low] = [x, y].map(|part| self.resize(ZExt, width + low_width, part));
                let distance = self.dag.constant(Bv::new(width + low_width, low_width));
                let high = self.dag.apply(Shl, &[high, distance]);
                self.dag.apply(Or, &[high, low])
            }
            _ if width > 1 || matches!(op, Not | And | Or | Xor | Eq | Select) => {
                self.dag.apply(op, args)
            }
            _ => {
                let is_signed = matches!(op, SDiv | SRem | Slt | Sle);
                let x = self.resize(if is_signed || op == AShr { SExt } else { ZExt }, 8, x);
                let y = self.resize(if is_signed { SExt } else { ZExt }, 8, y);
                let result = self.dag.apply(op, &[x, y]);
                self.slice(1, 0, result)
            }
        }
    }

    fn resize(&mut self, extension: Op, width: u32, term: Id) -> Id {
        match self.dag.value(term) {
            _ if width <= self.dag.width(term) => self.slice(width, 0, term),
            // An index that is a constant must stay one, for KLEE to tell the cells apart.
            Some(value) if extension == Op::ZExt && width == 32 => {
                self.dag.constant(Bv::new(width, value.unsigned()))
            }
            _ => self.dag.extend(extension, width, term),
        }
    }

    fn slice(&mut self, width: u32, offset: u32, term: Id) -> Id {
        if width == self.dag.width(term) { term } else { self.dag.extract(width, offset, term) }
    }
}

#[cfg(test)]
mod tests {
    use kqfuzz_generators::{Case, sample_inputs};
    use quickcheck::{Gen, QuickCheck, TestResult};

    use super::*;

    #[test]
    fn the_translation_is_in_the_dialect_and_means_the_same() {
        fn property(case: Case, seed: u64) -> TestResult {
            let Some(translation) = Translation::of(&case.query) else {
                return TestResult::discard();
            };
            let (query, text) = (&translation.query, translation.text());
            let refused =
                ["(Neg", "(NotOp", "(Ne ", "(Ugt", "(Uge", "(Sgt", "(Sge", "(Add w1 ", " -"];
            let declarations = text.matches("array ").count();
            let text = text.replace(" -> ", "->");
            assert!(!refused.iter().any(|word| text.contains(word)), "{text}");
            assert_eq!(text.matches("w32->w8").count(), declarations);

            let inputs = [case.inputs.clone(), sample_inputs(&case.query, seed)];
            TestResult::from_bool(inputs.iter().all(|inputs| {
                let translated = query.evaluate_with(|plane, index| {
                    let (id, plane) = plane.name()[1..].split_once('_').unwrap();
                    let id = case.query.dag().ids().nth(id.parse().unwrap()).unwrap();
                    let cell = inputs.get(case.query.dag().array(id).unwrap(), &index.unsigned());
                    let cell = cell.map(|cell| cell.unsigned()).unwrap_or_default();
                    Bv::new(8, cell >> (8 * plane.parse::<u32>().unwrap()))
                });
                translated.is_counterexample() == case.query.evaluate(inputs).is_counterexample()
            }))
        }
        QuickCheck::new()
            .rng(Gen::from_size_and_seed(100, 1))
            .tests(1000)
            .quickcheck(property as fn(_, _) -> _);
    }
}
