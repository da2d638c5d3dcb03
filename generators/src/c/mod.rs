//! Small terms as compiled C has them, which are what a simplifier's rules are about.
//!
//! They have C's widths, and inputs of several bytes as KLEE reads them.

mod changes;
mod constants;
mod dictionary;
mod pairs;
mod templates;
mod writer;

use std::sync::Arc;

use arbitrary::Unstructured;
use kquery::{Bv, Dag, Id, Op, Query, Rule, Simplifier};

pub use self::dictionary::{Dictionary, number};
pub(crate) use self::writer::Writer;
use crate::dice::Dice;
use crate::restrict::restricted;
use crate::{Case, Config, random_bytes};

/// So many bytes are enough for the choices of one term.
const CHOICES: usize = 72;
/// Terms that share their operand cost little, so a query has so many times as many.
pub const MORE_PAIRS: usize = 4;

/// Makes queries of such terms. Each depends on the seed and its number alone.
#[derive(Clone, Default)]
pub struct Source {
    pub dictionary: Arc<Dictionary>,
    pub config: Config,
    /// The rules whose left sides are offered. The user's come up as often as all the others.
    pub rules: [Vec<Rule>; 2],
}

impl Source {
    pub fn aimed_at(self, simplifier: &Simplifier) -> Self {
        let rules =
            [simplifier.added_rules().cloned().collect(), simplifier.rules().cloned().collect()];
        Self { rules, ..self }
    }

    /// A query of about so many terms. Those of consecutive numbers go through all small forms in turn.
    pub fn query(&self, (seed, number): (u64, u64), count: usize) -> Query {
        let (round, turn) = (number / 6, number % 6);
        self.write((seed, number), count, |writer| {
            let terms = match turn {
                0..3 => {
                    let first =
                        (seed << 40).wrapping_add((3 * round + turn).wrapping_mul(count as u64));
                    let positions = (0..count as u64).map(|offset| first.wrapping_add(offset));
                    positions.map(|position| writer.term(position)).collect()
                }
                3 | 4 => writer.pairs(seed, 2 * round + turn - 3, MORE_PAIRS * count),
                // Conditions are where a simplifier meets such terms in KLEE.
                _ => return Some(writer.path()),
            };
            Some(Query::asking_for(writer.dag, terms))
        })
        .expect("it has a term")
    }

    /// The left side of one of the rules, under its conditions.
    pub fn left_side(&self, place: (u64, u64)) -> Option<Query> {
        self.write(place, 4, |writer| {
            let tables = Vec::from_iter(self.rules.iter().filter(|rules| !rules.is_empty()));
            let rules = writer.dice.try_pick(&tables)?;
            let rule = &rules[writer.dice.within(0..=rules.len() as u32 - 1) as usize];
            writer.left_side(rule)
        })
    }

    /// So many near misses of one small term of `parent`.
    pub fn mutants(&self, parent: &Query, place: (u64, u64), count: usize) -> Option<Query> {
        self.write(place, count, |writer| {
            let roots = parent.parts().expressions().filter(|&id| parent.dag().op(id).is_some());
            let root = writer.dice.try_pick(&Vec::from_iter(roots))?;
            let term = writer.adopted(parent.dag(), root, 4);
            let terms = Vec::from_iter((0..count).map(|number| {
                if number % 2 == 0 {
                    writer.changed(term)
                } else {
                    writer.with_other_constant(term)
                }
            }));
            Some(Query::asking_for(writer.dag, terms))
        })
    }

    fn write(
        &self,
        (seed, number): (u64, u64),
        count: usize,
        write: impl FnOnce(&mut Writer<'_, '_>) -> Option<Query>,
    ) -> Option<Query> {
        let bytes = random_bytes(seed ^ 0xc << 56, number, CHOICES * count);
        let (mut bytes, mut dag) = (Unstructured::new(&bytes), Dag::default());
        let query = write(&mut Writer::new(Dice(&mut bytes), &mut dag, &self.dictionary))?;
        Some(match self.config.is_default() {
            true => query,
            false => restricted(Case::new(query, Default::default()), &self.config, number).query,
        })
    }
}

/// `query` with another `value` for some of the constants that its operators take. That gets the operator and the old one.
pub fn with_constants(query: &Query, mut value: impl FnMut(Op, &Bv) -> Option<Bv>) -> Query {
    query.rewrite(|dag, id, args| {
        let op = dag.op(id).filter(|op| !matches!(op, Op::Read | Op::Write))?;
        let mut operand = |&arg: &Id| match dag.value(arg).and_then(|old| value(op, old)) {
            Some(value) => dag.constant(value),
            None => arg,
        };
        let args = Vec::from_iter(args.iter().map(&mut operand));
        Some(dag.with_args(id, &args))
    })
}
