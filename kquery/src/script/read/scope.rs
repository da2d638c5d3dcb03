//! What a script has declared and asserted, level by level.

use std::sync::Arc;

use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;

use crate::script::{Family, Node, Objective, Sexp, Symbol, TermId};

#[derive(Default)]
pub struct Scope<'a> {
    /// Each with the place of its name.
    pub symbols: IndexMap<&'a str, (Node, Definition), FxBuildHasher>,
    pub sorts: IndexMap<&'a str, (Node, SortDefinition<'a>), FxBuildHasher>,
    pub state: State,
    /// At each `push`: how many levels it opened, the lengths of the two tables, and the state.
    levels: Vec<(u32, [usize; 2], State)>,
    /// How many levels are open.
    pub depth: u64,
    /// How many of the first symbols are from before a `reset-assertions`.
    pub stale_symbols: usize,
    pub has_global_declarations: bool,
    pub has_partial_models: bool,
    /// The first so many are in force as the state says. Soft assertions are `None`.
    objectives: Vec<Option<Objective>>,
    /// Whether an option has objectives taken otherwise than one after the other.
    pub has_rival_objectives: bool,
    /// Whether the logic rules out every word that we do not know.
    pub is_our_logic: bool,
    /// Whether a command that we do not know may have declared words.
    pub has_foreign_words: bool,
}

#[derive(Clone, Copy, Default)]
pub struct State {
    pub latest_assertion: Option<usize>,
    pub foreign_command: Option<Node>,
    pub has_fault: bool,
    objectives: usize,
}

#[derive(Clone)]
pub enum Definition {
    Declared(Arc<Symbol>),
    Defined(Function),
    /// Of the member at this position.
    Constructor(Arc<Family>, usize),
    Faulty,
}

/// A constant has no parameters.
#[derive(Clone)]
pub struct Function {
    pub parameters: Vec<TermId>,
    pub body: TermId,
}

#[derive(Clone)]
pub enum SortDefinition<'a> {
    /// With so many parameters.
    Declared(usize),
    Defined(Vec<&'a str>, Sexp<'a>),
    /// The member at this position.
    Datatype(Arc<Family>, usize),
}

impl Scope<'_> {
    pub fn datatypes(&self) -> Vec<Arc<Family>> {
        let first_members = self.sorts.values().filter_map(|(_, definition)| match definition {
            SortDefinition::Datatype(family, 0) => Some(family.clone()),
            _ => None,
        });
        first_members.collect()
    }

    pub fn add_objective(&mut self, objective: Option<Objective>) {
        self.objectives.truncate(self.state.objectives);
        self.objectives.push(objective);
        self.state.objectives += 1;
    }

    /// Those before the first that we cannot follow.
    pub fn objectives(&self) -> Vec<Objective> {
        let in_force = &self.objectives[..self.state.objectives];
        let has_one_answer = !self.has_rival_objectives || in_force.len() == 1;
        in_force.iter().map_while(|objective| objective.filter(|_| has_one_answer)).collect()
    }

    pub fn is_under_way(&self) -> bool {
        self.state.latest_assertion.is_some() || !self.levels.is_empty()
    }

    /// By the standard its names go too, and Z3 keeps them. So they may be used, or declared again.
    pub fn reset_assertions(&mut self) {
        (self.levels, self.depth, self.state) = Default::default();
        self.stale_symbols = if self.has_global_declarations { 0 } else { self.symbols.len() };
    }

    pub fn push(&mut self, count: u32) {
        let lengths = [self.symbols.len(), self.sorts.len()];
        self.depth += u64::from(count);
        self.levels.extend((count > 0).then_some((count, lengths, self.state)));
    }

    /// Whether there were so many levels.
    pub fn pop(&mut self, mut count: u32) -> bool {
        while count > 0 {
            let Some((open, [symbols, sorts], state)) = self.levels.pop() else { return false };
            (self.state, self.depth) = (state, self.depth - u64::from(open));
            if !self.has_global_declarations {
                self.symbols.truncate(symbols);
                self.sorts.truncate(sorts);
            }
            self.push(open.saturating_sub(count));
            count = count.saturating_sub(open);
        }
        true
    }
}
