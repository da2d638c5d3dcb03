//! A small expression type that knows nothing of kqfuzz. Its simplifier has one wrong rule.

#[derive(Clone, Debug, PartialEq)]
pub enum Expr {
    /// Each with its width, which is 64 at most.
    Var(String, u32),
    Int(u64, u32),
    Not(Box<Expr>),
    Bin(Bin, Box<[Expr; 2]>),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Bin {
    Add,
    Mul,
    Div,
    And,
    Shr,
    Eq,
    Less,
}

impl Expr {
    pub fn bin(op: Bin, x: &Expr, y: &Expr) -> Expr {
        Expr::Bin(op, Box::new([x.clone(), y.clone()]))
    }

    pub fn width(&self) -> u32 {
        match self {
            Expr::Var(_, width) | Expr::Int(_, width) => *width,
            Expr::Not(x) => x.width(),
            Expr::Bin(Bin::Eq | Bin::Less, _) => 1,
            Expr::Bin(_, operands) => operands[0].width(),
        }
    }

    /// A division by zero has no value.
    pub fn eval(&self, input: &impl Fn(&str) -> Option<u64>) -> Option<u64> {
        let value = match self {
            Expr::Var(name, _) => input(name)?,
            Expr::Int(value, _) => *value,
            Expr::Not(x) => !x.eval(input)?,
            Expr::Bin(op, operands) => {
                let (x, y) = (operands[0].eval(input)?, operands[1].eval(input)?);
                match op {
                    Bin::Add => x.wrapping_add(y),
                    Bin::Mul => x.wrapping_mul(y),
                    Bin::Div => x.checked_div(y)?,
                    Bin::And => x & y,
                    Bin::Shr => x.unbounded_shr(y.min(64) as u32),
                    Bin::Eq => (x == y).into(),
                    Bin::Less => (x < y).into(),
                }
            }
        };
        Some(value & u64::MAX >> (64 - self.width()))
    }

    pub fn simplify(&self) -> Expr {
        let Expr::Bin(op, operands) = self else { return self.clone() };
        match (op, operands[0].simplify(), operands[1].simplify()) {
            (Bin::Add, x, Expr::Int(0, _)) | (Bin::Mul, x, Expr::Int(1, _)) => x,
            (Bin::Div, x, Expr::Int(divisor, width)) if divisor.is_power_of_two() => {
                Expr::bin(Bin::Shr, &x, &Expr::Int(divisor.ilog2().into(), width))
            }
            // The product may have wrapped.
            (Bin::Div, Expr::Bin(Bin::Mul, factors), y) if factors[0] == y => factors[1].clone(),
            (_, x, y) => Expr::Bin(*op, Box::new([x, y])),
        }
    }
}
