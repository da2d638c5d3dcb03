//! Terms that follow a model: an idiom of C, a part of a user's query, or the left side of a rule.

use std::collections::BTreeSet;
use std::sync::LazyLock;

use kquery::{Bv, Id, Number, Op, Parts, Query, Rule};

use super::constants;
use super::dictionary::number;
use super::writer::{ARITHMETIC, WIDTHS, Writer};
use crate::coverage::varying;

static IDIOMS: LazyLock<Vec<Rule>> =
    LazyLock::new(|| Rule::parse(include_str!("idioms.rules")).expect("the idioms parse"));

/// So many sets of constants are tried on a rule.
const ATTEMPTS: usize = 6;
/// No rule's side is deeper.
const WHOLE: usize = 12;

impl Writer<'_, '_> {
    pub(super) fn idiom(&mut self) -> Id {
        let idiom = &IDIOMS[self.dice.within(0..=IDIOMS.len() as u32 - 1) as usize];
        let Some(query) = self.instance(idiom, WIDTHS, &idiom.stated_numbers()) else {
            return self.input(32, 0);
        };
        let side = self.dice.pick(&query.parts().values);
        let term = self.adopted(query.dag(), side, WHOLE);
        self.varied(term)
    }

    pub(super) fn learnt(&mut self) -> Id {
        let queries = &self.dictionary.queries;
        let dag = queries[self.dice.within(0..=queries.len() as u32 - 1) as usize].dag();
        let mut from_there =
            dag.ids().skip(self.dice.within(0..=dag.ids().len() as u32 - 1) as usize);
        let is_operator = |&id: &Id| {
            dag.op(id).is_some_and(|op| !matches!(op, Op::Read | Op::Write))
                && dag.width(id) <= 64
                && dag.as_read_cells(id).is_none()
        };
        let Some(root) = from_there.find(is_operator) else { return self.idiom() };
        let depth = self.dice.pick(&[2, 3, 3, 4]);
        let term = self.adopted(dag, root, depth);
        self.varied(term)
    }

    fn varied(&mut self, term: Id) -> Id {
        match self.dice.within(0..=3) {
            0 => term,
            1 => self.step(term, false),
            2 => self.changed(term),
            _ => {
                let changed = self.changed(term);
                self.step(changed, false)
            }
        }
    }

    /// It asks for the left side, and assumes the conditions.
    pub(super) fn left_side(&mut self, rule: &Rule) -> Option<Query> {
        let (stated, odd) = (rule.stated_numbers(), self.dice.pick(&[1, 1, 2, 3, 5, 33, 65, 128]));
        let own = stated.iter().copied().filter(|&width| width > 0);
        let widths = Vec::from_iter([8, 16, 32, 64, odd].into_iter().chain(own));
        let query = self.instance(rule, &widths, &stated)?;
        let (mut dag, parts, varies) = (query.dag().clone(), query.parts(), varying(query.dag()));
        let mut constraints = parts.constraints.clone();
        constraints.retain(|id| varies[id.index()]);
        let goal = dag.constant(false);
        Some(Query::new(
            &dag,
            &Parts { values: vec![parts.values[0]], ..Parts::new(constraints, goal) },
        ))
    }

    /// With constants that meet the conditions on them, if such are soon found.
    fn instance(&mut self, rule: &Rule, widths: &[u32], stated: &BTreeSet<u32>) -> Option<Query> {
        let first = self.dice.within(0..=widths.len() as u32 - 1) as usize;
        let instance = widths.iter().cycle().skip(first).take(widths.len()).find_map(|&width| {
            rule.some_instance(width, &mut |purpose| {
                let mut numbers = self.numbers(purpose, width);
                numbers.extend(stated);
                numbers.retain(|&number| number <= width);
                numbers
            })
        })?;
        if instance.constants.is_empty() {
            return Some(instance.query);
        }
        let mut attempts = std::iter::repeat_with(|| {
            let (op, mut earlier) = (self.dice.pick(ARITHMETIC), None);
            instance.with_constants(|array| {
                let width = array.range();
                let value = match earlier {
                    Some(earlier) if self.dice.percent(50) => {
                        constants::after(&mut self.dice, earlier)
                    }
                    _ => constants::any(&mut self.dice, self.dictionary, op, width),
                };
                let value = Bv::new(width, value);
                earlier = Some(number(&value));
                value
            })
        });
        let may_hold = |query: &Query| {
            let (evaluation, varies) = (query.evaluate(&Default::default()), varying(query.dag()));
            let mut conditions = query.parts().constraints.iter();
            conditions.all(|&id| varies[id.index()] || !evaluation.value(id).is_zero())
        };
        let found = attempts.by_ref().take(ATTEMPTS).find(may_hold);
        found.or_else(|| attempts.next())
    }

    /// Those to try for one number of a rule, in order.
    fn numbers(&mut self, purpose: Number, width: u32) -> Vec<u32> {
        let mut numbers = match purpose {
            Number::Width => vec![width, width, width / 2, 8, 1, width / 4],
            Number::Variable => {
                let any = self.dice.within(0..=width);
                vec![1, 2, 3, 8, width, any, 4, width / 2, width - 1, 0, 12, 16]
            }
        };
        let first = self.dice.within(0..=numbers.len() as u32 - 1) as usize;
        numbers.rotate_left(first);
        numbers
    }
}
