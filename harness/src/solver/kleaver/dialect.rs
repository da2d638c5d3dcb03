//! A query in the part of KQuery that kleaver takes, with the same meaning.
//!
//! Only what kleaver refuses or aborts on is respelled, so that its own rewrites stay under test.

use std::collections::BTreeMap;
use std::sync::LazyLock;

use kqfuzz_generators::klee::guards::declared_size;
use kquery::{Array, Bv, Dag, Id, Inputs, Op, Parts, Query, Shape, Term};
use num_bigint::BigUint;
use regex::Regex;

pub struct Translation {
    pub dag: Dag,
    pub parts: Parts,
    /// Those of all arrays that have inputs, in order.
    pub planes: Vec<Id>,
}

impl Translation {
    /// `None` if an array's indices are too wide. KLEE's solvers do not have `all_comparisons`.
    pub fn of(original: &Query, all_comparisons: bool) -> Option<Self> {
        if original.arrays().any(|(_, array)| array.domain() > 32) {
            return None;
        }
        let (old, mut builder) =
            (original.dag(), Builder { all_comparisons, ..Builder::default() });
        for id in old.ids() {
            let parts = builder.term(old, id);
            builder.terms.push(parts);
        }
        let Builder { dag, terms, .. } = builder;
        let planes_of = |id: Id| terms[id.index()].clone();
        let arrays = original.parts().arrays.iter().copied().flat_map(planes_of).collect();
        let parts = Parts { arrays, ..original.parts().map(|id| terms[id.index()][0]) };
        Some(Self {
            dag,
            parts,
            planes: symbolic(original).flat_map(|(id, _)| planes_of(id)).collect(),
        })
    }

    /// The inputs of `original`, from the bytes of its planes.
    pub fn inputs(original: &Query, planes: &[Vec<u8>]) -> Option<Inputs> {
        let (mut inputs, mut planes) = (Inputs::default(), planes.iter());
        for (_, array) in symbolic(original) {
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

fn symbolic(query: &Query) -> impl Iterator<Item = (Id, &Array)> {
    query.arrays().filter(|(_, array)| array.contents().is_empty())
}

/// The query of a [`Translation`].
pub fn in_dialect(query: &Query, all_comparisons: bool) -> Option<Query> {
    let Translation { dag, parts, .. } = Translation::of(query, all_comparisons)?;
    Some(Query::new(&dag, &parts))
}

/// The same query, with only such names as the manual and kleaver both allow.
pub fn with_plain_names(query: &Query) -> Query {
    query.rewrite(|dag, id, _| {
        let Term::Array(array) = dag.term(id) else { return None };
        Some(dag.declare(array.like(
            plain(array.name()),
            array.domain(),
            array.range(),
            array.size(),
        )))
    })
}

fn plain(name: &str) -> String {
    static RESERVED: LazyLock<Regex> = LazyLock::new(|| {
        let words = "array|query|symbolic|true|false|declare|define|def|var";
        Regex::new(&format!(r"^([0-9.]|({words}|[iw]\d+|fp\d+(\..*)?)$)")).expect("a valid pattern")
    });
    let name = name.replace(|c: char| !c.is_ascii_alphanumeric() && c != '.', "_");
    if RESERVED.is_match(&name) { format!("_{name}") } else { name }
}

#[derive(Default)]
struct Builder {
    all_comparisons: bool,
    dag: Dag,
    /// By term of the original. An array or version is one of bytes for each byte of its cells, low first.
    terms: Vec<Vec<Id>>,
}

impl Builder {
    fn term(&mut self, old: &Dag, id: Id) -> Vec<Id> {
        let (op, args) = match old.term(id) {
            Term::Const(value) => return vec![self.dag.constant(value.clone())],
            Term::Array(array) => return self.planes(array),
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

    fn planes(&mut self, array: &Array) -> Vec<Id> {
        let plane = |plane: u32| {
            let name = plain(array.name());
            let name = if array.range() > 8 { format!("{name}_{plane}") } else { name };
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
            Ne | Ugt | Uge | Sgt | Sge if self.all_comparisons && width > 1 => {
                self.dag.apply(op, args)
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
            let original = with_plain_names(&case.query);
            let Some(query) = in_dialect(&original, false) else { return TestResult::discard() };
            let text = query.to_string();
            let refused =
                ["(Neg", "(NotOp", "(Ne ", "(Ugt", "(Uge", "(Sgt", "(Sge", "(Add w1 ", " -"];
            let declarations = text.matches("array ").count();
            let text = text.replace(" -> ", "->");
            assert!(!refused.iter().any(|word| text.contains(word)), "{text}");
            assert_eq!(text.matches("w32->w8").count(), declarations);

            let inputs = [case.inputs.clone(), sample_inputs(&original, seed)];
            TestResult::from_bool(inputs.iter().all(|inputs| {
                let named = |name: &str| original.arrays().find(|(_, array)| array.name() == name);
                let translated = query.evaluate_with(|plane, index| {
                    let (name, plane) = match named(plane.name()) {
                        Some(_) => (plane.name(), "0"),
                        None => plane.name().rsplit_once('_').unwrap(),
                    };
                    let cell = inputs.get(named(name).unwrap().1, &index.unsigned());
                    let cell = cell.map(|cell| cell.unsigned()).unwrap_or_default();
                    Bv::new(8, cell >> (8 * plane.parse::<u32>().unwrap()))
                });
                translated.is_counterexample() == original.evaluate(inputs).is_counterexample()
            }))
        }
        QuickCheck::new()
            .rng(Gen::from_size_and_seed(100, 1))
            .tests(1000)
            .quickcheck(property as fn(_, _) -> _);
    }
}
