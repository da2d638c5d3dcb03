//! The expressions of B3: exact integers, uninterpreted types and functions, and quantifiers.

mod declarations;
mod generate;
mod interpret;
mod lower;
mod parse;
mod symbols;

use num_bigint::BigInt;

pub use self::generate::generate;
use self::lower::Lowering;
use self::parse::tree;
use super::Check;
use super::statements::Statements;
use super::syntax::Span;

struct Tree<'a> {
    /// The first is `tag`.
    types: Vec<DeclaredType>,
    /// The first two are the values of `div` and `mod` by zero.
    symbols: Vec<Symbol>,
    nodes: Vec<(Node, Type, Span)>,
    text: &'a str,
}

const DIV_BY_ZERO: usize = 0;
const MOD_BY_ZERO: usize = 1;
const TAG: Type = Type::Declared(0);

#[derive(Clone, Copy, PartialEq, Eq)]
enum Type {
    Bool,
    Int,
    Declared(usize),
}

struct DeclaredType {
    name: String,
    /// Only then does it matter how many values it has.
    is_quantified: bool,
}

/// All that is uninterpreted: a function, or a variable or custom literal, which has no parameters.
struct Symbol {
    /// With `{}` for each operand.
    spelling: String,
    array: String,
    parameters: Vec<Type>,
    result: Type,
    /// The tagger that maps its results to its own position among the symbols.
    tagger: Option<usize>,
}

/// Operands are positions of earlier nodes.
enum Node {
    /// A truth is 0 or 1.
    Constant(BigInt),
    Apply(usize, Vec<usize>),
    /// By the number of binders around its own.
    Bound(usize),
    Not(usize),
    Negate(usize),
    Binary(Operator, usize, usize),
    If([usize; 3]),
    Val(usize, usize),
    Label(String, usize),
    Forall(Type, usize),
    Exists(Type, usize),
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Operator {
    Iff,
    Implies,
    Follows,
    And,
    Or,
    Equal,
    Unequal,
    Less,
    AtMost,
    AtLeast,
    Greater,
    Plus,
    Minus,
    Times,
    Div,
    Mod,
}

const IFF: u8 = 1;
const IMPLICATION: u8 = 2;
const LOGIC: u8 = 3;
const COMPARISON: u8 = 4;
const SUM: u8 = 5;
const PRODUCT: u8 = 6;
const UNARY: u8 = 7;

/// Spelling and precedence.
const OPERATORS: [(&str, Operator, u8); 16] = [
    ("<==>", Operator::Iff, IFF),
    ("==>", Operator::Implies, IMPLICATION),
    ("<==", Operator::Follows, IMPLICATION),
    ("&&", Operator::And, LOGIC),
    ("||", Operator::Or, LOGIC),
    ("==", Operator::Equal, COMPARISON),
    ("!=", Operator::Unequal, COMPARISON),
    ("<", Operator::Less, COMPARISON),
    ("<=", Operator::AtMost, COMPARISON),
    (">=", Operator::AtLeast, COMPARISON),
    (">", Operator::Greater, COMPARISON),
    ("+", Operator::Plus, SUM),
    ("-", Operator::Minus, SUM),
    ("*", Operator::Times, PRODUCT),
    ("div", Operator::Div, PRODUCT),
    ("mod", Operator::Mod, PRODUCT),
];

impl Tree<'_> {
    fn type_name(&self, kind: Type) -> &str {
        match kind {
            Type::Bool => "bool",
            Type::Int => "int",
            Type::Declared(position) => &self.types[position].name,
        }
    }

    fn construct(&self, node: usize) -> &'static str {
        match self.nodes[node].0 {
            Node::Constant(_) => "literal",
            Node::Apply(..) | Node::Bound(_) => "name",
            Node::Not(_) => "!",
            Node::Negate(_) => "negation",
            Node::Binary(operator, ..) => {
                OPERATORS.iter().find(|row| row.1 == operator).map_or("", |row| row.0)
            }
            Node::If(_) => "if",
            Node::Val(..) => "val",
            Node::Label(..) => "label",
            Node::Forall(..) => "forall",
            Node::Exists(..) => "exists",
        }
    }
}

pub fn parse(text: &str) -> Statements {
    tree(text).1
}

pub fn read(text: &str, int_bits: u32) -> Vec<Check> {
    let (tree, statements) = tree(text);
    statements.checks(text, |conditions, text| {
        Ok(Lowering::of(&tree, conditions, int_bits)?.finish(text))
    })
}
