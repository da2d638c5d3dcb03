//! The toolkit's expressions to KQuery, on words.

use std::collections::BTreeMap;

use kquery::{Bv, Id, Inputs, Op, Query};

use super::interpret::Interpreter;
use super::{Node, Sign};
use crate::sources::Program;
use crate::sources::exact::{Exact, Exactly};
use crate::sources::program::Lowered;

pub(super) struct Lowering<'a> {
    word: u32,
    /// Whether to divide by a power of two with a shift, as the toolkit's second simplification does.
    reduces_strength: bool,
    lowered: Lowered,
    names: BTreeMap<String, Exact>,
    text: String,
    /// Only for the claims about each term.
    interpreter: &'a mut Interpreter,
}

impl<'a> Lowering<'a> {
    pub fn new(interpreter: &'a mut Interpreter, reduces_strength: bool) -> Self {
        let (word, lowered, names) = (interpreter.word, Lowered::default(), BTreeMap::new());
        let text =
            format!("// A word has {word} bits. Every narrowing is assumed to pass its check.\n");
        Self { word, reduces_strength, lowered, names, text, interpreter }
    }

    pub fn assume(&mut self, condition: &Node) {
        let truth = self.value(condition);
        self.lowered.assume(&truth);
        self.text += &format!("assume {condition}\n");
    }

    pub fn finish(mut self, goal: &Node) -> ((Query, Program), Inputs) {
        let (truth, mut inputs) = (self.value(goal), Inputs::default());
        for (name, &value) in &self.interpreter.operands {
            inputs.set(name, 0u8.into(), Bv::new(self.word, value).unsigned());
        }
        (self.lowered.finish("fields", format!("{}check {goal}\n", self.text), &truth), inputs)
    }

    /// A word, or one bit for a truth.
    fn value(&mut self, node: &Node) -> Exact {
        if let Node::Operand(name) | Node::Named(name, _) = node
            && let Some(value) = self.names.get(name)
        {
            return value.clone();
        }
        let id = self.compute(node);
        let value = if self.lowered.dag.width(id) == 1 {
            Exact::truth(id)
        } else {
            Exact::signed(id, self.word)
        };
        if let Node::Operand(name) | Node::Named(name, _) = node {
            self.names.insert(name.clone(), value.clone());
        }
        self.lowered.claim(
            node.construct(),
            &node.to_string(),
            &value,
            self.interpreter.value(node),
        );
        value
    }

    fn compute(&mut self, node: &Node) -> Id {
        match *node {
            Node::Operand(ref name) => self.lowered.dag.variable(name, self.word),
            Node::Named(ref name, ref x) => {
                let id = self.value(x).id;
                self.text += &format!("{name} := {x}\n");
                id
            }
            Node::Sum(ref terms, constant) => {
                let mut sum = (constant != 0 || terms.is_empty()).then(|| self.number(constant));
                for (factor, term) in terms {
                    let (term, size) = (self.value(term).id, factor.abs());
                    let product = match size {
                        1 => term,
                        _ if self.is_shift(size) => self.with(Op::Shl, term, size.ilog2().into()),
                        _ => self.with(Op::Mul, term, size),
                    };
                    let (dag, op) =
                        (&mut self.lowered.dag, if *factor < 0 { Op::Sub } else { Op::Add });
                    sum = Some(match sum {
                        Some(sum) => dag.apply(op, &[sum, product]),
                        None if *factor < 0 => dag.apply(Op::Neg, &[product]),
                        None => product,
                    });
                }
                sum.expect("a sum has a term or a constant")
            }
            Node::Or(ref x, ref y) => self.binary(Op::Or, x, y),
            Node::And(ref x, ref y) => self.binary(Op::And, x, y),
            Node::Equation(ref x, relation, ref y) => self.binary(
                [Op::Eq, Op::Ne, Op::Slt, Op::Sle, Op::Sgt, Op::Sge][relation as usize],
                x,
                y,
            ),
            Node::Not(ref x) => {
                let truth = self.value(x);
                self.lowered.dag.not(&truth).id
            }
            Node::Slice(ref x, low, count) => {
                let x = self.value(x).id;
                self.slice(Op::ZExt, x, low, count)
            }
            Node::Shift(ref x, distance) => {
                let x = self.value(x).id;
                self.with(if distance < 0 { Op::LShr } else { Op::Shl }, x, distance.abs().into())
            }
            Node::Narrow(sign, ref x, count) => {
                let x = self.value(x).id;
                let fits = self.fits(sign, x, count);
                self.lowered.constraints.push(fits);
                self.slice(Op::ZExt, x, 0, count)
            }
            Node::Widen(ref x, count) => {
                let x = self.value(x).id;
                self.slice(Op::SExt, x, 0, count)
            }
            Node::Fits(sign, ref x, count) => {
                let x = self.value(x).id;
                self.fits(sign, x, count)
            }
            Node::Div(ref x, divisor) | Node::Mod(ref x, divisor) => {
                let (x, is_quotient) = (self.value(x), matches!(node, Node::Div(..)));
                match (self.is_shift(divisor), is_quotient) {
                    (true, true) => self.with(Op::AShr, x.id, divisor.ilog2().into()),
                    (true, false) => self.with(Op::And, x.id, divisor - 1),
                    (false, _) => {
                        let divisor = self.lowered.dag.number(divisor);
                        let [quotient, remainder] = self.lowered.dag.divide(&x, &divisor);
                        self.lowered
                            .dag
                            .bits(if is_quotient { &quotient } else { &remainder }, self.word)
                    }
                }
            }
        }
    }

    fn fits(&mut self, sign: Sign, x: Id, count: u32) -> Id {
        let kept = self.slice(
            if sign == Sign::Signed { Op::SExt } else { Op::ZExt },
            x,
            0,
            count.min(self.word),
        );
        self.lowered.dag.apply(Op::Eq, &[x, kept])
    }

    fn slice(&mut self, extension: Op, x: Id, low: u32, count: u32) -> Id {
        let bits = self.lowered.dag.extract(count, low, x);
        if count == self.word { bits } else { self.lowered.dag.extend(extension, self.word, bits) }
    }

    fn binary(&mut self, op: Op, x: &Node, y: &Node) -> Id {
        let operands = [self.value(x).id, self.value(y).id];
        self.lowered.dag.apply(op, &operands)
    }

    fn with(&mut self, op: Op, x: Id, constant: i64) -> Id {
        let constant = self.number(constant);
        self.lowered.dag.apply(op, &[x, constant])
    }

    fn number(&mut self, number: i64) -> Id {
        self.lowered.dag.constant(Bv::new(self.word, number))
    }

    fn is_shift(&self, factor: i64) -> bool {
        self.reduces_strength && factor.count_ones() == 1
    }
}
