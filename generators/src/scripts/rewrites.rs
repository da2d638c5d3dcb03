//! The terms of a batch: new ones, and mutants of those that are there.

use std::sync::LazyLock;

use kquery::script::{Head, Operator, Script, Sort, Symbol, TermId, Terms};

use super::batch::{Batch, MOST_WORDS, words};
use super::builder::Builder;
use super::swarm::ScriptSwarm;
use super::theories::Theory;

/// So many terms in a row share a swarm.
const STRETCH: usize = 8;
/// A mutant is no longer than this, unless its parent is.
const LONGEST_MUTANT: usize = 24;
/// How many stretches, in percent, are mutants of an idiom.
const IDIOM_SHARE: u32 = 17;
/// Of the others, how many are on floats.
const FLOAT_SHARE: u32 = 4;

static IDIOMS: LazyLock<Batch> =
    LazyLock::new(|| Batch::of(&Script::read(include_str!("idioms.smt2"))));

impl Builder<'_, '_, '_> {
    /// `count` new terms.
    pub fn small_terms(&mut self, count: usize) -> Vec<TermId> {
        let mut roots = Vec::new();
        for first in (0..count).step_by(STRETCH) {
            let count = STRETCH.min(count - first);
            if self.dice.percent(IDIOM_SHARE) {
                roots.extend(self.mutants(&IDIOMS, None, count));
                continue;
            }
            self.swarm = if Theory::Floats.is_in(self.vocabulary) && self.dice.percent(FLOAT_SHARE)
            {
                ScriptSwarm::for_folding(&mut self.dice, self.vocabulary)
            } else {
                ScriptSwarm::for_rewriting(&mut self.dice, self.vocabulary)
            };
            for _ in 0..count {
                let root = self.small_term();
                roots.extend(self.fits(root, MOST_WORDS).then_some(root));
            }
        }
        roots
    }

    pub fn small_term(&mut self) -> TermId {
        self.made.clear();
        self.numbers.clear();
        let root = self.root();
        self.scalar(root)
    }

    /// `term`, or one of its cells.
    pub fn scalar(&mut self, mut term: TermId) -> TermId {
        while matches!(self.sort(term), Sort::Array(_)) {
            let index = self.index_into(term, 0);
            term = self.apply(Operator::Select, &[term, index]);
        }
        term
    }

    pub fn fits(&self, term: TermId, most_words: usize) -> bool {
        (2..=most_words).contains(&words(&self.terms, &[term])[&term])
    }

    /// Up to `count` mutants of one of `parent`'s terms. They may get a part of one of `donor`'s.
    pub fn mutants(&mut self, parent: &Batch, donor: Option<&Batch>, count: usize) -> Vec<TermId> {
        self.swarm = ScriptSwarm::for_rewriting(&mut self.dice, self.vocabulary);
        let Some(root) = self.dice.try_pick(&parent.roots) else { return self.small_terms(count) };
        let root = self.adopted(&parent.terms, root);
        let gift = donor.and_then(|donor| {
            let gift = self.dice.try_pick(&donor.roots)?;
            Some(self.adopted(&donor.terms, gift))
        });
        let parts = self.terms.reachable([root].into_iter().chain(gift));
        self.take_swarm_from(&parts);
        let most = words(&self.terms, &[root])[&root].max(LONGEST_MUTANT);
        let mut roots = Vec::new();
        for _ in 0..count {
            self.made = parts.clone();
            self.made.retain(|&part| !self.terms[part].args.is_empty());
            let mut mutant = root;
            for _ in 0..self.dice.pick(&[1, 1, 1, 2, 3]) {
                mutant = self.mutant(mutant, gift);
            }
            if !roots.contains(&mutant) && self.fits(mutant, most) {
                roots.push(mutant);
            }
        }
        roots
    }

    /// A term of `source` on our own variables, since the names of two batches may clash. A call becomes a variable.
    fn adopted(&mut self, source: &Terms, root: TermId) -> TermId {
        let (mut copies, mut seen) = (rustc_hash::FxHashMap::default(), Vec::<&Symbol>::new());
        for id in source.reachable([root]) {
            let term = &source[id];
            let copy = if let Head::Symbol(symbol) = &term.head {
                let position = seen.iter().filter(|other| other.range == term.sort).count();
                seen.push(symbol);
                self.numbered_variable(&term.sort, position)
            } else {
                let args = Vec::from_iter(term.args.iter().map(|arg| copies[arg]));
                self.terms.add(term.head.clone(), &args, term.sort.clone())
            };
            copies.insert(id, copy);
        }
        copies[&root]
    }

    /// New parts are to have the sorts of these, and often their operators.
    fn take_swarm_from(&mut self, parts: &[TermId]) {
        let mut sorts = Vec::from_iter(parts.iter().map(|&part| self.sort(part)));
        let widths = Vec::from_iter(sorts.iter().filter_map(Sort::width));
        if !widths.is_empty() {
            self.swarm.widths = widths;
        }
        self.swarm.compared = sorts.clone();
        // The indices and cells of an array may be arrays too.
        while let Some(sort) = sorts.pop() {
            if let Sort::Array(parts) = &sort {
                sorts.extend(parts.iter().cloned());
                self.swarm.arrays.push(sort);
            }
        }
        let own = Vec::from_iter(parts.iter().filter_map(|&part| self.operator(part)));
        self.swarm
            .operators
            .extend(own.into_iter().filter(|&own| self.vocabulary.word(own).is_some()));
        self.swarm.variables = self.swarm.variables.max(3);
    }

    /// `root` with one change.
    fn mutant(&mut self, root: TermId, gift: Option<TermId>) -> TermId {
        let parts = self.terms.reachable([root]);
        let part = self.dice.pick(&parts);
        match self.dice.within(0..=15) {
            0 => self.scalar(part),
            1 => {
                self.made.push(root);
                self.swarm.reuse_share = 50;
                let outer = self.root();
                self.scalar(outer)
            }
            2 | 3 if self.sort(part).width().is_some() => {
                let number = self.constant(&self.sort(part)).unwrap_or(part);
                let [one, other] = self.dice.pick(&[[part, number], [number, part]]);
                self.comparison(one, other)
            }
            2..6 => {
                let changed = self.changed(part, gift);
                self.replaced(root, part, changed)
            }
            6..11 => self.near_miss(root),
            _ => self.changed_below(root, gift),
        }
    }

    /// Keeps every operator, and changes one leaf or one cut. So a rule's pattern still fits, and only its side conditions decide.
    fn near_miss(&mut self, term: TermId) -> TermId {
        let mut args = self.args(term);
        let mut place = self.dice.within(0..=self.details(term) - 1);
        for position in 0..args.len() {
            let Some(further) = place.checked_sub(self.details(args[position])) else {
                args[position] = self.near_miss(args[position]);
                return self.with_args(term, &args);
            };
            place = further;
        }
        let sort = self.sort(term);
        let changed = match self.operator(term) {
            Some(Operator::Extract) => self.other_slice(term),
            Some(Operator::Concat) => self.other_seam(term),
            _ if self.number(term).is_some() => Some(self.number_beside(term)),
            _ => Some(self.variable(&sort)),
        };
        changed.filter(|&changed| changed != term).or_else(|| self.constant(&sort)).unwrap_or(term)
    }

    /// How many leaves and cuts `term` has when it is written out.
    fn details(&self, term: TermId) -> u32 {
        let args = &self.terms[term].args;
        let is_cut = matches!(self.operator(term), Some(Operator::Extract | Operator::Concat));
        u32::from(args.is_empty() || is_cut)
            + args.iter().map(|&arg| self.details(arg)).sum::<u32>()
    }

    /// Changes one place only, even if the same term stands in others.
    fn changed_below(&mut self, term: TermId, gift: Option<TermId>) -> TermId {
        let mut args = self.args(term);
        if args.is_empty() || self.dice.percent(22) {
            return self.changed(term, gift);
        }
        let position = self.dice.within(0..=args.len() as u32 - 1) as usize;
        args[position] = self.changed_below(args[position], gift);
        self.with_args(term, &args)
    }

    /// Another term of the same sort.
    fn changed(&mut self, term: TermId, gift: Option<TermId>) -> TermId {
        let sort = self.sort(term);
        self.operators_left = 3;
        let source = gift.filter(|_| self.dice.percent(75));
        let others = self.of_sort(&self.terms.reachable([source.unwrap_or(term)]), &sort);
        match self.dice.within(0..=9) {
            _ if source.is_some() && !others.is_empty() => self.dice.pick(&others),
            0 => self.dice.pick(&[&others[..], &[term]].concat()),
            1 | 2 => self.around(term, 1),
            3 => self.opposite(term),
            4 => self.term(&sort, 2),
            5 => self.variable(&sort),
            6 => self.constant(&sort).unwrap_or(term),
            _ => self.near_copy(term),
        }
    }

    fn replaced(&mut self, term: TermId, old: TermId, new: TermId) -> TermId {
        if term == old {
            return new;
        }
        let args =
            Vec::from_iter(self.args(term).into_iter().map(|arg| self.replaced(arg, old, new)));
        self.with_args(term, &args)
    }
}
