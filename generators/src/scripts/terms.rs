//! Terms of a requested sort. Only operators that fit are offered, so nothing is thrown away.

use kquery::script::{Operator, Shape, Sort, TermId};

use super::builder::Builder;

const OPERATORS_A_TERM: u32 = 9;
/// A bit-vector is put together from at most so many Booleans.
const MOST_ASSEMBLED: u32 = 6;

impl Builder<'_, '_, '_> {
    /// A term with any of the swarm's operators or functions on top.
    pub fn root(&mut self) -> TermId {
        self.operators_left = OPERATORS_A_TERM;
        if let Some(term) = self.theory_root() {
            return term;
        }
        let operator = self.dice.pick(&self.swarm.operators);
        let vectors = self.swarm.widths.iter().map(|&width| Sort::Bits(width));
        let mut sorts =
            Vec::from_iter(vectors.chain([Sort::Bool]).chain(self.swarm.arrays.clone()));
        sorts.retain(|sort| self.gives(operator, sort));
        match self.dice.try_pick(&sorts) {
            Some(sort) if !self.wants_call() => {
                self.application(operator, &sort, self.swarm.depth - 1)
            }
            _ => {
                let range = self
                    .dice
                    .try_pick(&self.swarm.functions)
                    .map(|function| function.range.clone());
                let sort = range.unwrap_or_else(|| Sort::Bits(self.width()));
                self.any_call(&sort, 1).unwrap_or_else(|| self.term(&sort, self.swarm.depth))
            }
        }
    }

    /// A term with at most `depth` levels of new operators.
    pub fn term(&mut self, sort: &Sort, depth: u32) -> TermId {
        if let Some(earlier) = self.dice.try_pick(&self.of_sort(&self.made, sort))
            && self.dice.percent(self.swarm.reuse_share)
        {
            return earlier;
        }
        if depth > 0 && self.operators_left > 0 && !self.dice.percent(12) {
            self.operators_left -= 1;
            if let Some(term) = self.theory_term(sort, depth - 1) {
                return term;
            }
            let mut fitting = self.swarm.operators.clone();
            fitting.retain(|&operator| self.gives(operator, sort));
            let call = self.wants_call().then(|| self.any_call(sort, depth - 1)).flatten();
            let operator = self.dice.try_pick(&fitting);
            if let Some(term) = call.or_else(|| Some(self.application(operator?, sort, depth - 1)))
            {
                return term;
            }
        }
        let share = match sort {
            Sort::Array(_) => self.swarm.filled_share,
            Sort::Bool => self.swarm.literal_share / 8,
            Sort::Float(_) => self.swarm.literal_share * 2 / 3,
            _ => self.swarm.literal_share / 3,
        };
        let constant = self.dice.percent(share).then(|| self.constant(sort)).flatten();
        constant.unwrap_or_else(|| self.variable(sort))
    }

    /// One of the swarm's operators that keep the sort, on `term`.
    pub fn around(&mut self, term: TermId, depth: u32) -> TermId {
        let (sort, other) = (self.sort(term), self.partner(term, depth.min(1)));
        let operands = if self.dice.percent(50) { [term, other] } else { [other, term] };
        let candidates = self.swarm.operators.iter().chain(&[Operator::Add, Operator::Not]);
        let mut fitting = Vec::from_iter(candidates.filter_map(|&operator| {
            self.terms
                .application(operator, &[], &operands)
                .or_else(|| self.terms.application(operator, &[], &[term]))
        }));
        fitting.retain(|&made| self.terms[made].sort == sort);
        self.dice.try_pick(&fitting).unwrap_or(term)
    }

    fn wants_call(&mut self) -> bool {
        !self.swarm.functions.is_empty() && self.dice.percent(self.swarm.call_share)
    }

    pub fn any_call(&mut self, sort: &Sort, depth: u32) -> Option<TermId> {
        let mut functions = self.swarm.functions.clone();
        functions.retain(|function| function.range == *sort);
        let function = self.dice.try_pick(&functions)?;
        let args = Vec::from_iter(function.domain.iter().map(|sort| self.term(sort, depth)));
        let call = self.call(&function, &args);
        self.made.push(call);
        Some(call)
    }

    pub fn gives(&self, operator: Operator, sort: &Sort) -> bool {
        use Shape::*;
        match (operator.shape(), sort.width()) {
            (Choice, _) => true,
            (Negation | Connective | Equality | Test | Comparison | Bit | Count | Weighing, _) => {
                *sort == Sort::Bool
            }
            (Range, _) => *sort == Sort::Bool && !self.ordered_arrays().is_empty(),
            (Select, _) => !self.arrays_of(sort).is_empty(),
            (Store, _) => matches!(sort, Sort::Array(_)),
            (Reduction | BitComparison, width) => width == Some(1),
            (Concat, width) => width > Some(1),
            (Assembly, width) => width.is_some_and(|width| width <= MOST_ASSEMBLED),
            (
                Unary | Binary | Chain | BitChoice | Extract | Extension | Repeat | Rotation,
                width,
            ) => width.is_some(),
        }
    }

    /// `operator`, which gives `sort`, on operands with at most `depth` levels of new operators.
    pub fn application(&mut self, operator: Operator, sort: &Sort, depth: u32) -> TermId {
        let (indices, args) = self.indices_and_operands(operator, sort, depth);
        let term = self.indexed(operator, &indices, &args);
        self.made.push(term);
        term
    }

    fn indices_and_operands(
        &mut self,
        operator: Operator,
        sort: &Sort,
        depth: u32,
    ) -> (Vec<u32>, Vec<TermId>) {
        let (width, other) = (sort.width().unwrap_or(1), self.width());
        let several = if self.vocabulary.chains(operator) {
            self.dice.pick(&[2, 2, 2, 2, 2, 3, 3, 4, 5])
        } else {
            2
        };
        let (indices, of, count) = match operator.shape() {
            Shape::Negation | Shape::Unary => (vec![], sort.clone(), 1),
            Shape::Connective | Shape::Binary | Shape::Chain => (vec![], sort.clone(), several),
            // A long equation is seldom true, and its negation says little.
            Shape::Equality => {
                (vec![], self.dice.pick(&self.swarm.compared), self.dice.pick(&[2, several]))
            }
            Shape::Test | Shape::Reduction => (vec![], Sort::Bits(other), 1),
            Shape::Comparison | Shape::BitComparison => (vec![], Sort::Bits(other), 2),
            Shape::Bit => (vec![self.dice.within(0..=other - 1)], Sort::Bits(other), 1),
            Shape::Assembly => (vec![], Sort::Bool, width),
            Shape::Count => (vec![self.dice.within(0..=several + 1)], Sort::Bool, several + 1),
            Shape::Weighing => {
                let (count, bound) = (self.dice.within(2..=5), self.dice.within(0..=8));
                (
                    [vec![bound], self.dice.several(count..=count, &[1, 1, 2, 2, 3, 5])].concat(),
                    Sort::Bool,
                    count,
                )
            }
            Shape::Rotation => (vec![self.dice.within(0..=2 * width)], sort.clone(), 1),
            Shape::Extension => {
                let from = if width == 1 || self.dice.percent(5) {
                    width
                } else {
                    self.width_below(width)
                };
                (vec![width - from], Sort::Bits(from), 1)
            }
            Shape::Repeat => {
                let count =
                    self.dice.pick(&Vec::from_iter((1..=width).filter(|count| width % count == 0)));
                (vec![count], Sort::Bits(width / count), 1)
            }
            Shape::Extract => {
                let whole = self.dice.pick(&[other, other, 2 * width, width + 1, width + 3]);
                let whole = self.vocabulary.nearest_width(whole).max(width);
                let anywhere = self.dice.within(0..=whole - width);
                let low = self.dice.pick(&[0, whole - width, anywhere]);
                (vec![low + width - 1, low], Sort::Bits(whole), 1)
            }
            Shape::Concat => return (vec![], self.parts(width, several, depth)),
            Shape::Choice | Shape::BitChoice => {
                return (vec![], self.choice(operator, sort, depth));
            }
            Shape::Select => return (vec![], self.selection(sort, depth)),
            Shape::Store => return (vec![], self.storing(sort, depth)),
            Shape::Range => return (vec![], self.range(depth)),
        };
        (indices, self.operands(&of, count, depth))
    }
}
