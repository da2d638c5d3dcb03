//! How many cases a run had done when.

use serde::{Deserialize, Serialize};

/// There are about this many points, however long the run.
const POINTS: usize = 100;

/// Seconds and cases, both growing.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Timeline(pub Vec<(f64, u64)>);

impl Timeline {
    pub fn note(&mut self, seconds: f64, cases: u64) {
        let gap = seconds / POINTS as f64;
        if self.0.last().is_none_or(|&(latest, _)| seconds - latest > gap) {
            let mut kept = f64::NEG_INFINITY;
            self.0.retain(|&(time, _)| (time - kept > gap / 2.0).then(|| kept = time).is_some());
            self.0.push((seconds, cases));
        }
    }

    pub fn ending_with(&self, seconds: f64, cases: u64) -> Self {
        Self([&self.0[..], &[(seconds, cases)]].concat())
    }

    pub fn end(&self) -> f64 {
        self.0.last().map_or(0.0, |&(seconds, _)| seconds)
    }

    /// Of runs that start together.
    pub fn sum(parts: &[&Timeline]) -> Self {
        let end = parts.iter().map(|part| part.end()).fold(0.0, f64::max);
        let point = |step: usize| {
            let seconds = end * (step as f64 / POINTS as f64);
            (seconds, parts.iter().map(|part| part.cases_at(seconds)).sum())
        };
        Self((1..=POINTS).map(point).collect())
    }

    fn cases_at(&self, seconds: f64) -> u64 {
        let next = self.0.partition_point(|&(time, _)| time <= seconds);
        let (from, before) = next.checked_sub(1).map_or((0.0, 0), |last| self.0[last]);
        let gained = |&(to, after): &(f64, u64)| {
            after.saturating_sub(before) as f64 * (seconds - from) / (to - from)
        };
        before + self.0.get(next).map_or(0.0, gained) as u64
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_long_run_keeps_few_points_and_its_shape() {
        let mut timeline = Timeline::default();
        (1..100_000).for_each(|second| timeline.note(second as f64, second.min(50_000) * 2));
        assert!((POINTS..=2 * POINTS + 1).contains(&timeline.0.len()));
        assert!(timeline.cases_at(10_000.0).abs_diff(20_000) <= 1);
        assert_eq!(Timeline::sum(&[&timeline, &timeline]).cases_at(80_000.0), 200_000);
    }
}
