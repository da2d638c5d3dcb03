//! A room for each theory. Any script may have bit-vectors and arrays, and beside those one [`Theory`] that KQuery cannot state.

mod arrays;
mod bits;
mod datatypes;
mod floats;
mod quantifiers;

use kquery::script::{Builtin, Sort, TermId};

use self::datatypes::DataSwarm;
use self::floats::FloatSwarm;
pub use self::floats::isolation::single_operations;
pub use self::floats::values::edgy_float;
use self::quantifiers::QuantifierSwarm;
use super::Draft;
use super::builder::Builder;
use super::vocabulary::{Feature, Vocabulary};
use crate::dice::Dice;

/// What a script can be about.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Theory {
    Floats,
    Datatypes,
    Quantifiers,
}

/// The part of a theory that one script keeps to.
#[derive(Clone)]
pub(super) enum TheorySwarm {
    Floats(FloatSwarm),
    Datatypes(DataSwarm),
    Quantifiers(QuantifierSwarm),
}

impl Theory {
    /// Whether a solver that knows `vocabulary` has it.
    pub fn is_in(self, vocabulary: &Vocabulary) -> bool {
        vocabulary.has(match self {
            Theory::Floats => Feature::Floats,
            Theory::Datatypes => Feature::Datatypes,
            Theory::Quantifiers => Feature::Quantifiers,
        })
    }
}

impl TheorySwarm {
    pub fn new(
        theory: Theory,
        dice: &mut Dice<'_, '_>,
        vocabulary: &Vocabulary,
        widths: &[u32],
    ) -> Self {
        match theory {
            Theory::Floats => Self::Floats(FloatSwarm::new(dice, vocabulary)),
            Theory::Datatypes => Self::Datatypes(DataSwarm::new(dice, widths)),
            Theory::Quantifiers => Self::Quantifiers(QuantifierSwarm::new(dice, vocabulary)),
        }
    }

    /// Its own sorts, which arrays and functions may have too.
    pub fn sorts(&self) -> Vec<Sort> {
        match self {
            Self::Floats(swarm) => swarm.formats.iter().copied().map(Sort::Float).collect(),
            Self::Datatypes(swarm) => swarm.sorts.clone(),
            Self::Quantifiers(_) => Vec::new(),
        }
    }

    /// Whether a solver might search for long, if no input is fixed.
    pub fn is_costly(&self) -> bool {
        match self {
            Self::Floats(swarm) => swarm.is_costly(),
            Self::Datatypes(_) | Self::Quantifiers(_) => false,
        }
    }
}

impl Builder<'_, '_, '_> {
    /// The script at `index` of a campaign, on the swarm's theory.
    pub(super) fn theory_session(mut self, index: u64) -> Draft {
        match self.swarm.theory {
            Some(TheorySwarm::Floats(_)) if self.dice.percent(floats::SWEEP_SHARE) => self.sweep(),
            _ => self.session(index),
        }
    }

    /// A term of any sort with an operator of the swarm's theory on top, unless it is another's turn.
    pub(super) fn theory_root(&mut self) -> Option<TermId> {
        let (theory, depth) = (self.swarm.theory.clone()?, self.swarm.depth - 1);
        let term = match &theory {
            _ if self.dice.percent(15) => None,
            TheorySwarm::Floats(swarm) => Some(self.float_root(swarm, depth)),
            TheorySwarm::Datatypes(swarm) => self.data_root(swarm, depth),
            TheorySwarm::Quantifiers(swarm) => self.quantified(swarm, depth + 1),
        };
        self.made.extend(term);
        term
    }

    /// The same for a term of `sort`.
    pub(super) fn theory_term(&mut self, sort: &Sort, depth: u32) -> Option<TermId> {
        let term = match &self.swarm.theory.clone()? {
            _ if self.dice.percent(if sort.is_basic() { 45 } else { 15 }) => None,
            TheorySwarm::Floats(swarm) => self.float_term(swarm, sort, depth),
            TheorySwarm::Datatypes(swarm) => self.data_term(swarm, sort, depth),
            TheorySwarm::Quantifiers(swarm) => self.binding_term(swarm, sort, depth),
        };
        self.made.extend(term);
        term
    }

    fn builtin(&mut self, builtin: Builtin, args: &[TermId]) -> TermId {
        self.terms.builtin(builtin, args).expect("operands are made to fit")
    }
}
