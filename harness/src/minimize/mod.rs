//! The minimiser under a deadline, and how a script shrinks. The search and the edits of a query are with `Case`, whose `shrink` needs them.

mod script;

use std::time::Instant;

use kqfuzz_generators::minimize::search::{self, partitions};
pub use kqfuzz_generators::minimize::search::{Predicate, Reducible};
use kqfuzz_generators::minimize::values;

use crate::interrupt;

/// The smallest case found by the `deadline` that still fails.
pub fn minimize<C: Reducible>(case: C, deadline: Instant, predicate: &mut impl Predicate<C>) -> C {
    search::minimize(case, &|| is_over(deadline), predicate)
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

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use super::*;

    #[test]
    fn a_list_keeps_only_what_it_needs() {
        let deadline = Instant::now() + Duration::from_secs(600);
        let kept = minimize_list((0..100).collect(), deadline, |items| {
            items.contains(&17) && items.contains(&80)
        });
        assert_eq!(kept, [17, 80]);
    }
}
