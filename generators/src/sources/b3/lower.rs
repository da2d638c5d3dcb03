//! B3 to KQuery. Arithmetic widens, and a quantifier becomes all of its instances.

use std::collections::BTreeMap;

use kquery::{Diagnostic, MAX_WIDTH, Op, Query, Verdict};
use num_bigint::BigInt;

use super::symbols::Symbols;
use super::{DIV_BY_ZERO, MOD_BY_ZERO, Node, Operator, Tree, Type};
use crate::sources::exact::{Exact, Exactly};
use crate::sources::program::{Lowered, Style};
use crate::sources::syntax::Parsed;
use crate::sources::{Program, deep};

/// For one check: the instances of all its quantifiers, and the expressions in them.
const MOST_INSTANCES: u64 = 1 << 18;
const MOST_STEPS: u64 = 1 << 22;
const WIDEST_INTEGER: u32 = 4096;

pub(super) struct Lowering<'a> {
    tree: &'a Tree<'a>,
    pub symbols: Symbols<'a>,
    lowered: Lowered,
    bound: Vec<Exact>,
    /// By node. Within a quantifier, it is that of the first instance.
    first_values: BTreeMap<usize, Exact>,
    goal: usize,
    /// The quantifiers around the current node.
    depth: usize,
    instances: u64,
    steps: u64,
    has_bound_integers: bool,
}

impl<'a> Lowering<'a> {
    /// The last of `conditions` is the goal.
    pub fn of(tree: &'a Tree<'a>, conditions: &[usize], int_bits: u32) -> Parsed<Self> {
        let (&goal, assumed) = conditions.split_last().expect("there is a check");
        let mut widths = BTreeMap::new();
        loop {
            let (lowered, bound, first_values, depth, instances, steps, has_bound_integers) =
                Default::default();
            let symbols = Symbols::new(tree, int_bits, widths);
            let mut lowering = Self {
                tree,
                symbols,
                lowered,
                bound,
                first_values,
                goal,
                depth,
                instances,
                steps,
                has_bound_integers,
            };
            for &assumption in assumed {
                let truth = lowering.value(assumption)?;
                lowering.lowered.assume(&truth);
            }
            lowering.value(goal)?;
            if !lowering.symbols.has_widened {
                return Ok(lowering);
            }
            widths = lowering.symbols.widths;
        }
    }

    pub fn claim(&mut self, interpreted: &BTreeMap<usize, BigInt>) {
        for (&node, term) in &self.first_values {
            let text = &self.tree.text[self.tree.nodes[node].2.clone()];
            self.lowered.claim(self.tree.construct(node), text, term, interpreted[&node].clone());
        }
    }

    pub fn finish(self, text: String) -> (Query, Program) {
        let (bits, Exact { low, high, .. }) = (
            self.symbols.int_bits,
            Exact::signed(self.first_values[&self.goal].id, self.symbols.int_bits),
        );
        let integers = format!("integers range over {bits} bits, from {low} to {high}");
        let elements = format!("a quantified type has at most {} values", high - low + 1);
        let bounds = [
            (self.has_bound_integers || self.symbols.has_integers(), &integers),
            (!self.symbols.lasts.is_empty(), &elements),
        ];
        let bounds = Vec::from_iter(
            bounds.into_iter().filter(|bound| bound.0).map(|bound| bound.1.as_str()),
        )
        .join(", and ");

        let (query, mut program) = self.lowered.finish("b3", text, &self.first_values[&self.goal]);
        // A counterexample is one without the bound too, unless a quantifier has left integers out.
        let caveats = [
            (!bounds.is_empty(), Verdict::Valid, bounds),
            (self.has_bound_integers, Verdict::Invalid, integers),
        ];
        let caveats = caveats.into_iter().filter(|caveat| caveat.0);
        program.caveats = caveats
            .map(|(_, verdict, bound)| (verdict, format!("bounded: {bound} (--int-bits {bits})")))
            .collect();
        (query, program)
    }

    fn value(&mut self, node: usize) -> Parsed<Exact> {
        self.steps += u64::from(self.depth > 0);
        let value = deep(|| self.compute(node))?;
        if value.signed_width() > WIDEST_INTEGER {
            return Err(
                self.past_limit(node, format!("this needs integers of over {WIDEST_INTEGER} bits"))
            );
        }
        self.first_values.entry(node).or_insert_with(|| value.clone());
        Ok(value)
    }

    fn compute(&mut self, node: usize) -> Parsed<Exact> {
        let (ref construct, kind, _) = self.tree.nodes[node];
        Ok(match *construct {
            Node::Constant(ref value) => self.lowered.dag.number(value.clone()),
            Node::Bound(level) => self.bound[level].clone(),
            Node::Apply(symbol, ref operands) => {
                let operands = operands
                    .iter()
                    .map(|&operand| self.value(operand))
                    .collect::<Parsed<Vec<_>>>()?;
                let widths = self.symbols.widths.get(&symbol).into_iter().flatten().sum::<u32>();
                if operands.iter().fold(widths, |sum, operand| {
                    sum.saturating_add(operand.signed_width().max(255))
                }) > MAX_WIDTH
                {
                    return Err(self
                        .past_limit(node, format!("these arguments need over {MAX_WIDTH} bits")));
                }
                let value = self.symbols.apply(&mut self.lowered, symbol, &operands);
                if self.depth == 0 || operands.is_empty() && !self.first_values.contains_key(&node)
                {
                    self.symbols.show(&mut self.lowered, symbol, operands, &value);
                }
                value
            }
            Node::Not(operand) => {
                let operand = self.value(operand)?;
                self.lowered.dag.not(&operand)
            }
            Node::Negate(operand) => {
                let (operand, zero) = (self.value(operand)?, self.lowered.dag.number(0));
                self.lowered.dag.arithmetic(Op::Sub, &zero, &operand)
            }
            Node::Binary(operator, left, right) => {
                let (x, y) = (self.value(left)?, self.value(right)?);
                self.binary(operator, &x, &y)
            }
            Node::If([condition, then, otherwise]) => {
                let (condition, then, otherwise) =
                    (self.value(condition)?, self.value(then)?, self.value(otherwise)?);
                self.lowered.dag.choose(&condition, &then, &otherwise)
            }
            Node::Val(value, body) => {
                let value = self.value(value)?;
                self.with_bound(value, body)?
            }
            Node::Label(ref label, inner) => {
                let value = self.value(inner)?;
                if self.depth == 0 {
                    self.lowered.show(label.clone(), &[], &value, self.symbols.style(kind));
                }
                value
            }
            Node::Forall(kind, body) => self.expand(node, Op::And, kind, body)?,
            Node::Exists(kind, body) => self.expand(node, Op::Or, kind, body)?,
        })
    }

    fn with_bound(&mut self, value: Exact, body: usize) -> Parsed<Exact> {
        self.bound.push(value);
        let result = self.value(body);
        self.bound.pop();
        result
    }

    /// Joins the instances with `op`.
    fn expand(&mut self, node: usize, op: Op, kind: Type, body: usize) -> Parsed<Exact> {
        let count = 1u64.checked_shl(self.symbols.width(kind)).unwrap_or(u64::MAX);
        self.instances = self.instances.saturating_add(count);
        let hint = if kind == Type::Bool { "" } else { "; try a smaller --int-bits" };
        if self.instances > MOST_INSTANCES {
            return Err(self.past_limit(
                node,
                format!("the quantifiers of one check have over {MOST_INSTANCES} instances{hint}"),
            ));
        }
        self.has_bound_integers |= kind == Type::Int;
        let first = if kind == Type::Int { -(count as i64) / 2 } else { 0 };
        let (last, mut all) =
            (self.symbols.last(&mut self.lowered, kind), self.lowered.dag.number(op == Op::And));
        self.depth += 1;
        for value in first..first + count as i64 {
            if self.steps > MOST_STEPS {
                return Err(self.past_limit(
                    node,
                    format!(
                        "the quantifiers of one check expand to over {MOST_STEPS} expressions{hint}"
                    ),
                ));
            }
            let value = self.lowered.dag.number(value);
            let (mut instance, dag) =
                (self.with_bound(value.clone(), body)?, &mut self.lowered.dag);
            if let Some(last) = &last {
                let exists = dag.compare(Op::Ule, &value, last);
                instance = if op == Op::And {
                    dag.implies(&exists, &instance)
                } else {
                    dag.connect(Op::And, &exists, &instance)
                };
            }
            all = dag.connect(op, &all, &instance);
        }
        self.depth -= 1;
        Ok(all)
    }

    fn binary(&mut self, operator: Operator, x: &Exact, y: &Exact) -> Exact {
        let dag = &mut self.lowered.dag;
        match operator {
            Operator::Implies => dag.implies(x, y),
            Operator::Follows => dag.implies(y, x),
            Operator::And => dag.connect(Op::And, x, y),
            Operator::Or => dag.connect(Op::Or, x, y),
            Operator::Iff | Operator::Equal => dag.compare(Op::Eq, x, y),
            Operator::Unequal => dag.compare(Op::Ne, x, y),
            Operator::Less => dag.compare(Op::Ult, x, y),
            Operator::AtMost => dag.compare(Op::Ule, x, y),
            Operator::AtLeast => dag.compare(Op::Uge, x, y),
            Operator::Greater => dag.compare(Op::Ugt, x, y),
            Operator::Plus => dag.arithmetic(Op::Add, x, y),
            Operator::Minus => dag.arithmetic(Op::Sub, x, y),
            Operator::Times => dag.arithmetic(Op::Mul, x, y),
            Operator::Div | Operator::Mod => {
                let ([quotient, remainder], zero) = (dag.divide(x, y), dag.number(0));
                let (result, by_zero) = if operator == Operator::Div {
                    (quotient, DIV_BY_ZERO)
                } else {
                    (remainder, MOD_BY_ZERO)
                };
                if y.low > BigInt::ZERO || y.high < BigInt::ZERO {
                    return result;
                }
                let is_by_zero = dag.compare(Op::Eq, y, &zero);
                let unspecified =
                    self.symbols.apply(&mut self.lowered, by_zero, std::slice::from_ref(x));
                let value = self.lowered.dag.choose(&is_by_zero, &unspecified, &result);
                if self.depth == 0 {
                    let operands = [x, y].map(|operand| (operand.clone(), Style::Number));
                    self.lowered.show(
                        self.tree.symbols[by_zero].spelling.clone(),
                        &operands,
                        &value,
                        Style::Number,
                    );
                }
                value
            }
        }
    }

    fn past_limit(&self, node: usize, what: String) -> Diagnostic {
        Diagnostic::new(self.tree.nodes[node].2.clone(), format!("past a limit: {what}"))
    }
}
