//! Which oracles a query goes through, and trying a failure again.

use std::time::Duration;

use kqfuzz_generators::{Case, Truth, sample_inputs};
use kqfuzz_judge::feature::turns_on;
use kqfuzz_judge::search::exhaust;
use kqfuzz_judge::silence::{AT_ONCE, Task};
use kqfuzz_judge::trial::Trial;
use kquery::{Query, Trace, Verdict};

use super::checks::{guarded, judge};
use super::departures::{Departed, departed};
use super::panel::{Configuration, Panel};
use super::query_failure::{Check, QueryFailure};
use super::selection::Selection;
use super::simplifier;
use super::subjects::Workload;
use super::tally::{Oracle, Tally};
use crate::solver::kleaver::Printer;
use crate::solver::numbered_mode;

/// Runs the chosen oracles on `case`. With the number of a `mode`, each solver is asked in that one as well.
pub fn examine(
    case: &Case,
    mode: Option<u64>,
    panel: &mut Panel<'_>,
    tally: &mut Tally,
) -> Vec<QueryFailure> {
    let (chosen, mut failures) = (&panel.subjects.oracles, Vec::new());
    let asks_solvers = chosen.has_any(Selection::ON_ANSWERS);
    if asks_solvers || chosen.has(Oracle::Lowering) {
        failures = run(Check::Lowering, case, panel, tally);
    }
    // What is planted in a query that was lowered wrongly says nothing about a solver.
    if !failures.is_empty() {
        return failures;
    }
    if chosen.has(Oracle::RoundTrip) {
        failures.extend(run(Check::RoundTrip, case, panel, tally));
    }
    failures.extend(examine_simplifier(case, panel, tally));
    if chosen.has(Oracle::Rewriter) && panel.subjects.workload == Workload::Files {
        for printer in [Printer::Ast, Printer::Smtlib] {
            failures.extend(run(Check::Printing(printer), case, panel, tally));
        }
    }
    match (asks_solvers, chosen.has(Oracle::Pinned)) {
        (true, _) => failures.extend(examine_solvers(case, mode, panel, tally)),
        (false, true) => failures.extend(examine_values(case, mode, panel, tally)),
        (false, false) => tally.count_case(&case.query),
    }
    failures
}

/// What is left to do for a check of a script, which the solvers that read scripts have answered already.
pub fn examine_lowered(
    case: &Case,
    recorded: Option<Verdict>,
    panel: &mut Panel<'_>,
    tally: &mut Tally,
) -> Vec<QueryFailure> {
    let mut failures = run(Check::RoundTrip, case, panel, tally);
    failures.extend(examine_simplifier(case, panel, tally));
    failures.extend(pin_a_sample(case, panel, tally));
    let mut others = panel.defaults();
    others.retain(|other| !panel.subjects.solvers[other.solver].spec.reads_scripts());
    if !others.is_empty() {
        failures.extend(run_on(
            recorded.map_or(Check::Verdicts, Check::recorded),
            case,
            &others,
            panel,
            tally,
        ));
    }
    tally.count_case(&case.query);
    failures
}

/// On sample inputs, and by a proof from one of the solvers.
pub fn examine_simplifier(
    case: &Case,
    panel: &mut Panel<'_>,
    tally: &mut Tally,
) -> Vec<QueryFailure> {
    examine_simplifier_with(&panel.defaults(), case, panel, tally)
}

/// On sample inputs, for a case whose solvers have other work.
pub fn examine_simplifier_alone(
    case: &Case,
    panel: &mut Panel<'_>,
    tally: &mut Tally,
) -> Vec<QueryFailure> {
    examine_simplifier_with(&[], case, panel, tally)
}

/// For one of many small cases: with a proof of each new kind of step. `simplify` runs the simplifier.
pub fn examine_simplifier_by_steps<'a>(
    case: &Case,
    simplify: impl FnMut(&Query) -> Trace<'a>,
    panel: &mut Panel<'_>,
    tally: &mut Tally,
) -> Vec<QueryFailure> {
    guarded(Check::Simplifier, case, || {
        Vec::from_iter(simplifier::examine_by_steps(case, simplify, panel, tally))
    })
}

fn examine_simplifier_with(
    provers: &[Configuration],
    case: &Case,
    panel: &mut Panel<'_>,
    tally: &mut Tally,
) -> Vec<QueryFailure> {
    // A user's simplifier gets its cases many at a time.
    if !panel.subjects.oracles.has(Oracle::Simplifier) || panel.subjects.command.is_some() {
        return Vec::new();
    }
    let failures = guarded(Check::Simplifier, case, || {
        Vec::from_iter(simplifier::examine(case, provers, panel, tally))
    });
    without_departures(failures, panel, tally)
}

/// Wrong values come before wrong verdicts, being nearer to the cause.
pub fn examine_solvers(
    case: &Case,
    mode: Option<u64>,
    panel: &mut Panel<'_>,
    tally: &mut Tally,
) -> Vec<QueryFailure> {
    let is_valid = case.planted == Some(Verdict::Valid);
    let check = if is_valid { Check::ValidByConstruction } else { Check::Verdicts };
    let (configurations, brief) = (configurations(mode, panel), panel.subjects.abridged(case, 2));
    // A generated query that takes long teaches less than the dozens that would fit in its time.
    let limit = match panel.subjects.workload {
        Workload::Generated if !Task::of_search(&brief.query).is_easy() => panel.limit / 10,
        _ => panel.limit,
    };
    let wrong_answers =
        run_on(check, &brief, &configurations, &mut panel.hurried(limit, mode_limit(panel)), tally);
    tally.count_case(&case.query);
    if !panel.subjects.oracles.has_any(&[Oracle::Pinned, Oracle::Modes, Oracle::Health]) {
        return wrong_answers;
    }
    let witnessed = wrong_answers.iter().find(|failure| failure.symptom.kind.is_wrong_answer());
    let mut failures =
        pin(witnessed.map_or(case, |failure| &failure.case), &configurations, panel, tally);
    if failures.is_empty() && panel.subjects.workload == Workload::Files {
        failures = pin_a_sample(case, panel, tally);
    }
    failures.extend(wrong_answers);
    failures
}

/// The pinned oracle alone.
pub fn examine_values(
    case: &Case,
    mode: Option<u64>,
    panel: &mut Panel<'_>,
    tally: &mut Tally,
) -> Vec<QueryFailure> {
    tally.count_case(&case.query);
    pin(case, &configurations(mode, panel), panel, tally)
}

fn pin(
    case: &Case,
    configurations: &[Configuration],
    panel: &mut Panel<'_>,
    tally: &mut Tally,
) -> Vec<QueryFailure> {
    run_on(
        Check::Pinned,
        &case.each_term(),
        configurations,
        &mut panel.hurried(panel.limit, mode_limit(panel)),
        tally,
    )
}

/// Each solver as it is by default, and in the mode with this number.
fn configurations(mode: Option<u64>, panel: &Panel<'_>) -> Vec<Configuration> {
    let mode = mode.filter(|_| panel.subjects.oracles.has(Oracle::Modes));
    let varied = panel.subjects.solvers.iter().enumerate().filter_map(|(solver, identity)| {
        let mut mode = numbered_mode(identity, mode?);
        // Whoever checks their own queries does not want to hear of engines that they never turn on.
        mode.options.retain(|option| {
            panel.subjects.workload == Workload::Generated
                || identity.reach.lists(option)
                || !turns_on(option)
        });
        (!mode.is_default()).then_some(Configuration { solver, mode })
    });
    panel.defaults().into_iter().chain(varied).collect()
}

fn mode_limit(panel: &Panel<'_>) -> Option<Duration> {
    Some(AT_ONCE.max(panel.limit / 8))
}

/// A user's query comes with no input to speak of, and zeros hide most wrong values.
fn pin_a_sample(case: &Case, panel: &mut Panel<'_>, tally: &mut Tally) -> Vec<QueryFailure> {
    run(
        Check::Pinned,
        &Case::new(case.query.clone(), sample_inputs(&case.query, 1)).each_term(),
        panel,
        tally,
    )
}

/// Runs one check, with every solver in its default mode.
pub fn run(
    check: Check,
    case: &Case,
    panel: &mut Panel<'_>,
    tally: &mut Tally,
) -> Vec<QueryFailure> {
    run_on(check, case, &panel.defaults(), panel, tally)
}

pub fn run_on(
    check: Check,
    case: &Case,
    configurations: &[Configuration],
    panel: &mut Panel<'_>,
    tally: &mut Tally,
) -> Vec<QueryFailure> {
    let failures = judge(check, case, configurations, panel, tally);
    without_departures(failures, panel, tally)
}

fn without_departures(
    failures: Vec<QueryFailure>,
    panel: &mut Panel<'_>,
    tally: &mut Tally,
) -> Vec<QueryFailure> {
    let behind = |failure: QueryFailure| match departed(&failure, panel, tally) {
        Departed::No => Some(failure),
        Departed::Yes(other) => other.map(|other| *other),
    };
    failures.into_iter().filter_map(behind).collect()
}

/// `failure` again, on `case`.
pub fn reproduce(
    failure: &QueryFailure,
    case: &Case,
    panel: &mut Panel<'_>,
) -> Trial<QueryFailure> {
    // How a query was built says nothing of a smaller one.
    let is_another =
        failure.check == Check::ValidByConstruction && case.query != failure.case.query;
    let (check, tally) =
        (if is_another { Check::Verdicts } else { failure.check }, &mut Tally::default());
    // If all inputs can be tried, the evaluator may know that a wrong VALID is out of the question.
    if failure.symptom.verdict == Some(Verdict::Valid)
        && check != Check::Pinned
        && matches!(exhaust(&case.query, 0), Truth::NoneAmong(_))
    {
        return Trial::Inconclusive;
    }
    panel.unanswered.clear();
    let mut failures = judge(check, case, &failure.configurations(panel), panel, tally);
    let has_answered = failure.configuration().is_none_or(|own| !panel.unanswered.contains(&own));
    failures.retain(|other| {
        other.configuration() == failure.configuration()
            && matches!(departed(other, panel, tally), Departed::No)
    });
    Trial::of(&failure.symptom, failures, has_answered)
}
