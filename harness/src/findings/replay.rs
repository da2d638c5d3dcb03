//! Runs a stored finding again.

use std::sync::Arc;

use anyhow::{Context, ensure};
use kqfuzz_generators::{Case, sources};

use crate::input::Source;
use crate::oracle::{Bench, Check, Failure, Seat};
use crate::report::Finding;
use crate::triage::quick_limit;

impl Finding {
    /// All that fails on its case now, with each solver new, in its default mode and in the finding's.
    pub fn run_again(&self, bench: &mut Bench, name: String) -> anyhow::Result<Vec<Failure>> {
        if let Some(program) = self.source.as_ref().filter(|_| self.check == Check::Lowering) {
            let case = sources::case(&program.recipe);
            let is_same = case.source.as_ref().is_some_and(|made| made.text == program.text);
            ensure!(is_same, "this version's generator no longer makes the program of {}", self.id);
            return Ok(bench.run(self.check, &case));
        }
        let items =
            Source::new(name, self.texts.minimal.clone()).items(sources::DEFAULT_INT_BITS)?;
        let mut queries = Vec::from_iter(items.into_iter().map(|item| item.entry.query));
        let case = Case::new(queries.pop().context("no query")?, self.parsed_inputs()?);
        for solver in 0..bench.subjects.solvers.len() {
            bench.isolate(Some(solver), Some(queries.iter().cloned().map(Arc::new).collect()));
        }
        let solvers = bench.subjects.solvers.iter().enumerate();
        let varied = solvers
            .map(|(solver, identity)| Seat { solver, mode: identity.nearest_mode(&self.mode) });
        let mut panel = bench.panel();
        panel.extend(varied.filter(|seat| !seat.mode.is_default()));
        Ok(bench.run_on(self.check, &case, &panel))
    }

    /// Silence is not a cure.
    pub(super) fn is_fixed(&self, bench: &mut Bench) -> bool {
        bench.off_the_record(|bench| {
            bench.limit = quick_limit(bench, self.kind);
            let failures = self.run_again(bench, self.id.clone());
            let is_its = |failure: &Failure| failure.suspect_name(&bench.subjects) == self.suspect;
            failures.is_ok_and(|failures| !failures.iter().any(is_its))
                && !bench.tally.has_unanswered()
        })
    }
}
