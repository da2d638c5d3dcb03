//! The work of a campaign on kleaver: a series of queries for one process, and a batch of terms for a printer.

use fastrand::Rng;
use kqfuzz_generators::{Case, klee};

use crate::oracle::{
    Check, Configuration, Failure, NOT_PURSUED, Oracle, Panel, QueryFailure, Solvers, Tally,
    Unjudged, examine_series, examine_simplifier_alone, printing, run_on,
};
use crate::solver::kleaver::Printer;
use crate::solver::{Mode, catalogue};
use crate::triage::Origin;

/// How many terms each printer gets.
const BATCH: [(Printer, usize); 3] =
    [(Printer::Ast, 256), (Printer::Smtlib, 96), (Printer::Folding, 160)];
/// Beside those, so many whole queries go to a printer.
const QUERIES: usize = 24;
/// Of a batch's failures. The others are likely to be the same bugs.
const MOST_PURSUED: usize = 2;
/// A case of another family asks for very many values, and KLEE's solver is slow to take them.
const MOST_VALUES: usize = 12;

pub struct Series {
    pub seed: u64,
    /// The index of its first case.
    pub first: u64,
    /// How many of its cases follow an executor's paths.
    pub on_paths: usize,
    /// Those after them, from the other families.
    pub others: Vec<Case>,
    /// Whether those are asked for their verdicts, beside their values.
    pub has_verdicts: bool,
}

impl Series {
    /// With `probes`, a few meet KLEE's known departures.
    pub fn cases(&self, probes: bool) -> Vec<Case> {
        let mut cases = klee::exploration(self.seed, self.first, self.on_paths, probes);
        cases.extend(self.others.iter().map(|case| {
            let query = case.query.edit(|_, parts| parts.values.truncate(MOST_VALUES));
            let mut brief = case.clone();
            brief.query = query;
            klee::defined(&brief)
        }));
        // The probe comes last, since an abort empties the caches.
        cases[self.on_paths.saturating_sub(1)..].rotate_left(self.on_paths.min(1));
        cases
    }

    pub fn examine(&self, solvers: &mut Solvers, tally: &mut Tally) -> Vec<(Failure, Origin)> {
        let (cases, mut steps, mut positions) = (self.cases(true), Vec::new(), Vec::new());
        let first_other = self.on_paths.saturating_sub(1);
        for (position, case) in cases.iter().enumerate() {
            let is_other = (first_other..first_other + self.others.len()).contains(&position);
            let verdict = (!is_other || self.has_verdicts).then(|| (Check::Verdicts, case.clone()));
            steps.extend(
                verdict.into_iter().chain(is_other.then(|| (Check::Pinned, case.each_term()))),
            );
            positions.resize(steps.len(), position);
            tally.count_case(&case.query);
        }
        let number = self.seed.rotate_left(32) ^ self.first;
        let failures = examine_series(&steps, number, &mut solvers.panel(), tally);
        let mut failures =
            Vec::from_iter(failures.into_iter().map(|(step, failure)| (positions[step], failure)));
        // Each proof would take a kleaver process.
        for (position, case) in cases.iter().enumerate() {
            let own = examine_simplifier_alone(case, &mut solvers.panel(), tally);
            failures.extend(own.into_iter().map(|failure| (position, failure)));
        }
        let origin = |position: usize| Origin {
            place: format!("case {} of seed {}", self.first + position as u64, self.seed),
            program: cases[position].source.clone(),
        };
        failures.into_iter().map(|(position, failure)| (failure.into(), origin(position))).collect()
    }
}

/// The batch with this `number`, on each kleaver. Each printer gets terms of its own.
pub fn examine_batch(
    seed: u64,
    number: u64,
    solvers: &mut Solvers,
    tally: &mut Tally,
) -> Vec<(Failure, Origin)> {
    let (panel, mut failures) = (&mut solvers.panel(), Vec::new());
    for (part, (printer, count)) in (3 * number..).zip(BATCH) {
        let mut cases = klee::terms(seed, part, count);
        if printer != Printer::Folding {
            cases.extend(klee::exploration(!seed, part, QUERIES, false));
        }
        let (random, mut judged) = (&mut Rng::with_seed(seed.rotate_left(24) ^ part), u64::MAX);
        for (solver, identity) in panel.subjects.solvers.iter().enumerate() {
            let options =
                catalogue(identity).draw_each(|setting| printer.heeds(setting), 2, random);
            let (own, mut counts) = (
                Configuration { solver, mode: Mode { options, ..Mode::default() } },
                Tally::default(),
            );
            let mut found = printing::check(printer, &cases, &own, panel, &mut counts);
            judged = judged
                .min(counts.oracles.get(&Oracle::Rewriter).map_or(0, |counts| counts.compared));
            tally.merge(counts);
            random.shuffle(&mut found);
            for (_, failure) in found.split_off(found.len().min(MOST_PURSUED)) {
                tally.keep(Unjudged::query(NOT_PURSUED, &failure.asked));
            }
            for (position, failure) in found {
                let failure = as_wrong_answer(&failure, &cases[position], panel).unwrap_or(failure);
                let place = format!("term {position} of batch {part} of seed {seed}");
                failures.push((failure.into(), Origin { place, program: None }));
            }
        }
        tally.rewrites += judged;
    }
    failures
}

/// A fault in folding that also gives a wrong answer is to be one finding.
fn as_wrong_answer(
    failure: &QueryFailure,
    case: &Case,
    panel: &mut Panel<'_>,
) -> Option<QueryFailure> {
    let has_builder = failure.mode.options.iter().any(|option| option.starts_with("builder"));
    let is_folded = has_builder || failure.check == Check::Printing(Printer::Folding);
    let own = failure
        .configuration()
        .filter(|_| is_folded && panel.subjects.oracles.has(Oracle::Pinned))?;
    let values = Case::new(case.query.clone(), failure.case.inputs.clone()).each_term();
    run_on(Check::Pinned, &values, &[own], panel, &mut Tally::default()).pop()
}
