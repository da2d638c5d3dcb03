//! Arithmetic on many inputs at once, one in each lane of machine words.
//!
//! It only looks for inputs. The reference evaluator has the last word on what it finds.

use kquery::script::Operator;

/// The values of a term of at most 64 bits. A Boolean is a bit.
#[derive(Clone, Copy)]
pub struct Lanes<'a> {
    pub width: u32,
    pub values: &'a [u64],
}

/// `operator` on one or two operands, for a result of `width` bits. With one, `x` and `y` are the same.
/// `index` is the operator's last index. `false` if it is no such operator.
pub fn apply(
    operator: Operator,
    index: u32,
    [xs, ys]: [Lanes<'_>; 2],
    width: u32,
    results: &mut [u64],
) -> bool {
    use Operator::*;
    let (kept, own, ones) = (mask(width), xs.width, mask(xs.width));
    let signed = |x: u64| ((x << (64 - own)) as i64) >> (64 - own);
    let wide = |x: u64| i128::from(signed(x));
    let (least, greatest) = (wide(ones / 2 + 1), i128::from(ones / 2));
    let overflows = |number: i128| number < least || number > greatest;
    let distance = |y: u64| y.min(64) as u32;
    let rotated = |x: u64, left: u32| x.unbounded_shl(left) | x.unbounded_shr(own - left);
    let turn = |y: u64| (y % u64::from(own)) as u32;
    macro_rules! each {
        (|$x:pat_param, $y:pat_param| $value:expr) => {
            for ((result, &$x), &$y) in results.iter_mut().zip(xs.values).zip(ys.values) {
                *result = ($value) as u64 & kept;
            }
        };
    }
    match operator {
        Not | BvNot => each!(|x, _| !x),
        Neg => each!(|x, _| x.wrapping_neg()),
        Inc => each!(|x, _| x.wrapping_add(1)),
        Dec => each!(|x, _| x.wrapping_sub(1)),
        ZeroExtend => each!(|x, _| x),
        SignExtend => each!(|x, _| signed(x)),
        Extract | BitOf => each!(|x, _| x >> index),
        Repeat => each!(|x, _| x * (kept / ones)),
        Concat => each!(|x, y| x << ys.width | y),
        Add => each!(|x, y| x.wrapping_add(y)),
        Sub => each!(|x, y| x.wrapping_sub(y)),
        Mul => each!(|x, y| x.wrapping_mul(y)),
        Udiv => each!(|x, y| x.checked_div(y).unwrap_or(u64::MAX)),
        Urem => each!(|x, y| x.checked_rem(y).unwrap_or(x)),
        Sdiv => each!(|x, y| match (signed(x), signed(y)) {
            (..0, 0) => 1,
            (_, 0) => -1,
            (x, y) => x.wrapping_div(y),
        }),
        Srem => each!(|x, y| if y == 0 { signed(x) } else { signed(x).wrapping_rem(signed(y)) }),
        Smod => each!(|x, y| match (signed(x), signed(y)) {
            (x, 0) => x,
            (x, y) if x.wrapping_rem(y).signum() == -y.signum() => x.wrapping_rem(y) + y,
            (x, y) => x.wrapping_rem(y),
        }),
        And | BvAnd => each!(|x, y| x & y),
        Or | BvOr => each!(|x, y| x | y),
        Xor | BvXor => each!(|x, y| x ^ y),
        Nand => each!(|x, y| !(x & y)),
        Nor => each!(|x, y| !(x | y)),
        Xnor => each!(|x, y| !(x ^ y)),
        Implies => each!(|x, y| !x | y),
        RedOr => each!(|x, _| x != 0),
        RedAnd => each!(|x, _| x == ones),
        RedXor => each!(|x, _| x.count_ones()),
        Shl => each!(|x, y| x.unbounded_shl(distance(y))),
        Lshr => each!(|x, y| x.unbounded_shr(distance(y))),
        Ashr => each!(|x, y| signed(x).unbounded_shr(distance(y))),
        RotateLeft => each!(|x, _| rotated(x, index % own)),
        RotateRight => each!(|x, _| rotated(x, own - index % own)),
        Rol => each!(|x, y| rotated(x, turn(y))),
        Ror => each!(|x, y| rotated(x, own - turn(y))),
        Equal | Comp => each!(|x, y| x == y),
        Distinct => each!(|x, y| x != y),
        Ult | UltBit | UsubOverflows => each!(|x, y| x < y),
        Ule => each!(|x, y| x <= y),
        Ugt => each!(|x, y| x > y),
        Uge => each!(|x, y| x >= y),
        Slt | SltBit => each!(|x, y| signed(x) < signed(y)),
        Sle => each!(|x, y| signed(x) <= signed(y)),
        Sgt => each!(|x, y| signed(x) > signed(y)),
        Sge => each!(|x, y| signed(x) >= signed(y)),
        NegOverflows => each!(|x, _| overflows(-wide(x))),
        UaddOverflows => each!(|x, y| x > ones - y),
        UmulOverflows => each!(|x, y| x.checked_mul(y).is_none_or(|product| product > ones)),
        UmulFits => each!(|x, y| x.checked_mul(y).is_some_and(|product| product <= ones)),
        SaddOverflows => each!(|x, y| overflows(wide(x) + wide(y))),
        SsubOverflows => each!(|x, y| overflows(wide(x) - wide(y))),
        SmulOverflows => each!(|x, y| overflows(wide(x) * wide(y))),
        SdivOverflows => each!(|x, y| wide(x) == least && y == ones),
        SmulFitsAbove => each!(|x, y| wide(x) * wide(y) <= greatest),
        SmulFitsBelow => each!(|x, y| wide(x) * wide(y) >= least),
        Ite | BvIte | Select | Store | EqRange | FromBools | AtMost | AtLeast | WeighsAtMost
        | WeighsAtLeast | WeighsExactly => return false,
    }
    true
}

pub fn choose(conditions: &[u64], arms: [&[u64]; 2], results: &mut [u64]) {
    for (((result, &condition), &then), &otherwise) in
        results.iter_mut().zip(conditions).zip(arms[0]).zip(arms[1])
    {
        *result = if condition != 0 { then } else { otherwise };
    }
}

pub fn mask(width: u32) -> u64 {
    u64::MAX >> (64 - width)
}

/// The lowest 64 bits.
pub fn word(value: &kquery::Bv) -> u64 {
    value.to_u64().unwrap_or_else(|| value.to_words()[0])
}
