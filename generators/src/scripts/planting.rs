//! Terms to assertions that are true in the planted model, or false in it, or in any.

use kquery::Bv;
use kquery::script::{Head, Operator, Sort, TermId, Value};
use num_bigint::BigInt;

use super::builder::Builder;

/// Two arrays are made equal if that takes no more stores than this.
const MOST_REPAIRS: usize = 4;

impl Builder<'_, '_, '_> {
    /// A Boolean term on the swarm. With a `truth`, that is its value in the model.
    pub fn fact(&mut self, truth: Option<bool>) -> TermId {
        let mut subject = self.root();
        while !self.can_compare(&self.sort(subject)) {
            let index = self.index_into(subject, 0);
            subject = self.apply(Operator::Select, &[subject, index]);
        }
        let fact = match self.sort(subject) {
            Sort::Bool => subject,
            _ => {
                // Solvers substitute for a variable that an equation defines.
                let other = if self.dice.percent(25) {
                    self.variable(&self.sort(subject))
                } else {
                    self.partner(subject, 1)
                };
                let [one, other] =
                    if self.dice.percent(30) { [other, subject] } else { [subject, other] };
                self.comparison(one, other)
            }
        };
        self.settled(fact, truth)
    }

    /// `fact`, or with a `truth`, what is most like it and has that value in the model.
    pub fn settled(&mut self, fact: TermId, truth: Option<bool>) -> TermId {
        self.made.push(fact);
        match truth {
            Some(truth) => self.turned(fact, truth),
            None if self.dice.percent(25) => self.opposite(fact),
            None => fact,
        }
    }

    /// An equation shows every wrong bit, where most models would satisfy its negation.
    fn turned(&mut self, fact: TermId, truth: bool) -> TermId {
        let sides = self.args(fact);
        if self.operator(fact) == Some(Operator::Equal) && sides.len() == 2 && self.dice.percent(70)
        {
            self.tie(sides[0], sides[1]);
            self.tie(sides[1], sides[0]);
            if let Some(other) = self.made_equal(sides[1], sides[0]) {
                let equation = self.apply(Operator::Equal, &[sides[0], other]);
                return if truth { equation } else { self.apply(Operator::Not, &[equation]) };
            }
        }
        if self.value(fact) == Some(Value::Bool(!truth)) { self.opposite(fact) } else { fact }
    }

    /// `term`, changed so that it has the value of `goal` in the model.
    fn made_equal(&mut self, term: TermId, goal: TermId) -> Option<TermId> {
        match (self.value(term)?, self.value(goal)?) {
            (actual, wanted) if actual == wanted => Some(term),
            (Value::Bits(actual), Value::Bits(wanted))
                if self.number(term).is_none() && self.dice.percent(40) =>
            {
                let difference = BigInt::from(wanted.unsigned()) - BigInt::from(actual.unsigned());
                let difference = self.bits(Bv::new(actual.width(), difference));
                Some(self.apply(Operator::Add, &[term, difference]))
            }
            (Value::Array(actual), Value::Array(wanted)) => {
                let mut indices =
                    Vec::from_iter(actual.cells().chain(wanted.cells()).map(|cell| cell.0.clone()));
                if actual.usual() != wanted.usual() {
                    let count = actual.domain().count().filter(|&count| count <= 8)?;
                    indices = (0..count)
                        .filter_map(|number| Value::numbered(actual.domain(), number))
                        .collect();
                }
                indices.sort();
                indices.dedup();
                indices.retain(|index| actual.select(index) != wanted.select(index));
                let [domain, range] =
                    (indices.len() <= MOST_REPAIRS).then(|| self.sorts_in(term))?;
                indices.into_iter().try_fold(term, |array, index| {
                    let cell = self.term_worth(wanted.select(&index).clone(), &range)?;
                    let index = self.term_worth(index, &domain)?;
                    Some(self.apply(Operator::Store, &[array, index, cell]))
                })
            }
            (_, wanted) => self.literal(wanted),
        }
    }

    /// A variable that has `value` in the model, or its literal.
    fn term_worth(&mut self, value: Value, sort: &Sort) -> Option<TermId> {
        let mut variables = self.of_sort(&self.variables, sort);
        variables.retain(|&variable| self.value(variable).as_ref() == Some(&value));
        let variable = self.dice.try_pick(&variables).filter(|_| self.dice.percent(65));
        variable.or_else(|| self.literal(value))
    }

    /// Assertions that give `term` its value in the model, if that has a literal.
    pub fn pinned(&mut self, term: TermId) -> Vec<TermId> {
        if self.sort(term).format().is_some() && self.dice.percent(60) {
            return self.bounded(term);
        }
        let literal = self.value(term).and_then(|value| self.literal(value));
        literal.map(|literal| self.equations(term, literal)).unwrap_or_default()
    }

    /// The same, by an equation.
    pub fn equated(&mut self, term: TermId) -> Vec<TermId> {
        let literal = self.value(term).and_then(|value| self.literal(value));
        Vec::from_iter(literal.map(|literal| self.apply(Operator::Equal, &[term, literal])))
    }

    /// The same, by bounds if its sort has an order.
    pub fn bounded(&mut self, term: TermId) -> Vec<TermId> {
        match self.value(term) {
            Some(Value::Float(value)) => self.bounded_float(term, &value),
            Some(Value::Bits(value)) => {
                let literal = self.bits(value);
                [Operator::Ule, Operator::Uge]
                    .map(|relation| self.apply(relation, &[term, literal]))
                    .into()
            }
            _ => self.equated(term),
        }
    }

    /// A solver sees through an equation at once, but not through two bounds.
    fn equations(&mut self, one: TermId, other: TermId) -> Vec<TermId> {
        let is_bounded = self.sort(one).width().is_some() && self.dice.percent(40);
        let relations: &[Operator] =
            if is_bounded { &[Operator::Ule, Operator::Uge] } else { &[Operator::Equal] };
        relations.iter().map(|&relation| self.apply(relation, &[one, other])).collect()
    }

    /// Assertions that no model satisfies: a term differs from its own operator on variables that equal its operands.
    /// No rule matches that twin, so the solver itself looks for the input on which a rewrite of the term is wrong.
    pub fn contradiction(&mut self) -> Vec<TermId> {
        let (term, mut facts) = (self.root(), Vec::new());
        let takes_literals = self.terms[term].head == Head::ConstantArray || self.has_decimal(term);
        if takes_literals || !self.can_compare(&self.sort(term)) {
            return vec![self.fact(Some(false))];
        }
        let mut args = self.args(term);
        for arg in &mut args {
            if self.can_compare(&self.sort(*arg)) {
                let veil = self.new_variable(&self.sort(*arg));
                self.tie(veil, *arg);
                facts.extend(self.equations(veil, *arg));
                *arg = veil;
            }
        }
        let twin = self.with_args(term, &args);
        facts.push(self.apply(Operator::Distinct, &[term, twin]));
        facts
    }
}
