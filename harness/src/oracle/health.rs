//! The health oracle: crashes, what a solver says of its own faults, and hangs on what ought to be answered at once.

use kqfuzz_generators::Case;
use kqfuzz_generators::circuit::gates;
use kquery::{Inputs, Op, Query};

use super::failure::{Check, QueryFailure};
use super::panel::{AT_ONCE, Configuration, Panel, Response};
use super::symptom::{Blame, Kind, Story, Symptom};
use super::tally::{Oracle, Outcome, Tally};
use crate::solver::Answer;

/// A circuit this small is no search for any solver, and neither is a larger one with so few inputs.
const TINY_CIRCUIT: u64 = 200;
const SMALL_CIRCUIT: u64 = 20_000;
const FEW_INPUT_BITS: u64 = 12;

/// `exhibit` is what the solver was asked, for `check` on `case`.
pub fn check(
    check: Check,
    case: &Case,
    exhibit: &Query,
    response: &Response,
    all: &[Response],
    panel: &Panel<'_>,
    tally: &mut Tally,
) -> Option<QueryFailure> {
    let (outcome, charge) = match (&response.answer, &response.complaint) {
        (_, Some(complaint)) => (Outcome::Compared, Some(Symptom::of_complaint(complaint))),
        // A hard query may well take all the memory that there is.
        (Answer::Crashed(crash), _) if crash.outgrown.is_some() && !is_easy(check, exhibit) => {
            (Outcome::Skipped, None)
        }
        (Answer::Crashed(crash), _) => (Outcome::Compared, Some(Symptom::of_crash(crash))),
        (Answer::TimedOut, _) => match case_against_silence(check, exhibit, response, all, panel) {
            Some(witness) => (Outcome::Compared, Some(Symptom::of_hang(panel.limit, witness))),
            None => (Outcome::TimedOut, None),
        },
        _ => (Outcome::Compared, None),
    };
    tally.count(Oracle::Health, outcome);
    charge.map(|charge| {
        // Inputs play no part unless they are pinned.
        let inputs = if check == Check::Pinned { case.inputs.clone() } else { Inputs::default() };
        let failure = QueryFailure::new(check, Case::new(case.query.clone(), inputs), charge);
        QueryFailure { exhibit: exhibit.clone(), ..failure }.of(response, all, panel)
    })
}

fn case_against_silence(
    check: Check,
    exhibit: &Query,
    silent: &Response,
    all: &[Response],
    panel: &Panel<'_>,
) -> Option<String> {
    let (is_easy, Configuration { solver, mode }) =
        (is_easy(check, exhibit), &silent.configuration);
    // Another engine may be slow by nature, and a local search never ends where there is no model.
    let is_engine = |option: &String| panel.subjects.solvers[*solver].catalogue().is_engine(option);
    let is_excused =
        mode.options.iter().any(is_engine) || check == Check::Pinned && !mode.is_default();
    if is_excused || !(is_easy || panel.subjects.is_thorough && mode.is_default()) {
        return None;
    }
    if check == Check::Pinned {
        return Some("Constraints fix every input, so there is nothing to search for.".into());
    }
    // On a busy machine nobody is prompt. Triage asks again, with more patience.
    let is_plausible =
        |other: &Response| is_easy && other.answer.is_verdict() && other.elapsed <= 5 * AT_ONCE;
    let quick = all.iter().find(|other| panel.is_prompt(other) || is_plausible(other))?;
    Some(format!("{} answered in {:.0?}.", panel.name(&quick.configuration), quick.elapsed))
}

/// Whether a long silence on `query` is a fault. On a hard query one solver may simply be luckier.
pub fn is_easy(check: Check, query: &Query) -> bool {
    let (dag, parts) = (query.dag(), query.parts());
    // Values that are only asked for take no search, unless a table's contents are asserted at them.
    let cells: u64 = query.arrays().map(|(_, array)| array.contents().len() as u64).sum();
    let roots = if cells > 0 { usize::MAX } else { parts.constraints.len() + 1 };
    let searched = dag.reachable(parts.expressions().take(roots));
    let reads = searched.iter().filter(|&&id| dag.op(id) == Some(Op::Read));
    let input_bits: u64 = reads.map(|&id| u64::from(dag.width(id))).sum();
    let gates = gates(dag, searched) + cells;
    match check {
        Check::Pinned => gates <= 10 * SMALL_CIRCUIT,
        _ => gates <= TINY_CIRCUIT || (gates <= SMALL_CIRCUIT && input_bits <= FEW_INPUT_BITS),
    }
}

/// A panic in our own code. Its first line gives the place.
pub fn our_panic(check: Check, case: &Case, message: &str) -> QueryFailure {
    let place = message.lines().next().unwrap_or_default();
    let blame = match check {
        _ if place.contains("eval.rs") => Blame::Evaluator,
        Check::Simplifier => Blame::Simplifier,
        _ => Blame::Nobody,
    };
    let symptom = Symptom {
        signature: place.to_owned(),
        is_located: true,
        ..Symptom::new(Kind::Crash, blame)
    };
    QueryFailure::new(
        check,
        case.clone(),
        (symptom, Story::new("no panic", "kqfuzz's own code panicked", message)),
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_wide_index_into_a_table_is_a_search_even_if_it_is_only_asked_for() {
        let is_easy_with = |contents: &str| {
            let text = format!(
                "array a[2] : w32 -> w126 = symbolic  array t[2] : w126 -> w8 = {contents}
                 (query [] false [(Read (UDiv (Read 0 a) (Read 1 a)) t)])"
            );
            is_easy(Check::Verdicts, &kquery::parse(&text).unwrap()[0].query)
        };
        assert!(is_easy_with("symbolic") && !is_easy_with("[1 4]"));
    }

    #[test]
    fn a_few_wide_adders_are_already_a_search() {
        // At 31 bits, Z3 takes over five seconds to prove this.
        let is_easy_at = |width: u32| {
            let text = format!(
                "array a[3] : w32 -> w{width} = symbolic
                 (query [] (Eq (Neg T:(Sub (Add (Or (Read 0 a) X:(Read 1 a)) X) (Add (Shl X X) (Read 2 a))))
                               (Add (Not T) 1)))"
            );
            is_easy(Check::Verdicts, &kquery::parse(&text).unwrap()[0].query)
        };
        assert!(is_easy_at(4) && !is_easy_at(31));
    }
}
