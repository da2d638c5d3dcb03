//! The expressions with which the New Jersey Machine-Code Toolkit encodes and decodes instruction fields.

mod generate;
mod interpret;
mod lower;
#[cfg(test)]
mod tests;

use std::fmt::{self, Display, Formatter};
use std::rc::Rc;

pub use self::generate::generate;

type Expression = Rc<Node>;

/// Every value is a machine word in two's complement, and a truth is 0 or 1.
enum Node {
    Operand(String),
    /// A name for an expression, which a line of the program gives it.
    Named(String, Expression),
    /// Coefficients and terms, and a constant.
    Sum(Vec<(i64, Expression)>, i64),
    Or(Expression, Expression),
    /// From this bit on, so many bits.
    Slice(Expression, u32, u32),
    /// To the left, or if negative to the right, with zeros.
    Shift(Expression, i32),
    /// The low bits, with a check that the value fits them.
    Narrow(Sign, Expression, u32),
    /// Extends the sign of so many low bits.
    Widen(Expression, u32),
    /// By a positive constant, toward minus infinity.
    Div(Expression, i64),
    Mod(Expression, i64),
    Fits(Sign, Expression, u32),
    Equation(Expression, Relation, Expression),
    And(Expression, Expression),
    Not(Expression),
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Sign {
    Unsigned,
    Signed,
}

#[derive(Clone, Copy)]
enum Relation {
    Equal,
    Unequal,
    Less,
    AtMost,
    Greater,
    AtLeast,
}

impl Node {
    fn construct(&self) -> &'static str {
        match self {
            Node::Operand(_) | Node::Named(..) => "name",
            Node::Sum(..) => "sum",
            Node::Or(..) => "or",
            Node::Slice(..) => "slice",
            Node::Shift(..) => "shift",
            Node::Narrow(..) => "narrow",
            Node::Widen(..) => "widen",
            Node::Div(..) => "div",
            Node::Mod(..) => "mod",
            Node::Fits(..) => "fits",
            Node::Equation(..) => "equation",
            Node::And(..) => "and",
            Node::Not(_) => "not",
        }
    }
}

impl Display for Node {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let letter = |sign: &Sign| if *sign == Sign::Signed { 's' } else { 'u' };
        match self {
            Node::Operand(name) | Node::Named(name, _) => f.write_str(name),
            Node::Sum(terms, constant) if terms.is_empty() => write!(f, "{constant}"),
            Node::Sum(terms, constant) => {
                let term = |(factor, term): &(i64, Expression)| match factor {
                    1 => term.to_string(),
                    -1 => format!("-{term}"),
                    _ => format!("{factor}*{term}"),
                };
                let terms =
                    terms.iter().map(term).chain((*constant != 0).then(|| constant.to_string()));
                write!(f, "({})", Vec::from_iter(terms).join(" + ").replace("+ -", "- "))
            }
            Node::Or(x, y) => write!(f, "({x} ORB {y})"),
            Node::Slice(x, low, count) => write!(f, "{x}[{low}:{}]", low + count - 1),
            Node::Shift(x, distance @ ..0) => write!(f, "({x} >> {})", -distance),
            Node::Shift(x, distance) => write!(f, "({x} << {distance})"),
            Node::Narrow(sign, x, count) => write!(f, "narrow{}({x}, {count})", letter(sign)),
            Node::Widen(x, count) => write!(f, "widen({x}, {count})"),
            Node::Div(x, divisor) => write!(f, "({x} DIV {divisor})"),
            Node::Mod(x, divisor) => write!(f, "({x} MOD {divisor})"),
            Node::Fits(sign, x, count) => write!(f, "fits{}({x}, {count})", letter(sign)),
            Node::Equation(x, relation, y) => {
                write!(f, "{x} {} {y}", ["=", "!=", "<", "<=", ">", ">="][*relation as usize])
            }
            Node::And(x, y) => write!(f, "{x} AND {y}"),
            Node::Not(x) => write!(f, "NOT ({x})"),
        }
    }
}
