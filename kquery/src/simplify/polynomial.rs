//! Arithmetic multiplied out, to tell that two terms are equal. The result is never made a term.
//!
//! Bitwise formulas take part as sums of conjunctions, by `x | y = x + y - (x & y)` and its like.

use std::collections::BTreeMap;

use num_bigint::BigInt;

use super::annotated::AnnotatedDag;
use super::bitwise::Function;
use crate::{Bv, Id, Op, Term};

const MAX_MONOMIALS: usize = 48;
const MAX_DEGREE: usize = 8;
const MAX_EXPANDED: usize = 200;

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
enum Factor {
    /// The `And` of these terms; of one term, the term itself.
    Conjunction(Vec<Id>),
    /// `1 << term`
    PowerOfTwo(Id),
    /// The quotient that this operator gives for these operands.
    Quotient(Op, Id, Id),
}

/// The coefficient of each sorted list of factors.
#[derive(Clone, Default)]
struct Polynomial(BTreeMap<Vec<Factor>, BigInt>);

pub(super) fn are_equal(terms: &mut AnnotatedDag, x: Id, y: Id) -> bool {
    let mut expander = Expander { width: terms.dag.width(x), terms, budget: MAX_EXPANDED };
    let difference =
        expander.expand(x).zip(expander.expand(y)).map(|(x, y)| x.plus(&y, &BigInt::from(-1)));
    difference.is_some_and(|difference| {
        difference.0.into_values().all(|coefficient| Bv::new(expander.width, coefficient).is_zero())
    })
}

impl Polynomial {
    fn constant(value: impl Into<BigInt>) -> Self {
        Self(BTreeMap::from([(Vec::new(), value.into())]))
    }

    fn factor(factor: Factor) -> Self {
        Self(BTreeMap::from([(vec![factor], BigInt::from(1))]))
    }

    /// `self + scale * other`
    fn plus(mut self, other: &Self, scale: &BigInt) -> Self {
        for (factors, coefficient) in &other.0 {
            *self.0.entry(factors.clone()).or_default() += coefficient * scale;
        }
        self.0.retain(|_, coefficient| *coefficient != BigInt::ZERO);
        self
    }

    fn times(&self, other: &Self) -> Option<Self> {
        let mut product = Self::default();
        for ((left, x), (right, y)) in
            self.0.iter().flat_map(|left| other.0.iter().map(move |right| (left, right)))
        {
            let mut factors = [left.as_slice(), right].concat();
            factors.sort();
            (factors.len() <= MAX_DEGREE && product.0.len() <= MAX_MONOMIALS).then_some(())?;
            *product.0.entry(factors).or_default() += x * y;
        }
        Some(product)
    }
}

struct Expander<'a> {
    terms: &'a mut AnnotatedDag,
    width: u32,
    /// Bounds the work, and so the depth of recursion.
    budget: usize,
}

impl Expander<'_> {
    fn expand(&mut self, id: Id) -> Option<Polynomial> {
        self.budget = self.budget.checked_sub(1)?;
        let (one, minus_one) = (BigInt::from(1), BigInt::from(-1));
        Some(match self.terms.dag.term(id) {
            Term::Const(value) => Polynomial::constant(value.signed()),
            Term::App(Op::Add, &[x, y]) => self.expand(x)?.plus(&self.expand(y)?, &one),
            Term::App(Op::Sub, &[x, y]) => self.expand(x)?.plus(&self.expand(y)?, &minus_one),
            Term::App(Op::Neg, &[x]) => Polynomial::default().plus(&self.expand(x)?, &minus_one),
            Term::App(Op::Mul, &[x, y]) => self.expand(x)?.times(&self.expand(y)?)?,
            Term::App(Op::Shl, &[x, y]) => {
                self.expand(x)?.times(&Polynomial::factor(Factor::PowerOfTwo(y)))?
            }
            Term::App(op @ (Op::UDiv | Op::SDiv), &[x, y]) => {
                Polynomial::factor(Factor::Quotient(op, x, y))
            }
            Term::App(op @ (Op::URem | Op::SRem), &[x, y]) => {
                let quotient =
                    Factor::Quotient(if op == Op::URem { Op::UDiv } else { Op::SDiv }, x, y);
                self.expand(x)?
                    .plus(&self.expand(y)?.times(&Polynomial::factor(quotient))?, &minus_one)
            }
            _ => match Function::of(self.terms, id) {
                Some(function) => self.bitwise(&function)?,
                None => Polynomial::factor(Factor::Conjunction(vec![id])),
            },
        })
    }

    /// A formula with masks is a sum of pure formulas, each under the bits where it applies.
    fn bitwise(&mut self, function: &Function) -> Option<Polynomial> {
        let mut regions = vec![BigInt::from(Bv::new(self.width, -1).unsigned())];
        for row in &function.rows {
            let row = BigInt::from(row.unsigned());
            regions = regions
                .iter()
                .flat_map(|region| [region & &row, region & !&row])
                .filter(|region| *region != BigInt::ZERO)
                .collect();
        }
        let mut sum = Polynomial::default();
        for region in regions {
            let lowest = region.trailing_zeros()?;
            let mut weights: Vec<i32> =
                function.rows.iter().map(|row| row.bits().bit(lowest).into()).collect();
            // Inclusion and exclusion turn a truth table into the weights of conjunctions.
            for atom in (0..function.atoms.len()).map(|position| 1 << position) {
                (0..weights.len())
                    .filter(|row| row & atom != 0)
                    .for_each(|row| weights[row] -= weights[row ^ atom]);
            }
            for (row, weight) in weights.into_iter().enumerate().filter(|&(_, weight)| weight != 0)
            {
                let atoms = function
                    .atoms
                    .iter()
                    .enumerate()
                    .filter(|(position, _)| row >> position & 1 == 1);
                sum = sum.plus(
                    &self.conjunction(atoms.map(|(_, &atom)| atom).collect(), &region)?,
                    &weight.into(),
                );
            }
        }
        Some(sum)
    }

    fn conjunction(&mut self, mut atoms: Vec<Id>, mask: &BigInt) -> Option<Polynomial> {
        if atoms.is_empty() {
            return Some(Polynomial::constant(mask.clone()));
        }
        // A mask and its opposite make up the whole, so only those without the sign bit are needed.
        if mask.bit(u64::from(self.width) - 1) {
            let opposite = BigInt::from(Bv::new(self.width, !mask).unsigned());
            let outside = if opposite == BigInt::ZERO {
                Polynomial::default()
            } else {
                self.conjunction(atoms.clone(), &opposite)?
            };
            let whole = if let [only] = atoms[..] {
                self.expand(only)?
            } else {
                Polynomial::factor(Factor::Conjunction(atoms))
            };
            return Some(whole.plus(&outside, &BigInt::from(-1)));
        }
        atoms.push(self.terms.number(self.width, mask.clone()));
        Some(Polynomial::factor(Factor::Conjunction(atoms)))
    }
}
