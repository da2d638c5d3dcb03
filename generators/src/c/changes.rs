//! Near misses: a term with one thing in it changed. A wrong rewrite is mostly a near miss of a right one.

use kquery::{Bv, Dag, Id, Op, Shape};

use super::dictionary::number;
use super::writer::{ARITHMETIC, COMPARISONS, WIDTHS, Writer};

impl Writer<'_, '_> {
    /// A term of the same width and shape, with another operand or operator on top.
    pub(super) fn twin(&mut self, term: Id) -> Id {
        let (Some(op), mut args) = (self.dag.op(term), self.dag.args(term).to_vec()) else {
            return term;
        };
        if self.is_input(term) {
            return self.input(self.dag.width(term), 1);
        }
        let is_binary = matches!(op.shape(), Shape::Binary | Shape::Comparison);
        let constant = args.iter().position(|&arg| self.dag.value(arg).is_some());
        match (self.dice.within(0..=9), constant) {
            (0..2, _) if is_binary => return self.with_other_operator(term),
            (2, _) if is_binary => args.swap(0, 1),
            (3..5, Some(position)) => return self.with_constant_at(term, position),
            (choice, _) => {
                let mut varying = (0..args.len()).filter(|&position| Some(position) != constant);
                let position = if choice < 8 { varying.next() } else { varying.next_back() };
                let position = position.unwrap_or(0);
                let number = if args.len() > 1 && constant.is_none() { 2 } else { 1 };
                args[position] = self.input(self.dag.width(args[position]), number);
            }
        }
        self.dag.with_args(term, &args)
    }

    /// `term` with one change anywhere. The result may have another width.
    pub(super) fn changed(&mut self, term: Id) -> Id {
        let operators = self.operators(term);
        let Some(part) = self.dice.try_pick(&operators) else { return self.step(term, false) };
        let mut args = self.dag.args(part).to_vec();
        let position = self.dice.within(0..=args.len() as u32 - 1) as usize;
        let (operand, width) = (args[position], self.dag.width(args[position]));
        let other = match self.dice.within(0..=15) {
            0..3 => return self.step(term, false),
            3 => return self.resized(term),
            4 => return operand,
            5..8 => self.with_other_operator(part),
            8 => self.twin(part),
            9..12 => self.with_constant_at(part, position),
            choice => {
                args[position] = match choice {
                    12 => {
                        let number = self.dice.within(0..=1) as usize;
                        self.input(width, number)
                    }
                    _ => {
                        let base =
                            if self.is_input(operand) { operand } else { self.input(width, 0) };
                        let wrapped = self.step(base, true);
                        self.fitted(wrapped, width)
                    }
                };
                self.dag.with_args(part, &args)
            }
        };
        self.dag.substitute(term, &[(part, other)])
    }

    /// `term` with another value for one of its constants, if it has any.
    pub(super) fn with_other_constant(&mut self, term: Id) -> Id {
        let mut places = Vec::new();
        for part in self.operators(term) {
            let positions = 0..self.dag.args(part).len();
            places.extend(
                positions
                    .filter(|&at| self.dag.value(self.dag.args(part)[at]).is_some())
                    .map(|at| (part, at)),
            );
        }
        let Some((part, position)) = self.dice.try_pick(&places) else { return self.changed(term) };
        let other = self.with_constant_at(part, position);
        self.dag.substitute(term, &[(part, other)])
    }

    /// The operator of the other signedness, or else any of its shape.
    fn with_other_operator(&mut self, term: Id) -> Id {
        use Op::*;
        const PAIRS: [[Op; 2]; 9] = [
            [UDiv, SDiv],
            [URem, SRem],
            [LShr, AShr],
            [Ult, Slt],
            [Ule, Sle],
            [Ugt, Sgt],
            [Uge, Sge],
            [ZExt, SExt],
            [Not, Neg],
        ];
        let (Some(op), args) = (self.dag.op(term), self.dag.args(term).to_vec()) else {
            return term;
        };
        let sibling = PAIRS
            .iter()
            .find(|pair| pair.contains(&op))
            .map(|pair| pair[usize::from(pair[0] == op)]);
        match (op.shape(), sibling) {
            (Shape::Extension, Some(other)) => {
                self.dag.extend(other, self.dag.width(term), args[0])
            }
            (shape, Some(other)) if shape == Shape::Unary || self.dice.percent(50) => {
                self.dag.apply(other, &args)
            }
            (Shape::Binary, _) => self.dag.apply(self.dice.pick(ARITHMETIC), &args),
            (Shape::Comparison, _) => self.dag.apply(self.dice.pick(COMPARISONS), &args),
            (Shape::Select, _) => self.dag.apply(op, &[args[0], args[2], args[1]]),
            _ => term,
        }
    }

    /// `term` with a constant for its operand at `position`. If that is one already, it is often just beside it.
    fn with_constant_at(&mut self, term: Id, position: usize) -> Id {
        let (Some(op), mut args) = (self.dag.op(term), self.dag.args(term).to_vec()) else {
            return term;
        };
        let (operand, partner) = (args[position], args[args.len() - 1 - position]);
        let width = self.dag.width(operand);
        args[position] = match self.dag.value(operand).map(number) {
            Some(old) if self.dice.percent(30) => {
                self.dag.constant(Bv::new(width, self.dice.pick(&[old - 1, old + 1, 2 * old])))
            }
            _ => self.constant_beside(
                op,
                if self.dag.width(partner) == width { partner } else { operand },
            ),
        };
        self.dag.with_args(term, &args)
    }

    /// The same at another of C's widths, if it has only one.
    fn resized(&mut self, term: Id) -> Id {
        let (width, operators) = (self.dice.pick(WIDTHS), self.operators(term));
        let is_cast =
            |op: Op| matches!(op.shape(), Shape::Concat | Shape::Extract | Shape::Extension);
        // An input of another width is cut from whole bytes.
        let is_odd = |&id: &Id| self.dag.width(id) > 1 && !self.dag.width(id).is_multiple_of(8);
        let has_cast =
            |&id: &Id| self.dag.op(id).is_some_and(is_cast) || self.dag.args(id).iter().any(is_odd);
        if operators.iter().any(has_cast) {
            return self.step(term, false);
        }
        let source = self.dag.clone();
        self.copied(&source, term, usize::MAX, Some(width), &mut Vec::new())
    }

    fn fitted(&mut self, term: Id, width: u32) -> Id {
        match self.dag.width(term) {
            own if own == width => term,
            own if own > width => self.dag.extract(width, 0, term),
            _ => self.dag.extend(self.dice.pick(&[Op::ZExt, Op::SExt]), width, term),
        }
    }

    /// Those of `term`, without the ones that make its inputs.
    fn operators(&self, term: Id) -> Vec<Id> {
        let mut found = Vec::new();
        let mut pending = vec![term];
        while let Some(id) = pending.pop() {
            if self.dag.op(id).is_some() && !self.is_input(id) && !found.contains(&id) {
                found.push(id);
                pending.extend(self.dag.args(id));
            }
        }
        found
    }

    /// The top `depth` levels of a term of `source`, on our own inputs.
    pub(super) fn adopted(&mut self, source: &Dag, term: Id, depth: usize) -> Id {
        self.copied(source, term, depth, None, &mut Vec::new())
    }

    /// `leaves` are the terms that have become inputs. With a `width`, all but conditions get that.
    fn copied(
        &mut self,
        source: &Dag,
        term: Id,
        depth: usize,
        width: Option<u32>,
        leaves: &mut Vec<Id>,
    ) -> Id {
        let own = width.filter(|_| source.width(term) > 1).unwrap_or(source.width(term));
        if let Some(value) = source.value(term) {
            return self.dag.constant(if width.is_some() {
                Bv::new(own, number(value))
            } else {
                value.clone()
            });
        }
        if depth == 0 || source.op(term) == Some(Op::Read) || source.as_read_cells(term).is_some() {
            leaves.extend((!leaves.contains(&term)).then_some(term));
            let earlier = leaves.iter().take_while(|&&leaf| leaf != term);
            let number = earlier.filter(|&&leaf| source.width(leaf) == source.width(term)).count();
            return self.input(own, number % 3);
        }
        let args =
            source.args(term).iter().map(|&arg| self.copied(source, arg, depth - 1, width, leaves));
        let args = Vec::from_iter(args);
        self.dag.copy(source, term, &args)
    }
}
