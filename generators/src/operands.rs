//! Operands that have to do with each other. Independent ones almost never match a rewrite rule.

use kquery::{Id, Op, Shape, Term};

use crate::kin::lookalikes;
use crate::terms::Terms;
use crate::values;

impl Terms<'_, '_> {
    pub fn operands(&mut self, op: Op, width: u32, depth: u32) -> [Id; 2] {
        let first = self.term(width, depth, op);
        let second = self.partner(op, first, depth);
        let is_symmetric = op.commutes() || !matches!(op.shape(), Shape::Binary);
        if self.dice.percent(if is_symmetric { 40 } else { 20 }) {
            [second, first]
        } else {
            [first, second]
        }
    }

    /// What `op` is to combine `first` with.
    pub fn partner(&mut self, op: Op, first: Id, depth: u32) -> Id {
        let width = self.dag.width(first);
        if self.dice.percent(self.swarm.constant_share) {
            return self.constant_beside(op, first);
        }
        let below =
            self.dag.args(first).iter().flat_map(|arg| [&[*arg], self.dag.args(*arg)].concat());
        let parts = self.of_width(&Vec::from_iter(below), width);
        match self.dice.within(0..=15) {
            0..4 if !parts.is_empty() => self.dice.pick(&parts),
            4..9 if !self.variables.contains(&first) => self.near_copy(first),
            9 => first,
            10 if depth > 0 => self.dag.apply(self.dice.pick(&[Op::Not, Op::Neg]), &[first]),
            _ => {
                let depth = self.dice.within(0..=depth);
                self.term(width, depth, op)
            }
        }
    }

    /// `term` with one thing changed: its operator, the order of its operands, or one of them.
    pub fn near_copy(&mut self, term: Id) -> Id {
        let (op, mut args) = match self.dag.term(term) {
            Term::App(op, args) => (op, args.to_vec()),
            Term::Const(value) => {
                let value = values::related(&mut self.dice, value.width(), value);
                return self.dag.constant(value);
            }
            Term::Array(_) => return term,
        };
        let last = args.len() - 1;
        let other = self.dice.pick(&lookalikes(op));
        let copy = match (self.dice.within(0..=5), op.shape()) {
            (0, Shape::Binary | Shape::Comparison | Shape::Concat | Shape::Select) => {
                args.swap(last - 1, last);
                self.dag.apply(op, &args)
            }
            (1, Shape::Extension) => self.dag.extend(other, self.dag.width(term), args[0]),
            (1 | 2, Shape::Extract) => self.slice(self.dag.width(term), args[0]),
            (1 | 2, Shape::Binary | Shape::Comparison) => {
                if self.dag.value(args[1]).is_some() {
                    args[1] = self.near_copy(args[1]);
                }
                self.dag.apply(other, &args)
            }
            _ => {
                let operands = if self.dag.root(args[last]).is_some() { last - 1 } else { last };
                let changed = &mut args[self.dice.within(0..=operands as u32) as usize];
                *changed = match self.dag.value(*changed) {
                    Some(_) => self.constant_beside(op, *changed),
                    None => self.another(*changed, op),
                };
                self.dag.with_args(term, &args)
            }
        };
        self.made.extend(self.dag.root(copy).is_none().then_some(copy));
        copy
    }

    /// A leaf of `term`'s width, and if it can be, not `term`.
    fn another(&mut self, term: Id, parent: Op) -> Id {
        let width = self.dag.width(term);
        let leaf = self.term(width, 0, parent);
        if leaf == term { self.variable(width) } else { leaf }
    }

    /// A condition for a `Select` of these arms: one that they have inside, or that compares them.
    pub fn condition(&mut self, then: Id, otherwise: Id) -> Id {
        let inside = self.of_width(&[self.dag.args(then), self.dag.args(otherwise)].concat(), 1);
        let comparison = self.comparison();
        let condition = match self.dice.within(0..=7) {
            0..3 if !inside.is_empty() => self.dice.pick(&inside),
            3 => self.dag.apply(comparison, &[then, otherwise]),
            4 | 5 => self.application(comparison, 1, 0),
            _ => self.term(1, 0, Op::Select),
        };
        if self.dice.percent(15) { self.dag.apply(Op::Not, &[condition]) } else { condition }
    }

    pub fn comparison(&mut self) -> Op {
        if self.dice.percent(35) { Op::Eq } else { self.dice.pick(&lookalikes(Op::Eq)) }
    }

    /// Two slices of one source, or of two, often meet end to end.
    pub fn concatenation(&mut self, width: u32, depth: u32) -> Id {
        let low_width = self.width_below(width);
        let high = self.term(width - low_width, depth, Op::Concat);
        let low = match *self.dag.args(high) {
            [source] if self.dag.width(source) >= low_width && self.dice.percent(70) => {
                let is_same = self.dice.percent(70);
                let source = if is_same { source } else { self.another(source, Op::Extract) };
                let offset = self.dag.offset(high) + self.dice.pick(&[0, 0, 1, 2]);
                let offset = offset.saturating_sub(low_width + self.dice.pick(&[0, 0, 1]));
                self.dag.extract(low_width, offset.min(self.dag.width(source) - low_width), source)
            }
            _ => self.term(low_width, depth, Op::Concat),
        };
        let mut halves = [high, low];
        if self.dice.percent(self.swarm.constant_share) {
            let half = self.dice.pick(&[0, 1]);
            halves[half] = self.constant(self.dag.width(halves[half]));
        }
        self.dag.apply(Op::Concat, &halves)
    }

    /// `width` bits of `term`: at one end, anywhere, or at the seam of its parts.
    pub fn slice(&mut self, width: u32, term: Id) -> Id {
        let spare = self.dag.width(term) - width;
        let seam = self.dag.args(term).last().map_or(0, |&low| self.dag.width(low));
        let near_seam =
            (seam + self.dice.within(0..=1)).saturating_sub(self.dice.pick(&[1, width]));
        let anywhere = self.dice.within(0..=spare);
        self.dag.extract(width, self.dice.pick(&[0, spare, anywhere, near_seam]).min(spare), term)
    }
}
