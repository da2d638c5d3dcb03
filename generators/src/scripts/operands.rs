//! Operands that have to do with each other. Independent ones almost never match a rewrite rule.

use kquery::script::{Head, Operator, Sort, Term, TermId};

use super::builder::Builder;

impl Builder<'_, '_, '_> {
    pub fn operands(&mut self, sort: &Sort, count: u32, depth: u32) -> Vec<TermId> {
        let mut operands = vec![self.term(sort, depth)];
        for _ in 1..count {
            let earlier = self.dice.pick(&operands);
            operands.push(self.partner(earlier, depth));
        }
        if self.dice.percent(35) {
            operands.reverse();
        }
        operands
    }

    /// What to combine `first` with: a constant, one of its parts, a near copy, its opposite, or a stranger.
    pub fn partner(&mut self, first: TermId, depth: u32) -> TermId {
        let (sort, args) = (self.sort(first), self.args(first));
        if sort.width().is_some() && self.dice.percent(self.swarm.literal_share) {
            return self.number_beside(first);
        }
        if !args.is_empty()
            && self.swarm.sibling_share > 0
            && self.dice.percent(self.swarm.sibling_share)
        {
            return self.sibling(first);
        }
        let deeper = args.iter().flat_map(|&arg| self.args(arg));
        let parts = self.of_sort(&Vec::from_iter(args.iter().copied().chain(deeper)), &sort);
        match self.dice.within(0..=15) {
            0..3 if !parts.is_empty() => self.dice.pick(&parts),
            3 if !parts.is_empty() => {
                let part = self.dice.pick(&parts);
                self.opposite(part)
            }
            0..9 if !args.is_empty() => self.near_copy(first),
            9 if self.dice.percent(40) => first,
            10 => self.opposite(first),
            11 | 12 if let Some(variable) = self.variable_below(first) => variable,
            _ => {
                let mut strangers = (0..3).map(|_| self.term(&sort, depth));
                strangers.find(|&stranger| stranger != first).unwrap_or(first)
            }
        }
    }

    /// The operators of `term` on leaves of which some are its own, in any place, and some are new.
    fn sibling(&mut self, term: TermId) -> TermId {
        if self.terms[term].head == Head::ConstantArray || self.has_decimal(term) {
            return term;
        }
        let own = self.args(term);
        let has_literal = own.iter().any(|&part| self.number(part).is_some());
        let trades_literals = has_literal && self.dice.percent(30);
        let args = Vec::from_iter(own.iter().map(|&arg| {
            let sort = self.sort(arg);
            match self.dice.within(0..=9) {
                _ if trades_literals && self.number(arg).is_some() => self.variable(&sort),
                _ if trades_literals => self.constant(&sort).unwrap_or(arg),
                0..2 => arg,
                2..4 => self.dice.pick(&self.of_sort(&own, &sort)),
                4 if sort == Sort::Bool || self.dice.percent(50) => {
                    let part = self.dice.pick(&self.of_sort(&own, &sort));
                    self.opposite(part)
                }
                4..8 if !self.terms[arg].args.is_empty() => self.sibling(arg),
                _ => {
                    let literal = self.dice.percent(if has_literal { 50 } else { 10 });
                    literal
                        .then(|| self.constant(&sort))
                        .flatten()
                        .unwrap_or_else(|| self.variable(&sort))
                }
            }
        }));
        self.with_args(term, &args)
    }

    /// Whether `term` converts a real to a float. Few solvers do that for anything but a literal.
    pub fn has_decimal(&self, term: TermId) -> bool {
        let Term { args, sort, .. } = &self.terms[term];
        sort.format().is_some() && args.iter().any(|&arg| self.terms[arg].sort == Sort::Real)
    }

    /// An equation of a term and one of its own variables looks like a definition, and is none.
    fn variable_below(&mut self, term: TermId) -> Option<TermId> {
        let mut below = self.of_sort(&self.terms.reachable([term]), &self.sort(term));
        below.retain(|&part| part != term && self.variables.contains(&part));
        self.dice.try_pick(&below)
    }

    /// The negation of `term`. An array differs from it in one cell.
    pub fn opposite(&mut self, term: TermId) -> TermId {
        match (self.sort(term), self.operator(term)) {
            (_, Some(Operator::Not | Operator::BvNot)) => self.args(term)[0],
            (Sort::Bool, _) => self.apply(Operator::Not, &[term]),
            (Sort::Bits(_), _) => {
                let negation = self.dice.pick(&[Operator::BvNot, Operator::BvNot, Operator::Neg]);
                self.apply(negation, &[term])
            }
            (Sort::Array(_), _) => {
                let operands = self.store_into(term, 0);
                self.apply(Operator::Store, &operands)
            }
            _ => term,
        }
    }

    /// `term` with one thing changed: its operator, where it cuts, the order of its operands, or one of them.
    pub fn near_copy(&mut self, term: TermId) -> TermId {
        let (mut args, head) = (self.args(term), self.terms[term].head.clone());
        let Some(last) = args.len().checked_sub(1) else { return self.partner(term, 0) };
        let changed = match (self.dice.within(0..=9), head) {
            (_, Head::ConstantArray) => self.filled(&self.sort(term)),
            _ if self.has_decimal(term) => Some(term),
            (0..3, Head::Operator(Operator::Store, _)) => self.reordered(term),
            (0..6, Head::Operator(Operator::Extract, _)) => self.other_slice(term),
            (0..2, Head::Operator(Operator::Concat, _)) => self.other_seam(term),
            (0, _) if last > 0 && self.sort(args[last - 1]) == self.sort(args[last]) => {
                args.swap(last - 1, last);
                Some(self.with_args(term, &args))
            }
            (1 | 2, Head::Operator(operator, indices)) => {
                let mut lookalikes = self.vocabulary.operators(|shape| shape == operator.shape());
                lookalikes.retain(|&other| last < 2 || self.vocabulary.chains(other));
                self.dice.try_pick(&lookalikes).map(|other| self.indexed(other, &indices, &args))
            }
            _ => None,
        };
        let copy = changed.unwrap_or_else(|| {
            let arg = &mut args[self.dice.within(0..=last as u32) as usize];
            *arg = match self.dice.within(0..=9) {
                0..3 if self.number(*arg).is_none() => self.opposite(*arg),
                3..6 => self.near_copy(*arg),
                _ => self.partner(*arg, 0),
            };
            self.with_args(term, &args)
        });
        self.made.push(copy);
        copy
    }

    /// Two arms, and a condition that they have inside, or that compares them, or any other.
    pub fn choice(&mut self, operator: Operator, sort: &Sort, depth: u32) -> Vec<TermId> {
        // Compilers turn a condition into a number this way.
        let flag = self.dice.percent(15).then(|| self.constant(sort)).flatten();
        let arms = match flag {
            Some(flag) => vec![flag, self.constant(sort).unwrap_or(flag)],
            None => self.operands(sort, 2, depth),
        };
        let of = if operator == Operator::Ite { Sort::Bool } else { Sort::Bits(1) };
        let inside = self.of_sort(&[self.args(arms[0]), self.args(arms[1])].concat(), &of);
        let condition = match self.dice.within(0..=7) {
            0..3 if !inside.is_empty() => self.dice.pick(&inside),
            3 if of == Sort::Bool && self.can_compare(sort) => self.comparison(arms[0], arms[1]),
            _ => self.term(&of, depth.max(1)),
        };
        let condition = if self.dice.percent(15) { self.opposite(condition) } else { condition };
        [vec![condition], arms].concat()
    }

    pub fn can_compare(&self, sort: &Sort) -> bool {
        !matches!(sort, Sort::Array(_)) || self.swarm.compared.contains(sort)
    }

    /// `one` and `other` under `=`, or under another of the swarm's relations that takes them.
    pub fn comparison(&mut self, one: TermId, other: TermId) -> TermId {
        if let Some(ordering) = self.ordering(one, other) {
            return ordering;
        }
        let relation = self.dice.pick(&self.swarm.operators);
        let related = self.terms.application(relation, &[], &[one, other]);
        related
            .filter(|&term| self.terms[term].sort == Sort::Bool)
            .unwrap_or_else(|| self.apply(Operator::Equal, &[one, other]))
    }
}
