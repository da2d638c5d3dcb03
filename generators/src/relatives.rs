//! Which operators rewrite rules bring together.

use kquery::Op;

/// The operators that undo, absorb or distribute over `op`, and `op` itself.
pub fn relatives(op: Op) -> &'static [Op] {
    use Op::*;
    match op {
        Add => &[Add, Sub, Neg, Not, Mul],
        Sub => &[Sub, Add, Neg, Mul],
        Mul => &[Mul, Add, Neg, Shl, UDiv, SDiv],
        UDiv => &[UDiv, Mul, Shl, LShr, ZExt, Add],
        URem => &[URem, Mul, Add, ZExt],
        SDiv => &[SDiv, Mul, Neg, SExt],
        SRem => &[SRem, Mul, Neg, SExt, Add],
        Neg => &[Neg, Not, Add, Mul, Sub],
        Not | NotOptimized => &[Not, Neg, And, Or, Add, Xor],
        And | Or | Xor => &[And, Or, Xor, Not, Shl, LShr, Concat],
        Shl => &[Shl, LShr, AShr, Mul],
        LShr => &[LShr, Shl, AShr, ZExt],
        AShr => &[AShr, Shl, LShr, SExt],
        Eq | Ne => &[Add, Sub, Mul, Xor, Concat, ZExt, SExt, Select, Shl],
        Ult | Ule | Ugt | Uge => &[Add, Sub, ZExt, SExt, Concat, URem, Not, Mul],
        Slt | Sle | Sgt | Sge => &[Add, Sub, SExt, ZExt, Concat, Neg, Mul],
        Concat => &[Concat, Extract, Extract],
        Extract => &[Extract, Concat, ZExt, SExt, Add, Mul, Shl, LShr, AShr],
        ZExt | SExt => &[ZExt, SExt, Extract, Add],
        Select => &[Select],
        Read | Write => &[Add, Read, Write],
    }
}

/// The operators that are easily mistaken for `op`, and take the same operands.
pub fn lookalikes(op: Op) -> Vec<Op> {
    use Op::*;
    let families: [&[Op]; 4] =
        [&[Add, Sub, Mul], &[UDiv, URem, SDiv, SRem], &[And, Or, Xor], &[Shl, LShr, AShr]];
    match families.into_iter().find(|family| family.contains(&op)) {
        Some(family) => family.to_vec(),
        None => Op::ALL.iter().copied().filter(|other| other.shape() == op.shape()).collect(),
    }
}
