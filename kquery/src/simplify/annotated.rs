//! The terms being simplified, with what is known about each.

use std::hash::BuildHasher;

use num_bigint::BigInt;
use rustc_hash::FxBuildHasher;

use super::facts::Facts;
use super::memo::Memo;
use super::transfer::transfer;
use crate::{Bv, Dag, Id, Term};

/// The order of operands in normal forms: constants first, and a term before all that contain it.
/// It depends on structure alone, so a second simplification finds the same order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Rank {
    pub height: u32,
    /// The start of the first array's name, so that `x + y` is not printed as `y + x`.
    name: [u8; 8],
    pub hash: u64,
}

pub(super) struct AnnotatedDag {
    pub dag: Dag,
    ranks: Memo<Rank>,
    facts: Memo<Facts>,
    /// Whether some fact rests on a constraint or a case, and not on its term alone.
    is_narrowed: bool,
}

impl AnnotatedDag {
    pub fn new(dag: Dag) -> Self {
        Self { dag, ranks: Memo::default(), facts: Memo::default(), is_narrowed: false }
    }

    pub fn number(&mut self, width: u32, value: impl Into<BigInt>) -> Id {
        self.dag.constant(Bv::new(width, value))
    }

    pub fn rank(&mut self, id: Id) -> Rank {
        let dag = &self.dag;
        *self.ranks.get(dag, id, |ranks, id| match dag.term(id) {
            Term::Const(value) => {
                Rank { height: 0, name: [u8::MAX; 8], hash: FxBuildHasher.hash_one(value) }
            }
            Term::Array(array) => {
                let name = std::array::from_fn(|position| {
                    array.name().as_bytes().get(position).copied().unwrap_or(0)
                });
                Rank { height: 1, name, hash: FxBuildHasher.hash_one(array.name()) }
            }
            Term::App(_, args) => {
                let below = || args.iter().map(|&arg| ranks[arg]);
                Rank {
                    height: 1 + below().map(|rank| rank.height).max().unwrap_or(0),
                    name: below().map(|rank| rank.name).min().unwrap_or_default(),
                    hash: below().fold(FxBuildHasher.hash_one(dag.head(id)), |hash, rank| {
                        FxBuildHasher.hash_one((hash, rank.hash))
                    }),
                }
            }
        })
    }

    pub fn facts(&mut self, id: Id) -> &Facts {
        let dag = &self.dag;
        self.facts.get(dag, id, |facts, id| transfer(dag, facts, id))
    }

    /// The same, for adding what is assumed.
    pub fn facts_to_narrow(&mut self, id: Id) -> &mut Facts {
        self.is_narrowed = true;
        let dag = &self.dag;
        self.facts.get(dag, id, |facts, id| transfer(dag, facts, id))
    }

    pub fn is_narrowed(&self) -> bool {
        self.is_narrowed
    }

    /// The term's only possible value. A constraint may have narrowed its operands since it was last asked.
    pub fn known_value(&mut self, id: Id) -> Option<Bv> {
        let is_new = !self.facts.has(id);
        let known = self.facts(id).constant();
        if is_new || known.is_some() || !self.is_narrowed {
            known
        } else {
            transfer(&self.dag, &self.facts, id).constant()
        }
    }

    /// Drops what was learnt from constraints, with all that followed from it.
    pub fn forget_facts(&mut self) {
        if std::mem::take(&mut self.is_narrowed) {
            self.facts = Memo::default();
        }
    }
}
