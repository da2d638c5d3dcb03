//! Scripts that make a solver compute many results. Each is tied to a name, so the model shows what it made of them.
//!
//! Every check is satisfiable, and the evaluator judges it with no second solver.

use std::collections::BTreeSet;

use kquery::script::{Head, Operator, TermId};

use crate::scripts::Draft;
use crate::scripts::builder::Builder;
use crate::scripts::print::Command;
use crate::scripts::vocabulary::Feature;

/// So many terms get folded in one check, and so many inputs go through one circuit.
const FOLDED: u32 = 40;
const ROUNDS: u32 = 24;

impl Builder<'_, '_, '_> {
    pub(in crate::scripts::theories) fn sweep(mut self) -> Draft {
        (self.swarm.depth, self.swarm.variables) = (self.dice.pick(&[1, 1, 1, 2]), 3);
        self.swarm.reuse_share = 5;
        let commands = match self.dice.within(0..=9) {
            0..2 => self.at_once(FOLDED, Self::equated),
            2..4 => self.at_once(if self.swarm.is_costly() { 1 } else { 6 }, Self::bounded),
            _ if self.vocabulary.has(Feature::Scopes) => self.through_one_circuit(),
            _ => self.at_once(1, Self::bounded),
        };
        self.print_with(&commands, true)
    }

    /// One check of `count` terms, each on inputs of its own that `pin` fixes.
    fn at_once(&mut self, count: u32, pin: fn(&mut Self, TermId) -> Vec<TermId>) -> Vec<Command> {
        let mut facts = Vec::new();
        for _ in 0..count {
            self.made.clear();
            self.variables.clear();
            let (naming, inputs) = self.named_result();
            facts.extend(inputs.into_iter().flat_map(|input| pin(self, input)));
            facts.push(naming);
        }
        facts.into_iter().map(Command::Assert).chain([Command::plain_check()]).collect()
    }

    /// The terms are asserted while their inputs are open. Then each check fixes them anew.
    fn through_one_circuit(&mut self) -> Vec<Command> {
        let (mut commands, mut inputs) = (Vec::new(), BTreeSet::new());
        for _ in 0..if self.swarm.is_costly() { 1 } else { 3 } {
            let (naming, own) = self.named_result();
            commands.push(Command::Assert(naming));
            inputs.extend(own);
        }
        for _ in 0..if inputs.is_empty() { 1 } else { ROUNDS } {
            self.model.clear();
            commands.push(Command::Push);
            commands
                .extend(inputs.iter().flat_map(|&input| self.equated(input)).map(Command::Assert));
            commands.extend([Command::plain_check(), Command::Pop(1)]);
        }
        commands
    }

    /// An equation of a new name and a new term, and the term's variables.
    fn named_result(&mut self) -> (TermId, Vec<TermId>) {
        let term = self.root();
        let term = self.scalar(term);
        let name = self.new_variable(&self.sort(term));
        self.tie(name, term);
        let mut inputs = self.terms.reachable([term]);
        inputs.retain(|&part| matches!(&self.terms[part].head, Head::Symbol(symbol) if symbol.domain.is_empty()));
        (self.apply(Operator::Equal, &[name, term]), inputs)
    }
}
