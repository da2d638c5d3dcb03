//! Ticc's rules of evaluation, word for word.

use num_bigint::BigInt;

use super::{Node, Operator, Tree};

impl Tree<'_> {
    /// Every node's value, given every variable's. `None` is a number that does not exist.
    pub(super) fn interpret(&self, variables: &[BigInt]) -> Vec<Option<BigInt>> {
        let mut values: Vec<Option<BigInt>> = Vec::new();
        for (position, (node, _)) in self.nodes.iter().enumerate() {
            let is_true = |node: usize| values[node] == Some(1.into());
            values.push(match *node {
                Node::Number(ref number) => Some(number.clone()),
                Node::Truth(truth) => Some(truth.into()),
                Node::Variable(variable) => Some(variables[variable].clone()),
                Node::Not(operand) => Some((!is_true(operand)).into()),
                Node::Nondet(_) => Some(true.into()),
                Node::Binary(operator, left, right) => {
                    let both = values[left].as_ref().zip(values[right].as_ref());
                    let holds = |relation: fn(&BigInt, &BigInt) -> bool| {
                        Some(both.is_some_and(|(x, y)| relation(x, y)).into())
                    };
                    match operator {
                        Operator::And => Some((is_true(left) && is_true(right)).into()),
                        Operator::Or => Some((is_true(left) || is_true(right)).into()),
                        Operator::Implies => Some((!is_true(left) || is_true(right)).into()),
                        Operator::Equal => holds(BigInt::eq),
                        Operator::Unequal => holds(BigInt::ne),
                        Operator::Less => holds(BigInt::lt),
                        Operator::AtMost => holds(BigInt::le),
                        Operator::Greater => holds(BigInt::gt),
                        Operator::AtLeast => holds(BigInt::ge),
                        Operator::Mod => {
                            both.filter(|(_, y)| **y != BigInt::ZERO).map(|(x, y)| x % y)
                        }
                        Operator::Plus | Operator::Minus => self.reordered_sum(position, &values),
                    }
                }
            });
        }
        values
    }

    /// The positive terms first, and then the negative ones, as long as there is something to take from.
    fn reordered_sum(&self, sum: usize, values: &[Option<BigInt>]) -> Option<BigInt> {
        let (mut terms, mut pending) = (Vec::new(), vec![(false, sum)]);
        while let Some((is_negative, node)) = pending.pop() {
            match self.nodes[node].0 {
                Node::Binary(Operator::Plus, x, y) => {
                    pending.extend([(is_negative, x), (is_negative, y)])
                }
                Node::Binary(Operator::Minus, x, y) => {
                    pending.extend([(is_negative, x), (!is_negative, y)])
                }
                _ => terms.push((is_negative, values[node].as_ref()?)),
            }
        }
        terms.sort();
        terms.into_iter().try_fold(BigInt::ZERO, |total, (is_negative, term)| match is_negative {
            false => Some(total + term),
            true => (total >= *term).then(|| total - term),
        })
    }
}
