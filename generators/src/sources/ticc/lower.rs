//! Ticc to KQuery.

use std::collections::BTreeMap;

use kquery::{Op, Query};
use num_bigint::BigInt;

use super::{Node, Operator, Tree};
use crate::sources::exact::{Exact, Exactly, width_of};
use crate::sources::program::{Lowered, Style};
use crate::sources::{Program, deep};

pub(super) struct Lowering<'a> {
    tree: &'a Tree<'a>,
    lowered: Lowered,
    variables: BTreeMap<usize, Exact>,
    /// By node, but for the partial sums within a sum.
    values: BTreeMap<usize, Value>,
    goal: usize,
}

#[derive(Clone)]
struct Value {
    number: Exact,
    /// It does not if it is negative, or a remainder by zero, or made from one of those.
    exists: Exact,
}

impl<'a> Lowering<'a> {
    /// The last of `conditions` is the goal.
    pub fn of(tree: &'a Tree<'a>, conditions: &[usize]) -> Self {
        let (&goal, assumed) = conditions.split_last().expect("there is a check");
        let (lowered, variables, values) = Default::default();
        let mut lowering = Self { tree, lowered, variables, values, goal };
        for &assumption in assumed {
            let truth = lowering.value(assumption).number;
            lowering.lowered.assume(&truth);
        }
        lowering.value(goal);
        lowering
    }

    pub fn claim(&mut self, interpreted: &[Option<BigInt>]) {
        for (&node, Value { number, exists }) in &self.values {
            let (construct, text) =
                (self.tree.construct(node), &self.tree.text[self.tree.nodes[node].1.clone()]);
            self.lowered.claim(
                construct,
                &format!("whether {text} exists"),
                exists,
                interpreted[node].is_some(),
            );
            if let Some(value) = &interpreted[node] {
                self.lowered.claim(construct, text, number, value.clone());
            }
        }
    }

    pub fn finish(mut self, text: String) -> (Query, Program) {
        for (&variable, value) in &self.variables {
            let variable = &self.tree.variables[variable];
            let style = if variable.most.is_some() { Style::Number } else { Style::Truth };
            self.lowered.show(variable.name.clone(), &[], value, style);
        }
        self.lowered.finish("ticc", text, &self.values[&self.goal].number)
    }

    fn value(&mut self, node: usize) -> Value {
        let value = deep(|| match self.tree.nodes[node].0 {
            Node::Binary(Operator::Plus | Operator::Minus, ..) => {
                let Value { number, exists } = self.total(node);
                let dag = &mut self.lowered.dag;
                let zero = dag.number(0);
                let is_natural = if number.is_signed() {
                    dag.compare(Op::Uge, &number, &zero)
                } else {
                    dag.number(true)
                };
                Value { number, exists: dag.connect(Op::And, &exists, &is_natural) }
            }
            Node::Binary(operator, left, right) => self.binary(operator, left, right),
            Node::Number(ref number) => {
                self.certain(|lowering| lowering.lowered.dag.number(number.clone()))
            }
            Node::Truth(truth) => self.certain(|lowering| lowering.lowered.dag.number(truth)),
            Node::Variable(variable) => self.certain(|lowering| lowering.variable(variable)),
            Node::Not(operand) => {
                let operand = self.value(operand).number;
                self.certain(|lowering| lowering.lowered.dag.not(&operand))
            }
            Node::Nondet(variable) => {
                self.value(variable);
                self.certain(|lowering| lowering.lowered.dag.number(true))
            }
        });
        self.values.insert(node, value.clone());
        value
    }

    fn certain(&mut self, number: impl FnOnce(&mut Self) -> Exact) -> Value {
        Value { number: number(self), exists: self.lowered.dag.number(true) }
    }

    /// Once its terms are reordered, a sum passes below zero only if it ends there.
    fn total(&mut self, node: usize) -> Value {
        let Node::Binary(operator @ (Operator::Plus | Operator::Minus), left, right) =
            self.tree.nodes[node].0
        else {
            return self.value(node);
        };
        let [x, y] = [left, right].map(|operand| deep(|| self.total(operand)));
        let (dag, op) =
            (&mut self.lowered.dag, if operator == Operator::Plus { Op::Add } else { Op::Sub });
        Value {
            number: dag.arithmetic(op, &x.number, &y.number),
            exists: dag.connect(Op::And, &x.exists, &y.exists),
        }
    }

    fn binary(&mut self, operator: Operator, left: usize, right: usize) -> Value {
        let [x, y] = [left, right].map(|operand| self.value(operand));
        let dag = &mut self.lowered.dag;
        let (both_exist, x, y) = (dag.connect(Op::And, &x.exists, &y.exists), x.number, y.number);
        let truth = match operator {
            Operator::And => dag.connect(Op::And, &x, &y),
            Operator::Or => dag.connect(Op::Or, &x, &y),
            Operator::Implies => dag.implies(&x, &y),
            Operator::Equal => dag.compare(Op::Eq, &x, &y),
            Operator::Unequal => dag.compare(Op::Ne, &x, &y),
            Operator::Less => dag.compare(Op::Ult, &x, &y),
            Operator::AtMost => dag.compare(Op::Ule, &x, &y),
            Operator::Greater => dag.compare(Op::Ugt, &x, &y),
            Operator::AtLeast => dag.compare(Op::Uge, &x, &y),
            Operator::Mod => {
                let ([_, number], zero) = (dag.divide(&x, &y), dag.number(0));
                let has_divisor = dag.compare(Op::Ne, &y, &zero);
                return Value { number, exists: dag.connect(Op::And, &both_exist, &has_divisor) };
            }
            Operator::Plus | Operator::Minus => unreachable!("sums are lowered whole"),
        };
        Value { number: dag.connect(Op::And, &both_exist, &truth), exists: dag.number(true) }
    }

    fn variable(&mut self, position: usize) -> Exact {
        let (variable, lowered) = (&self.tree.variables[position], &mut self.lowered);
        let declare = || {
            let high = variable.most.clone().unwrap_or(1.into());
            let width = width_of(&BigInt::ZERO, &high);
            let bits = Exact::unsigned(lowered.dag.variable(&variable.name, width), width);
            if bits.high != high {
                let most = lowered.dag.number(high.clone());
                let is_within = lowered.dag.compare(Op::Ule, &bits, &most);
                lowered.assume(&is_within);
            }
            Exact { high, ..bits }
        };
        self.variables.entry(position).or_insert_with(declare).clone()
    }
}
