//! Reads at constant indices, through any number of writes at constant indices in one step.

use rustc_hash::FxHashMap;

use crate::{Dag, Id, Op, Term};

/// Consecutive writes at constant indices.
struct Run {
    /// The version below them.
    base: Id,
    /// The newest of them.
    tip: Id,
    /// By index: the versions that write to it, oldest first.
    writes: FxHashMap<Id, Vec<Id>>,
}

#[derive(Default)]
pub(super) struct Runs {
    runs: Vec<Run>,
    run_of: FxHashMap<Id, usize>,
}

impl Runs {
    /// The written value, the declared value, or the same read of an older version.
    pub fn resolve(&mut self, dag: &mut Dag, read: Id) -> Option<Id> {
        let Term::App(Op::Read, &[index, version]) = dag.term(read) else { return None };
        let cell = dag.value(index)?;
        if let Term::Array(array) = dag.term(version) {
            return array.cell(cell).cloned().map(|value| dag.constant(value));
        }
        let run = self.run_ending_in(dag, version)?;
        // Along a run, ids grow with time.
        let writes = run.writes.get(&index).map_or(&[][..], Vec::as_slice);
        Some(match writes[..writes.partition_point(|&write| write <= version)].last() {
            Some(&newest) => dag.args(newest)[1],
            None => dag.apply(Op::Read, &[index, run.base]),
        })
    }

    fn run_ending_in(&mut self, dag: &Dag, version: Id) -> Option<&Run> {
        let is_new = |id: &Id| {
            !self.run_of.contains_key(id)
                && dag.op(*id) == Some(Op::Write)
                && dag.value(dag.args(*id)[0]).is_some()
        };
        let older = |&id: &Id| dag.args(id).last().copied();
        let new: Vec<Id> = std::iter::successors(Some(version), older).take_while(is_new).collect();
        for write in new.into_iter().rev() {
            let (index, below) = (dag.args(write)[0], dag.args(write)[2]);
            let run = self
                .run_of
                .get(&below)
                .copied()
                .filter(|&run| self.runs[run].tip == below)
                .unwrap_or_else(|| {
                    self.runs.push(Run { base: below, tip: below, writes: FxHashMap::default() });
                    self.runs.len() - 1
                });
            self.runs[run].tip = write;
            self.runs[run].writes.entry(index).or_default().push(write);
            self.run_of.insert(write, run);
        }
        Some(&self.runs[*self.run_of.get(&version)?])
    }
}
