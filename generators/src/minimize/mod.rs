//! The minimiser. It knows only a predicate; every candidate is well typed and smaller than the best so far.

mod query;
mod script;
pub mod search;
mod values;

use self::search::Predicate;
use crate::Case;

impl Case {
    /// The smallest case found for which `still_fails` holds, or `None` if it does not hold for this one.
    ///
    /// No candidate is tested twice. Let the predicate ask for the same failure, and not for any.
    ///
    /// ```
    /// use kqfuzz_generators::Case;
    ///
    /// let divides = |case: &Case| case.query.to_string().contains("UDiv");
    /// let minimal = (0..).find_map(|index| Case::seeded(1, index).minimize(divides)).unwrap();
    /// assert!(divides(&minimal) && minimal.query.operator_count() == 1);
    /// ```
    pub fn minimize(&self, mut still_fails: impl FnMut(&Case) -> bool) -> Option<Case> {
        still_fails(self)
            .then(|| search::minimize(self.clone(), &|| false, &mut Plain(still_fails)))
    }

    /// Each case that one step of the minimiser leads to, boldest first.
    #[cfg(feature = "quickcheck")]
    pub(crate) fn smaller_cases(&self) -> impl Iterator<Item = Case> + use<> {
        use self::search::Reducible;

        let (case, mut seen) = (std::rc::Rc::new(self.clone()), rustc_hash::FxHashSet::default());
        let rounds = [true, false].into_iter();
        let passes = rounds.flat_map(|keeps| Case::PASSES.iter().map(move |pass| (pass, keeps)));
        let candidates = passes.flat_map(move |(pass, keeps_verdict)| {
            let case = case.clone();
            (pass.edits)(&case).into_iter().filter_map(move |edit| case.editor(keeps_verdict)(edit))
        });
        candidates.filter(move |candidate| seen.insert(candidate.fingerprint()))
    }
}

struct Plain<F>(F);

impl<F: FnMut(&Case) -> bool> Predicate<Case> for Plain<F> {
    type Evidence = ();

    fn capacity(&self) -> usize {
        1
    }

    fn test(&mut self, candidates: &[Case]) -> Vec<Option<()>> {
        candidates.iter().map(|candidate| self.0(candidate).then_some(())).collect()
    }

    fn accept(&mut self, candidate: Case, (): ()) -> Option<Case> {
        Some(candidate)
    }
}
