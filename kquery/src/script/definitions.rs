//! Operators in terms of plainer ones, for a solver that lacks them and for KQuery.

use super::{Operator, Sort};

/// Up to this many index bits, a range of cells is compared one by one. Past them it takes a quantifier.
const MOST_BITS_LISTED: u32 = 8;

/// The name of an operand in a definition.
pub(super) fn operand(position: usize) -> String {
    ["x", "y", "z"].get(position).map_or_else(|| format!("x{position}"), |&name| name.into())
}

/// A term on the [`operand`]s, in SMT-LIB 2.6, that is `operator` on operands of these sorts.
/// `None` for those that both SMT-LIB and KQuery have.
pub(super) fn definition(operator: Operator, indices: &[u32], sorts: &[Sort]) -> Option<String> {
    use Operator::*;
    let width = sorts.first().and_then(Sort::width).unwrap_or(1);
    let number = |number: u32| format!("(_ bv{number} {width})");
    let (zero, one, top) = (number(0), number(1), width - 1);
    let (ones, least) = (format!("(bvnot {zero})"), format!("(bvshl {one} {})", number(top)));
    let bit = |condition: &str| format!("(ite {condition} #b1 #b0)");
    let slice = |high: u32, low: u32| format!("((_ extract {high} {low}) x)");
    let rotated = |left: u32| match left % width {
        0 => "x".into(),
        left => format!("(concat {} {})", slice(top - left, 0), slice(top, width - left)),
    };
    let turned = |forth: &str, back: &str| {
        let turn = format!("(bvurem y {})", number(width));
        format!("(bvor ({forth} x {turn}) ({back} x (bvsub {} {turn})))", number(width))
    };
    // The exact result, and the wrapped one, with room for both.
    let compared = |relation: &str, extension: &str, function: &str| {
        let wide =
            format!("(_ {extension}_extend {})", if function == "bvmul" { width } else { 1 });
        format!("({relation} ({function} ({wide} x) ({wide} y)) ({wide} ({function} x y)))")
    };
    let weighed = |relation: &str| {
        let weight = |n: usize| {
            format!("(ite {} (_ bv{} 64) (_ bv0 64))", operand(n), indices.get(n + 1).unwrap_or(&1))
        };
        format!(
            "({relation} {} (_ bv{} 64))",
            grouped("bvadd", (0..sorts.len()).map(weight)),
            indices[0]
        )
    };
    Some(match operator {
        Implies => {
            let denied = |n: usize| {
                if n + 1 < sorts.len() { format!("(not {})", operand(n)) } else { operand(n) }
            };
            grouped("or", (0..sorts.len()).map(denied))
        }
        Nand => "(bvnot (bvand x y))".into(),
        Nor => "(bvnot (bvor x y))".into(),
        Xnor => {
            let parity = grouped("bvxor", (0..sorts.len()).map(operand));
            if sorts.len().is_multiple_of(2) { format!("(bvnot {parity})") } else { parity }
        }
        Smod => format!(
            "(let ((r (bvsrem x y))) (ite (and (bvslt (bvxor r y) {zero}) (distinct r {zero})) (bvadd r y) r))"
        ),
        Inc => format!("(bvadd x {one})"),
        Dec => format!("(bvsub x {one})"),
        Repeat => grouped("concat", (0..indices[0]).map(|_| "x".into())),
        RotateLeft => rotated(indices[0]),
        RotateRight => rotated(width - indices[0] % width),
        Rol => turned("bvshl", "bvlshr"),
        Ror => turned("bvlshr", "bvshl"),
        RedOr => bit(&format!("(distinct x {zero})")),
        RedAnd => bit(&format!("(= x {ones})")),
        RedXor => grouped("bvxor", (0..width).map(|bit| slice(bit, bit))),
        BitOf => format!("(= {} #b1)", slice(indices[0], indices[0])),
        FromBools => grouped("concat", (0..sorts.len()).rev().map(|n| bit(&operand(n)))),
        BvIte => "(ite (= x #b1) y z)".into(),
        UltBit => bit("(bvult x y)"),
        SltBit => bit("(bvslt x y)"),
        NegOverflows => format!("(= x {least})"),
        UaddOverflows => compared("distinct", "zero", "bvadd"),
        SaddOverflows => compared("distinct", "sign", "bvadd"),
        UsubOverflows => "(bvult x y)".into(),
        SsubOverflows => compared("distinct", "sign", "bvsub"),
        UmulOverflows => compared("distinct", "zero", "bvmul"),
        SmulOverflows => compared("distinct", "sign", "bvmul"),
        SdivOverflows => format!("(and (= x {least}) (= y {ones}))"),
        UmulFits => compared("=", "zero", "bvmul"),
        SmulFitsAbove => compared("bvsle", "sign", "bvmul"),
        SmulFitsBelow => compared("bvsge", "sign", "bvmul"),
        AtMost | WeighsAtMost => weighed("bvule"),
        AtLeast | WeighsAtLeast => weighed("bvuge"),
        WeighsExactly => weighed("="),
        EqRange => {
            let agrees = |i: &str| {
                format!("(=> (and (bvule z {i}) (bvule {i} x3)) (= (select x {i}) (select y {i})))")
            };
            match sorts[2].width()? {
                bits @ ..=MOST_BITS_LISTED => grouped(
                    "and",
                    (0..1 << bits).map(|index| agrees(&format!("(_ bv{index} {bits})"))),
                ),
                _ => format!("(forall ((i {})) {})", sorts[2], agrees("i")),
            }
        }
        Not | And | Or | Xor | Equal | Distinct | Ite | Select | Store | BvNot | Neg | BvAnd
        | BvOr | BvXor | Add | Sub | Mul | Shl | Lshr | Ashr | Udiv | Urem | Sdiv | Srem | Ult
        | Ule | Ugt | Uge | Slt | Sle | Sgt | Sge | Comp | Concat | Extract | ZeroExtend
        | SignExtend => return None,
    })
}

/// `function` on two operands at a time, grouped to the left.
pub(super) fn grouped(function: &str, operands: impl ExactSizeIterator<Item = String>) -> String {
    let opening = format!("({function} ").repeat(operands.len().saturating_sub(1));
    operands.enumerate().fold(opening, |text, (position, operand)| {
        if position == 0 { text + &operand } else { text + " " + &operand + ")" }
    })
}
