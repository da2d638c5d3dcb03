//! Where each bit of a term comes from, to tell that two terms are equal.
//!
//! A bit is an exclusive-or of conjunctions of other terms' bits. One that takes more than a few
//! conjunctions stands for itself, so this follows shifts, masks and short carries, and never searches.

use std::collections::BTreeSet;

use rustc_hash::FxHashMap;

use super::annotated::AnnotatedDag;
use crate::{Id, Op, Term};

const MAX_CONJUNCTIONS: usize = 8;
const MAX_WIDTH: u32 = 256;

/// A term, and a position in it.
type Wire = (Id, u32);

/// `None` is a bit that is too involved to follow.
type Bit = Option<BTreeSet<BTreeSet<Wire>>>;

fn constant(value: bool) -> Bit {
    Some(value.then(BTreeSet::new).into_iter().collect())
}

fn xor(x: &Bit, y: &Bit) -> Bit {
    Some(x.as_ref()? ^ y.as_ref()?).filter(|bit| bit.len() <= MAX_CONJUNCTIONS)
}

fn and(x: &Bit, y: &Bit) -> Bit {
    if [x, y].contains(&&constant(false)) {
        return constant(false);
    }
    let mut product = BTreeSet::new();
    for left in x.as_ref()? {
        for conjunction in y.as_ref()?.iter().map(|right| left | right) {
            if !product.remove(&conjunction) {
                product.insert(conjunction);
            }
        }
    }
    Some(product).filter(|bit| bit.len() <= MAX_CONJUNCTIONS)
}

fn not(x: &Bit) -> Bit {
    xor(x, &constant(true))
}

fn or(x: &Bit, y: &Bit) -> Bit {
    not(&and(&not(x), &not(y)))
}

/// `x + y`, or `x - y`.
fn add(x: &[Bit], y: &[Bit], subtracts: bool) -> Vec<Bit> {
    let mut carry = constant(false);
    let full_adder = |(x, y): (&Bit, &Bit)| {
        let (sum, x) = (xor(&xor(x, y), &carry), if subtracts { not(x) } else { x.clone() });
        carry = xor(&and(&x, y), &and(&carry, &xor(&x, y)));
        sum
    };
    x.iter().zip(y).map(full_adder).collect()
}

/// `width` bits of `x` from `offset` on, with zeros below it and `fill` above.
fn window(x: &[Bit], offset: i64, width: u32, fill: &Bit) -> Vec<Bit> {
    let bit = |position: i64| {
        usize::try_from(position)
            .map_or(constant(false), |position| x.get(position).unwrap_or(fill).clone())
    };
    (offset..offset + i64::from(width)).map(bit).collect()
}

/// The bits of the terms of one small cone.
pub(super) struct Wiring(FxHashMap<Id, Vec<Bit>>);

impl Wiring {
    /// `cone` lists operands before their users. A term whose operands are not listed stands for itself.
    pub fn of(terms: &mut AnnotatedDag, cone: &[Id]) -> Self {
        let mut wiring = Self(FxHashMap::default());
        for &id in cone {
            let width = terms.dag.width(id);
            if width > MAX_WIDTH {
                continue;
            }
            let followed = wiring.follow(terms, id).unwrap_or_else(|| vec![None; width as usize]);
            let facts = terms.facts(id);
            let settle = |(bit, position): (Bit, u32)| match (
                facts.zeros.bit(position.into()),
                facts.ones.bit(position.into()),
            ) {
                (false, false) => {
                    bit.or_else(|| Some(BTreeSet::from([BTreeSet::from([(id, position)])])))
                }
                (_, is_one) => constant(is_one),
            };
            wiring.0.insert(id, followed.into_iter().zip(0..).map(settle).collect());
        }
        wiring
    }

    pub fn are_equal(&self, x: Id, y: Id) -> bool {
        self.0.get(&x).is_some_and(|bits| self.0.get(&y) == Some(bits))
    }

    fn follow(&self, terms: &AnnotatedDag, id: Id) -> Option<Vec<Bit>> {
        let dag = &terms.dag;
        let Term::App(op, args) = dag.term(id) else { return None };
        let (width, last, zero) = (dag.width(id), args[args.len() - 1], constant(false));
        let (x, y) = (self.0.get(&args[0])?, self.0.get(&last)?);
        let each = |gate: fn(&Bit, &Bit) -> Bit| x.iter().zip(y).map(|(x, y)| gate(x, y)).collect();
        let distance =
            || Some(i64::try_from(dag.value(last)?.bits()).unwrap_or(i64::MAX).min(width.into()));
        let exponent = || {
            dag.value(last).filter(|value| value.bits().count_ones() == 1)?.bits().trailing_zeros()
        };
        let zeros = || vec![constant(false); x.len()];
        Some(match op {
            Op::Not => x.iter().map(not).collect(),
            Op::And => each(and),
            Op::Or => each(or),
            Op::Xor => each(xor),
            Op::Add | Op::Sub => add(x, y, op == Op::Sub),
            Op::Neg => add(&zeros(), x, true),
            Op::Mul => x.iter().zip(0..).filter(|(bit, _)| **bit != zero).fold(
                zeros(),
                |sum, (bit, position)| {
                    add(
                        &sum,
                        &Vec::from_iter(
                            window(y, -position, width, &zero).iter().map(|other| and(bit, other)),
                        ),
                        false,
                    )
                },
            ),
            Op::Shl => window(x, -distance()?, width, &zero),
            Op::LShr => window(x, distance()?, width, &zero),
            Op::AShr => window(x, distance()?, width, x.last()?),
            Op::UDiv => window(x, exponent()? as i64, width, &zero),
            Op::URem => window(&x[..exponent()? as usize], 0, width, &zero),
            Op::Concat => [y.as_slice(), x].concat(),
            Op::Extract | Op::ZExt => window(x, dag.offset(id).into(), width, &zero),
            Op::SExt => window(x, 0, width, x.last()?),
            Op::Select => self
                .0
                .get(&args[1])?
                .iter()
                .zip(y)
                .map(|(then, otherwise)| xor(otherwise, &and(&x[0], &xor(then, otherwise))))
                .collect(),
            _ => return None,
        })
    }
}
