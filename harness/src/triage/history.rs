//! Which releases of its solver have a finding's bug.

use std::collections::BTreeMap;

use super::finding::{Finding, ReleaseTried};
use crate::solver::{Spec, numbers};

/// Of the releases on one side that cannot be judged. Any further one counts as not having the bug, since old ones refuse much.
const MOST_SKIPPED: usize = 3;

/// Whether `spec` is a release or a build of the solver that `finding` is about.
pub fn is_about(finding: &Finding, spec: &Spec) -> bool {
    let suspect = finding.suspect.as_ref().and_then(|suspect| suspect.parse::<Spec>().ok());
    suspect.is_some_and(|suspect| suspect.family() == spec.family())
}

/// Adds `trial`, in place of an earlier one of that release. The release that it was found on is the first.
pub fn record(finding: &mut Finding, trial: ReleaseTried) {
    if let Some(own) = finding.own_solver().filter(|_| finding.releases.is_empty()) {
        finding.releases.push(ReleaseTried::new(&own.version, true));
    }
    finding
        .releases
        .retain(|earlier| earlier.version != trial.version && !earlier.version.is_empty());
    finding.releases.push(trial);
    finding.releases.sort_by_key(|trial| numbers(&trial.version));
}

/// What `trials`, which are in order, come to.
pub fn history(trials: &[ReleaseTried]) -> Option<String> {
    let newest = trials.iter().rposition(|trial| trial.fails)?;
    let since = match trials.get(newest + 1) {
        Some(fixed) => format!("It is gone in {}.", fixed.version),
        None => "No newer one was tried.".into(),
    };
    Some(format!("The newest release tried that has it is {}. {since}", trials[newest].version))
}

/// The first and the last of so many releases that have a bug, which is taken to have come and gone once.
/// It is `likeliest` at that position. `shows` gives `None` for a release that cannot be judged, and is asked once for each.
pub fn bisect(
    count: usize,
    likeliest: usize,
    mut shows: impl FnMut(usize) -> Option<bool>,
) -> Option<[usize; 2]> {
    let mut tried = BTreeMap::new();
    let mut shows = |position: usize| *tried.entry(position).or_insert_with(|| shows(position));
    // A bug of a build between releases may be in either neighbour, in the newest, or long fixed.
    let further = (0..count.max(1).ilog2()).filter_map(|power| likeliest.checked_sub(1 << power));
    let starts = [likeliest, likeliest + 1, count.checked_sub(1)?].into_iter().chain(further);
    let start = starts.filter(|&start| start < count).find(|&start| shows(start) == Some(true))?;
    let sides = [Vec::from_iter((0..start).rev()), Vec::from_iter(start + 1..count)];
    Some(sides.map(|mut outward| {
        let (mut farthest, mut skips) = (start, 0..MOST_SKIPPED);
        while !outward.is_empty() {
            let middle = outward.len() / 2;
            match shows(outward[middle]) {
                Some(true) => farthest = outward.drain(..=middle).next_back().unwrap_or(farthest),
                None if skips.next().is_some() => drop(outward.remove(middle)),
                _ => outward.truncate(middle),
            }
        }
        farthest
    }))
}

#[cfg(test)]
mod tests {
    use quickcheck::{Gen, QuickCheck};

    use super::*;

    #[test]
    fn bisecting_finds_both_ends_in_few_trials_around_a_broken_release() {
        fn property(mut places: [u8; 4], broken: u8) -> bool {
            places.sort();
            let [first, found, last, newest] = places.map(usize::from);
            let (broken, mut trials) = (usize::from(broken), 0);
            let ends = bisect(newest + 1, found, |position| {
                trials += 1;
                (position != broken || [first, found, last].contains(&broken))
                    .then_some((first..=last).contains(&position))
            });
            ends == Some([first, last]) && trials <= 2 * (newest + 1).ilog2() + 4
        }
        QuickCheck::new()
            .rng(Gen::from_size_and_seed(255, 1))
            .tests(500)
            .quickcheck(property as fn(_, _) -> _);
        assert_eq!(bisect(60, 30, |_| Some(false)), None);
    }
}
