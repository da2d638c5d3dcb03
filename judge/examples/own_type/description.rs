use kqfuzz_judge::{Application, Assignment, Bv, Operator, Tool};

use crate::tiny::{Bin, Expr};

#[derive(Default)]
pub struct Tiny;

#[rustfmt::skip]
impl Tool for Tiny {
    type Term = Expr;
    fn variable(&mut self, name: &str, width: u32) -> Option<Expr> { (width <= 64).then(|| Expr::Var(name.into(), width)) }
    fn constant(&mut self, value: &Bv) -> Expr { Expr::Int(value.to_u64().unwrap(), value.width()) }
    fn apply(&mut self, it: Application<Expr>) -> Option<Expr> { table(it.operator, it.operands) }
    fn evaluate(&mut self, term: &Expr, inputs: &Assignment<Expr>) -> Option<Bv> { Some(Bv::new(term.width(), term.eval(&|name| inputs[name].to_u64())?)) }
    fn simplify(&mut self, term: &Expr) -> Option<Expr> { Some(term.simplify()) }
}

pub fn table(operator: Operator, operands: &[Expr]) -> Option<Expr> {
    Some(match (operator, operands) {
        (Operator::BvNot, [x]) => Expr::Not(x.clone().into()),
        (Operator::Add, [x, y]) => Expr::bin(Bin::Add, x, y),
        (Operator::Mul, [x, y]) => Expr::bin(Bin::Mul, x, y),
        (Operator::Udiv, [x, y]) => Expr::bin(Bin::Div, x, y),
        (Operator::BvAnd, [x, y]) => Expr::bin(Bin::And, x, y),
        (Operator::Lshr, [x, y]) => Expr::bin(Bin::Shr, x, y),
        (Operator::Equal, [x, y]) => Expr::bin(Bin::Eq, x, y),
        (Operator::Ult, [x, y]) | (Operator::Ugt, [y, x]) => Expr::bin(Bin::Less, x, y),
        _ => return None,
    })
}
