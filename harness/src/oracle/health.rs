//! The health oracle: crashes, and hangs on what ought to be answered at once.

use std::time::Duration;

use kqfuzz_generators::Case;
use kqfuzz_generators::circuit::gates;
use kquery::{Inputs, Op, Query};

use super::tally::Outcome;
use super::{Bench, Blame, Check, Failure, Kind, Oracle, Response};
use crate::solver::Answer;

pub(super) const AT_ONCE: Duration = Duration::from_millis(100);
/// A circuit this small is no search for any solver, and neither is a larger one with so few inputs.
const TINY_CIRCUIT: u64 = 200;
const SMALL_CIRCUIT: u64 = 20_000;
const FEW_INPUT_BITS: u64 = 12;

impl Bench {
    pub(super) fn is_prompt(&self, response: &Response) -> bool {
        let start_up = self.subjects.solvers[response.seat.solver].manners.start_up;
        response.answer.is_verdict() && response.elapsed <= AT_ONCE.max(self.limit / 10) + start_up
    }

    /// `exhibit` is what the solver was asked, for `check` on `case`.
    pub(super) fn health(
        &mut self,
        check: Check,
        case: &Case,
        exhibit: &Query,
        response: &Response,
        all: &[Response],
    ) -> Option<Failure> {
        // Inputs play no part unless they are pinned.
        let inputs = if check == Check::Pinned { &case.inputs } else { &Inputs::default() };
        let failure = |kind: Kind| Failure {
            exhibit: exhibit.clone(),
            expected: "an answer".into(),
            ..Failure::new(
                check,
                kind,
                Blame::Suspect,
                Case::new(case.query.clone(), inputs.clone()),
            )
        };
        let failure = match &response.answer {
            // A hard query may well take all the memory that there is.
            Answer::Crashed(crash) if crash.outgrown.is_some() && !is_easy(check, exhibit) => {
                self.tally.count(Oracle::Health, Outcome::Skipped);
                return None;
            }
            Answer::Crashed(crash) => Failure {
                signature: crash.signature(),
                actual: format!("the process ended ({crash})"),
                evidence: crash.last_words(),
                may_be_noise: crash.was_killed(),
                ..failure(Kind::Crash)
            },
            Answer::TimedOut => {
                // On a busy machine nobody is prompt. Triage asks again, with more patience.
                let is_plausible = |other: &&Response| {
                    other.answer.is_verdict()
                        && other.elapsed <= 5 * AT_ONCE
                        && is_easy(check, exhibit)
                };
                let quick = all.iter().find(|other| self.is_prompt(other) || is_plausible(other));
                let is_pursued = is_easy(check, exhibit)
                    || self.subjects.is_thorough && response.seat.mode.is_default();
                let evidence = match (check, quick) {
                    (Check::Pinned, _) if is_pursued => {
                        "Constraints fix every input, so there is nothing to search for.".into()
                    }
                    (_, Some(other)) if is_pursued => {
                        format!("{} answered in {:.0?}.", self.name(&other.seat), other.elapsed)
                    }
                    _ => {
                        self.tally.count(Oracle::Health, Outcome::TimedOut);
                        return None;
                    }
                };
                Failure {
                    actual: format!("no answer in {:?}", self.limit),
                    evidence,
                    may_be_noise: true,
                    ..failure(Kind::Hang)
                }
            }
            _ => {
                self.tally.count(Oracle::Health, Outcome::Compared);
                return None;
            }
        };
        self.tally.count(Oracle::Health, Outcome::Compared);
        Some(self.accuse(failure, response, all))
    }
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
pub fn our_panic(check: Check, case: &Case, message: &str) -> Failure {
    let place = message.lines().next().unwrap_or_default();
    let blame = match check {
        _ if place.contains("eval.rs") => Blame::Evaluator,
        Check::Simplifier => Blame::Simplifier,
        _ => Blame::Nobody,
    };
    Failure {
        signature: place.to_owned(),
        expected: "no panic".into(),
        actual: "kqfuzz's own code panicked".into(),
        evidence: message.to_owned(),
        ..Failure::new(check, Kind::Crash, blame, case.clone())
    }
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
