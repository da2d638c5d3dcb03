//! The simplifier oracle on a user's command: each query that it prints must mean what went in.

use std::sync::Arc;
use std::time::Duration;

use kqfuzz_generators::{Case, sample_inputs};
use kqfuzz_judge::meaning::{Difference, difference};
use kqfuzz_judge::search::aimed;
use kqfuzz_judge::silence::{Setup, Task};
use kqfuzz_judge::symptom::{Blame, Kind, Story, Symptom};
use kquery::{Comparison, Inputs, Query};

use super::{proof_time, steps};
use crate::oracle::checks::guarded;
use crate::oracle::departures::ZERO_DIVISOR;
use crate::oracle::equivalence::{Meaning, decide};
use crate::oracle::health::{self, Circumstances};
use crate::oracle::panel::Panel;
use crate::oracle::printing::{gist, message_of};
use crate::oracle::query_failure::{Check, QueryFailure};
use crate::oracle::subjects::Workload;
use crate::oracle::tally::{Oracle, Outcome, Tally};
use crate::solver::Answer;
use crate::solver::simplifier::{Mishap, Simplifier};

/// Finding the query behind a mishap takes a dozen processes. So a generated batch ends at so many.
const MOST_MISHAPS: usize = 2;
/// A query with more operators may be slow by its size alone.
const FEW_OPERATORS: usize = 200;

/// What came of one query. `None` if it was not tried.
type Printed = Option<Result<Query, Mishap>>;

/// Runs all `cases`, each with its place, through one process if that goes well.
/// Gives the failures with their positions, and how many cases were tried before mishaps ended the batch.
pub fn examine(
    cases: &[(&Case, &str)],
    panel: &mut Panel<'_>,
    tally: &mut Tally,
) -> (Vec<(usize, QueryFailure)>, usize) {
    let subjects = panel.subjects;
    let Some(command) = &subjects.command else { return (Vec::new(), 0) };
    let spelt = |(position, (case, _)): (usize, &(&Case, _))| {
        Some((position, Arc::new(command.spelt(&case.query)?)))
    };
    let (positions, asked): (Vec<_>, Vec<_>) = cases.iter().enumerate().filter_map(spelt).unzip();
    let is_users = subjects.workload == Workload::Files;
    for _ in (asked.len()..cases.len()).filter(|_| is_users) {
        tally.count_unjudged("queries that the simplifier's dialect cannot state");
    }
    let mut room = if is_users { usize::MAX } else { MOST_MISHAPS };
    let printed =
        sort_out(command, &Vec::from_iter(asked.iter().map(Arc::as_ref)), panel.limit, &mut room);

    let (mut failures, tried) = (Vec::new(), printed.iter().flatten().count());
    for (number, (position, printed)) in positions.into_iter().zip(printed).enumerate() {
        tally.count(Oracle::Simplifier, Outcome::compared_if(printed.is_some()));
        let (Some(printed), (case, place)) = (printed, cases[position]) else { continue };
        let own = guarded(Check::Command, case, || {
            let search =
                |queries: [&Query; 2], comparison: &Comparison, claim: &Query| match is_users {
                    true => {
                        tally.noting_proofs(place, |tally| by_proof(queries, claim, panel, tally))
                    }
                    false => by_steps(queries, comparison, claim, tally),
                };
            Vec::from_iter(judge(case, &asked[number], &printed, subjects.timeout, search))
        });
        if !own.is_empty() && is_klees_departure(command, &asked[number], &printed) {
            *tally.departures.entry(ZERO_DIVISOR).or_default() += 1;
            continue;
        }
        let with_history =
            |failure| (position, QueryFailure { earlier: asked[..number].into(), ..failure });
        failures.extend(own.into_iter().map(with_history));
    }
    (failures, tried)
}

/// One case, in a process that gets only the panel's prelude before it.
pub fn check(case: &Case, panel: &mut Panel<'_>, tally: &mut Tally) -> Option<QueryFailure> {
    let command = panel.subjects.command.as_ref()?;
    let asked = command.spelt(&case.query)?;
    let queries = Vec::from_iter(panel.prelude().iter().map(Arc::as_ref).chain([&asked]));
    let printed = command.run(&queries, panel.limit).map(|mut all| all.remove(queries.len() - 1));
    tally.count(Oracle::Simplifier, Outcome::Compared);
    judge_on_inputs(command, case, &asked, &printed, panel.limit)
}

/// What one process makes of each of `cases`. There is none if it has a mishap.
pub fn check_all<'a>(
    cases: &'a [Case],
    panel: &Panel<'_>,
) -> Option<impl Iterator<Item = Option<QueryFailure>> + use<'a>> {
    let (command, limit) = (panel.subjects.command.clone()?, panel.limit);
    let asked = cases.iter().map(|case| command.spelt(&case.query)).collect::<Option<Vec<_>>>()?;
    let printed = command.run(&Vec::from_iter(&asked), limit).ok()?;
    let all = cases.iter().zip(asked).zip(printed);
    Some(all.map(move |((case, asked), printed)| {
        judge_on_inputs(&command, case, &asked, &Ok(printed), limit)
    }))
}

fn judge_on_inputs(
    command: &Simplifier,
    case: &Case,
    asked: &Query,
    printed: &Result<Query, Mishap>,
    limit: Duration,
) -> Option<QueryFailure> {
    judge(case, asked, printed, limit, |queries, _, claim| {
        difference(queries, &case.inputs).or_else(|| difference(queries, &aimed(claim)?))
    })
    .filter(|_| !is_klees_departure(command, asked, printed))
}

/// Whether a failure is put down to a divisor that is always zero. KLEE aborts on that, or above 64 bits folds it to another value.
fn is_klees_departure(
    command: &Simplifier,
    asked: &Query,
    printed: &Result<Query, Mishap>,
) -> bool {
    let is_zero = |seed| asked.evaluate(&sample_inputs(asked, seed)).divides_by_zero();
    command.has_klees_dialect()
        && matches!(printed, Ok(_) | Err(Mishap::Lost(Answer::Crashed(_), _)))
        && (0..8).all(is_zero)
}

/// Halves `queries` until each mishap has its own, while there is `room` for more.
fn sort_out(
    command: &Simplifier,
    queries: &[&Query],
    limit: Duration,
    room: &mut usize,
) -> Vec<Printed> {
    if *room == 0 || queries.is_empty() {
        return vec![None; queries.len()];
    }
    let mishap = match command.run(queries, limit) {
        Ok(all) => return all.into_iter().map(|query| Some(Ok(query))).collect(),
        Err(mishap) => mishap,
    };
    let (before, mut printed) = (*room, vec![None]);
    if queries.len() > 1 {
        let (front, back) = queries.split_at(queries.len() / 2);
        printed = [front, back]
            .into_iter()
            .flat_map(|half| sort_out(command, half, limit, room))
            .collect();
        let was_too_much = match &mishap {
            Mishap::Lost(Answer::Crashed(crash), _) => crash.excess.is_some(),
            other => matches!(other, Mishap::Lost(Answer::TimedOut, _)),
        };
        if *room < before || was_too_much {
            return printed;
        }
    }
    // If neither half has it, it takes the last query and some before it.
    printed[queries.len() - 1] = Some(Err(mishap));
    *room -= 1;
    printed
}

fn judge(
    case: &Case,
    asked: &Query,
    printed: &Result<Query, Mishap>,
    limit: Duration,
    search: impl FnOnce([&Query; 2], &Comparison, &Query) -> Option<Difference>,
) -> Option<QueryFailure> {
    let mut inputs = Inputs::default();
    let (symptom, story) =
        match printed.as_ref().map(|result| (result, Comparison::new(asked, result))) {
            Ok((result, Ok(comparison))) => {
                let found = search([asked, result], &comparison, &comparison.equivalence()?)?;
                let [before, after] = found.findings;
                inputs = found.inputs;
                let evidence = format!(
                    "Both are by the evaluator, on the inputs below. It printed:\n{result}"
                );
                let story = Story::new(before, format!("once it is simplified, {after}"), evidence);
                (Symptom::new(Kind::Simplifier, Blame::Simplifier), story)
            }
            Ok((result, Err(misfit))) => {
                malformed(&misfit.to_string(), format!("It printed:\n{result}"))
            }
            Err(mishap) => of_mishap(mishap, asked, limit)?,
        };
    let symptom = Symptom { blame: Blame::Simplifier, ..symptom };
    let failure =
        QueryFailure::new(Check::Command, Case::new(case.query.clone(), inputs), (symptom, story));
    Some(QueryFailure { asked: asked.clone(), ..failure })
}

fn of_mishap(mishap: &Mishap, asked: &Query, limit: Duration) -> Option<(Symptom, Story)> {
    Some(match mishap {
        Mishap::Lost(Answer::Error(reason), _) => malformed(reason, String::new()),
        Mishap::Lost(answer, complaint) => health::judge(answer, complaint.as_ref(), || {
            let is_small = asked.operator_count() <= FEW_OPERATORS;
            let task = if is_small { Task::Evaluation } else { Task::LongEvaluation };
            Circumstances { task, setup: Setup::Ordinary, peers: Vec::new(), limit }
        })?,
        Mishap::Unreadable(output, _) => {
            let report = mishap.to_string();
            malformed(message_of(&report), format!("It printed:\n{}\n\n{report}", output.trim()))
        }
        Mishap::Miscounted(_) => malformed(
            "it prints another number of queries than it gets",
            format!("In all, {mishap}."),
        ),
    })
}

fn malformed(fault: &str, evidence: String) -> (Symptom, Story) {
    let symptom =
        Symptom { signature: gist(fault), ..Symptom::new(Kind::Simplifier, Blame::Simplifier) };
    (symptom, Story::new("a well-typed query that asks for the same", fault, evidence))
}

/// For a user's query, which is worth a proof of the whole.
fn by_proof(
    queries: [&Query; 2],
    claim: &Query,
    panel: &mut Panel<'_>,
    tally: &mut Tally,
) -> Option<Difference> {
    let meaning = decide(queries, claim, &mut panel.hurried(proof_time(panel), None));
    let is_open = matches!(meaning, Meaning::Open(_));
    tally.count(
        Oracle::SimplifierProof,
        if is_open { Outcome::TimedOut } else { Outcome::Compared },
    );
    if let Meaning::Differs(found) = meaning { Some(found) } else { None }
}

/// We do not see its steps, so each term that it has changed counts as one.
fn by_steps(
    queries: [&Query; 2],
    comparison: &Comparison,
    claim: &Query,
    tally: &mut Tally,
) -> Option<Difference> {
    if let Some(found) = aimed(claim).and_then(|inputs| difference(queries, &inputs)) {
        return Some(found);
    }
    let Comparison { dag, before, after } = comparison;
    let goals = comparison.changes_conditions().then_some([before.goal, after.goal]);
    comparison.changed_values().chain(goals).find_map(|sides| {
        let claim = || match Some(sides) == goals {
            true => claim.clone(),
            false => steps::claim(dag.clone(), &before.constraints, &[sides]),
        };
        difference(queries, &steps::refutation(dag.op(sides[0]), (dag, sides), claim, tally)?)
    })
}
