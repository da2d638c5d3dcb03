//! How a KQuery case shrinks.

mod cases;
mod edits;
mod passes;
mod size;
mod tidy;
mod widths;
mod window;

use std::hash::BuildHasher;

use self::edits::Edit;
use self::size::Size;
use super::search::{List, Pass, Reducible};
use crate::Case;

impl Reducible for Case {
    type Edit = Edit;

    const LISTS: &'static [List<Self>] = &[List {
        length: |case| case.query.parts().constraints.len(),
        without: |_, run| Edit::DropConstraints(run),
    }];
    const PASSES: &'static [Pass<Self>] = &passes::PASSES;
    const POLISH: &'static [fn(&Self) -> Option<Self>] = &[
        |case| is_small(case).then(|| tidy::in_order(case)),
        |case| is_small(case).then(|| tidy::with_plain_names(case)),
    ];

    fn editor(&self, keeps_verdict: bool) -> impl FnMut(Edit) -> Option<Self> {
        let (size, evaluation) = (Size::of(self), self.query.evaluate(&self.inputs));
        move |edit| {
            let mut candidate = edit.apply(&self.query, &evaluation)?;
            if keeps_verdict {
                candidate = tidy::refitted(candidate, &self.query, &evaluation);
            }
            let is_refuted = || candidate.query.evaluate(&candidate.inputs).is_counterexample();
            let is_promising = !keeps_verdict || is_refuted() == evaluation.is_counterexample();
            (is_promising && Size::of(&candidate) < size).then_some(candidate)
        }
    }

    fn fingerprint(&self) -> u64 {
        rustc_hash::FxBuildHasher.hash_one((self.query.to_string(), &self.inputs))
    }
}

fn is_small(case: &Case) -> bool {
    case.query.dag().ids().len() < 1000
}
