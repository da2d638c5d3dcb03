//! The reference evaluator: the manual, in whole-number arithmetic.
//!
//! It judges the simplifier and the solvers, so it shares no arithmetic with either.
//! Each operator gives an integer, of which the result is the low bits.

use num_bigint::BigInt;

use crate::{Array, Bv, Dag, Id, Inputs, Op, Query, Term};

/// The value of every expression of a query, on one input.
#[derive(Clone, Debug)]
pub struct Evaluation<'a> {
    query: &'a Query,
    /// By term. Versions have no value.
    values: Vec<Option<Bv>>,
    inputs: Inputs,
}

impl Query {
    /// Evaluates the query on `inputs`.
    pub fn evaluate(&self, inputs: &Inputs) -> Evaluation<'_> {
        self.evaluate_with(|array, index| {
            inputs.get(array, index.bits()).unwrap_or_else(|| Bv::new(array.range(), 0))
        })
    }

    /// Evaluates the query, asking `choose` for each input cell when it is first read.
    pub fn evaluate_with(&self, mut choose: impl FnMut(&Array, &Bv) -> Bv) -> Evaluation<'_> {
        let dag = self.dag();
        let mut state = Evaluation { query: self, values: Vec::new(), inputs: Inputs::default() };
        for id in dag.ids() {
            let value = match dag.term(id) {
                Term::Const(value) => Some(value.clone()),
                Term::Array(_) => None,
                Term::App(op, args) => {
                    let number = state.apply(id, op, args, &mut choose);
                    number.map(|number| Bv::new(dag.width(id), number))
                }
            };
            state.values.push(value);
        }
        state
    }
}

impl Evaluation<'_> {
    /// An expression's value.
    ///
    /// # Panics
    /// If `id` is a version.
    pub fn value(&self, id: Id) -> &Bv {
        self.values[id.index()].as_ref().expect("a version has no value")
    }

    /// The input cells that were read.
    pub fn inputs(&self) -> &Inputs {
        &self.inputs
    }

    /// Whether every constraint is true.
    pub fn satisfies_constraints(&self) -> bool {
        self.query.parts().constraints.iter().all(|&id| !self.value(id).is_zero())
    }

    /// Whether this input shows that the query is INVALID.
    pub fn is_counterexample(&self) -> bool {
        self.satisfies_constraints() && self.value(self.query.parts().goal).is_zero()
    }

    /// Whether some divisor is zero, even in an arm that a `Select` does not take.
    /// The manual calls such an evaluation undefined; the values here are SMT-LIB's.
    pub fn divides_by_zero(&self) -> bool {
        let dag = self.query.dag();
        dag.ids().any(|id| match dag.term(id) {
            Term::App(op, &[_, divisor]) => op.divides() && self.value(divisor).is_zero(),
            _ => false,
        })
    }

    /// Constraints that give every cell that was read its value here.
    /// They are built in `dag`, which must be a copy of the query's, as in [`Query::edit`].
    pub fn pin_inputs(&self, dag: &mut Dag) -> Vec<Id> {
        self.query
            .arrays()
            .flat_map(|(id, array)| dag.pin_cells(id, self.inputs.cells_of(array)))
            .collect()
    }

    fn apply(
        &mut self,
        id: Id,
        op: Op,
        args: &[Id],
        choose: &mut impl FnMut(&Array, &Bv) -> Bv,
    ) -> Option<BigInt> {
        let dag = self.query.dag();
        let unsigned = |n: usize| BigInt::from(self.value(args[n]).unsigned());
        let signed = |n: usize| {
            let width = dag.width(args[n]);
            let is_negative = unsigned(n) >= power_of_two(width - 1);
            if is_negative { unsigned(n) - power_of_two(width) } else { unsigned(n) }
        };
        let is_zero = |n: usize| self.value(args[n]).is_zero();
        // A shift by more than the width is a shift by the width.
        let distance = || u32::try_from(unsigned(1)).unwrap_or(u32::MAX).min(dag.width(id));

        Some(match op {
            Op::Add => unsigned(0) + unsigned(1),
            Op::Sub => unsigned(0) - unsigned(1),
            Op::Mul => unsigned(0) * unsigned(1),
            Op::Neg => -unsigned(0),

            Op::UDiv if is_zero(1) => BigInt::from(-1),
            Op::SDiv if is_zero(1) => BigInt::from(if signed(0) < BigInt::ZERO { 1 } else { -1 }),
            Op::URem | Op::SRem if is_zero(1) => unsigned(0),
            // `/` rounds toward zero, and `%` takes the sign of the dividend.
            Op::UDiv => unsigned(0) / unsigned(1),
            Op::URem => unsigned(0) % unsigned(1),
            Op::SDiv => signed(0) / signed(1),
            Op::SRem => signed(0) % signed(1),

            Op::Not => !unsigned(0),
            Op::And => unsigned(0) & unsigned(1),
            Op::Or => unsigned(0) | unsigned(1),
            Op::Xor => unsigned(0) ^ unsigned(1),
            Op::Shl => unsigned(0) << distance(),
            Op::LShr => unsigned(0) >> distance(),
            // `>>` rounds down, which is to fill with the sign.
            Op::AShr => signed(0) >> distance(),

            Op::Eq => BigInt::from(unsigned(0) == unsigned(1)),
            Op::Ne => BigInt::from(unsigned(0) != unsigned(1)),
            Op::Ult => BigInt::from(unsigned(0) < unsigned(1)),
            Op::Ule => BigInt::from(unsigned(0) <= unsigned(1)),
            Op::Ugt => BigInt::from(unsigned(0) > unsigned(1)),
            Op::Uge => BigInt::from(unsigned(0) >= unsigned(1)),
            Op::Slt => BigInt::from(signed(0) < signed(1)),
            Op::Sle => BigInt::from(signed(0) <= signed(1)),
            Op::Sgt => BigInt::from(signed(0) > signed(1)),
            Op::Sge => BigInt::from(signed(0) >= signed(1)),

            Op::Concat => unsigned(0) * power_of_two(dag.width(args[1])) + unsigned(1),
            Op::Extract => unsigned(0) / power_of_two(dag.offset(id)),
            Op::ZExt | Op::NotOptimized => unsigned(0),
            Op::SExt => signed(0),

            Op::Select if is_zero(0) => unsigned(2),
            Op::Select => unsigned(1),
            Op::Read => self.read(dag, args[0], args[1], choose).unsigned().into(),
            Op::Write => return None,
        })
    }

    /// The newest write to the index, or else the declared value, or else an input.
    fn read(
        &mut self,
        dag: &Dag,
        index: Id,
        mut version: Id,
        choose: &mut impl FnMut(&Array, &Bv) -> Bv,
    ) -> Bv {
        let index = self.value(index).clone();
        while let Term::App(Op::Write, &[at, value, older]) = dag.term(version) {
            if *self.value(at) == index {
                return self.value(value).clone();
            }
            version = older;
        }
        let array = dag.array(version).expect("reads are from versions");
        let known = array.cell(&index).cloned().or_else(|| self.inputs.get(array, index.bits()));
        known.unwrap_or_else(|| {
            let value = Bv::new(array.range(), choose(array, &index).unsigned());
            self.inputs.set(array.name(), index.unsigned(), value.unsigned());
            value
        })
    }
}

fn power_of_two(exponent: u32) -> BigInt {
    BigInt::from(1) << exponent
}
