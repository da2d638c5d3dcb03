//! Large queries in which one small term decides the verdict.

use kquery::{Array, Bv, Dag, Endian, Id, Op, Parts, Query};
use num_bigint::BigInt;

use crate::expression::Expression;

/// A fault's name, and a term of this width on which it goes wrong when `x` and `y` have these values.
pub type Needle = (&'static str, u32, &'static str, [i64; 2]);

pub const NEEDLES: [Needle; 12] = [
    ("udiv-self", 8, "(UDiv x x)", [0, 0]),
    ("udiv-of-product", 8, "(UDiv (Mul x 6) 6)", [100, 0]),
    ("shl-shl", 8, "(Shl (Shl x 200) 57)", [77, 0]),
    ("lshr-shl", 16, "(LShr (Shl x y) y)", [-5000, 5]),
    ("lshr-of-sum", 32, "(LShr (Add x y) 4)", [1015, 9999]),
    ("absorb-xor", 8, "(And x (Xor x y))", [0xa5, 0xf0]),
    ("mask-32", 64, "(And x 1234567890123)", [-3, 0]),
    ("sdiv-by-zero", 8, "(SDiv x y)", [-9, 0]),
    ("sdiv-by-two", 16, "(SDiv x 2)", [-77, 0]),
    ("srem-takes-divisors-sign", 8, "(SRem x 7)", [-30, 0]),
    ("offset-never-aliases", 8, "(Read (Add x y) (Write x 77 (Write x 5 a)))", [19, 0]),
    ("hang-on-own-negation", 8, "(Mul x (Neg x))", [3, 0]),
];

struct Hay {
    dag: Dag,
    random: fastrand::Rng,
    versions: Vec<Id>,
    made: Vec<Id>,
}

/// A query of about `size` operators. It is VALID for an odd `seed`, and INVALID for an even one.
pub fn haystack(&(_, width, needle, values): &Needle, size: usize, seed: u64) -> Query {
    let mut hay = Hay {
        dag: Dag::default(),
        random: fastrand::Rng::with_seed(seed),
        versions: Vec::new(),
        made: Vec::new(),
    };
    hay.versions = (0..3)
        .map(|number| hay.dag.declare(Array::symbolic(format!("in{number}"), 32, 8, 64)))
        .collect();
    let parts = [(); 3].map(|()| hay.term(8, 20));
    let others = Vec::from_iter((0..size / 40).map(|_| hay.term(8, 40)));

    let draft = Query::asking_for(&hay.dag, [&parts[..], &others].concat());
    let hidden = draft.evaluate_with(|_, _| Bv::new(8, hay.random.u8(..)));
    let mut constraints = Vec::new();
    let query = draft.edit(|dag, parts| {
        let value = |id: Id| BigInt::from(hidden.value(id).unsigned());
        let (operands, others) = parts.values.split_at(3);
        for &term in others {
            // Loose, so that a solver's time goes into reading the query and not into searching.
            // Hundreds of them take Z3 minutes all the same, unless they always hold.
            let loose = if size > 1000 { 255 } else { hay.random.u8(245..255) };
            let bound = dag.constant(hidden.value(term).clone().max(Bv::new(8, loose)));
            constraints.push(dag.apply(Op::Ule, &[term, bound]));
        }
        // The needle's operands are held to their values far from where they are used.
        for &term in operands {
            let bound = dag.constant(hidden.value(term).clone());
            constraints.push(dag.apply(Op::Eq, &[term, bound]));
        }
        hay.random.shuffle(&mut constraints);
        let wide = [0, 1, 2].map(|n| {
            if width == 8 { operands[n] } else { dag.extend(Op::ZExt, width, operands[n]) }
        });
        let [x, y] = [0, 1].map(|n| {
            let offset = dag.constant(Bv::new(width, values[n] - value(operands[n])));
            dag.apply(Op::Add, &[wide[n], offset])
        });
        let needle = build(dag, &Expression::parse_all(needle)[0], [x, y]);
        let root = dag.apply(Op::Xor, &[wide[2], needle]);
        *parts = Parts { values: vec![root], ..Parts::new(constraints, parts.goal) };
    });
    let evaluation = query.evaluate(hidden.inputs());
    query.edit(|dag, parts| {
        let root = parts.values.remove(0);
        let value = dag.constant(evaluation.value(root).clone());
        parts.goal = dag.apply(if seed % 2 == 1 { Op::Eq } else { Op::Ne }, &[root, value]);
    })
}

fn build(dag: &mut Dag, term: &Expression, [x, y]: [Id; 2]) -> Id {
    let width = dag.width(x);
    match (term.text(), term.items()) {
        ("x", _) => x,
        ("y", _) => y,
        ("a", _) => dag.declare(Array::symbolic("memory", width, width, 1)),
        (_, [op, operands @ ..]) => {
            let operands =
                Vec::from_iter(operands.iter().map(|operand| build(dag, operand, [x, y])));
            dag.apply(Op::from_name(op.text()).expect("an operator"), &operands)
        }
        _ => dag.constant(Bv::new(width, term.number())),
    }
}

impl Hay {
    fn term(&mut self, width: u32, size: usize) -> Id {
        let earlier =
            Vec::from_iter(self.made.iter().copied().filter(|&id| self.dag.width(id) == width));
        let (choice, left) = (self.random.u8(..12), self.random.usize(..size.max(1)));
        let term = match (size, choice) {
            (0, 0..3) if let Some(id) = self.random.choice(earlier) => return id,
            (0, 0..7) => return self.dag.constant(Bv::new(width, self.random.u64(..))),
            (0, _) => {
                let index = self.dag.constant(Bv::new(32, self.random.u8(..56)));
                return self.dag.read_cells(
                    Endian::Little,
                    width as usize / 8,
                    index,
                    self.versions[self.random.usize(..3)],
                );
            }
            (3.., 0) => {
                let [p, q, r] =
                    [left / 2, left - left / 2, size - 1 - left].map(|size| self.term(width, size));
                let condition = self.dag.apply(Op::Ult, &[p, q]);
                self.dag.apply(Op::Select, &[condition, r, p])
            }
            (_, 1) if width == 8 => {
                let wide = self.term(16, size - 1);
                self.dag.extract(8, self.random.u32(..=8), wide)
            }
            (_, 1) => {
                let narrow = self.term(8, size - 1);
                self.dag.extend(Op::ZExt, width, narrow)
            }
            (3.., 2) if width == 8 => {
                let [at, value] = [left, size - 1 - left].map(|size| self.term(8, size));
                let args = [self.dag.extend(Op::ZExt, 32, at), value, self.versions[0]];
                let args = [self.dag.constant(Bv::new(32, 7)), self.dag.apply(Op::Write, &args)];
                self.dag.apply(Op::Read, &args)
            }
            _ => {
                let operands = [left, size - 1 - left].map(|size| self.term(width, size));
                let ops = [Op::Add, Op::Sub, Op::Xor, Op::Xor, Op::Or];
                self.dag.apply(ops[self.random.usize(..ops.len())], &operands)
            }
        };
        self.made.extend((size <= 4).then_some(term));
        term
    }
}
