//! Arrays: indices that alias, stores that undo or repeat each other, and stores that cover a small domain.

use kquery::script::{Head, Operator, Sort, TermId, Value};

use crate::scripts::builder::Builder;
use crate::scripts::vocabulary::Feature;

/// A domain of up to this many values may get a store at each index.
const MOST_COVERED: u64 = 8;

impl Builder<'_, '_, '_> {
    /// The swarm's sorts of arrays whose cells have this sort.
    pub fn arrays_of(&self, cell: &Sort) -> Vec<Sort> {
        self.arrays_where(|[_, range]| range == cell)
    }

    /// Those whose indices have an order.
    pub fn ordered_arrays(&self) -> Vec<Sort> {
        self.arrays_where(|[domain, _]| domain.width().is_some())
    }

    fn arrays_where(&self, fits: impl Fn(&[Sort; 2]) -> bool) -> Vec<Sort> {
        let is_fit = |sort: &&Sort| matches!(sort, Sort::Array(parts) if fits(parts));
        self.swarm.arrays.iter().filter(is_fit).cloned().collect()
    }

    /// The sorts of the indices and the cells of `array`.
    pub fn sorts_in(&self, array: TermId) -> [Sort; 2] {
        let Sort::Array(parts) = self.sort(array) else { unreachable!("only arrays have cells") };
        (*parts).clone()
    }

    /// A constant array, if the swarm has those.
    pub fn filled(&mut self, sort: &Sort) -> Option<TermId> {
        let (Sort::Array(parts), 1..) = (sort, self.swarm.filled_share) else { return None };
        // Whether two are equal may hang on the size of a declared sort, so no answer could be judged.
        if matches!(parts[0], Sort::Declared(_)) {
            return None;
        }
        let is_term = self.vocabulary.has(Feature::FilledWithTerms) && self.dice.percent(35);
        let cell = if is_term { self.term(&parts[1], 1) } else { self.constant(&parts[1])? };
        Some(self.terms.add(Head::ConstantArray, &[cell], sort.clone()))
    }

    /// The operands of a `select` that gives `cell`.
    pub fn selection(&mut self, cell: &Sort, depth: u32) -> Vec<TermId> {
        let sort = self.dice.pick(&self.arrays_of(cell));
        let array = self.term(&sort, depth);
        vec![array, self.index_into(array, depth)]
    }

    /// The operands of the last `store` of a chain.
    pub fn storing(&mut self, sort: &Sort, depth: u32) -> Vec<TermId> {
        let array = self.term(sort, depth);
        let mut operands = self.store_into(array, depth);
        let [domain, _] = self.sorts_in(array);
        let size = domain
            .count()
            .filter(|count| (2..=MOST_COVERED).contains(count))
            .map(|count| count as u32);
        // With one cell short, the array underneath still shows.
        let (covers, more) = match size.filter(|_| self.dice.percent(20)) {
            Some(size) => (self.dice.percent(65), size - self.dice.pick(&[1, 1, 2])),
            None => (false, self.dice.pick(&[0, 0, 0, 1, 1, 2])),
        };
        let first = self.dice.within(0..=7);
        for number in 0..=more {
            if number > 0 {
                let (array, cell) = (self.apply(Operator::Store, &operands), operands[2]);
                operands = self.store_into(array, 0);
                operands[2] = if self.dice.percent(50) { cell } else { operands[2] };
            }
            let index = Value::numbered(&domain, (first + number).into()).filter(|_| covers);
            operands[1] = index.and_then(|index| self.literal(index)).unwrap_or(operands[1]);
        }
        operands
    }

    /// The operands of one `store` into `array`. It may put back a cell of this array or of another, as it is or changed.
    pub fn store_into(&mut self, array: TermId, depth: u32) -> Vec<TermId> {
        let (index, [_, range]) = (self.index_into(array, depth), self.sorts_in(array));
        let cell = match self.dice.within(0..=9) {
            0 | 1 => {
                let source =
                    if self.dice.percent(50) { array } else { self.term(&self.sort(array), 0) };
                let at = if self.dice.percent(60) { index } else { self.index_into(array, 0) };
                self.apply(Operator::Select, &[source, at])
            }
            // The usual use of memory: read, compute and write.
            2 | 3 => {
                let read = self.application(Operator::Select, &range, 0);
                self.around(read, depth)
            }
            _ => self.plain_term(&range, self.swarm.literal_share, depth),
        };
        vec![array, index, cell]
    }

    /// Often one at which something was stored on the way to `array`.
    pub fn index_into(&mut self, array: TermId, depth: u32) -> TermId {
        let stores = std::iter::successors(Some(array), |&array| self.args(array).first().copied());
        let stores = stores.take_while(|&term| self.operator(term) == Some(Operator::Store));
        let indices = Vec::from_iter(stores.map(|store| self.args(store)[1]));
        match (self.dice.try_pick(&indices), self.dice.within(0..=9)) {
            (Some(index), 0) => index,
            (Some(index), 1 | 2) => self.partner(index, 0),
            _ => self.plain_term(&self.sorts_in(array)[0], self.swarm.address_share, depth),
        }
    }

    /// An index or a cell is more often a leaf than other operands are.
    fn plain_term(&mut self, sort: &Sort, literal_share: u32, depth: u32) -> TermId {
        let literal = self.dice.percent(literal_share).then(|| self.constant(sort));
        let depth = if self.dice.percent(50) { 0 } else { depth };
        literal.flatten().unwrap_or_else(|| self.term(sort, depth))
    }

    /// The operands of an `eqrange`.
    pub fn range(&mut self, depth: u32) -> Vec<TermId> {
        let sort = self.dice.pick(&self.ordered_arrays());
        let arrays = self.operands(&sort, 2, depth);
        [arrays.clone(), arrays.iter().map(|&array| self.index_into(array, 0)).collect()].concat()
    }

    /// The last two stores of `store` in the other order, if it has two.
    pub fn reordered(&mut self, store: TermId) -> Option<TermId> {
        let [inner, index, cell] = self.args(store)[..] else { return None };
        let earlier = (self.operator(inner) == Some(Operator::Store)).then(|| self.args(inner))?;
        let first = self.apply(Operator::Store, &[earlier[0], index, cell]);
        Some(self.apply(Operator::Store, &[first, earlier[1], earlier[2]]))
    }
}
