//! Confirms a query's failure on a new solver, and minimises its case, its mode and its history.

use std::sync::Arc;
use std::time::{Duration, Instant};

use kqfuzz_generators::{Case, sources};
use kquery::{Id, Query};

use super::effort::{Effort, HANG_LIMITS, Triaged, final_limit, quick_limit};
use super::pattern::{self, Pattern};
use super::races::{STEADY, caveat, every_time, steady_runs};
use crate::minimize::{Predicate, minimize, minimize_list};
use crate::oracle::{
    Blame, Check, Kind, Panel, QueryFailure, Solvers, Tally, each_term, first_recurrence,
    is_cured_by, is_easy, reproduce, run_on,
};
use crate::solver::{Mode, Usage};

const MOST_OPERATORS_OF_A_HANG: usize = 30;
/// Starting kleaver takes as long as several small queries, or as printing a thousand. So it gets so many candidates at once.
const SOLVED_TOGETHER: usize = 8;
const PRINTED_TOGETHER: usize = 48;

/// `None` if it does not happen again, and `Some(None)` if it was only slow.
pub fn triage(
    failure: &QueryFailure,
    solvers: &mut Solvers,
    effort: &Effort<'_>,
) -> Option<Option<Triaged>> {
    let deadline = Instant::now() + effort.budget;
    let confirmed = confirm(failure, solvers, deadline)?;
    (effort.watch)(&confirmed.clone().into());
    let mut minimal = plainest_mode(confirmed, solvers, deadline);
    if minimal.symptom.is_klees(&solvers.subjects) && !minimal.earlier.is_empty() {
        minimal = fewest_constraints(minimal, solvers, deadline);
    }
    // A smaller query may need less of the mode, and less of the mode may allow a smaller query.
    loop {
        let mode = minimal.mode.clone();
        minimal = plainest_mode(shrink(minimal, solvers, deadline, effort), solvers, deadline);
        if minimal.mode == mode {
            break;
        }
    }
    if is_only_slow(&minimal) {
        return Some(None);
    }
    let (pattern, cures) = match minimal.symptom.is_settled(&solvers.subjects) {
        true => Default::default(),
        false => (pattern(&minimal, solvers, deadline), cures(&minimal, solvers)),
    };
    if contradicts_itself(&minimal, &cures, solvers) {
        minimal.symptom.blame = Blame::Suspect;
        minimal.story.evidence += " But kleaver itself gives the other verdict, when it is asked alone or with other options.";
    }
    let fails = || after(&minimal, &minimal.earlier, solvers).is_some();
    let caveat = caveat(minimal.symptom.kind, deadline, fails);
    minimal.story.evidence += &caveat;
    if !minimal.story.answers.is_empty() {
        let others = solvers.panel().poll(&minimal.exhibit, &minimal.story.answers);
        minimal.story.answers.splice(..0, others);
    }
    Some(Some(Triaged {
        failure: minimal.into(),
        original: failure.clone().into(),
        pattern,
        cures,
        is_flaky: false,
    }))
}

/// Two verdicts on one query convict kleaver, whichever is right.
fn contradicts_itself(minimal: &QueryFailure, cures: &[String], solvers: &mut Solvers) -> bool {
    let symptom = &minimal.symptom;
    (symptom.kind, symptom.blame) == (Kind::Verdict, Blame::Nobody)
        && symptom.is_klees(&solvers.subjects)
        && (!cures.is_empty() || is_cured_by(minimal, &[], &mut solvers.panel()))
}

/// A hang has a cause that survives minimising. Slowness goes away bit by bit, and leaves a large case.
fn is_only_slow(minimal: &QueryFailure) -> bool {
    let is_large = minimal.check == Check::Pinned
        && minimal.case.query.operator_count() > MOST_OPERATORS_OF_A_HANG;
    minimal.symptom.kind == Kind::Hang && (is_large || !is_easy(minimal.check, &minimal.exhibit))
}

/// The failure on a new solver: alone if it can be, or else after as few earlier queries as it needs.
fn confirm(
    failure: &QueryFailure,
    solvers: &mut Solvers,
    deadline: Instant,
) -> Option<QueryFailure> {
    if let Some(alone) = after(failure, &[], solvers) {
        return Some(alone);
    }
    let was_only_slow =
        failure.symptom.kind == Kind::Hang && !is_easy(failure.check, &failure.exhibit);
    if failure.earlier.is_empty() || was_only_slow {
        return None;
    }
    let mut best = after(failure, &failure.earlier, solvers)?;
    minimize_list(failure.earlier.clone(), deadline, |earlier| {
        after(failure, earlier, solvers).map(|shorter| best = shorter).is_some()
    });
    Some(best)
}

/// A cache confuses queries that share constraints. So each constraint goes from all of them, or from none.
fn fewest_constraints(
    mut best: QueryFailure,
    solvers: &mut Solvers,
    deadline: Instant,
) -> QueryFailure {
    let alone = |query: &Query, id: Id| Query::asking_for(query.dag(), vec![id]);
    let mut constraints = Vec::new();
    for query in best.earlier.iter().map(AsRef::as_ref).chain([&best.case.query]) {
        let own = query.parts().constraints.iter().map(|&id| alone(query, id));
        constraints.extend(Vec::from_iter(own.filter(|one| !constraints.contains(one))));
    }
    minimize_list(constraints, deadline, |kept| {
        let trim = |query: &Query| {
            query.edit(|_, parts| parts.constraints.retain(|&id| kept.contains(&alone(query, id))))
        };
        let earlier = Vec::from_iter(best.earlier.iter().map(|query| Arc::new(trim(query))));
        let case = Case::new(trim(&best.case.query), best.case.inputs.clone());
        let again = after(&QueryFailure { case, ..best.clone() }, &earlier, solvers);
        again.map(|again| best = again).is_some()
    });
    best
}

fn after(
    failure: &QueryFailure,
    earlier: &[Arc<Query>],
    solvers: &mut Solvers,
) -> Option<QueryFailure> {
    let limit = final_limit(&solvers.subjects, failure.symptom.kind);
    reproduce(
        failure,
        &failure.case,
        &mut solvers.panel().with_limit(limit).isolating(failure.symptom.suspect, earlier),
    )
}

/// For a trial of `failure` whose result is not final, on new processes.
fn trial<'a>(failure: &'a QueryFailure, solvers: &'a mut Solvers) -> Panel<'a> {
    let limit = quick_limit(&solvers.subjects, failure.symptom.kind);
    solvers.panel().with_limit(limit).isolating(failure.symptom.suspect, &failure.earlier)
}

/// The failure with no more incremental use, and no more options, than it needs.
fn plainest_mode(mut best: QueryFailure, solvers: &mut Solvers, deadline: Instant) -> QueryFailure {
    let mut try_mode = |best: &mut QueryFailure, mode: Mode| {
        let candidate = QueryFailure { mode, ..best.clone() };
        reproduce(&candidate, &candidate.case, &mut trial(&candidate, solvers))
            .map(|again| *best = again)
            .is_some()
    };
    for usage in [Usage::OneShot, Usage::Incremental] {
        if usage < best.mode.usage {
            let mode = Mode { usage, ..best.mode.clone() };
            try_mode(&mut best, mode);
        }
    }
    minimize_list(best.mode.options.clone(), deadline, |options| {
        let mode = Mode { usage: best.mode.usage, options: options.to_vec() };
        try_mode(&mut best, mode)
    });
    best
}

/// A failure has a pattern if it shows on one term's value, whichever oracle met it first.
fn pattern(minimal: &QueryFailure, solvers: &mut Solvers, deadline: Instant) -> Option<Pattern> {
    let own = minimal
        .configuration()
        .filter(|own| minimal.earlier.is_empty() && own.mode.usage == Usage::OneShot)?;
    let limit = quick_limit(&solvers.subjects, minimal.symptom.kind);
    let mut on_a_value = minimal.clone();
    if minimal.check != Check::Pinned {
        let failures = run_on(
            Check::Pinned,
            &each_term(&minimal.case),
            &[own],
            &mut solvers.panel().with_limit(limit),
            &mut Tally::default(),
        );
        let is_like = |other: &QueryFailure| {
            other.symptom.kind.is_like(minimal.symptom.kind)
                && other.symptom.signature == minimal.symptom.signature
        };
        let best = failures.into_iter().find(is_like)?;
        let mut same =
            SameFailure { solvers, effort: &Effort::USUAL, prelude: None, limit, runs: 1, best };
        minimize(same.best.case.clone(), deadline, &mut same);
        on_a_value = same.best;
    }
    let mut panel = solvers.panel().with_limit(limit);
    pattern::generalise(&on_a_value.case, |case| reproduce(&on_a_value, case, &mut panel).is_some())
}

/// A solver has dozens of switches, and few failures have a cure. So they are tried many at a time.
fn cures(minimal: &QueryFailure, solvers: &mut Solvers) -> Vec<String> {
    let suspect = minimal.symptom.suspect.map(|solver| &solvers.subjects.solvers[solver]);
    let switches = suspect.map(|solver| solver.catalogue().switches()).unwrap_or_default();
    let (mut panel, mut cures, mut groups) =
        (trial(minimal, solvers), Vec::new(), vec![&switches[..]]);
    while let Some(group) = groups.pop() {
        match group {
            _ if group.is_empty() || !is_cured_by(minimal, group, &mut panel) => {}
            [cure] => cures.push(cure.clone()),
            _ => groups.extend([&group[group.len() / 2..], &group[..group.len() / 2]]),
        }
    }
    cures
}

fn shrink(
    confirmed: QueryFailure,
    solvers: &mut Solvers,
    deadline: Instant,
    effort: &Effort<'_>,
) -> QueryFailure {
    if let Some(program) =
        confirmed.case.source.as_ref().filter(|_| confirmed.check == Check::Lowering)
    {
        return shrink_program(&program.recipe, confirmed.clone(), &mut solvers.panel(), deadline);
    }
    // A recorded answer holds for the query as it stands, and for no smaller one.
    if confirmed.symptom.kind == Kind::Planted {
        return confirmed;
    }
    let kind = confirmed.symptom.kind;
    // A process that stays up is quicker, but what it has seen may lead the search astray.
    for (is_careful, hang_limit) in [false, true].into_iter().zip(HANG_LIMITS) {
        let needs_new_processes =
            is_careful || !confirmed.earlier.is_empty() || confirmed.mode.usage != Usage::OneShot;
        let prelude = needs_new_processes.then_some(&confirmed.earlier[..]);
        let limit = if kind == Kind::Hang { hang_limit } else { solvers.subjects.timeout };
        let runs = if is_careful { steady_runs(kind, deadline) } else { 1 };
        let mut same =
            SameFailure { solvers, effort, prelude, limit, runs, best: confirmed.clone() };
        minimize(confirmed.case.clone(), deadline, &mut same);
        let best = same.best;
        if runs == STEADY {
            return best;
        }
        let again = || after(&best, &confirmed.earlier, solvers);
        if let Some(minimal) = every_time(steady_runs(kind, deadline), again) {
            return minimal;
        }
    }
    confirmed
}

/// Fewer choices make a smaller program.
fn shrink_program(
    recipe: &[u8],
    mut best: QueryFailure,
    panel: &mut Panel<'_>,
    deadline: Instant,
) -> QueryFailure {
    let length = |case: &Case| case.source.as_ref().map_or(0, |program| program.text.len());
    let (kind, choices) = recipe.split_at(recipe.len().min(2));
    minimize_list(choices.to_vec(), deadline, |choices| {
        let case = sources::case(&[kind, choices].concat());
        let again =
            (length(&case) <= length(&best.case)).then(|| reproduce(&best, &case, panel)).flatten();
        again.map(|again| best = again).is_some()
    });
    best
}

/// The minimiser's predicate: the same kind of failure, of the same party, with the same signature.
struct SameFailure<'a> {
    solvers: &'a mut Solvers,
    effort: &'a Effort<'a>,
    /// With one, each candidate goes to a new process that has seen only that.
    prelude: Option<&'a [Arc<Query>]>,
    limit: Duration,
    /// How many times running a candidate must fail.
    runs: usize,
    best: QueryFailure,
}

fn has_bytes(query: &Query) -> bool {
    query.arrays().all(|(_, array)| array.domain() == 32 && array.range().is_multiple_of(8))
}

impl SameFailure<'_> {
    fn shares_a_process(&self) -> bool {
        let symptom = &self.best.symptom;
        symptom.is_klees(&self.solvers.subjects)
            && self.prelude.is_none()
            && symptom.kind != Kind::Hang
    }
}

impl Predicate<Case> for SameFailure<'_> {
    type Evidence = QueryFailure;

    fn capacity(&self) -> usize {
        match self.best.check {
            _ if !self.shares_a_process() => self.effort.capacity(),
            Check::Printing(_) => PRINTED_TOGETHER,
            _ => SOLVED_TOGETHER,
        }
    }

    fn test(&mut self, candidates: &[Case]) -> Vec<Option<QueryFailure>> {
        let (best, prelude, limit, runs) = (&self.best, self.prelude, self.limit, self.runs);
        if self.shares_a_process() {
            // Narrow cells only add to what kleaver is given. They are for a wrong answer, whose proof needs few inputs.
            let stays_in_bytes =
                !best.symptom.kind.is_wrong_answer() && has_bytes(&best.case.query);
            let (positions, cases): (Vec<_>, Vec<_>) = candidates
                .iter()
                .cloned()
                .enumerate()
                .filter(|(_, case)| !stays_in_bytes || has_bytes(&case.query))
                .unzip();
            let first = first_recurrence(best, &cases, &mut self.solvers.panel().with_limit(limit));
            let mut results = vec![None; candidates.len()];
            first
                .into_iter()
                .for_each(|(position, failure)| results[positions[position]] = Some(failure));
            return results;
        }
        self.effort.map(self.solvers, candidates, |solvers, candidate| {
            every_time(runs, || {
                let panel = solvers.panel().with_limit(limit);
                let isolated = prelude.and(best.symptom.suspect);
                reproduce(
                    best,
                    candidate,
                    &mut panel.isolating(isolated, prelude.unwrap_or_default()),
                )
            })
        })
    }

    fn accept(&mut self, _: Case, failure: QueryFailure) -> Option<Case> {
        // It may have been tested before the evidence came to name a culprit.
        self.best.recurs_as(&failure).then(|| {
            self.best =
                QueryFailure { earlier: self.prelude.unwrap_or_default().to_vec(), ..failure };
            (self.effort.watch)(&self.best.clone().into());
            self.best.case.clone()
        })
    }
}
