//! All terms of two operators whose constants are usual ones, or near misses of those.
//!
//! Drawn at random, the likely ones would come again and again before the others came once. Those that
//! have the same inner operator come in one query, where a simplifier has to deal with that only once.

use std::sync::LazyLock;

use kquery::{Bv, Id, Op, Shape};

use super::constants::{self, is_shift};
use super::writer::{STRIDE, Writer, partners};

/// An inner term has about so many operators to go on top.
const OUTER_OPERATORS: usize = 144;
const ARITHMETIC: [Op; 13] = {
    use Op::*;
    [Add, Sub, Mul, UDiv, URem, SDiv, SRem, And, Or, Xor, Shl, LShr, AShr]
};

/// What is done to a term.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Layer {
    ConstantFirst(Op, i128),
    ConstantLast(Op, i128),
    /// The other operand is the term's own input, as in a check for overflow.
    InputFirst(Op),
    InputLast(Op),
    /// To this width.
    Cast(Op, u32),
    /// This width, from this offset.
    Slice(u32, u32),
}

/// The inner layers, each with the width of its input. Those of an earlier tier are likelier to matter.
static TIERS: LazyLock<[Vec<(u32, Layer)>; 3]> = LazyLock::new(|| {
    let at = |widths: &[u32], layers: fn(u32) -> Vec<Layer>| {
        let placed = |&width: &u32| layers(width).into_iter().map(move |layer| (width, layer));
        Vec::from_iter(widths.iter().flat_map(placed))
    };
    [
        [at(&[32, 64], usual), at(&[8, 16, 32, 64], casts)].concat(),
        [at(&[32], near_misses), at(&[8], usual)].concat(),
        [at(&[64, 8], near_misses), at(&[16], usual), at(&[16], near_misses)].concat(),
    ]
});

impl Writer<'_, '_> {
    /// About `count` terms. Consecutive positions go through all, in an order that depends on `seed`.
    /// After that, the inner constants are drawn.
    pub(super) fn pairs(&mut self, seed: u64, position: u64, count: usize) -> Vec<Id> {
        let parts = OUTER_OPERATORS.div_ceil(count);
        let cycle = TIERS.iter().map(Vec::len).sum::<usize>() * parts;
        let (mut tier, mut rest) = (0, (position % cycle as u64) as usize);
        while rest >= TIERS[tier].len() * parts {
            rest -= TIERS[tier].len() * parts;
            tier += 1;
        }
        let tier = &TIERS[tier];
        let place = (u128::from(seed) << 20) + rest as u128 * STRIDE;
        let place = (place % (tier.len() * parts) as u128) as usize;

        let (width, layer) = tier[place / parts];
        let input = self.input(width, 0);
        let inner = match layer {
            Layer::ConstantFirst(op, _) | Layer::ConstantLast(op, _)
                if position >= cycle as u64 =>
            {
                self.beside_constant(op, input)
            }
            _ => self.covered(input, layer),
        };
        let outer = self.outer_layers(inner).into_iter().skip(place % parts).step_by(parts);
        outer.map(|layer| self.covered(inner, layer)).collect()
    }

    fn outer_layers(&self, inner: Id) -> Vec<Layer> {
        let width = self.dag.width(inner);
        let related = |op: Op| constants::related(op, self.dag, inner);
        let (mut layers, mut bounds) = (casts(width), related(Op::Eq));
        // There are few promotions, so each can have every constant.
        if self.dag.op(inner).is_some_and(|op| op.shape() == Shape::Extension) {
            layers.extend([usual(width), near_misses(width)].concat());
            bounds.extend(constants::usual(Op::Eq, width));
        }
        // A range mostly ends at the first of them.
        let beside = bounds.first().into_iter().flat_map(|&c| [c - 2, c + 1]);
        for bound in bounds.iter().copied().chain(beside).chain([0, 1, -1, 10]) {
            let bound = wrapped(width, bound);
            layers.push(Layer::ConstantFirst(Op::Eq, bound));
            for op in [Op::Ult, Op::Ule, Op::Slt, Op::Sle] {
                layers.extend([Layer::ConstantFirst(op, bound), Layer::ConstantLast(op, bound)]);
            }
        }
        for &op in self.dag.op(inner).map_or(&[][..], partners) {
            let values = related(op).into_iter().chain(constants::commonest(op));
            layers.extend(values.map(|value| with(op, width, value)));
        }
        for op in [Op::Eq, Op::Ult, Op::Ule, Op::Slt, Op::Sle, Op::Sub] {
            layers.extend([Layer::InputFirst(op), Layer::InputLast(op)]);
        }
        // Each of the other operators comes once.
        let first = bounds.first().map_or(1, |&bound| bound);
        let is_binary = |op: &&Op| matches!(op.shape(), Shape::Binary | Shape::Comparison);
        layers.extend(Op::ALL.iter().filter(is_binary).map(|&op| with(op, width, first)));
        distinct(layers)
    }

    fn covered(&mut self, term: Id, layer: Layer) -> Id {
        let width = self.dag.width(term);
        match layer {
            Layer::ConstantFirst(op, value) => {
                let constant = self.dag.constant(Bv::new(width, value));
                self.dag.apply(op, &[constant, term])
            }
            Layer::ConstantLast(op, value) => {
                let constant = self.dag.constant(Bv::new(width, value));
                self.dag.apply(op, &[term, constant])
            }
            Layer::InputFirst(op) => {
                let input = self.input(width, 0);
                self.dag.apply(op, &[input, term])
            }
            Layer::InputLast(op) => {
                let input = self.input(width, 0);
                self.dag.apply(op, &[term, input])
            }
            Layer::Cast(op, width) => self.dag.extend(op, width, term),
            Layer::Slice(width, offset) => self.dag.extract(width, offset, term),
        }
    }
}

fn usual(width: u32) -> Vec<Layer> {
    inner_layers(width, |value| vec![value])
}

/// One more, one less, and twice as much.
fn near_misses(width: u32) -> Vec<Layer> {
    let (usual, mut layers) =
        (usual(width), inner_layers(width, |value| vec![value - 1, value + 1, 2 * value]));
    layers.retain(|layer| usual.binary_search(layer).is_err());
    layers
}

fn inner_layers(width: u32, vary: fn(i128) -> Vec<i128>) -> Vec<Layer> {
    let of = |op: Op| {
        let values = constants::usual(op, width).into_iter().flat_map(vary);
        let fits = move |value: &i128| match is_shift(op) {
            true => (1..=width.into()).contains(value),
            false => value.unsigned_abs() >> width == 0,
        };
        values.filter(fits).map(move |value| with(op, width, value))
    };
    distinct(ARITHMETIC.into_iter().flat_map(of).collect())
}

/// C casts to the same width and to fewer bits too, and so may a query.
fn casts(width: u32) -> Vec<Layer> {
    let casts =
        [32, 64].into_iter().flat_map(|to| [Op::ZExt, Op::SExt].map(|op| Layer::Cast(op, to)));
    let slices = [(8, 0), (8, 8), (16, 0), (32, 0), (32, 32)].into_iter();
    let slices = slices.filter(|&(part, offset)| part < width && part + offset <= width);
    casts.chain(slices.map(|(part, offset)| Layer::Slice(part, offset))).collect()
}

/// KLEE puts a constant first where it can.
fn with(op: Op, width: u32, value: i128) -> Layer {
    match op.commutes() {
        true => Layer::ConstantFirst(op, wrapped(width, value)),
        false => Layer::ConstantLast(op, wrapped(width, value)),
    }
}

fn wrapped(width: u32, value: i128) -> i128 {
    value & ((1 << width) - 1)
}

fn distinct(mut layers: Vec<Layer>) -> Vec<Layer> {
    layers.sort();
    layers.dedup();
    layers
}
