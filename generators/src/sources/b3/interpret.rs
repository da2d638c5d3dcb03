//! B3's meaning, in one world: a choice of values for all that is uninterpreted.

use std::collections::BTreeMap;

use num_bigint::BigInt;

use super::{DIV_BY_ZERO, MOD_BY_ZERO, Node, Operator, Tree, Type};

pub(super) struct World {
    pub int_bits: u32,
    /// How many values each declared type has.
    pub size: u32,
    /// By a symbol's spelling and its operands, as far as anyone has asked.
    pub values: BTreeMap<(String, Vec<BigInt>), BigInt>,
}

pub(super) struct Interpreter<'a> {
    pub tree: &'a Tree<'a>,
    pub world: &'a mut World,
    /// Makes up the value of a symbol on these operands.
    pub choose: &'a mut dyn FnMut(&World, usize, &[BigInt]) -> BigInt,
    /// By node. Within a quantifier, it is that of the first instance.
    pub first_values: BTreeMap<usize, BigInt>,
}

impl Interpreter<'_> {
    /// Nothing is short-circuited, so that every node gets a value.
    pub fn value(&mut self, node: usize, bound: &[BigInt]) -> BigInt {
        let value = match self.tree.nodes[node].0 {
            Node::Constant(ref value) => value.clone(),
            Node::Bound(level) => bound[level].clone(),
            Node::Apply(symbol, ref operands) => {
                let operands = operands.iter().map(|&operand| self.value(operand, bound)).collect();
                self.apply(symbol, operands)
            }
            Node::Not(operand) => 1 - self.value(operand, bound),
            Node::Negate(operand) => -self.value(operand, bound),
            Node::Binary(operator, left, right) => {
                let (x, y) = (self.value(left, bound), self.value(right, bound));
                self.binary(operator, x, y)
            }
            Node::If(operands) => {
                let [condition, then, otherwise] =
                    operands.map(|operand| self.value(operand, bound));
                if condition == BigInt::ZERO { otherwise } else { then }
            }
            Node::Val(value, body) => {
                let value = self.value(value, bound);
                self.value(body, &[bound, &[value]].concat())
            }
            Node::Label(_, inner) => self.value(inner, bound),
            Node::Forall(kind, body) => {
                (!self.instances(kind, body, bound).contains(&false.into())).into()
            }
            Node::Exists(kind, body) => {
                self.instances(kind, body, bound).contains(&true.into()).into()
            }
        };
        self.first_values.entry(node).or_insert(value.clone());
        value
    }

    pub fn apply(&mut self, symbol: usize, operands: Vec<BigInt>) -> BigInt {
        let key = (self.tree.symbols[symbol].spelling.clone(), operands);
        if !self.world.values.contains_key(&key) {
            let value = (self.choose)(self.world, symbol, &key.1);
            self.world.values.insert(key.clone(), value);
        }
        self.world.values[&key].clone()
    }

    fn instances(&mut self, kind: Type, body: usize, bound: &[BigInt]) -> Vec<BigInt> {
        let values = match kind {
            Type::Bool => 0..2,
            Type::Int => -(1 << (self.world.int_bits - 1))..1 << (self.world.int_bits - 1),
            Type::Declared(_) => 0..i64::from(self.world.size),
        };
        values.map(|value| self.value(body, &[bound, &[value.into()]].concat())).collect()
    }

    fn binary(&mut self, operator: Operator, x: BigInt, y: BigInt) -> BigInt {
        let (p, q) = (x != BigInt::ZERO, y != BigInt::ZERO);
        // Euclid's is never negative.
        let remainder = || {
            let size = BigInt::from(y.magnitude().clone());
            (&x % &size + &size) % size
        };
        match operator {
            Operator::Iff => (p == q).into(),
            Operator::Implies => (!p || q).into(),
            Operator::Follows => (p || !q).into(),
            Operator::And => (p && q).into(),
            Operator::Or => (p || q).into(),
            Operator::Equal => (x == y).into(),
            Operator::Unequal => (x != y).into(),
            Operator::Less => (x < y).into(),
            Operator::AtMost => (x <= y).into(),
            Operator::AtLeast => (x >= y).into(),
            Operator::Greater => (x > y).into(),
            Operator::Plus => x + y,
            Operator::Minus => x - y,
            Operator::Times => x * y,
            Operator::Div if !q => self.apply(DIV_BY_ZERO, vec![x]),
            Operator::Mod if !q => self.apply(MOD_BY_ZERO, vec![x]),
            Operator::Div => (&x - remainder()) / &y,
            Operator::Mod => remainder(),
        }
    }
}
