//! The minimiser. It knows only a predicate; every candidate is well typed and smaller than the best so far.

mod edits;
mod passes;
mod size;
mod tidy;
mod widths;
mod window;

use std::time::Instant;

use kqfuzz_generators::Case;
use rustc_hash::FxHashMap;

use self::passes::{PASSES, Pass};
use self::size::Size;
pub use self::size::is_variable;
use crate::interrupt;

/// The predicate.
pub trait Judge {
    /// What it knows of a candidate that still fails.
    type Evidence;

    /// How many candidates it can test at once.
    fn capacity(&self) -> usize;

    fn test(&mut self, candidates: &[Case]) -> Vec<Option<Self::Evidence>>;

    /// Takes `candidate` as the best so far, and hands it back with the inputs that show its fault.
    fn accept(&mut self, candidate: Case, evidence: Self::Evidence) -> Option<Case>;
}

/// The smallest case found that still fails. It does not depend on the judge's capacity.
pub fn minimize(case: Case, deadline: Instant, judge: &mut impl Judge) -> Case {
    let mut search = Search { best: case, judge, deadline, tested: FxHashMap::default() };
    // Most faults need the verdict to stay what it is, so until that has done all that it can,
    // the evaluator rules out the candidates that may change it.
    for keeps_verdict in [true, false] {
        while PASSES.iter().filter(|pass| search.run(pass, keeps_verdict)).count() > 0 {}
    }
    for polish in [tidy::in_order, tidy::with_plain_names] {
        let is_small = search.best.query.dag().ids().len() < 1000;
        let polished =
            is_small.then(|| polish(&search.best)).filter(|polished| *polished != search.best);
        search.first_success(polished.into_iter().map(|polished| (0, polished)));
    }
    search.best
}

struct Search<'a, J: Judge> {
    best: Case,
    judge: &'a mut J,
    deadline: Instant,
    /// By fingerprint. There is evidence for a candidate that was tested beside an earlier success.
    tested: FxHashMap<u64, Option<J::Evidence>>,
}

impl<J: Judge> Search<'_, J> {
    /// Returns whether the case shrank.
    fn run(&mut self, pass: &Pass, keeps_verdict: bool) -> bool {
        let (mut position, mut has_shrunk) = (0, false);
        while !is_over(self.deadline) {
            let best = self.best.clone();
            let (size, evaluation) = (Size::of(&best), best.query.evaluate(&best.inputs));
            let is_refuted = |case: &Case| case.query.evaluate(&case.inputs).is_counterexample();
            let deadline = self.deadline;
            let edits = (pass.edits)(&best).into_iter().enumerate().skip(position);
            let candidates =
                edits.take_while(|_| !is_over(deadline)).filter_map(|(position, edit)| {
                    let mut candidate = edit.apply(&best.query, &evaluation)?;
                    if keeps_verdict {
                        candidate = tidy::refitted(candidate, &best.query, &evaluation);
                    }
                    let is_promising =
                        !keeps_verdict || is_refuted(&candidate) == evaluation.is_counterexample();
                    (is_promising && Size::of(&candidate) < size).then_some((position, candidate))
                });
            let Some(success) = self.first_success(candidates) else { break };
            (position, has_shrunk) = (if pass.bisects { 0 } else { success }, true);
        }
        has_shrunk
    }

    /// Accepts the first candidate that still fails, and returns its number.
    fn first_success(&mut self, candidates: impl Iterator<Item = (usize, Case)>) -> Option<usize> {
        let mut candidates = candidates.map(|(number, case)| (number, fingerprint(&case), case));
        loop {
            let (mut batch, mut untested) = (Vec::new(), Vec::new());
            for (number, print, candidate) in candidates.by_ref() {
                let is_known_success = self.tested.get(&print).map(Option::is_some);
                if is_known_success.is_none() {
                    self.tested.insert(print, None);
                    untested.push((print, candidate.clone()));
                }
                batch.extend(
                    (is_known_success != Some(false)).then_some((number, print, candidate)),
                );
                if is_known_success == Some(true) || untested.len() == self.judge.capacity() {
                    break;
                }
            }
            if batch.is_empty() {
                return None;
            }
            let (prints, cases): (Vec<u64>, Vec<Case>) = untested.into_iter().unzip();
            self.tested.extend(prints.into_iter().zip(self.judge.test(&cases)));
            for (number, print, candidate) in batch {
                let evidence = self.tested.get_mut(&print).and_then(Option::take);
                if let Some(best) =
                    evidence.and_then(|evidence| self.judge.accept(candidate, evidence))
                {
                    self.best = best;
                    return Some(number);
                }
            }
        }
    }
}

/// A short sublist of `items` that `still_fails`, found by dropping ever smaller runs.
pub fn minimize_list<T: Clone>(
    mut items: Vec<T>,
    deadline: Instant,
    mut still_fails: impl FnMut(&[T]) -> bool,
) -> Vec<T> {
    let mut run = items.len();
    while run > 0 {
        let mut start = 0;
        while start < items.len() && !is_over(deadline) {
            let rest = [&items[..start], &items[(start + run).min(items.len())..]].concat();
            if still_fails(&rest) { items = rest } else { start += run }
        }
        run = if run == 1 { 0 } else { run.div_ceil(2) };
    }
    items
}

fn is_over(deadline: Instant) -> bool {
    Instant::now() >= deadline || interrupt::is_requested()
}

fn fingerprint(case: &Case) -> u64 {
    use std::hash::BuildHasher;
    rustc_hash::FxBuildHasher.hash_one((case.query.to_string(), &case.inputs))
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use kquery::Op;
    use quickcheck::{Gen, QuickCheck};

    use super::*;

    fn soon() -> Instant {
        Instant::now() + Duration::from_secs(600)
    }

    struct Predicate<F> {
        capacity: usize,
        holds: F,
        asked: Vec<Case>,
    }

    impl<F: Fn(&Case) -> bool> Predicate<F> {
        fn new(capacity: usize, holds: F) -> Self {
            Self { capacity, holds, asked: Vec::new() }
        }
    }

    impl<F: Fn(&Case) -> bool> Judge for Predicate<F> {
        type Evidence = ();

        fn capacity(&self) -> usize {
            self.capacity
        }

        fn test(&mut self, candidates: &[Case]) -> Vec<Option<()>> {
            assert!(candidates.iter().all(|candidate| !self.asked.contains(candidate)));
            self.asked.extend_from_slice(candidates);
            candidates.iter().map(|candidate| (self.holds)(candidate).then_some(())).collect()
        }

        fn accept(&mut self, candidate: Case, (): ()) -> Option<Case> {
            Some(candidate)
        }
    }

    #[test]
    fn testing_several_at_once_gives_the_same_result() {
        fn property(case: Case, salt: u64) -> bool {
            // An erratic predicate, since under a tame one every order ends in the same place.
            let holds = |case: &Case| (fingerprint(case) >> 8 ^ salt).is_multiple_of(5);
            let [alone, several] = [1, 3].map(|capacity| {
                minimize(case.clone(), soon(), &mut Predicate::new(capacity, holds))
            });
            alone == several
        }
        QuickCheck::new()
            .rng(Gen::from_size_and_seed(100, 1))
            .tests(40)
            .quickcheck(property as fn(_, _) -> _);
    }

    #[test]
    fn a_list_keeps_only_what_it_needs() {
        let kept = minimize_list((0..100).collect(), soon(), |items| {
            items.contains(&17) && items.contains(&80)
        });
        assert_eq!(kept, [17, 80]);
    }

    #[test]
    fn any_operator_is_cut_out_of_any_case() {
        fn property(case: Case, pick: usize) -> bool {
            let dag = case.query.dag();
            let operators: Vec<Op> = dag.ids().filter_map(|id| dag.op(id)).collect();
            let Some(&op) = operators.get(pick % operators.len().max(1)) else { return true };
            let has_it =
                |case: &Case| case.query.dag().ids().any(|id| case.query.dag().op(id) == Some(op));
            let minimal = minimize(case, soon(), &mut Predicate::new(1, has_it));
            has_it(&minimal) && minimal.query.operator_count() <= 2
        }
        QuickCheck::new()
            .rng(Gen::from_size_and_seed(100, 1))
            .tests(150)
            .quickcheck(property as fn(_, _) -> _);
    }
}
