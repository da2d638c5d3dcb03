//! Assertions to a script: one check, or several with scopes and assumptions between them.

use kquery::script::{Operator, Sort, TermId};

use super::Draft;
use super::builder::Builder;
use super::plots::Plot;
use super::print::Command;
use super::theories::TheorySwarm;
use super::vocabulary::Feature;

/// A campaign's scripts may have one more assertion after every so many cases, up to the most.
const GROWTH: u64 = 250;
const MOST_FACTS: u64 = 12;
const MOST_FACTS_ON_FLOATS: u32 = 4;
/// The most is one of these.
const FACTS_IN_A_PLOT: [u32; 5] = [3, 6, 10, 16, 40];
const MOST_ASIDES: [u32; 4] = [4, 4, 4, 12];
/// In percent, of the scripts that could be one.
const SERIES_SHARE: u32 = 25;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Plant {
    /// `sat`, with a model that the solver must find for itself.
    Satisfied,
    /// `sat`, and most variables are given their values.
    Pinned,
    /// The model satisfies all assertions but one, so there is little room for another.
    Tight,
    /// `unsat`
    Contradicted,
    Free,
}

impl Builder<'_, '_, '_> {
    /// The script at `index` of a campaign. Small ones come first.
    pub fn session(mut self, index: u64) -> Draft {
        use Plant::*;
        let plants = [
            Satisfied,
            Satisfied,
            Satisfied,
            Satisfied,
            Pinned,
            Tight,
            Tight,
            Contradicted,
            Free,
            Free,
        ];
        let plot = self.plot();
        let plant = match plot {
            _ if self.swarm.is_costly() => Pinned,
            // Few arrays are equal in a model, so planting would turn most of its equations around.
            Plot::Versions if self.dice.percent(65) => Free,
            _ => self.dice.pick(&plants),
        };
        self.swarm.lone_share =
            if plant == Pinned { 0 } else { self.dice.pick(&[0, 0, 0, 25, 60]) };
        // One problem on floats costs as much as a series of others.
        let has_floats = matches!(self.swarm.theory, Some(TheorySwarm::Floats(_)));
        if plant != Pinned
            && !has_floats
            && self.vocabulary.has(Feature::Scopes)
            && self.dice.percent(SERIES_SHARE)
        {
            return self.series(plant, plot);
        }
        let count = if plot == Plot::Loose {
            // Further assertions often steer a solver around a fault in building its model.
            let most = if self.dice.percent(40) { 1 } else { (4 + index / GROWTH).min(MOST_FACTS) };
            self.dice.within(1..=most as u32)
        } else {
            self.swarm.variables += self.dice.pick(&[0, 1, 3]);
            // Many assertions that no model has planted would plainly contradict each other.
            let most = if plant == Free { 4 } else { self.dice.pick(&FACTS_IN_A_PLOT) };
            self.dice.within(1..=most)
        };
        let facts = self.facts(
            plant,
            plot,
            if has_floats { count.min(MOST_FACTS_ON_FLOATS) } else { count },
        );
        self.script(facts, |builder| {
            let truth = builder.dice.pick(&[Some(true), Some(true), Some(false), None]);
            builder.fact_in(plot, truth)
        })
    }

    /// Many small problems, each in a scope. A new solver costs as much as ten of them, and in a larger one they would mask each other.
    fn series(mut self, plant: Plant, plot: Plot) -> Draft {
        let mut commands = Vec::new();
        for _ in 0..self.dice.within(8..=24) {
            self.made.clear();
            self.variables.clear();
            let count = self.dice.pick(&[1, 1, 2, 2, 3]);
            commands.push(Command::Push);
            commands.extend(self.facts(plant, plot, count).into_iter().map(Command::Assert));
            self.check(&[], &mut commands);
            commands.push(Command::Pop(1));
        }
        self.print(&commands)
    }

    fn facts(&mut self, plant: Plant, plot: Plot, count: u32) -> Vec<TermId> {
        let truth = (plant != Plant::Free).then_some(true);
        let count = if plant == Plant::Contradicted { count / 3 } else { count };
        let mut facts = Vec::from_iter((0..count).map(|_| self.fact_in(plot, truth)));
        match plant {
            Plant::Satisfied | Plant::Free => {}
            Plant::Tight => facts.push(self.fact_in(plot, Some(false))),
            Plant::Contradicted => facts.extend(self.contradiction()),
            Plant::Pinned => {
                let is_denied = self.dice.percent(25);
                facts.extend(is_denied.then(|| self.fact(Some(false))));
                let loose_share = self.dice.pick(&[0, 0, 60]);
                for variable in self.variables.clone() {
                    if self.dice.percent(loose_share) {
                        facts.splice(..0, self.nearly_pinned(variable));
                    } else if self.swarm.is_costly() || self.dice.percent(75) {
                        facts.splice(..0, self.pinned(variable));
                    }
                }
            }
        }
        facts
    }

    /// The script that comes to assert all of `facts`. On the way it may try out an `aside` now and then.
    pub fn script(
        mut self,
        facts: Vec<TermId>,
        mut aside: impl FnMut(&mut Self) -> TermId,
    ) -> Draft {
        let is_incremental = self.vocabulary.has(Feature::Scopes) && self.dice.percent(30);
        let most = self.dice.pick(&MOST_ASIDES);
        let asides = if is_incremental { self.dice.within(1..=most) } else { 0 };
        let mut turns =
            Vec::from_iter((0..asides).map(|_| self.dice.within(0..=facts.len() as u32) as usize));
        turns.sort();
        let (mut commands, mut asserted) = (Vec::new(), 0);
        for turn in turns {
            commands.extend(facts[asserted..turn].iter().copied().map(Command::Assert));
            asserted = turn;
            // What is asserted for good later is often tried out first, as on a path that forks.
            let mut tried = vec![aside(&mut self)];
            if let Some(later) =
                self.dice.try_pick(&facts[turn..]).filter(|_| self.dice.percent(50))
            {
                tried.push(if self.dice.percent(50) { self.opposite(later) } else { later });
            }
            self.try_out(tried, &mut commands);
        }
        let assumes = self.vocabulary.has(Feature::Assumptions) && self.dice.percent(12);
        let assumed =
            if assumes { self.dice.within(0..=(facts.len() - asserted).min(4) as u32) } else { 0 };
        let (rest, assumed) = facts[asserted..].split_at(facts.len() - asserted - assumed as usize);
        commands.extend(rest.iter().copied().map(Command::Assert));
        self.check(assumed, &mut commands);
        self.print(&commands)
    }

    /// Checks with `tried`, and leaves them behind.
    fn try_out(&mut self, tried: Vec<TermId>, commands: &mut Vec<Command>) {
        match self.dice.within(0..=9) {
            0..3 if self.vocabulary.has(Feature::Assumptions) => self.check(&tried, commands),
            3 => self.check(&[], commands),
            4 => {
                commands.push(Command::Push);
                self.check(&[], commands);
            }
            _ => {
                for &fact in &tried {
                    commands.extend([Command::Push, Command::Assert(fact)]);
                    if self.dice.percent(80) {
                        self.check(&[], commands);
                    }
                }
                commands.push(Command::Pop(tried.len()));
            }
        }
    }

    fn check(&mut self, assumed: &[TermId], commands: &mut Vec<Command>) {
        let takes_terms = self.vocabulary.has(Feature::AssumedTerms) && self.dice.percent(50);
        let mut assumptions = assumed.to_vec();
        for assumption in assumptions.iter_mut().filter(|_| !takes_terms) {
            let name = self.new_variable(&Sort::Bool);
            self.tie(name, *assumption);
            let link = self.dice.pick(&[Operator::Equal, Operator::Implies]);
            commands.push(Command::Assert(self.apply(link, &[name, *assumption])));
            *assumption = name;
        }
        let mut values = Vec::new();
        let askable =
            if self.vocabulary.has(Feature::TermValues) { &self.made } else { &self.variables };
        if !askable.is_empty() && self.dice.percent(25) {
            values = self.dice.several(1..=4, askable);
            let is_scalar =
                |sort: &Sort| matches!(sort, Sort::Bool | Sort::Bits(_) | Sort::Float(_));
            values.retain(|&term| is_scalar(&self.terms[term].sort) && !self.terms[term].is_open);
        }
        commands.push(Command::Check { assumptions, values });
    }
}
