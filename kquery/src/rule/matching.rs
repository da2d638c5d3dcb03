//! Matches a rule's left side against a term, trying both orders of commuting operands.

use super::integer::Integer;
use super::{Bindings, Pattern, Rule};
use crate::{Bv, Dag, Id, Shape, Term};

/// One way in which a rule's left side fits a term.
pub(crate) struct Match<'a> {
    pub(super) rule: &'a Rule,
    pub(super) bindings: Bindings,
}

impl Match<'_> {
    pub fn condition_count(&self) -> usize {
        self.rule.conditions.len()
    }

    /// A side condition as a one-bit term; `None` if it is ill typed here.
    pub fn condition(&self, dag: &mut Dag, position: usize) -> Option<Id> {
        self.bindings.build(dag, &self.rule.conditions[position], Some(1))
    }

    /// What replaces `left`; `None` if it is ill typed here.
    pub fn right_side(&self, dag: &mut Dag, left: Id) -> Option<Id> {
        let width = dag.root(left).is_none().then(|| dag.width(left));
        self.bindings
            .build(dag, &self.rule.right, width)
            .filter(|&right| dag.root(right) == dag.root(left))
    }
}

/// What is left to match. The list lives on the call stack, so that backtracking costs nothing.
struct Pending<'a, 'stack> {
    pattern: &'a Pattern,
    term: Id,
    next: Option<&'stack Pending<'a, 'stack>>,
}

impl Rule {
    pub(crate) fn matches(&self, dag: &Dag, term: Id) -> Vec<Match<'_>> {
        self.matches_given(dag, term, Bindings::default())
    }

    pub(super) fn matches_given(&self, dag: &Dag, term: Id, given: Bindings) -> Vec<Match<'_>> {
        let mut matcher = Matcher { rule: self, dag, arithmetic: Vec::new(), matches: Vec::new() };
        matcher.descend(Some(&Pending { pattern: &self.left, term, next: None }), given);
        matcher.matches.into_iter().map(|bindings| Match { rule: self, bindings }).collect()
    }
}

/// What some arithmetic of the pattern must come to.
#[derive(Clone, Copy)]
enum Target<'a> {
    Count(u32),
    Bits(&'a Bv),
}

struct Matcher<'a> {
    rule: &'a Rule,
    dag: &'a Dag,
    /// Checked last, when the widths that it may mention are bound.
    arithmetic: Vec<(&'a Integer, Target<'a>)>,
    matches: Vec<Bindings>,
}

impl<'a> Matcher<'a> {
    fn descend(&mut self, pending: Option<&Pending<'a, '_>>, mut bindings: Bindings) {
        let Some(&Pending { pattern, term, next }) = pending else {
            return self.solve(0, bindings);
        };
        let (dag, depth) = (self.dag, self.arithmetic.len());
        match (pattern, dag.term(term)) {
            (&Pattern::Variable(slot), found) => {
                let is_of_kind =
                    matches!(found, Term::Const(_)) || !self.rule.variables.is_constant(slot);
                if bindings.terms[slot].replace(term).map_or(is_of_kind, |bound| bound == term) {
                    self.descend(next, bindings);
                }
            }
            (Pattern::Number { width, value }, Term::Const(found)) => {
                self.require(width, found.width(), &mut bindings);
                self.arithmetic.push((value, Target::Bits(found)));
                self.descend(next, bindings);
            }
            (Pattern::App { op, width, offset, args }, Term::App(found, terms)) if *op == found => {
                // As in KQuery, a comparison's type is `w1` or that of its operands.
                let of_operands = op.shape() == Shape::Comparison && !Integer::is_one(width);
                self.require(
                    width,
                    dag.width(if of_operands { terms[0] } else { term }),
                    &mut bindings,
                );
                self.require(offset, dag.offset(term), &mut bindings);
                self.operands(args, terms, next, bindings);
                if op.commutes() && terms[0] != terms[1] {
                    self.operands(args, &[terms[1], terms[0]], next, bindings);
                }
            }
            _ => {}
        }
        self.arithmetic.truncate(depth);
    }

    fn operands(
        &mut self,
        patterns: &'a [Pattern],
        terms: &[Id],
        next: Option<&Pending<'a, '_>>,
        bindings: Bindings,
    ) {
        match (patterns.split_last(), terms.split_last()) {
            (Some((pattern, patterns)), Some((&term, terms))) => {
                self.operands(patterns, terms, Some(&Pending { pattern, term, next }), bindings);
            }
            _ => self.descend(next, bindings),
        }
    }

    fn require(&mut self, integer: &'a Option<Integer>, count: u32, bindings: &mut Bindings) {
        match integer {
            Some(Integer::Variable(slot)) if bindings.integers[*slot].is_none() => {
                bindings.integers[*slot] = Some(count);
            }
            Some(integer) => self.arithmetic.push((integer, Target::Count(count))),
            None => {}
        }
    }

    /// Checks the arithmetic from `position` on. A variable that only a constant can bind,
    /// as in `{k}`, `{2^k}` or `{2^k - 1}`, is guessed from its bits, and is at most its width.
    fn solve(&mut self, position: usize, mut bindings: Bindings) {
        let Some(&(integer, target)) = self.arithmetic.get(position) else {
            return self.matches.push(bindings);
        };
        if let (Some(slot), Target::Bits(value)) = (integer.unbound(&bindings), target) {
            let bits = value.bits();
            let mut guesses = [u64::try_from(bits).ok(), bits.trailing_zeros(), Some(bits.bits())];
            guesses.sort();
            for guess in
                guesses.chunk_by(Option::eq).filter_map(|same| u32::try_from(same[0]?).ok())
            {
                if guess <= value.width() {
                    bindings.integers[slot] = Some(guess);
                    self.solve(position, bindings);
                }
            }
            return;
        }
        let is_met = integer.evaluate(self.dag, &bindings).is_some_and(|number| match target {
            Target::Count(count) => number == count.into(),
            Target::Bits(value) => number == value.unsigned().into() || number == value.signed(),
        });
        if is_met {
            self.solve(position + 1, bindings);
        }
    }
}
