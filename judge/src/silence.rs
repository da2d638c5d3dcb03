//! Whether a solver that gives no answer in time has hung, or was only slow.

use std::time::Duration;

use kqfuzz_generators::circuit::gates;
use kquery::{Op, Query};

use crate::symptom::{Blame, Certainty, Kind, Story, Symptom};

pub const AT_ONCE: Duration = Duration::from_millis(100);
/// A circuit this small is no search for any solver, and neither is a larger one with so few inputs.
const TINY_CIRCUIT: u64 = 200;
const SMALL_CIRCUIT: u64 = 20_000;
const FEW_INPUT_BITS: u64 = 12;
/// With its inputs fixed, a case with more operators may be slow by its size alone.
const FEW_OPERATORS: usize = 30;

/// What a solver had to do.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Task {
    /// There is nothing to search for.
    Evaluation,
    LongEvaluation,
    EasySearch,
    /// One solver may simply be luckier than another.
    HardSearch,
    /// Of a theory whose cost we cannot tell.
    Unknown,
}

/// How a solver was set up.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Setup {
    /// As for a user's own case, which is worth a search for a hang even if it is hard.
    Patient,
    Ordinary,
    /// With another engine, which may be slow by nature. A local search never ends where there is no model.
    MayBeSlow,
}

/// Another solver's verdict on the same check.
pub struct Peer {
    pub name: String,
    /// Without the time that it takes to start.
    pub elapsed: Duration,
}

impl Task {
    pub fn of_search(query: &Query) -> Self {
        match circuit(query) {
            (..=TINY_CIRCUIT, _) | (..=SMALL_CIRCUIT, ..=FEW_INPUT_BITS) => Task::EasySearch,
            _ => Task::HardSearch,
        }
    }

    /// `pinned` fixes the inputs of terms that have so many `operators`.
    pub fn of_evaluation(pinned: &Query, operators: usize) -> Self {
        match operators {
            _ if circuit(pinned).0 > 10 * SMALL_CIRCUIT => Task::Unknown,
            ..=FEW_OPERATORS => Task::Evaluation,
            _ => Task::LongEvaluation,
        }
    }

    /// Whether it is a fault to run out of time or memory on it.
    pub fn is_easy(self) -> bool {
        !matches!(self, Task::HardSearch | Task::Unknown)
    }
}

/// Whether an answer came so soon, for this `limit`, that the question was easy for its solver.
pub fn is_prompt(elapsed: Duration, limit: Duration) -> bool {
    elapsed <= AT_ONCE.max(limit / 10)
}

/// The least limit under which the other solver of a hang still counts as prompt, with room to spare.
pub fn least_limit(symptom: &Symptom) -> Duration {
    if symptom.peer_time > AT_ONCE { symptom.peer_time * 12 } else { Duration::ZERO }
}

/// A hang, or `None` for a time-out.
pub fn judge(
    task: Task,
    setup: Setup,
    peers: &[Peer],
    limit: Duration,
) -> Option<(Symptom, Story)> {
    let certainty = match (task, setup) {
        (_, Setup::MayBeSlow) | (Task::Unknown, _) | (Task::HardSearch, Setup::Ordinary) => {
            return None;
        }
        (Task::Evaluation | Task::EasySearch, _) => Certainty::IfItRecurs,
        (Task::LongEvaluation | Task::HardSearch, _) => Certainty::IfItShrinks,
    };
    let (evidence, peer_time) = if matches!(task, Task::Evaluation | Task::LongEvaluation) {
        ("There is nothing to search for.".into(), Duration::ZERO)
    } else {
        // On a busy machine nobody is prompt. Triage asks again, with more patience.
        let is_quick = |peer: &&Peer| {
            is_prompt(peer.elapsed, limit) || task.is_easy() && peer.elapsed <= 5 * AT_ONCE
        };
        let Peer { name, elapsed } = peers.iter().find(is_quick)?;
        (format!("{name} answered within {:.0?}.", AT_ONCE.max(*elapsed)), *elapsed)
    };
    let symptom = Symptom { certainty, peer_time, ..Symptom::new(Kind::Hang, Blame::Suspect) };
    Some((symptom, Story::new("an answer", format!("no answer in {limit:?}"), evidence)))
}

/// How many gates and input bits a solver has to search through.
fn circuit(query: &Query) -> (u64, u64) {
    let (dag, parts) = (query.dag(), query.parts());
    // Values that are only asked for take no search, unless a table's contents are asserted at them.
    let cells: u64 = query.arrays().map(|(_, array)| array.contents().len() as u64).sum();
    let roots = if cells > 0 { usize::MAX } else { parts.constraints.len() + 1 };
    let searched = dag.reachable(parts.expressions().take(roots));
    let reads = searched.iter().filter(|&&id| dag.op(id) == Some(Op::Read));
    let input_bits = reads.map(|&id| u64::from(dag.width(id))).sum();
    (gates(dag, searched) + cells, input_bits)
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
            Task::of_search(&kquery::parse(&text).unwrap()[0].query).is_easy()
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
            Task::of_search(&kquery::parse(&text).unwrap()[0].query).is_easy()
        };
        assert!(is_easy_at(4) && !is_easy_at(31));
    }
}
