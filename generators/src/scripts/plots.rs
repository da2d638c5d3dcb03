//! Assertions that belong together, as the passes of a solver's default preprocessing look for them.

use kquery::Bv;
use kquery::script::{Operator, Sort, TermId, Value};
use num_bigint::BigInt;

use super::builder::Builder;
use super::vocabulary::Feature;

/// What most of a script's assertions are like.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Plot {
    /// They have only their swarm in common.
    Loose,
    /// A program's assignments, each an equation that can be solved for a new variable.
    Definitions,
    /// Limits on a few terms, which a solver merges into intervals.
    Bounds,
    /// Reads and calls at many places that may be the same, so that it needs lemmas.
    Reads,
    /// Equations among versions of a few arrays, as where the paths of a program join.
    Versions,
    /// Disjunctions over a few shared facts, so that it must search and learn.
    Clauses,
}

impl Builder<'_, '_, '_> {
    pub fn plot(&mut self) -> Plot {
        let has_reads = !self.swarm.arrays.is_empty() || !self.swarm.functions.is_empty();
        let has_versions =
            !self.swarm.arrays.is_empty() && self.vocabulary.has(Feature::EqualArrays);
        let plot = match self.dice.within(0..=19) {
            0..8 if has_versions => Plot::Versions,
            8..10 if has_reads => Plot::Reads,
            10..13 => Plot::Definitions,
            0..5 => self.dice.pick(&[Plot::Definitions, Plot::Bounds, Plot::Bounds, Plot::Clauses]),
            _ => Plot::Loose,
        };
        // These two would leave a theory out.
        let plot = match plot {
            Plot::Bounds | Plot::Versions
                if self.swarm.theory.is_some() && self.dice.percent(75) =>
            {
                Plot::Loose
            }
            _ => plot,
        };
        if has_versions && matches!(plot, Plot::Definitions | Plot::Versions) {
            self.swarm.compared.extend(self.swarm.arrays.clone());
        }
        plot
    }

    /// One of the assertions of `plot`. With a `truth`, that is its value in the model.
    pub fn fact_in(&mut self, plot: Plot, truth: Option<bool>) -> TermId {
        self.operators_left = 4;
        let fact = match plot {
            Plot::Loose => None,
            _ if self.dice.percent(25) => None,
            Plot::Definitions => self.definition(),
            Plot::Bounds => Some(self.bound()),
            Plot::Reads => self.aliasing(),
            Plot::Versions => Some(self.joining()),
            Plot::Clauses => Some(self.literal_of_clause()),
        };
        let Some(fact) = fact else { return self.fact(truth) };
        let fact = self.settled(fact, truth);
        let (share, most) = if plot == Plot::Clauses { (100, 3) } else { (20, 1) };
        if !self.dice.percent(share) {
            return fact;
        }
        // An equation or a bound in a disjunction holds only sometimes, and a solver must not rely on it.
        let mut parts = vec![fact];
        for _ in 0..self.dice.within(1..=most) {
            let other = if plot == Plot::Bounds { self.bound() } else { self.literal_of_clause() };
            parts.push(self.settled(other, truth.map(|_| false)));
        }
        let turn = self.dice.within(0..=parts.len() as u32 - 1);
        parts.rotate_left(turn as usize);
        self.apply(Operator::Or, &parts)
    }

    fn literal_of_clause(&mut self) -> TermId {
        let earlier = self.dice.try_pick(&self.of_sort(&self.made, &Sort::Bool));
        earlier.filter(|_| self.dice.percent(65)).unwrap_or_else(|| self.fact(None))
    }

    /// Later terms are likely to use its variable.
    fn definition(&mut self) -> Option<TermId> {
        let term = self.root();
        let sort = Some(self.sort(term)).filter(|sort| self.can_compare(sort))?;
        // An old variable may have a part in `term`, or in what defines one that has. A solver must see the circle.
        let is_new = self.dice.percent(60);
        let variable = if is_new { self.new_variable(&sort) } else { self.variable(&sort) };
        let defined = match self.dice.within(0..=9) {
            0..4 => self.invertible(variable),
            _ => variable,
        };
        self.tie(defined, term);
        if is_new {
            self.variables.insert(0, variable);
        }
        let [one, other] = self.dice.pick(&[[defined, term], [defined, term], [term, defined]]);
        let equation = self.apply(Operator::Equal, &[one, other]);
        if sort == Sort::Bool || !self.dice.percent(15) {
            return Some(equation);
        }
        // Where two paths of a program join, each has assigned to it.
        let (condition, otherwise) = (self.literal_of_clause(), self.partner(term, 1));
        let otherwise = self.apply(Operator::Equal, &[defined, otherwise]);
        Some(self.apply(Operator::Ite, &[condition, equation, otherwise]))
    }

    /// `variable` under an operator that can be undone, or nearly so.
    fn invertible(&mut self, variable: TermId) -> TermId {
        use Operator::*;
        let sort = self.sort(variable);
        let Some(width) = sort.width() else { return self.opposite(variable) };
        let other = self.term(&sort, 1);
        match self.dice.within(0..=7) {
            0 => self.opposite(variable),
            1 => {
                let factor = self.number_beside(variable);
                self.apply(Mul, &[factor, variable])
            }
            2 if width > 1 => {
                let (seam, rest) = (self.dice.within(1..=width - 1), self.variable(&sort));
                let high = self.indexed(Extract, &[width - 1, seam], &[variable]);
                let low = self.indexed(Extract, &[seam - 1, 0], &[rest]);
                self.apply(Concat, &[high, low])
            }
            _ => {
                let operator = self.dice.pick(&[Add, Add, Sub, BvXor]);
                let operands = self.dice.pick(&[[variable, other], [other, variable]]);
                self.apply(operator, &operands)
            }
        }
    }

    /// Its limit is at or beside the value in the model, so the intervals are tight, and many wrap around.
    fn bound(&mut self) -> TermId {
        use Operator::*;
        let width = self.width();
        let mut term = self.variable(&Sort::Bits(width));
        match self.dice.within(0..=9) {
            0..3 => {
                let offset = self.number_beside(term);
                term = self.apply(Add, &[term, offset]);
            }
            3 | 4 => term = self.term(&Sort::Bits(width), 1),
            _ => {}
        }
        let limit = match self.value(term) {
            Some(Value::Bits(value)) if self.dice.percent(70) => {
                let distance = self.dice.pick(&[0, 0, 1, -1, 2, -2]);
                self.bits(Bv::new(width, BigInt::from(value.unsigned()) + distance))
            }
            _ => self.number_beside(term),
        };
        let relation = self.dice.pick(&[Ule, Ule, Ult, Uge, Sle, Sle, Slt, Sge, Equal]);
        let operands = self.dice.pick(&[[term, limit], [term, limit], [limit, term]]);
        self.apply(relation, &operands)
    }

    /// Compares reads or calls that differ in one operand.
    fn aliasing(&mut self) -> Option<TermId> {
        let first = match self.dice.try_pick(&self.swarm.arrays) {
            Some(Sort::Array(parts))
                if self.swarm.functions.is_empty() || self.dice.percent(50) =>
            {
                self.application(Operator::Select, &parts[1], 1)
            }
            _ => {
                let range = self.dice.try_pick(&self.swarm.functions)?.range.clone();
                self.any_call(&range, 1)?
            }
        };
        self.can_compare(&self.sort(first)).then_some(())?;
        let mut reads = vec![first];
        let count = if self.vocabulary.chains(Operator::Distinct) {
            self.dice.pick(&[1, 1, 2, 3])
        } else {
            1
        };
        for _ in 0..count {
            let mut args = self.args(first);
            let place = self.dice.within(0..=args.len() as u32 - 1) as usize;
            let sort = self.sort(args[place]);
            args[place] = self.term(&sort, 1);
            reads.push(self.with_args(first, &args));
        }
        self.made.extend(&reads);
        let relation = self.dice.pick(&[Operator::Distinct, Operator::Distinct, Operator::Equal]);
        Some(self.apply(relation, &reads))
    }

    /// Each side is an array after a few writes, and a write often has what was read from either.
    fn joining(&mut self) -> TermId {
        let sort = self.dice.pick(&self.swarm.arrays);
        let oldest = [self.variable(&sort), self.term(&sort, 0)];
        let mut versions = oldest.map(|first| {
            (0..self.dice.pick(&[0, 0, 1, 1, 1, 2])).fold(first, |older, _| {
                let mut operands = self.store_into(older, 0);
                if self.dice.percent(30) {
                    let source = self.dice.pick(&oldest);
                    let index = self.index_into(source, 0);
                    let read = self.apply(Operator::Select, &[source, index]);
                    operands[2] = self.around(read, 0);
                }
                self.apply(Operator::Store, &operands)
            })
        });
        versions.rotate_left(self.dice.pick(&[0, 1]));
        self.apply(Operator::Equal, &versions)
    }

    /// Assertions that leave `variable` only a few values. Wide products and quotients are then easy, and no constants.
    pub fn nearly_pinned(&mut self, variable: TermId) -> Vec<TermId> {
        let Some(Value::Bits(value)) = self.value(variable) else { return self.pinned(variable) };
        let (width, value) = (value.width(), BigInt::from(value.unsigned()));
        if self.dice.percent(50) {
            let free = (0..2).fold(BigInt::ZERO, |free, _| {
                let anywhere = self.dice.within(0..=width - 1);
                free | BigInt::from(1) << self.dice.pick(&[0, width - 1, anywhere])
            });
            let [mask, rest] = [!&free, value & !&free].map(|bits| self.bits(Bv::new(width, bits)));
            let masked = self.apply(Operator::BvAnd, &[variable, mask]);
            return vec![self.apply(Operator::Equal, &[masked, rest])];
        }
        let below = self.dice.within(0..=2);
        let [least, span] = [value - below, 3.into()].map(|bits| self.bits(Bv::new(width, bits)));
        let offset = self.apply(Operator::Sub, &[variable, least]);
        vec![self.apply(Operator::Ule, &[offset, span])]
    }
}
