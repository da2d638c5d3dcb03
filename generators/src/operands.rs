//! Operands that have to do with each other. Independent ones almost never match a rewrite rule.

use kquery::{Id, Op, Shape, Term};

use crate::builder::QueryBuilder;
use crate::relatives::lookalikes;
use crate::values;

impl QueryBuilder<'_, '_> {
    pub fn operands(&mut self, op: Op, width: u32, depth: u32) -> [Id; 2] {
        let first = self.term(width, depth, op);
        let second = self.partner(op, first, depth);
        let is_symmetric = op.commutes() || !matches!(op.shape(), Shape::Binary);
        if self.dice.percent(if is_symmetric { 35 } else { 15 }) {
            [second, first]
        } else {
            [first, second]
        }
    }

    /// What `op` is to combine `first` with.
    pub fn partner(&mut self, op: Op, first: Id, depth: u32) -> Id {
        let width = self.dag.width(first);
        let operands = self.dag.args(first).to_vec();
        let is_leaf = operands.is_empty() || self.variables.contains(&first);
        let has_constant = operands.iter().any(|&arg| self.dag.value(arg).is_some());
        // Rules mostly bring constants together with constants, and inputs with the same inputs.
        let sixths = match (is_leaf, has_constant) {
            (true, _) => 6,
            (false, true) => 8,
            (false, false) => 3,
        };
        if self.dice.percent(self.swarm.constant_share * sixths / 6) {
            return self.constant_beside(op, first);
        }
        let deeper = operands
            .iter()
            .filter(|arg| !self.variables.contains(arg))
            .flat_map(|&arg| self.dag.args(arg));
        let parts = self.of_width(&Vec::from_iter(operands.iter().chain(deeper).copied()), width);
        match self.dice.within(0..=15) {
            0..6 if !is_leaf && !has_constant && !parts.is_empty() => self.dice.pick(&parts),
            0 if !parts.is_empty() => self.dice.pick(&parts),
            0..12 if !is_leaf => self.near_copy(first),
            12 if self.dice.percent(60) => first,
            13 if depth > 0 => self.dag.apply(self.dice.pick(&[Op::Not, Op::Neg]), &[first]),
            _ if is_leaf && depth == 0 => self.another(first, op),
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
        let copy = match (self.dice.within(0..=9), op.shape()) {
            (0, Shape::Binary | Shape::Comparison | Shape::Concat | Shape::Select) => {
                args.swap(last - 1, last);
                self.dag.apply(op, &args)
            }
            (1, Shape::Extension) => self.dag.extend(other, self.dag.width(term), args[0]),
            (0..5, Shape::Extract) => self.slice(self.dag.width(term), args[0]),
            (1 | 2, Shape::Binary | Shape::Comparison) => {
                if self.dag.value(args[1]).is_some() {
                    args[1] = self.near_copy(args[1]);
                }
                self.dag.apply(other, &args)
            }
            _ => {
                let operands = if self.dag.root(args[last]).is_some() { last - 1 } else { last };
                let position = self.dice.within(0..=operands as u32) as usize;
                let keeps_constant =
                    self.dag.value(args[position]).is_some() && self.dice.percent(60);
                let changed =
                    &mut args[if keeps_constant { operands - position } else { position }];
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
        (0..3).map(|_| self.term(width, 0, parent)).find(|&leaf| leaf != term).unwrap_or(term)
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
