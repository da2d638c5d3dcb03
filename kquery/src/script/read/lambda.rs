//! An array that a model gives as a function, as stores over a constant array.

use rustc_hash::FxHashSet;

use crate::script::{Head, Operator, Sort, TermId, Terms, Value};

/// Up to this many index bits, any function can be tried at every index.
const MOST_BITS_TRIED: u32 = 10;
const MOST_STEPS: usize = 1 << 20;

impl Terms {
    /// The array whose cell at `index` is `body`. `None` if that takes too many stores.
    pub(super) fn tabulate(&mut self, index: TermId, mut body: TermId) -> Option<TermId> {
        let (domain, range) = (self[index].sort.clone(), self[body].sort.clone());
        // The usual form is a long chain of `(ite (= index point) value ...)`.
        let mut cells = Vec::new();
        while let (Head::Operator(Operator::Ite, _), &[condition, value, rest]) =
            (&self[body].head, &self[body].args[..])
            && let Some(point) = self.point(condition, index).filter(|_| !self[value].is_open)
        {
            cells.push([point, value]);
            body = rest;
        }

        let open = self.open_terms(body);
        let tests =
            Vec::from_iter(open.iter().filter_map(|&id| Some((id, self.point(id, index)?))));
        let is_test = FxHashSet::from_iter(tests.iter().map(|&(test, _)| test));
        let is_only_compared = body != index
            && open.iter().all(|id| is_test.contains(id) || !self[*id].args.contains(&index));
        let points: Vec<TermId> = if is_only_compared {
            tests.iter().map(|&(_, point)| point).collect()
        } else {
            let numbers = 0..1 << domain.bits().filter(|&bits| bits <= MOST_BITS_TRIED)?;
            numbers
                .map(|number| Some(self.literal(Value::numbered(&domain, number)?, domain.clone())))
                .collect::<Option<_>>()?
        };
        if points.len() * open.len() > MOST_STEPS {
            return None;
        }
        cells.extend(points.iter().map(|&point| [point, self.substitute(body, [(index, point)])]));
        let elsewhere = if is_only_compared {
            let never = self.literal(Value::Bool(false), Sort::Bool);
            self.substitute(body, is_test.iter().map(|&test| (test, never)))
        } else {
            cells.last()?[1]
        };

        let sort = Sort::array(domain, range);
        let filled = self.add(Head::ConstantArray, &[elsewhere], sort.clone());
        let store = |array, &[point, value]: &[TermId; 2]| {
            self.apply(Operator::Store, &[array, point, value], sort.clone())
        };
        Some(cells.iter().rev().fold(filled, store))
    }

    /// The constant that `condition` compares `index` with, if it does.
    fn point(&self, condition: TermId, index: TermId) -> Option<TermId> {
        match (&self[condition].head, &self[condition].args[..]) {
            (Head::Operator(Operator::Equal, _), &[x, y]) if x == index && !self[y].is_open => {
                Some(y)
            }
            (Head::Operator(Operator::Equal, _), &[x, y]) if y == index && !self[x].is_open => {
                Some(x)
            }
            _ => None,
        }
    }
}
