//! The minimiser. It knows only a predicate; every candidate is well typed and smaller than the best so far.

mod edits;
mod size;
mod widths;

use std::time::Instant;

use kqfuzz_generators::Case;

use self::size::Size;
pub use self::size::is_variable;
use crate::interrupt;

/// The smallest case found that `still_fails`, which may hand back better inputs for it.
pub fn minimize(
    case: Case,
    deadline: Instant,
    mut still_fails: impl FnMut(&Case) -> Option<Case>,
) -> Case {
    let mut best = case;
    let mut tried = rustc_hash::FxHashSet::default();
    let mut has_shrunk = true;
    while std::mem::take(&mut has_shrunk) {
        for pass in edits::PASSES {
            // After a success the pass goes on from where it was, on the smaller case.
            let mut position = 0;
            'shrunk: loop {
                let (size, evaluation) = (Size::of(&best), best.query.evaluate(&best.inputs));
                for edit in pass(&best.query).into_iter().skip(position) {
                    if is_over(deadline) {
                        return best;
                    }
                    let candidate = edit
                        .apply(&best.query, &evaluation)
                        .filter(|candidate| Size::of(candidate) < size);
                    let candidate =
                        candidate.filter(|candidate| tried.insert(fingerprint(candidate)));
                    if let Some(smaller) = candidate.and_then(|candidate| still_fails(&candidate)) {
                        (best, has_shrunk) = (smaller, true);
                        continue 'shrunk;
                    }
                    position += 1;
                }
                break;
            }
        }
    }
    let renamed = edits::with_plain_names(&best);
    if renamed == best { best } else { still_fails(&renamed).unwrap_or(best) }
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
            let minimal =
                minimize(case, soon(), |candidate| has_it(candidate).then(|| candidate.clone()));
            has_it(&minimal) && minimal.query.operator_count() <= 2
        }
        QuickCheck::new()
            .rng(Gen::from_size_and_seed(100, 1))
            .tests(300)
            .quickcheck(property as fn(_, _) -> _);
    }
}
