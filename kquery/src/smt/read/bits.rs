//! SMT-LIB's functions on bit-vectors, in KQuery's operators.

use num_bigint::BigInt;

use crate::{Bv, Dag, Id, MAX_WIDTH, Op};

type Definition = fn(&mut Dag, Id, Id) -> Id;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Takes {
    One,
    Two,
    /// Two or more, grouped to the left.
    Many,
}

macro_rules! plain {
    ($op:ident) => {
        |dag, x, y| dag.apply($op, &[x, y][..$op.arity()])
    };
}

macro_rules! functions {
    ($($($name:literal)|+ => $meaning:expr,)*) => {
        pub const NAMES: &[&str] = &[$($($name,)+)*];

        /// What a function on operands of one width takes, whether it gives a `Bool`, and what it is.
        pub fn function(name: &str) -> Option<(Takes, bool, Definition)> {
            use Op::*;
            use Takes::*;
            match name { $($($name)|+ => Some($meaning),)* _ => None }
        }
    };
}

functions! {
    "bvnot" => (One, false, plain!(Not)),
    "bvneg" => (One, false, plain!(Neg)),
    "bvand" => (Many, false, plain!(And)),
    "bvor" => (Many, false, plain!(Or)),
    "bvxor" => (Many, false, plain!(Xor)),
    "bvadd" => (Many, false, plain!(Add)),
    "bvsub" => (Many, false, plain!(Sub)),
    "bvmul" => (Many, false, plain!(Mul)),
    "bvudiv" => (Two, false, plain!(UDiv)),
    "bvurem" => (Two, false, plain!(URem)),
    "bvsdiv" => (Two, false, plain!(SDiv)),
    "bvsrem" => (Two, false, plain!(SRem)),
    "bvshl" => (Two, false, plain!(Shl)),
    "bvlshr" => (Two, false, plain!(LShr)),
    "bvashr" => (Two, false, plain!(AShr)),
    "bvcomp" => (Two, false, plain!(Eq)),
    "bvult" | "bvusubo" => (Two, true, plain!(Ult)),
    "bvule" => (Two, true, plain!(Ule)),
    "bvugt" => (Two, true, plain!(Ugt)),
    "bvuge" => (Two, true, plain!(Uge)),
    "bvslt" => (Two, true, plain!(Slt)),
    "bvsle" => (Two, true, plain!(Sle)),
    "bvsgt" => (Two, true, plain!(Sgt)),
    "bvsge" => (Two, true, plain!(Sge)),
    "bvnand" => (Two, false, |dag, x, y| inverted(dag, And, x, y)),
    "bvnor" => (Two, false, |dag, x, y| inverted(dag, Or, x, y)),
    "bvxnor" => (Many, false, |dag, x, y| inverted(dag, Xor, x, y)),
    "bvsmod" => (Two, false, modulus),
    "bvredor" => (One, false, |dag, x, _| compared(dag, Ne, x, 0.into())),
    "bvredand" => (One, false, |dag, x, _| compared(dag, Eq, x, (-1).into())),
    "bvnego" => (One, true, |dag, x, _| is_least(dag, x)),
    "bvuaddo" => (Two, true, |dag, x, y| overflows(dag, Add, ZExt, x, y)),
    "bvsaddo" => (Two, true, |dag, x, y| overflows(dag, Add, SExt, x, y)),
    "bvssubo" => (Two, true, |dag, x, y| overflows(dag, Sub, SExt, x, y)),
    "bvumulo" => (Two, true, |dag, x, y| overflows(dag, Mul, ZExt, x, y)),
    "bvsmulo" => (Two, true, |dag, x, y| overflows(dag, Mul, SExt, x, y)),
    "bvsdivo" => (Two, true, |dag, x, y| {
        let both = [is_least(dag, x), compared(dag, Eq, y, (-1).into())];
        dag.apply(And, &both)
    }),
}

/// `((_ name indices) x)`, or why there is none.
pub fn indexed(dag: &mut Dag, name: &str, indices: &[u32], x: Id) -> Result<Id, String> {
    let width = dag.width(x);
    Ok(match (name, indices) {
        ("extract", &[high, low]) if low <= high && high < width => {
            dag.extract(high - low + 1, low, x)
        }
        ("extract", &[high, low]) => {
            return Err(format!("a term of {width} bits has no bits {high} down to {low}"));
        }
        ("zero_extend", &[extra]) => {
            dag.extend(Op::ZExt, checked(u64::from(width) + u64::from(extra))?, x)
        }
        ("sign_extend", &[extra]) => {
            dag.extend(Op::SExt, checked(u64::from(width) + u64::from(extra))?, x)
        }
        ("repeat", &[count]) => {
            checked(u64::from(width) * u64::from(count))?;
            (1..count).fold(x, |low, _| dag.apply(Op::Concat, &[x, low]))
        }
        ("rotate_left", &[distance]) => rotated(dag, x, distance % width),
        ("rotate_right", &[distance]) => rotated(dag, x, (width - distance % width) % width),
        _ => return Err(format!("there is no function `{name}` with {} indices", indices.len())),
    })
}

pub fn checked(width: u64) -> Result<u32, String> {
    let width32 = u32::try_from(width).ok().filter(|width| (1..=MAX_WIDTH).contains(width));
    width32.ok_or_else(|| format!("this takes {width} bits, and widths run from 1 to {MAX_WIDTH}"))
}

fn rotated(dag: &mut Dag, x: Id, left: u32) -> Id {
    if left == 0 {
        return x;
    }
    let rest = dag.width(x) - left;
    let halves = [dag.extract(rest, 0, x), dag.extract(left, rest, x)];
    dag.apply(Op::Concat, &halves)
}

fn inverted(dag: &mut Dag, op: Op, x: Id, y: Id) -> Id {
    let result = dag.apply(op, &[x, y]);
    dag.apply(Op::Not, &[result])
}

fn compared(dag: &mut Dag, op: Op, x: Id, value: BigInt) -> Id {
    let value = dag.constant(Bv::new(dag.width(x), value));
    dag.apply(op, &[x, value])
}

fn is_least(dag: &mut Dag, x: Id) -> Id {
    compared(dag, Op::Eq, x, BigInt::from(1) << (dag.width(x) - 1))
}

/// The remainder, moved over to the divisor's sign.
fn modulus(dag: &mut Dag, x: Id, y: Id) -> Id {
    let remainder = dag.apply(Op::SRem, &[x, y]);
    let signs = dag.apply(Op::Xor, &[remainder, y]);
    let reasons =
        [compared(dag, Op::Slt, signs, 0.into()), compared(dag, Op::Ne, remainder, 0.into())];
    let args = [dag.apply(Op::And, &reasons), dag.apply(Op::Add, &[remainder, y]), remainder];
    dag.apply(Op::Select, &args)
}

/// Whether the result changes when there is room for it. The caller has seen that there is.
fn overflows(dag: &mut Dag, op: Op, extension: Op, x: Id, y: Id) -> Id {
    let width = dag.width(x);
    let room = if op == Op::Mul { 2 * width } else { width + 1 };
    let wide = [x, y].map(|operand| dag.extend(extension, room, operand));
    let exact = dag.apply(op, &wide);
    let cut = dag.extract(width, 0, exact);
    let restored = dag.extend(extension, room, cut);
    dag.apply(Op::Ne, &[exact, restored])
}
