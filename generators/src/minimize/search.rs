//! The search, which is the same for every language.

use std::ops::Range;

use rustc_hash::FxHashMap;

/// A shorter list or chain is left to the other passes, which then need fewer tests.
const LONG: usize = 64;

/// A case in some language, and the ways to make it smaller.
pub trait Reducible: Clone + 'static {
    type Edit;

    /// Each is swept once, before any pass, if it is long.
    const LISTS: &'static [List<Self>];
    /// Boldest first.
    const PASSES: &'static [Pass<Self>];
    /// Each gives a final case a more usual form, and is tried once.
    const POLISH: &'static [fn(&Self) -> Option<Self>];

    /// Makes edits, and gives the results that are smaller. If it `keeps_verdict`, the evaluator
    /// rules out those that may have another verdict.
    fn editor(&self, keeps_verdict: bool) -> impl FnMut(Self::Edit) -> Option<Self>;

    fn fingerprint(&self) -> u64;
}

pub struct Pass<C: Reducible> {
    pub edits: fn(&C) -> Vec<C::Edit>,
    /// Whether it starts over after a success. The others go on from where they were.
    pub bisects: bool,
}

/// Parts of a case of which any run can be dropped.
pub struct List<C: Reducible> {
    pub length: fn(&C) -> usize,
    pub without: fn(&C, Range<usize>) -> C::Edit,
}

/// Says which candidates still fail.
pub trait Predicate<C> {
    /// What it knows of a candidate that still fails.
    type Evidence;

    /// How many candidates it can test at once.
    fn capacity(&self) -> usize;

    fn test(&mut self, candidates: &[C]) -> Vec<Option<Self::Evidence>>;

    /// Takes `candidate` as the best so far, and hands it back with the inputs that show its fault.
    fn accept(&mut self, candidate: C, evidence: Self::Evidence) -> Option<C>;
}

/// The smallest case found that still fails, when none is left to try or time `is_over`. It does not depend on the predicate's capacity.
pub fn minimize<C: Reducible>(
    case: C,
    is_over: &dyn Fn() -> bool,
    predicate: &mut impl Predicate<C>,
) -> C {
    let mut search = Search { best: case, predicate, is_over, tested: FxHashMap::default() };
    C::LISTS.iter().for_each(|list| search.sweep(list));
    // Most faults need the verdict to stay what it is, so that comes first.
    for keeps_verdict in [true, false] {
        while C::PASSES.iter().filter(|pass| search.run(pass, keeps_verdict)).count() > 0 {}
    }
    for polish in C::POLISH {
        let polished = polish(&search.best)
            .filter(|polished| polished.fingerprint() != search.best.fingerprint());
        search.first_success(polished.into_iter().map(|polished| (0, polished)));
    }
    search.best
}

/// A short sublist of `items` that `still_fails`, found by dropping ever smaller runs.
pub fn minimize_list<T: Clone>(
    mut items: Vec<T>,
    is_over: &dyn Fn() -> bool,
    mut still_fails: impl FnMut(&[T]) -> bool,
) -> Vec<T> {
    let mut run = items.len();
    while run > 0 {
        let mut start = 0;
        while start < items.len() && !is_over() {
            let rest = [&items[..start], &items[(start + run).min(items.len())..]].concat();
            if still_fails(&rest) { items = rest } else { start += run }
        }
        run = if run == 1 { 0 } else { run.div_ceil(2) };
    }
    items
}

struct Search<'a, C, P: Predicate<C>> {
    best: C,
    predicate: &'a mut P,
    is_over: &'a dyn Fn() -> bool,
    /// By fingerprint. There is evidence for a candidate that was tested beside an earlier success.
    tested: FxHashMap<u64, Option<P::Evidence>>,
}

impl<C: Reducible, P: Predicate<C>> Search<'_, C, P> {
    /// Drops ever smaller runs, and never goes back to larger ones. Where few parts matter, that takes a few tests for each halving.
    fn sweep(&mut self, list: &List<C>) {
        // With more, so many parts matter that bolder steps should come first.
        const MOST_RUNS: usize = 16;
        let mut size = Some((list.length)(&self.best)).filter(|&length| length > LONG).unwrap_or(0);
        let mut start = 0;
        while size > 0 && !(self.is_over)() {
            let (best, is_over) = (self.best.clone(), self.is_over);
            let (length, mut editor) = ((list.length)(&best), best.editor(true));
            if length > size * MOST_RUNS {
                return;
            }
            let starts = (start..length).step_by(size).take_while(|_| !is_over());
            let candidates = starts.filter_map(|start| {
                Some((start, editor((list.without)(&best, start..length.min(start + size)))?))
            });
            match self.first_success(candidates) {
                Some(success) => start = success,
                None => (start, size) = (0, if size == 1 { 0 } else { size.div_ceil(2) }),
            }
        }
    }

    /// Returns whether the case shrank.
    fn run(&mut self, pass: &Pass<C>, keeps_verdict: bool) -> bool {
        let (mut position, mut has_shrunk) = (0, false);
        while !(self.is_over)() {
            let (best, is_over) = (self.best.clone(), self.is_over);
            let (edits, mut editor) = ((pass.edits)(&best), best.editor(keeps_verdict));
            let edits = edits.into_iter().enumerate().skip(position).take_while(|_| !is_over());
            let candidates = edits.filter_map(|(position, edit)| Some((position, editor(edit)?)));
            let Some(success) = self.first_success(candidates) else { break };
            (position, has_shrunk) = (if pass.bisects { 0 } else { success }, true);
        }
        has_shrunk
    }

    /// Accepts the first candidate that still fails, and returns its number.
    fn first_success(&mut self, candidates: impl Iterator<Item = (usize, C)>) -> Option<usize> {
        let mut candidates = candidates.map(|(number, case)| (number, case.fingerprint(), case));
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
                if is_known_success == Some(true) || untested.len() == self.predicate.capacity() {
                    break;
                }
            }
            if batch.is_empty() {
                return None;
            }
            let (prints, cases): (Vec<u64>, Vec<C>) = untested.into_iter().unzip();
            self.tested.extend(prints.into_iter().zip(self.predicate.test(&cases)));
            for (number, print, candidate) in batch {
                let evidence = self.tested.get_mut(&print).and_then(Option::take);
                if let Some(best) =
                    evidence.and_then(|evidence| self.predicate.accept(candidate, evidence))
                {
                    self.best = best;
                    return Some(number);
                }
            }
        }
    }
}

/// The halves and the quarters of a chain with so many links, unless it is short. After a success they are taken anew.
pub fn runs_of_chain(links: usize) -> impl Iterator<Item = Range<usize>> {
    partitions(links).skip(1).take(if links > LONG { 2 } else { 0 }).flatten()
}

/// The whole, its halves, its quarters and so on, each as a list of runs.
pub fn partitions(length: usize) -> impl Iterator<Item = Vec<Range<usize>>> {
    let sizes = std::iter::successors(Some(length), |&size| (size > 1).then(|| size.div_ceil(2)));
    sizes.map(move |size| {
        (0..length).step_by(size.max(1)).map(|start| start..length.min(start + size)).collect()
    })
}

#[cfg(test)]
mod tests {
    use kquery::Op;
    use quickcheck::{Gen, QuickCheck};

    use super::*;
    use crate::Case;

    struct Holds<F> {
        capacity: usize,
        holds: F,
        asked: Vec<Case>,
    }

    impl<F: Fn(&Case) -> bool> Holds<F> {
        fn new(capacity: usize, holds: F) -> Self {
            Self { capacity, holds, asked: Vec::new() }
        }
    }

    impl<F: Fn(&Case) -> bool> Predicate<Case> for Holds<F> {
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
    fn a_list_keeps_only_what_it_needs() {
        let needs_two = |items: &[i32]| items.contains(&17) && items.contains(&80);
        assert_eq!(minimize_list((0..100).collect(), &|| false, needs_two), [17, 80]);
    }

    #[test]
    fn testing_several_at_once_gives_the_same_result() {
        fn property(case: Case, salt: u64) -> bool {
            // An erratic predicate, since under a tame one every order ends in the same place.
            let holds = |case: &Case| (case.fingerprint() >> 8 ^ salt).is_multiple_of(5);
            let [alone, several] = [1, 3].map(|capacity| {
                minimize(case.clone(), &|| false, &mut Holds::new(capacity, holds))
            });
            alone == several
        }
        QuickCheck::new()
            .rng(Gen::from_size_and_seed(100, 1))
            .tests(40)
            .quickcheck(property as fn(_, _) -> _);
    }

    #[test]
    fn any_operator_is_cut_out_of_any_case() {
        fn property(case: Case, pick: usize) -> bool {
            let dag = case.query.dag();
            let operators: Vec<Op> = dag.ids().filter_map(|id| dag.op(id)).collect();
            let Some(&op) = operators.get(pick % operators.len().max(1)) else { return true };
            let has_it =
                |case: &Case| case.query.dag().ids().any(|id| case.query.dag().op(id) == Some(op));
            let minimal = minimize(case, &|| false, &mut Holds::new(1, has_it));
            has_it(&minimal) && minimal.query.operator_count() <= 2
        }
        QuickCheck::new()
            .rng(Gen::from_size_and_seed(100, 1))
            .tests(150)
            .quickcheck(property as fn(_, _) -> _);
    }
}
