//! The expressions of Ticc: ranges from 0, no overflow, and no negative numbers.

mod generate;
mod interpret;
mod lower;
mod parse;

use num_bigint::BigInt;

pub use self::generate::generate;
use self::lower::Lowering;
use self::parse::tree;
use super::Check;
use super::statements::Statements;
use super::syntax::Span;

#[derive(Default)]
struct Tree<'a> {
    /// Each is followed by its primed twin.
    variables: Vec<Variable>,
    nodes: Vec<(Node, Span)>,
    text: &'a str,
}

struct Variable {
    name: String,
    /// `None` for a Boolean.
    most: Option<BigInt>,
}

/// Operands are positions of earlier nodes.
enum Node {
    Number(BigInt),
    Truth(bool),
    Variable(usize),
    Not(usize),
    Nondet(usize),
    Binary(Operator, usize, usize),
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Operator {
    And,
    Or,
    Implies,
    Equal,
    Unequal,
    Less,
    AtMost,
    Greater,
    AtLeast,
    Mod,
    Plus,
    Minus,
}

const LOGIC: u8 = 1;
const NOT: u8 = 2;
const COMPARISON: u8 = 3;
const MOD: u8 = 4;
const SUM: u8 = 5;

/// Spelling and precedence. Ticc's table of precedence has `=>` for `>=`.
const OPERATORS: [(&str, Operator, u8); 16] = [
    ("&", Operator::And, LOGIC),
    ("and", Operator::And, LOGIC),
    ("|", Operator::Or, LOGIC),
    ("or", Operator::Or, LOGIC),
    ("->", Operator::Implies, LOGIC),
    ("impl", Operator::Implies, LOGIC),
    ("=", Operator::Equal, COMPARISON),
    ("!=", Operator::Unequal, COMPARISON),
    ("<", Operator::Less, COMPARISON),
    ("<=", Operator::AtMost, COMPARISON),
    (">", Operator::Greater, COMPARISON),
    (">=", Operator::AtLeast, COMPARISON),
    ("=>", Operator::AtLeast, COMPARISON),
    ("mod", Operator::Mod, MOD),
    ("+", Operator::Plus, SUM),
    ("-", Operator::Minus, SUM),
];

impl Tree<'_> {
    fn construct(&self, node: usize) -> &'static str {
        match self.nodes[node].0 {
            Node::Number(_) | Node::Truth(_) => "constant",
            Node::Variable(_) => "variable",
            Node::Not(_) => "not",
            Node::Nondet(_) => "nondet",
            Node::Binary(operator, ..) => {
                OPERATORS.iter().find(|row| row.1 == operator).map_or("", |row| row.0)
            }
        }
    }
}

pub fn parse(text: &str) -> Statements {
    tree(text).1
}

pub fn read(text: &str) -> Vec<Check> {
    let (tree, statements) = tree(text);
    statements.checks(text, |conditions, text| Ok(Lowering::of(&tree, conditions).finish(text)))
}
