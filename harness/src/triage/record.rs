//! A model or a value in a log that its query rules out: finds the conditions that it breaks, and says so in the log's own terms.

use kqfuzz_generators::Case;
use kqfuzz_generators::minimize::search::minimize_list;
use kqfuzz_judge::symptom::Story;
use kquery::{Entry, Id, Inputs, Query};

use crate::oracle::QueryFailure;

/// Of the recorded cells that a condition reads.
const CELLS_NAMED: usize = 8;

/// A constraint by its position, or the goal, which a counterexample must make false.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Condition {
    Constraint(usize),
    Goal,
}

/// Values that satisfy a query satisfy each part of it, so any part that they break convicts the record.
pub fn narrowed(
    mut best: QueryFailure,
    is_over: &dyn Fn() -> bool,
    mut again: impl FnMut(QueryFailure) -> Option<QueryFailure>,
) -> QueryFailure {
    let Some(whole) = best.record.clone() else { return best };
    let parts = whole.query.parts();
    let mut kept = Vec::from_iter((0..parts.constraints.len()).map(Condition::Constraint));
    kept.extend(
        whole
            .query
            .dag()
            .value(parts.goal)
            .is_none_or(|goal| !goal.is_zero())
            .then_some(Condition::Goal),
    );
    let mut breaks = |conditions: &[Condition]| {
        let entry = whole.narrowed_to(&with_only(&whole.query, conditions));
        let Some((claim, _)) = entry.further_claim() else { return false };
        let case = Case::new(claim, entry.recorded_inputs());
        again(QueryFailure { case, record: Some(entry.into()), ..best.clone() })
            .map(|again| best = again)
            .is_some()
    };
    // The evaluator mostly knows which it is. A solver confirms that no cell beyond the record would help.
    let evaluation = whole.query.evaluate(&whole.recorded_inputs());
    let is_false = |&condition: &Condition| {
        evaluation.value(term(&whole.query, condition)).is_zero() != (condition == Condition::Goal)
    };
    let first = kept.iter().copied().find(is_false).filter(|_| whole.recorded_value().is_none());
    let broken = match first {
        Some(first) if breaks(&[first]) => vec![first],
        _ => minimize_list(kept, is_over, breaks),
    };
    if let Some(entry) = best.record.clone() {
        (best.story, best.case.inputs) = (story(&whole, &entry, &broken), Inputs::default());
    }
    best
}

fn term(query: &Query, condition: Condition) -> Id {
    match condition {
        Condition::Constraint(position) => query.parts().constraints[position],
        Condition::Goal => query.parts().goal,
    }
}

fn with_only(query: &Query, conditions: &[Condition]) -> Query {
    query.edit(|dag, parts| {
        let constraints = conditions.iter().filter(|&&condition| condition != Condition::Goal);
        parts.constraints = constraints.map(|&condition| term(query, condition)).collect();
        if !conditions.contains(&Condition::Goal) {
            parts.goal = dag.constant(false);
        }
    })
}

/// `entry` is what is left of the `whole` one.
fn story(whole: &Entry, entry: &Entry, broken: &[Condition]) -> Story {
    let (query, count) = (&whole.query, whole.query.parts().constraints.len());
    let name = |&condition: &Condition| match condition {
        Condition::Constraint(position) => {
            format!("the {} constraint of {count}", ordinal(position + 1))
        }
        Condition::Goal => "the demand that the goal be false".into(),
    };
    let line = |condition: &Condition| {
        format!("\n{}: {}", name(condition), query.dag().brief_with_labels(term(query, *condition)))
    };
    let (names, lines) = (
        Vec::from_iter(broken.iter().map(name)).join(" and "),
        String::from_iter(broken.iter().map(line)),
    );
    match (entry.recorded_value(), entry.query.parts().values.first()) {
        (Some(value), Some(&asked)) => {
            let value = format!("{} = {value}", entry.query.dag().brief_with_labels(asked));
            let reason =
                if broken.is_empty() { "no input gives".into() } else { format!("breaks {names}") };
            let evidence = format!("The solvers find no input with that value.{lines}");
            Story::new(
                "a recorded value that the expression can take",
                format!("the log has {value}, which {reason}"),
                evidence,
            )
        }
        _ => {
            let recorded = entry.recorded_inputs();
            let evaluation = entry.query.evaluate(&recorded);
            let is_recorded = |&(array, index, _): &(&str, _, _)| {
                recorded.cells().any(|cell| (cell.0, cell.1) == (array, index))
            };
            let cells =
                evaluation.inputs().cells().filter(is_recorded).take(CELLS_NAMED + 1).enumerate();
            let cells = cells.map(|(number, (array, index, value))| {
                if number < CELLS_NAMED {
                    format!("{array}[{index}] = {value}")
                } else {
                    "...".into()
                }
            });
            let cells = Some(Vec::from_iter(cells).join(", ")).filter(|cells| !cells.is_empty());
            let cells = cells.unwrap_or("any model".into());
            let evidence = format!("The record is wrong: {cells} breaks{lines}");
            Story::new(
                "a recorded model that is a counterexample",
                format!("{cells} breaks {names}"),
                evidence,
            )
        }
    }
}

fn ordinal(number: usize) -> String {
    match (number, number % 10, number % 100) {
        (1..=3, ..) => ["first", "second", "third"][number - 1].into(),
        (_, _, 11..=13) | (_, 0 | 4.., _) => format!("{number}th"),
        (_, last, _) => format!("{number}{}", ["st", "nd", "rd"][last - 1]),
    }
}
