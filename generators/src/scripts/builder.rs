//! The terms of one script, their leaves, and the values that are planted in those.

use std::sync::Arc;

use kquery::Bv;
use kquery::script::{Float, Head, Model, Operator, Sort, Symbol, Table, TermId, Terms, Value};

use super::swarm::ScriptSwarm;
use super::vocabulary::Vocabulary;
use crate::dice::Dice;
use crate::values;

pub struct Builder<'a, 'u, 'bytes> {
    pub dice: Dice<'u, 'bytes>,
    pub vocabulary: &'a Vocabulary,
    pub swarm: ScriptSwarm,
    pub terms: Terms,
    /// What has been made so far, for reuse.
    pub made: Vec<TermId>,
    pub variables: Vec<TermId>,
    pub operators_left: u32,
    /// A symbol gets its value when that is first needed.
    pub model: Model,
    /// The numbers so far, to which new ones are often related.
    pub numbers: Vec<Bv>,
    pub floats: Vec<Float>,
    names: usize,
}

impl<'a, 'u, 'bytes> Builder<'a, 'u, 'bytes> {
    pub fn new(mut dice: Dice<'u, 'bytes>, vocabulary: &'a Vocabulary) -> Self {
        let swarm = ScriptSwarm::new(&mut dice, vocabulary);
        Self::with_swarm(dice, vocabulary, swarm)
    }

    pub fn with_swarm(
        dice: Dice<'u, 'bytes>,
        vocabulary: &'a Vocabulary,
        swarm: ScriptSwarm,
    ) -> Self {
        let (terms, made, variables, operators_left, model, numbers, floats, names) =
            Default::default();
        Self {
            dice,
            vocabulary,
            swarm,
            terms,
            made,
            variables,
            operators_left,
            model,
            numbers,
            floats,
            names,
        }
    }

    pub fn sort(&self, term: TermId) -> Sort {
        self.terms[term].sort.clone()
    }

    /// A binder has none here, since nothing may be taken out of its scope.
    pub fn args(&self, term: TermId) -> Vec<TermId> {
        match self.terms[term].head {
            Head::Binder(_) => Vec::new(),
            _ => self.terms[term].args.to_vec(),
        }
    }

    pub fn operator(&self, term: TermId) -> Option<Operator> {
        if let Head::Operator(operator, _) = self.terms[term].head { Some(operator) } else { None }
    }

    pub fn number(&self, term: TermId) -> Option<Bv> {
        let Head::Literal(value) = &self.terms[term].head else { return None };
        if let Value::Bits(bits) = &**value { Some(bits.clone()) } else { None }
    }

    pub fn apply(&mut self, operator: Operator, args: &[TermId]) -> TermId {
        self.indexed(operator, &[], args)
    }

    pub fn indexed(&mut self, operator: Operator, indices: &[u32], args: &[TermId]) -> TermId {
        self.terms.application(operator, indices, args).expect("operands are made to fit")
    }

    /// `term` on other operands of the same sorts.
    pub fn with_args(&mut self, term: TermId, args: &[TermId]) -> TermId {
        if args.is_empty() {
            return term;
        }
        self.terms.add(self.terms[term].head.clone(), args, self.sort(term))
    }

    pub fn call(&mut self, symbol: &Arc<Symbol>, args: &[TermId]) -> TermId {
        self.terms.add(Head::Symbol(symbol.clone()), args, symbol.range.clone())
    }

    pub fn bits(&mut self, bits: Bv) -> TermId {
        let sort = Sort::Bits(bits.width());
        self.terms.literal(Value::Bits(bits), sort)
    }

    /// The literal of `value`, if it has one.
    pub fn literal(&mut self, value: Value) -> Option<TermId> {
        let sort = value.plain_sort()?;
        Some(self.terms.literal(value, sort))
    }

    /// A literal of `sort`, or a constant array.
    pub fn constant(&mut self, sort: &Sort) -> Option<TermId> {
        if matches!(sort, Sort::Array(_)) {
            return self.filled(sort);
        }
        let value = self.any_value(sort)?;
        self.literal(value)
    }

    pub fn variable(&mut self, sort: &Sort) -> TermId {
        if self.swarm.lone_share > 0 && self.dice.percent(self.swarm.lone_share) {
            return self.new_variable(sort);
        }
        let position = self.dice.within(0..=self.swarm.variables as u32 - 1) as usize;
        self.numbered_variable(sort, position)
    }

    /// A new one if `sort` has too few.
    pub fn numbered_variable(&mut self, sort: &Sort, position: usize) -> TermId {
        let mut of_sort = self.variables.iter().filter(|&&other| self.terms[other].sort == *sort);
        of_sort.nth(position).copied().unwrap_or_else(|| {
            let variable = self.new_variable(sort);
            self.variables.push(variable);
            variable
        })
    }

    /// One that no other term will pick up.
    pub fn new_variable(&mut self, sort: &Sort) -> TermId {
        let letter = match sort {
            Sort::Bool => 'p',
            Sort::Array(_) => 'a',
            _ => 'x',
        };
        let name = format!("{letter}{}", self.names).into();
        self.names += 1;
        self.call(&Symbol { name, domain: Vec::new(), range: sort.clone() }.into(), &[])
    }

    pub fn of_sort(&self, terms: &[TermId], sort: &Sort) -> Vec<TermId> {
        terms.iter().copied().filter(|&term| self.terms[term].sort == *sort).collect()
    }

    /// What `term` comes to in the model. An equation of arrays on a declared sort may have no value.
    pub fn value(&mut self, term: TermId) -> Option<Value> {
        let terms = std::mem::take(&mut self.terms);
        let evaluation = terms.evaluate([term], |symbol, operands| {
            let place = (symbol.name.clone(), operands.to_vec());
            let value =
                self.model.get(&place).cloned().or_else(|| self.any_value(&symbol.range))?;
            Some(self.model.entry(place).or_insert(value).clone())
        });
        self.terms = terms;
        evaluation.value(term).cloned()
    }

    /// Gives `variable` the value of `term`, unless it is no variable or has one by then.
    pub fn tie(&mut self, variable: TermId, term: TermId) {
        if let Head::Symbol(symbol) = self.terms[variable].head.clone()
            && symbol.domain.is_empty()
            && let Some(value) = self.value(term)
        {
            self.model.entry((symbol.name.clone(), Vec::new())).or_insert(value);
        }
    }

    /// An array is often an earlier one, with at most one cell changed, so that equations have a chance to hold.
    fn any_value(&mut self, sort: &Sort) -> Option<Value> {
        if let Sort::Float(format) = sort {
            return Some(self.any_float(*format));
        }
        if *sort == Sort::Rounding {
            return Value::numbered(sort, self.dice.within(0..=4).into());
        }
        if let Sort::Array(parts) = sort
            && self.dice.percent(50)
        {
            let earlier = self.model.values().filter_map(|value| value.cast(sort, &|_, _| None));
            if let Some(Value::Array(table)) = self.dice.try_pick(&Vec::from_iter(earlier)) {
                let index = self.any_value(&parts[0])?;
                return Some(Table::clone(&table).store(index, self.any_value(&parts[1])?).into());
            }
        }
        let Self { dice, swarm, numbers, .. } = self;
        Value::picked(sort, &mut |width| values::input(dice, width, &swarm.landmarks, numbers))
    }
}
