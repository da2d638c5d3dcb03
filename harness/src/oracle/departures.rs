//! KLEE's known departures from our meaning. They are named and counted, and are no findings.
//!
//! A failure is a departure if it goes away once the query keeps clear of that departure.

use kqfuzz_generators::Case;
use kquery::{Bv, Dag, Id, Op, Query};

use super::checks::judge;
use super::failure::QueryFailure;
use super::panel::Panel;
use super::symptom::Kind;
use super::tally::Tally;
use crate::solver::{Answer, declared_size};

struct Departure {
    name: &'static str,
    /// Whether it could be the cause.
    fits: fn(&mut Panel<'_>, &QueryFailure, &Query) -> bool,
    avoid: fn(&Query) -> Query,
}

const DEPARTURES: [Departure; 4] = [
    Departure { name: "AShr by the width or more", fits: |_, _, _| true, avoid: shift_within },
    Departure {
        name: "abort on division by zero",
        fits: |_, failure, _| failure.symptom.kind == Kind::Crash,
        avoid: divide_safely,
    },
    Departure { name: "contradictory constraints", fits: may_contradict, avoid: assume_nothing },
    Departure { name: "read past an array's size", fits: |_, _, _| true, avoid: read_within },
];

/// Counts `failure` if it is a departure, and then returns what else, if anything, fails behind it.
pub fn behind_departure(
    failure: &QueryFailure,
    panel: &mut Panel<'_>,
    tally: &mut Tally,
) -> Option<Option<QueryFailure>> {
    let own =
        failure.configuration().filter(|own| panel.subjects.solvers[own.solver].spec.is_klee())?;
    let (configurations, mut query) = (failure.configurations(panel), failure.case.query.clone());
    let (mut latest, mut names) = (Some(failure.clone()), Vec::new());
    for departure in &DEPARTURES {
        let Some(current) = &latest else { break };
        let avoided = (departure.avoid)(&query);
        if avoided == query || !(departure.fits)(panel, current, &query) {
            continue;
        }
        query = avoided;
        let case = Case::new(query.clone(), current.case.inputs.clone());
        let failures = judge(current.check, &case, &configurations, panel, &mut Tally::default());
        let next = failures.into_iter().find(|other| other.configuration().as_ref() == Some(&own));
        names.extend(
            next.as_ref().is_none_or(|next| !current.recurs_as(next)).then_some(departure.name),
        );
        latest = next;
    }
    names.iter().for_each(|name| *tally.departures.entry(name).or_default() += 1);
    (!names.is_empty()).then_some(latest)
}

fn may_contradict(panel: &mut Panel<'_>, failure: &QueryFailure, query: &Query) -> bool {
    let constraints = query.edit(|dag, parts| parts.goal = dag.constant(false));
    let responses = panel.ask(&constraints, failure.configuration().as_slice());
    !matches!(responses[0].answer, Answer::Invalid(_))
}

fn assume_nothing(query: &Query) -> Query {
    query.edit(|dag, parts| {
        for constraint in parts.constraints.drain(..) {
            let broken = dag.apply(Op::Not, &[constraint]);
            parts.goal = dag.apply(Op::Or, &[broken, parts.goal]);
        }
    })
}

fn shift_within(query: &Query) -> Query {
    query.rewrite(|dag, id, args| {
        let (Some(Op::AShr), &[value, distance]) = (dag.op(id), args) else { return None };
        let last = u64::from(dag.width(id) - 1);
        let distance = at_most(dag, distance, last);
        Some(dag.apply(Op::AShr, &[value, distance]))
    })
}

/// The same values, from a divisor that is never zero.
fn divide_safely(query: &Query) -> Query {
    query.rewrite(|dag, id, args| {
        let (Some(op), &[x, y]) = (dag.op(id).filter(|op| op.divides()), args) else { return None };
        if dag.value(y).is_some_and(|divisor| !divisor.is_zero()) {
            return None;
        }
        let [zero, one, ones] = [0, 1, -1].map(|value| dag.constant(Bv::new(dag.width(id), value)));
        let (is_zero, is_negative) =
            (dag.apply(Op::Eq, &[zero, y]), dag.apply(Op::Slt, &[x, zero]));
        let by_zero = match op {
            Op::UDiv => ones,
            Op::SDiv => dag.apply(Op::Select, &[is_negative, one, ones]),
            _ => x,
        };
        let divisor = dag.apply(Op::Select, &[is_zero, one, y]);
        let result = dag.apply(op, &[x, divisor]);
        Some(dag.apply(Op::Select, &[is_zero, by_zero, result]))
    })
}

/// This changes the meaning, so it comes last.
fn read_within(query: &Query) -> Query {
    query.rewrite(|dag, id, args| {
        let (Some(Op::Read), &[index, version]) = (dag.op(id), args) else { return None };
        let last = declared_size(dag.array(version)?) - 1;
        let index = at_most(dag, index, last);
        Some(dag.apply(Op::Read, &[index, version]))
    })
}

fn at_most(dag: &mut Dag, term: Id, most: u64) -> Id {
    let width = dag.width(term);
    let is_within = dag.value(term).is_some_and(|value| value.unsigned() <= most.into());
    if is_within || most.saturating_add(1).checked_shr(width).is_some_and(|excess| excess > 0) {
        return term;
    }
    let most = dag.constant(Bv::new(width, most));
    if dag.value(term).is_some() {
        return most;
    }
    let is_small = dag.apply(Op::Ule, &[term, most]);
    dag.apply(Op::Select, &[is_small, term, most])
}
