//! Finds likely identities `big = small` by evaluating terms on many inputs at once.

use std::collections::{HashMap, HashSet};

use fastrand::Rng;
use kquery::{Op, Shape};

const EDGES: [i32; 20] = [
    0,
    1,
    2,
    3,
    4,
    5,
    7,
    16,
    30,
    31,
    32,
    33,
    -1,
    -2,
    -3,
    -32,
    i32::MIN,
    i32::MIN + 1,
    i32::MAX,
    1 << 30,
];

#[derive(Clone)]
struct Term {
    text: String,
    operators: usize,
    values: Vec<u32>,
}

/// `count` distinct equations over `X`, `Y` and `constants`. The left side is a random term of two
/// to four operators, and the right side the first with fewer, at most `small`, that agrees with it.
pub fn identities(count: usize, constants: &[i32], small: usize, seed: u64) -> Vec<String> {
    let mut rng = Rng::with_seed(seed);
    let mut points: Vec<(u32, u32)> =
        EDGES.iter().flat_map(|&x| EDGES.map(|y| (x as u32, y as u32))).collect();
    let mut scattered = || (rng.i32(..) >> rng.u32(..32)) as u32;
    points.extend((0..240).map(|_| (scattered(), scattered())));
    let leaf = |text: String, values: Vec<u32>| Term { text, operators: 0, values };
    let (xs, ys) = points.iter().copied().unzip();
    let mut leaves = vec![leaf("X".into(), xs), leaf("Y".into(), ys)];
    leaves.extend(
        constants
            .iter()
            .map(|&value| leaf(format!("(w32 {value})"), vec![value as u32; points.len()])),
    );
    let operators: Vec<Op> = Op::ALL
        .iter()
        .copied()
        .filter(|&op| op.shape() == Shape::Binary || op == Op::Not || op == Op::Neg)
        .collect();

    let simplest = enumerate(&leaves, &operators, small);
    let (mut found, mut seen) = (Vec::new(), HashSet::new());
    while found.len() < count {
        let size = rng.usize(2..=4);
        let big = random(&mut rng, size, &leaves, &operators);
        let has_input =
            big.text.contains(" X)") || big.text.contains(" X ") || big.text.contains(" Y");
        if let Some(small) = simplest
            .get(&big.values)
            .filter(|small| has_input && small.operators < size && seen.insert(big.text.clone()))
        {
            found.push(format!("(Eq {} {})", big.text, small.text));
        }
    }
    found
}

/// The first term of up to `size` operators for each behaviour.
fn enumerate(leaves: &[Term], operators: &[Op], size: usize) -> HashMap<Vec<u32>, Term> {
    let mut simplest: HashMap<Vec<u32>, Term> =
        leaves.iter().map(|leaf| (leaf.values.clone(), leaf.clone())).collect();
    let mut newest = leaves.to_vec();
    for _ in 0..size {
        let pairs = newest.iter().flat_map(|x| leaves.iter().flat_map(move |y| [(x, y), (y, x)]));
        let terms = pairs.flat_map(|(x, y)| operators.iter().map(move |&op| apply(op, x, y)));
        newest = terms
            .filter(|term| {
                !simplest.contains_key(&term.values)
                    && simplest.insert(term.values.clone(), term.clone()).is_none()
            })
            .collect();
    }
    simplest
}

fn random(rng: &mut Rng, size: usize, leaves: &[Term], operators: &[Op]) -> Term {
    if size == 0 {
        // Inputs stay the likelier leaves, however many constants there are.
        let choices = if rng.bool() { 2 } else { leaves.len() };
        return leaves[rng.usize(..choices)].clone();
    }
    let op = operators[rng.usize(..operators.len())];
    let left = if op.arity() == 1 { size - 1 } else { rng.usize(..size) };
    apply(
        op,
        &random(rng, left, leaves, operators),
        &random(rng, size - 1 - left, leaves, operators),
    )
}

fn apply(op: Op, x: &Term, y: &Term) -> Term {
    let values = x.values.iter().zip(&y.values).map(|(&x, &y)| value(op, x, y)).collect();
    match op.arity() {
        1 => Term { text: format!("({op} w32 {})", x.text), operators: x.operators + 1, values },
        _ => Term {
            text: format!("({op} w32 {} {})", x.text, y.text),
            operators: x.operators + y.operators + 1,
            values,
        },
    }
}

fn value(op: Op, x: u32, y: u32) -> u32 {
    match op {
        Op::Not => !x,
        Op::Neg => x.wrapping_neg(),
        Op::Add => x.wrapping_add(y),
        Op::Sub => x.wrapping_sub(y),
        Op::Mul => x.wrapping_mul(y),
        Op::UDiv => x.checked_div(y).unwrap_or(u32::MAX),
        Op::URem => x.checked_rem(y).unwrap_or(x),
        Op::SDiv if y == 0 => (if (x as i32) < 0 { 1 } else { -1 }) as u32,
        Op::SDiv => (x as i32).wrapping_div(y as i32) as u32,
        Op::SRem if y == 0 => x,
        Op::SRem => (x as i32).wrapping_rem(y as i32) as u32,
        Op::And => x & y,
        Op::Or => x | y,
        Op::Xor => x ^ y,
        Op::Shl => x.checked_shl(y).unwrap_or(0),
        Op::LShr => x.checked_shr(y).unwrap_or(0),
        Op::AShr => ((x as i32) >> y.min(31)) as u32,
        _ => unreachable!("{op} is not among the operators"),
    }
}
