//! Experiments on a query's failure.

use std::sync::Arc;
use std::time::Duration;

use kqfuzz_generators::minimize::search::minimize_list;
use kqfuzz_generators::{Case, sources};
use kqfuzz_judge::pattern::Pattern;
use kqfuzz_judge::symptom::Kind;
use kqfuzz_judge::trial::{Conditions, Failure, Lab, Process, Trial};
use kquery::{Id, Query};

use super::experiments::{Experiments, has_gained_thread};
use super::record;
use crate::oracle::{
    Check, Panel, QueryFailure, Solvers, Tally, check_command, first_recurrence, reproduce, run_on,
};
use crate::solver::Usage;

/// Starting kleaver takes as long as several small queries, or as printing a thousand. So it gets so many candidates at once.
const SOLVED_TOGETHER: usize = 8;
const PRINTED_TOGETHER: usize = 48;
/// The same for a user's simplifier.
const SIMPLIFIED_TOGETHER: usize = 16;

impl Lab<QueryFailure> for Experiments<'_> {
    fn timeout(&self) -> Duration {
        self.solvers.subjects.timeout
    }

    fn retry(&mut self, failure: &QueryFailure, conditions: Conditions) -> Trial<QueryFailure> {
        retry(failure, &failure.case, conditions, self.solvers)
    }

    fn retry_on(
        &mut self,
        failure: &QueryFailure,
        cases: &[Case],
        conditions: Conditions,
    ) -> Vec<Option<QueryFailure>> {
        let (shunned, is_batch) = (self.shunned, self.is_batch(failure, conditions));
        // Narrow cells only add to what kleaver is given. They are for a wrong answer, whose proof needs few inputs.
        let stays_in_bytes =
            is_batch && !failure.symptom.kind.is_wrong_answer() && has_bytes(&failure.case.query);
        let is_fit = |case: &Case| {
            shunned.is_none_or(|pattern| !pattern.occurs_in(case))
                && (!stays_in_bytes || has_bytes(&case.query))
        };
        let together = is_for_one_process(failure, conditions)
            .then(|| check_command(cases, &self.solvers.panel().with_limit(conditions.limit)));
        if let Some(failures) = together.flatten() {
            let recurs = |(again, case): (Option<QueryFailure>, &Case)| {
                again.filter(|again| failure.symptom.recurs_as(&again.symptom) && is_fit(case))
            };
            return failures.zip(cases).map(recurs).collect();
        }
        if !is_batch {
            return self.map(cases, |solvers, case| {
                is_fit(case).then(|| retry(failure, case, conditions, solvers))?.recurrence()
            });
        }
        let (positions, fit): (Vec<_>, Vec<_>) =
            cases.iter().cloned().enumerate().filter(|(_, case)| is_fit(case)).unzip();
        let mut results = vec![None; cases.len()];
        if let Some((first, again)) =
            first_recurrence(failure, &fit, &mut self.solvers.panel().with_limit(conditions.limit))
        {
            results[positions[first]] = Some(again.after(&[]));
        }
        results
    }

    fn capacity(&self, failure: &QueryFailure, conditions: Conditions) -> usize {
        match failure.check {
            _ if is_for_one_process(failure, conditions) => SIMPLIFIED_TOGETHER,
            _ if !self.is_batch(failure, conditions) => self.threads(),
            Check::Printing(_) => PRINTED_TOGETHER,
            _ => SOLVED_TOGETHER,
        }
    }

    fn switches(&self, failure: &QueryFailure) -> Vec<String> {
        self.switches_of(&failure.symptom)
    }

    fn shows(&mut self, failure: &QueryFailure, pattern: &Pattern, settings: &[String]) -> bool {
        let Some([fitting, rest]) = pattern.split(&failure.case) else { return false };
        let conditions =
            Conditions::quick(failure.symptom.kind, self.solvers.subjects.timeout, Process::Reused);
        let own = failure.under(settings).configuration();
        let panel = &mut panel(failure, conditions, self.solvers);
        let alone = run_on(
            failure.check.on_values(),
            &fitting,
            own.as_slice(),
            panel,
            &mut Tally::default(),
        );
        alone.iter().any(|other| other.symptom.is_like(&failure.symptom))
            && (!pattern.has_operators() || reproduce(failure, &rest, panel).recurrence().is_none())
    }

    fn narrow(&mut self, confirmed: QueryFailure, is_over: &dyn Fn() -> bool) -> QueryFailure {
        let conditions =
            Conditions::conclusive(confirmed.symptom.kind, self.solvers.subjects.timeout);
        let has_caches = self.solvers.subjects.has_caches(&confirmed.symptom);
        let again = |failure: QueryFailure| self.retry(&failure, conditions).recurrence();
        match confirmed.check {
            _ if confirmed.record.is_some() => record::narrowed(confirmed, is_over, again),
            Check::Lowering => shortest_program(confirmed, is_over, again),
            _ if has_caches && !confirmed.earlier.is_empty() => {
                fewest_constraints(confirmed, is_over, again)
            }
            _ => confirmed,
        }
    }
}

impl Experiments<'_> {
    fn is_batch(&self, failure: &QueryFailure, conditions: Conditions) -> bool {
        self.solvers.subjects.takes_batches(&failure.symptom)
            && conditions.process == Process::Reused
            && failure.symptom.kind != Kind::Hang
    }
}

/// A crash or a hang of a user's simplifier would take the other candidates with it.
fn is_for_one_process(failure: &QueryFailure, conditions: Conditions) -> bool {
    let is_on_meaning =
        failure.symptom.kind == Kind::Simplifier && failure.symptom.signature.is_empty();
    failure.check == Check::Command && is_on_meaning && conditions.process == Process::Reused
}

fn retry(
    failure: &QueryFailure,
    case: &Case,
    conditions: Conditions,
    solvers: &mut Solvers,
) -> Trial<QueryFailure> {
    if has_gained_thread(&failure.mode.options, &failure.symptom, &solvers.subjects) {
        return Trial::Inconclusive;
    }
    match reproduce(failure, case, &mut panel(failure, conditions, solvers)) {
        Trial::Recurs(again) => Trial::Recurs(QueryFailure {
            record: failure.record.clone(),
            ..again.after(&failure.earlier)
        }),
        other => other,
    }
}

fn panel<'a>(
    failure: &'a QueryFailure,
    conditions: Conditions,
    solvers: &'a mut Solvers,
) -> Panel<'a> {
    // kleaver's process is gone by now, so it gets the earlier queries again.
    let is_new =
        conditions.process == Process::New || solvers.subjects.takes_batches(&failure.symptom);
    let (panel, suspect) = (solvers.panel().with_limit(conditions.limit), failure.symptom.suspect);
    match failure.mode.usage {
        _ if is_new => panel.isolating(suspect, &failure.earlier),
        Usage::OneShot => panel,
        // One solver object would get all the candidates.
        Usage::Incremental | Usage::Backtracking => panel.isolating(suspect, &[]),
    }
}

fn has_bytes(query: &Query) -> bool {
    query.arrays().all(|(_, array)| array.domain() == 32 && array.range().is_multiple_of(8))
}

/// A cache confuses queries that share constraints. So each constraint goes from all of them, or from none.
fn fewest_constraints(
    mut best: QueryFailure,
    is_over: &dyn Fn() -> bool,
    mut again: impl FnMut(QueryFailure) -> Option<QueryFailure>,
) -> QueryFailure {
    let alone = |query: &Query, id: Id| Query::asking_for(query.dag(), vec![id]);
    let mut constraints = Vec::new();
    for query in best.earlier.iter().map(AsRef::as_ref).chain([&best.case.query]) {
        let own = query.parts().constraints.iter().map(|&id| alone(query, id));
        constraints.extend(Vec::from_iter(own.filter(|one| !constraints.contains(one))));
    }
    minimize_list(constraints, is_over, |kept| {
        let trim = |query: &Query| {
            query.edit(|_, parts| parts.constraints.retain(|&id| kept.contains(&alone(query, id))))
        };
        let earlier = Vec::from_iter(best.earlier.iter().map(|query| Arc::new(trim(query))));
        let case = Case::new(trim(&best.case.query), best.case.inputs.clone());
        again(QueryFailure { case, earlier, ..best.clone() }).map(|again| best = again).is_some()
    });
    best
}

/// Fewer choices make a smaller program.
fn shortest_program(
    mut best: QueryFailure,
    is_over: &dyn Fn() -> bool,
    mut again: impl FnMut(QueryFailure) -> Option<QueryFailure>,
) -> QueryFailure {
    let length = |case: &Case| case.source.as_ref().map_or(0, |program| program.text.len());
    let recipe = best.case.source.as_ref().map_or(Vec::new(), |program| program.recipe.clone());
    let (kind, choices) = recipe.split_at(recipe.len().min(2));
    minimize_list(choices.to_vec(), is_over, |choices| {
        let case = Some(sources::case(&[kind, choices].concat()))
            .filter(|case| length(case) <= length(&best.case));
        case.and_then(|case| again(QueryFailure { case, ..best.clone() }))
            .map(|again| best = again)
            .is_some()
    });
    best
}
