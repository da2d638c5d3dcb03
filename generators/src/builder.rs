//! Terms of a requested width. Only operators that fit are offered, so nothing is thrown away.

use kquery::{Bv, Dag, Id, Op, Shape};

use crate::coverage::{Pair, gives};
use crate::dice::Dice;
use crate::relatives::relatives;
use crate::swarm::Swarm;

const OPERATORS_A_TERM: u32 = 10;

pub struct QueryBuilder<'u, 'bytes> {
    pub dice: Dice<'u, 'bytes>,
    pub dag: Dag,
    pub swarm: Swarm,
    /// What has been made so far, for reuse.
    pub made: Vec<Id>,
    pub versions: Vec<Id>,
    pub variables: Vec<Id>,
    pub constants: Vec<Bv>,
    pub arrays_named: usize,
    pub operators_left: u32,
}

impl<'u, 'bytes> QueryBuilder<'u, 'bytes> {
    pub fn new(dice: Dice<'u, 'bytes>, swarm: Swarm) -> Self {
        let (dag, made, versions, variables, constants, arrays_named) = Default::default();
        let operators_left = OPERATORS_A_TERM;
        Self {
            dice,
            dag,
            swarm,
            made,
            versions,
            variables,
            constants,
            arrays_named,
            operators_left,
        }
    }

    pub fn width(&mut self) -> u32 {
        self.dice.pick(&self.swarm.widths)
    }

    /// A term with any of the swarm's operators on top.
    pub fn root(&mut self) -> Id {
        self.operators_left = OPERATORS_A_TERM;
        let op = self.dice.pick(&self.swarm.operators);
        let is_logic = matches!(op, Op::And | Op::Or | Op::Xor | Op::Not) && self.dice.percent(20);
        let width = match op.shape() {
            _ if is_logic => 1,
            Shape::Comparison => 1,
            Shape::Concat => self.width().max(2),
            _ => self.width(),
        };
        self.application(op, width, self.swarm.depth - 1)
    }

    /// A short program, in which each step combines the last result with an earlier one, or a leaf.
    /// That shares far more than a tree does.
    pub fn chain(&mut self) -> Id {
        let width = self.width();
        let mut results = vec![self.variable(width)];
        for _ in 0..self.dice.within(2..=5) {
            let (op, last) = (self.dice.pick(&self.swarm.operators), results[results.len() - 1]);
            let other = match self.dice.try_pick(&results[1..results.len().max(2) - 1]) {
                Some(earlier) if self.dice.percent(55) => earlier,
                _ if self.dice.percent(self.swarm.constant_share) => self.constant_beside(op, last),
                _ => self.term(width, 0, op),
            };
            let is_swapped = self.dice.percent(if op.commutes() { 50 } else { 25 });
            let result = self.combine(op, if is_swapped { [other, last] } else { [last, other] });
            results.push(match self.dag.width(result) {
                same if same == width => result,
                1 => self.dag.apply(Op::Select, &[result, last, other]),
                wider if wider > width => self.slice(width, result),
                _ => self.dag.extend(self.dice.pick(&[Op::ZExt, Op::SExt]), width, result),
            });
        }
        self.made.extend(results.last());
        results[results.len() - 1]
    }

    /// A term that has this pair of operators on top.
    pub fn nest(&mut self, pair: Pair) -> Id {
        let width = if *pair.class.widths().end() == 1 { 1 } else { self.swarm.widths[0] };
        let inner = self.application(pair.inner, width, 0);
        let partner = self.partner(pair.outer, inner, 0);
        self.combine(pair.outer, [inner, partner])
    }

    /// An operand for `parent`, with at most `depth` levels of new operators.
    pub fn term(&mut self, width: u32, depth: u32, parent: Op) -> Id {
        let is_shallow = depth + 1 < self.swarm.depth && self.dice.percent(15);
        let is_leaf = depth == 0 || self.operators_left == 0 || is_shallow;
        if let Some(earlier) = self.earlier(width)
            && self.dice.percent(self.swarm.reuse_share)
        {
            return earlier;
        }
        let wants_kin = self.dice.percent(60);
        let fitting = |operators: &[Op]| -> Vec<Op> {
            let fits = |op: &Op| gives(*op, width) && self.swarm.operators.contains(op);
            operators.iter().copied().filter(fits).collect()
        };
        let choices =
            Some(fitting(relatives(parent))).filter(|relatives| wants_kin && !relatives.is_empty());
        match self.dice.try_pick(&choices.unwrap_or_else(|| fitting(&self.swarm.operators))) {
            Some(op) if !is_leaf => {
                self.operators_left -= 1;
                self.application(op, width, depth - 1)
            }
            _ if self.dice.percent(self.swarm.constant_share / 6) => self.constant(width),
            _ => self.variable(width),
        }
    }

    /// `op` on operands that have at most `depth` levels of new operators.
    pub fn application(&mut self, op: Op, width: u32, depth: u32) -> Id {
        let term = match op.shape() {
            Shape::Unary => {
                let operand = self.term(width, depth, op);
                self.dag.apply(op, &[operand])
            }
            Shape::Binary | Shape::Comparison => {
                let width = if op.shape() == Shape::Binary { width } else { self.width() };
                let operands = self.operands(op, width, depth);
                self.dag.apply(op, &operands)
            }
            Shape::Concat => self.concatenation(width, depth),
            Shape::Extract => {
                let whole = self.width_from(width);
                let operand = self.term(whole, depth, op);
                self.slice(width, operand)
            }
            Shape::Extension => {
                let narrows = width == 1 || self.dice.percent(5);
                let from = if narrows { self.width_from(width) } else { self.width_below(width) };
                let operand = self.term(from, depth, op);
                self.dag.extend(op, width, operand)
            }
            Shape::Select => {
                let [then, otherwise] = self.operands(op, width, depth);
                let condition = self.condition(then, otherwise);
                self.dag.apply(op, &[condition, then, otherwise])
            }
            Shape::Read | Shape::Write => self.read(width, op == Op::Write, depth),
        };
        self.made.push(term);
        term
    }

    pub fn earlier(&mut self, width: u32) -> Option<Id> {
        let earlier = self.of_width(&self.made, width);
        self.dice.try_pick(&earlier)
    }

    pub fn of_width(&self, terms: &[Id], width: u32) -> Vec<Id> {
        let fits = |&id: &Id| self.dag.width(id) == width && self.dag.root(id).is_none();
        terms.iter().copied().filter(fits).collect()
    }

    pub fn width_below(&mut self, width: u32) -> u32 {
        let (usual, any) = (self.width(), self.dice.within(1..=width - 1));
        let choice = self.dice.pick(&[usual, usual, width / 2, width - 1, any]);
        if choice < width { choice } else { any }
    }

    fn width_from(&mut self, width: u32) -> u32 {
        let (usual, any) = (self.width(), self.dice.within(width..=width + 4));
        self.dice.pick(&[usual, usual, 2 * width, any]).max(any).min(kquery::MAX_WIDTH)
    }
}
