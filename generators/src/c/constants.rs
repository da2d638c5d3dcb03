//! The constants that programs use, by what they use them for. One that is listed twice is twice as likely.

use kquery::{Dag, Id, Op, Shape};

use super::dictionary::{Dictionary, number};
use crate::dice::Dice;

/// Sizes of types and pages, and units of time and of decimal numbers.
const SCALES: &[i128] = &[
    2,
    2,
    2,
    2,
    3,
    3,
    4,
    4,
    5,
    6,
    7,
    8,
    8,
    8,
    9,
    10,
    10,
    10,
    12,
    16,
    16,
    24,
    32,
    60,
    60,
    64,
    100,
    100,
    128,
    255,
    256,
    256,
    365,
    512,
    1000,
    1000,
    1024,
    3600,
    4096,
    4096,
    65536,
    86400,
    1_000_000,
    1_000_000_000,
    1,
    -1,
    -1,
    -2,
];
/// Those of hashes, and of divisions that a compiler has turned into products.
const MULTIPLIERS: &[i128] =
    &[31, 33, 0x0101_0101, 0x0100_0193, 0x9e37_79b9, 0xaaaa_aaab, 0xcccc_cccd, 0x5555_5556];
const MASKS: &[i128] = &[
    1,
    1,
    1,
    3,
    7,
    7,
    15,
    15,
    31,
    63,
    127,
    128,
    255,
    255,
    255,
    255,
    256,
    4095,
    0x7fff,
    0x8000,
    0xff00,
    0xffff,
    0xffff,
    0xff_0000,
    0xff00_0000,
    0xffff_0000,
    0xffff_ffff,
    32,
    0x5555_5555_5555_5555,
    0x0f0f_0f0f_0f0f_0f0f,
    -1,
    -2,
    -4,
    -8,
    -8,
    -16,
    -16,
    -256,
    -4096,
];
/// Steps, offsets of fields, and characters.
const OFFSETS: &[i128] =
    &[1, 1, 1, 1, 1, -1, -1, -1, 2, 3, 4, 7, 8, 10, 15, 16, 32, 48, -48, 128, 255];
const BOUNDS: &[i128] =
    &[0, 0, 0, 0, 0, 0, 1, 1, -1, -1, 2, 9, 10, 32, 100, 127, 128, 255, 255, 256, 65535];
const DISTANCES: &[i128] = &[1, 1, 1, 2, 2, 3, 4, 4, 5, 7, 8, 8, 8, 12, 16, 16, 24, 32];

/// One for `op` to combine with `term`.
pub fn beside(
    dice: &mut Dice<'_, '_>,
    dictionary: &Dictionary,
    op: Op,
    (dag, term): (&Dag, Id),
) -> i128 {
    let (related, width) = (related(op, dag, term), dag.width(term));
    match dice.try_pick(&related) {
        Some(_) if op.shape() == Shape::Comparison && dice.percent(22) => 0,
        Some(related) if dice.percent(if op.shape() == Shape::Comparison { 75 } else { 55 }) => {
            related
        }
        _ => any(dice, dictionary, op, width),
    }
}

pub fn any(dice: &mut Dice<'_, '_>, dictionary: &Dictionary, op: Op, width: u32) -> i128 {
    for (own, share) in [(&dictionary.listed, 30), (&dictionary.constants, 15)] {
        if !own.is_empty() && dice.percent(share) {
            return dice.pick(own) + dice.pick(&[0, 0, 0, 0, 0, 0, -1, 1]);
        }
    }
    let (bits, sign) = (width.min(64), 1 << (width.min(64) - 1));
    let usual = match op {
        _ if is_shift(op) && dice.percent(90) => {
            let (listed, width) = (dice.pick(DISTANCES), i128::from(width));
            let any = dice.within(0..=bits).into();
            return dice.pick(&[
                listed,
                listed,
                listed,
                listed,
                listed,
                width - 1,
                width - 1,
                width,
                any,
            ]);
        }
        Op::Mul if dice.percent(8) => MULTIPLIERS,
        _ => listed(op),
    };
    match dice.within(0..=31) {
        0..23 => dice.pick(usual),
        24 | 25 => dice.pick(&[sign, sign, sign - 1, sign - 1, 0, -1]),
        23 | 26 => dice.pick(usual) + dice.pick(&[-1, 1]),
        27 | 28 => {
            let other = dice.pick(&[SCALES, MASKS]);
            dice.pick(other) * dice.pick(&[1, 1, 1, -1])
        }
        29 => (1 << dice.within(0..=bits - 1)) - dice.pick(&[0, 0, 1]),
        30 => dice.within(0..=127).into(),
        _ => i128::try_from(dice.bits(bits)).unwrap_or_default(),
    }
}

fn listed(op: Op) -> &'static [i128] {
    match op {
        _ if is_shift(op) => DISTANCES,
        _ if op == Op::Mul || op.divides() => SCALES,
        Op::And | Op::Or | Op::Xor => MASKS,
        Op::Add | Op::Sub => OFFSETS,
        _ => BOUNDS,
    }
}

/// All that are listed for `op`, and the ends of the signed range or of the distances.
pub fn usual(op: Op, width: u32) -> Vec<i128> {
    let end = if is_shift(op) { width.into() } else { 1 << (width - 1) };
    [listed(op), &[end, end - 1]].concat()
}

/// Those that are listed more than once.
pub fn commonest(op: Op) -> impl Iterator<Item = i128> {
    listed(op).windows(2).filter(|pair| pair[0] == pair[1]).map(|pair| pair[0])
}

/// The numbers that a rewrite of `outer` over `term` may be about: its own constant, and the ends of its range.
pub fn related(outer: Op, dag: &Dag, term: Id) -> Vec<i128> {
    let (Some(op), args, width) = (dag.op(term), dag.args(term), dag.width(term).min(64)) else {
        return Vec::new();
    };
    let (ones, sign) = ((1i128 << width) - 1, 1i128 << (width - 1));
    let constant = args.iter().find_map(|&arg| dag.value(arg)).map(number);
    match (op, constant) {
        (Op::Read, _) => Vec::new(),
        _ if matches!(op.shape(), Shape::Extension | Shape::Extract) => {
            let narrow = width.min(dag.width(args[0]));
            let (size, half) = (1 << narrow, 1 << (narrow - 1));
            vec![size - 1, size - 1, size, size, half, half - 1, -half, narrow.into(), 0, -1]
        }
        (_, Some(k @ 0..64)) if is_shift(op) => {
            let (power, rest) = (1 << k, i128::from(width) - k);
            match is_shift(outer) {
                true => vec![k, k, k, k, rest, rest, k + 1, k / 2],
                false => {
                    vec![power, power, power - 1, -power, ones >> k, ones >> k, (ones >> k) + 1, 1]
                }
            }
        }
        (_, Some(c)) => {
            let (bits, most) =
                (c & ones, if op == Op::UDiv { ones / (c & ones).max(1) } else { sign - c });
            match op {
                _ if is_shift(outer) => vec![
                    bits.trailing_zeros().min(width).into(),
                    (128 - bits.leading_zeros()).into(),
                ],
                // The greatest remainder, and the least that a mask rules out.
                Op::URem | Op::SRem => vec![c, c, c, c - 1, c - 1, c - 1, c / 2, 1 - c],
                Op::And => vec![c, c, c, c + 1, c + 1, !c, c / 2, c - 1],
                _ => vec![c, c, c, c, c, c, c - 1, c + 1, -c, !c, 2 * c, most],
            }
        }
        (_, None) => Vec::new(),
    }
}

pub fn is_shift(op: Op) -> bool {
    matches!(op, Op::Shl | Op::LShr | Op::AShr)
}

/// For the second constant of a rule whose first is `earlier`.
pub fn after(dice: &mut Dice<'_, '_>, earlier: i128) -> i128 {
    let (c, factor) = (earlier, dice.pick(&[2, 3, 4, 10]));
    dice.pick(&[c, c, c - 1, c + 1, c + 2, -c, !c, c * factor, c / factor])
}
