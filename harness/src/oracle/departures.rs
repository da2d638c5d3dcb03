//! KLEE's known departures from our meaning. They are named and counted, and are no findings.
//!
//! A failure is a departure if it goes away once the query keeps clear of that departure.

use kqfuzz_generators::Case;
use kquery::{Bv, Dag, Id, Op, Query};

use super::{Bench, Failure, Kind};
use crate::solver::{Answer, declared_size};

struct Departure {
    name: &'static str,
    /// Whether it could be the cause.
    fits: fn(&mut Bench, &Failure, &Query) -> bool,
    avoid: fn(&Query) -> Query,
}

const DEPARTURES: [Departure; 4] = [
    Departure { name: "AShr by the width or more", fits: |_, _, _| true, avoid: shift_within },
    Departure {
        name: "abort on division by zero",
        fits: |_, failure, _| failure.kind == Kind::Crash,
        avoid: divide_safely,
    },
    Departure { name: "contradictory constraints", fits: may_contradict, avoid: assume_nothing },
    Departure { name: "read past an array's size", fits: |_, _, _| true, avoid: read_within },
];

impl Bench {
    /// Counts `failure` if it is a departure, and then returns what else, if anything, fails behind it.
    pub(super) fn behind_departure(&mut self, failure: &Failure) -> Option<Option<Failure>> {
        let seat =
            failure.seat().filter(|seat| self.subjects.solvers[seat.solver].spec.is_klee())?;
        let (tally, panel) = (std::mem::take(&mut self.tally), self.panel_for(failure));
        let (mut latest, mut names) = (Some(failure.clone()), Vec::new());
        let mut query = failure.case.query.clone();
        for departure in &DEPARTURES {
            let Some(current) = &latest else { break };
            let avoided = (departure.avoid)(&query);
            if avoided == query || !(departure.fits)(self, current, &query) {
                continue;
            }
            query = avoided;
            let case = Case::new(query.clone(), current.case.inputs.clone());
            let mut failures = self.judge(current.check, &case, &panel).into_iter();
            let next = failures.find(|other| other.seat().as_ref() == Some(&seat));
            names.extend(
                next.as_ref().is_none_or(|next| !current.recurs_as(next)).then_some(departure.name),
            );
            latest = next;
        }
        self.tally = tally;
        names.iter().for_each(|name| *self.tally.departures.entry(name).or_default() += 1);
        (!names.is_empty()).then_some(latest)
    }
}

fn may_contradict(bench: &mut Bench, failure: &Failure, query: &Query) -> bool {
    let constraints = query.edit(|dag, parts| parts.goal = dag.constant(false));
    let responses = bench.ask(&constraints, failure.seat().as_slice());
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
