//! The toolkit's rules for constants, on whole numbers.

use std::collections::BTreeMap;
use std::rc::Rc;

use super::{Node, Relation, Sign};

pub(super) struct Interpreter {
    pub word: u32,
    pub operands: BTreeMap<String, i128>,
    /// Whether some value did not fit what it was narrowed to.
    pub has_failed: bool,
}

impl Interpreter {
    pub fn value(&mut self, node: &Node) -> i128 {
        let word = power(self.word);
        let value = match *node {
            Node::Operand(ref name) => self.operands[name],
            Node::Named(_, ref x) => self.value(x),
            Node::Sum(ref terms, constant) => {
                let add = |sum: i128, (factor, term): &(i64, _)| {
                    (sum + i128::from(*factor) * self.value(Rc::as_ref(term))) % word
                };
                terms.iter().fold(constant.into(), add)
            }
            Node::Or(ref x, ref y) => self.value(x) | self.value(y),
            Node::Slice(ref x, low, count) => {
                self.value(x).rem_euclid(word) / power(low) % power(count)
            }
            Node::Shift(ref x, distance @ ..0) => {
                self.value(x).rem_euclid(word) / power(distance.unsigned_abs())
            }
            Node::Shift(ref x, distance) => self.value(x) * power(distance.unsigned_abs()),
            Node::Narrow(sign, ref x, count) => {
                let value = self.value(x);
                self.has_failed |= !self.fits(sign, value, count);
                value.rem_euclid(power(count))
            }
            Node::Widen(ref x, count) => signed(self.value(x), count),
            Node::Div(ref x, divisor) => self.value(x).div_euclid(divisor.into()),
            Node::Mod(ref x, divisor) => self.value(x).rem_euclid(divisor.into()),
            Node::Fits(sign, ref x, count) => {
                let value = self.value(x);
                self.fits(sign, value, count).into()
            }
            Node::Equation(ref x, relation, ref y) => {
                let order = self.value(x).cmp(&self.value(y));
                i128::from(match relation {
                    Relation::Equal => order.is_eq(),
                    Relation::Unequal => order.is_ne(),
                    Relation::Less => order.is_lt(),
                    Relation::AtMost => order.is_le(),
                    Relation::Greater => order.is_gt(),
                    Relation::AtLeast => order.is_ge(),
                })
            }
            Node::And(ref x, ref y) => self.value(x) * self.value(y),
            Node::Not(ref x) => (self.value(x) == 0).into(),
        };
        signed(value, self.word)
    }

    fn fits(&self, sign: Sign, value: i128, count: u32) -> bool {
        let range = if sign == Sign::Signed {
            -power(count - 1)..power(count - 1)
        } else {
            0..power(count)
        };
        count >= self.word || range.contains(&value)
    }
}

fn power(exponent: u32) -> i128 {
    1 << exponent
}

fn signed(value: i128, bits: u32) -> i128 {
    let low = value.rem_euclid(power(bits));
    if low >= power(bits - 1) { low - power(bits) } else { low }
}
