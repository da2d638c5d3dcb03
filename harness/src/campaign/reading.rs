//! The order in which a user's files are checked: all recorded answers first, and then each distinct query.

use std::path::PathBuf;

use rustc_hash::FxHashSet;
use sha2::{Digest, Sha256};

use super::job::{Job, Work};
use super::simplifications::Simplifications;
use crate::input::{Input, Item, ScriptItem, can_be_read_again, good_items};
use crate::oracle::script::FEW_CHECKS;
use crate::store::Shard;
use crate::triage::Origin;

/// A user's simplifier gets so many of a file's queries at once, or as many as have so many terms.
const SIMPLIFIED_TOGETHER: [usize; 2] = [200, 100_000];
/// A file that starts with so many queries without a record is not searched for one in advance.
const UNRECORDED: usize = 100;

#[derive(Clone, Copy)]
pub struct Reading<'a> {
    pub files: &'a [PathBuf],
    pub int_bits: u32,
    /// Gives an input the meaning that the user has chosen.
    pub meaning: &'a (dyn Fn(Input) -> Input + Sync),
    pub shard: Shard,
    /// Whether the user's own simplifier is under test.
    pub has_command: bool,
}

/// What has been made a job, by digest.
#[derive(Default)]
struct Seen {
    records: FxHashSet<u128>,
    queries: FxHashSet<u128>,
}

impl<'a> Reading<'a> {
    /// The same files and shard always give the same jobs. `complain` is told once of each fault in them.
    pub fn jobs(
        self,
        complain: impl Fn(anyhow::Error) + Copy + Send + 'a,
    ) -> impl Iterator<Item = Job> + Send + 'a {
        let logs = self.files.chunks(1).filter(|file| can_be_read_again(&file[0]));
        let records =
            logs.flat_map(move |file| self.while_recorded(file)).map(|it| (Pass::Records, it));
        let all = good_items(self.files, self.int_bits, complain).map(|it| (Pass::All, it));
        let (mut seen, mut index) = (Seen::default(), 0);
        let works = records.chain(all).flat_map(move |(pass, (input, file))| {
            let (own, works) =
                (index, self.works((self.meaning)(input), &file, pass, index, &mut seen));
            index += u64::from(pass == Pass::All);
            works.into_iter().map(move |work| (own, work))
        });
        in_batches(works, self.has_command)
    }

    fn while_recorded(self, file: &'a [PathBuf]) -> impl Iterator<Item = (Input, String)> + 'a {
        let mut unrecorded = Some(0);
        good_items(file, self.int_bits, drop).take_while(move |(input, _)| {
            unrecorded = match input {
                Input::Query(item) if item.entry.recorded().is_none() => {
                    unrecorded.map(|count| count + 1)
                }
                Input::Script(item) if !is_log(item) => unrecorded.map(|_| UNRECORDED),
                _ => None,
            };
            unrecorded < Some(UNRECORDED)
        })
    }

    /// What is left to do for `input` in this shard. Equal queries fall to one shard.
    fn works(self, input: Input, file: &str, pass: Pass, index: u64, seen: &mut Seen) -> Vec<Work> {
        let is_ours =
            |digest: u128| digest % u128::from(self.shard.count) == self.shard.index.into();
        let item = match input {
            Input::Query(item) => item,
            Input::Script(item)
                if self.shard.count > 1 && !is_ours(digest(item.script.source())) =>
            {
                return Vec::new();
            }
            Input::Script(item) if pass == Pass::All => return vec![Work::Script(item)],
            Input::Script(item) => {
                return Vec::from_iter(is_log(&item).then(|| Work::Records(item)));
            }
        };
        let (query, mut works) = (digest(&item.entry.query.to_string()), Vec::new());
        if !is_ours(query) {
            return works;
        }
        if let Some(record) = item.entry.record_text()
            && seen.records.insert(query ^ digest(&record))
        {
            let Item { entry, program } = &item;
            let origin = Origin { place: item.place(file), program: program.clone() };
            works.push(Work::Record(entry.clone().into(), origin));
        }
        if pass == Pass::All {
            let is_new = seen.queries.insert(query) || item.program.is_some();
            works.push(if is_new {
                Work::read(Input::Query(item), file, index)
            } else {
                Work::Repeat
            });
        }
        works
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Pass {
    Records,
    /// With the records that the first pass has not met, such as those of standard input.
    All,
}

/// Whether it is many scripts with their verdicts, as in KLEE's logs.
fn is_log(item: &ScriptItem) -> bool {
    let recorded = item.script.checks().iter().filter(|check| check.recorded.is_some());
    recorded.filter(|check| check.section > 0).count() > FEW_CHECKS
}

fn digest(text: &str) -> u128 {
    Sha256::digest(text)[..16].iter().fold(0, |number, &byte| number << 8 | u128::from(byte))
}

/// If it `has_command`, the first of each few jobs gives that simplifier the queries of all.
fn in_batches(
    mut works: impl Iterator<Item = (u64, Work)>,
    has_command: bool,
) -> impl Iterator<Item = Job> {
    let next_few = move || {
        let (mut jobs, mut batch, mut terms) = (Vec::new(), Simplifications::default(), 0);
        for (index, work) in works.by_ref() {
            for (case, origin) in if has_command { work.queries() } else { Vec::new() } {
                terms += case.query.dag().ids().len();
                batch.cases.push((case, origin));
            }
            jobs.push(Job::of(index, work));
            if batch.cases.is_empty()
                || jobs.len() >= SIMPLIFIED_TOGETHER[0]
                || terms >= SIMPLIFIED_TOGETHER[1]
            {
                break;
            }
        }
        jobs.first_mut()?.simplifications = Some(batch).filter(|batch| !batch.cases.is_empty());
        Some(jobs)
    };
    std::iter::from_fn(next_few).flatten()
}
