//! KLEE's known departures from our meaning. They are named and counted, and are no findings.
//!
//! A failure is a departure if it goes away once the query keeps clear of that departure.

use std::iter::{once, once_with};

use kqfuzz_generators::Case;
use kqfuzz_generators::klee::guards::{assume_nothing, divide_safely, read_within, shift_within};
use kqfuzz_judge::search::confirmed;
use kqfuzz_judge::symptom::Kind;
use kquery::Query;

use super::checks::judge;
use super::panel::{Configuration, Panel};
use super::query_failure::{Check, QueryFailure};
use super::referee;
use super::tally::Tally;

pub const LONG_SHIFT: &str = "AShr by the width or more";
pub const ZERO_DIVISOR: &str = "abort on division by zero";

struct Departure {
    name: &'static str,
    /// Whether it could be the cause.
    fits: fn(&Panel<'_>, &QueryFailure, &Query) -> bool,
    avoid: fn(&Query) -> Query,
}

const DEPARTURES: [Departure; 4] = [
    Departure { name: LONG_SHIFT, fits: |_, _, _| true, avoid: shift_within },
    Departure {
        name: ZERO_DIVISOR,
        fits: |_, failure, _| failure.symptom.kind == Kind::Crash,
        avoid: divide_safely,
    },
    Departure { name: "contradictory constraints", fits: may_contradict, avoid: assume_nothing },
    Departure { name: "read past an array's size", fits: |_, _, _| true, avoid: read_within },
];

pub enum Departed {
    No,
    /// With what else fails behind it.
    Yes(Option<Box<QueryFailure>>),
}

/// Whether `failure` is a departure, which is then counted.
pub fn departed(failure: &QueryFailure, panel: &mut Panel<'_>, tally: &mut Tally) -> Departed {
    let departs =
        |own: &Configuration| panel.subjects.solvers[own.solver].capabilities.has_klees_meaning;
    let Some(own) = failure.configuration().filter(departs) else { return Departed::No };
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
            next.as_ref()
                .is_none_or(|next| !current.symptom.recurs_as(&next.symptom))
                .then_some(departure.name),
        );
        latest = next;
    }
    names.iter().for_each(|name| *tally.departures.entry(name).or_default() += 1);
    if names.is_empty() { Departed::No } else { Departed::Yes(latest.map(Box::new)) }
}

fn may_contradict(panel: &Panel<'_>, failure: &QueryFailure, query: &Query) -> bool {
    let constraints = query.edit(|dag, parts| parts.goal = dag.constant(false));
    let found = || referee::counterexample(&constraints, panel.limit);
    let mut candidates = once(failure.case.inputs.clone()).chain(once_with(found).flatten());
    // A printer assumes nothing of them.
    !matches!(failure.check, Check::Printing(_))
        && !candidates.any(|inputs| confirmed(&constraints, &inputs).is_some())
}
