//! `index.html`: one page, with no script and nothing to fetch.

use askama::Template;
use kquery::Op;

use super::tables::tables;
use crate::oracle::{SolverCounts, TIME_BOUNDS};
use crate::store::{PairsOfClass, Summary};
use crate::triage::Standing;

/// The area of a plot, in the units of the template's drawings.
const WIDTH: f64 = 380.0;
const HEIGHT: f64 = 120.0;

#[derive(Template)]
#[template(path = "index.html")]
struct Page<'a> {
    summary: &'a Summary,
}

struct Plot {
    title: &'static str,
    points: String,
    /// Places on the axes, and their labels.
    across: Vec<(f64, String)>,
    up: Vec<(f64, String)>,
}

struct Bar {
    percent: u64,
    count: u64,
    label: String,
}

pub fn page(summary: &Summary) -> String {
    Page { summary }.to_string()
}

impl Page<'_> {
    fn plots(&self) -> [Plot; 2] {
        let (timeline, all) = (&self.summary.timeline, self.summary.findings.iter());
        let findings = Vec::from_iter(all.filter(|group| group.standing != Standing::Open));
        let mut times = Vec::from_iter(findings.iter().map(|group| {
            group.seen.and_then(|seen| seen.first_seconds).unwrap_or(f64::MAX).min(timeline.end())
        }));
        times.sort_by(f64::total_cmp);
        let steps =
            (0..).zip(times).flat_map(|(before, time)| [(time, before), (time, before + 1)]);
        let steps = Vec::from_iter(steps.chain([(timeline.end(), findings.len() as u64)]));
        [Plot::new("Cases", &timeline.0), Plot::new("Distinct findings, new and known", &steps)]
    }

    fn bars(&self, answers: &SolverCounts) -> Vec<Bar> {
        let most = answers.times.iter().copied().max().unwrap_or(0).max(1);
        let labels = TIME_BOUNDS.iter().map(ToString::to_string).chain(["more".into()]);
        let bar = |(&count, label): (&u64, String)| Bar {
            percent: (100 * count).div_ceil(most),
            count,
            label,
        };
        answers.times.iter().zip(labels).map(bar).collect()
    }

    /// The count of a well-typed pair, and its heat: from 0 to 100, logarithmic up to the commonest pair.
    fn cell(&self, class: &PairsOfClass, outer: &Op, inner: &Op, most: &u64) -> Option<(u64, u32)> {
        let count = *class.counts.get(outer.name())?.get(inner.name())?;
        Some((count, (15.0 + 85.0 * (count as f64).ln() / (*most as f64).ln()) as u32))
    }

    fn commonest_pair(&self) -> u64 {
        let rows = self.summary.coverage.pairs.iter().flat_map(|class| class.counts.values());
        rows.flat_map(|row| row.values().copied()).fold(2, u64::max)
    }
}

impl Plot {
    /// Of a line from the origin through these seconds and counts.
    fn new(title: &'static str, points: &[(f64, u64)]) -> Self {
        let (end, top) =
            points.last().map_or((1.0, 1.0), |&(end, top)| (end.max(0.1), top.max(1) as f64));
        let (x, y) =
            (|seconds: f64| WIDTH * seconds / end, |count: f64| HEIGHT * (1.0 - count / top));
        let (unit, name) = if end > 300.0 { (60.0, "min") } else { (1.0, "s") };
        let point =
            |&(seconds, count): &(f64, u64)| format!(" {:.1},{:.1}", x(seconds), y(count as f64));
        Self {
            title,
            points: [(0.0, 0)].iter().chain(points).map(point).collect(),
            across: ticks(end / unit, 0.1)
                .map(|tick| (x(tick * unit), format!("{tick} {name}")))
                .collect(),
            up: ticks(top, 1.0).map(|tick| (y(tick), tick.to_string())).collect(),
        }
    }
}

/// A few round numbers from 0 to `end`.
fn ticks(end: f64, finest: f64) -> impl Iterator<Item = f64> {
    let mut steps =
        (0..20).flat_map(|power| [1.0, 2.0, 5.0].map(|digit| digit * finest * 10f64.powi(power)));
    let step = steps.find(|step| end / step < 6.0).unwrap_or(end);
    (0..=(end / step) as u32).map(move |number| (f64::from(number) * step * 10.0).round() / 10.0)
}
