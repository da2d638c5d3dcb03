//! `minimize --test`: the user's command decides what still fails.

use std::sync::atomic::Ordering::Relaxed;
use std::thread;
use std::time::{Duration, Instant};

use anyhow::{bail, ensure};
use kqfuzz_generators::{Case, sample_inputs};
use kquery::{Inputs, Query};
use rustc_hash::FxHashMap;
use sha2::{Digest, Sha256};

use super::result::Destination;
use super::test_command::{ATTEMPTS, Test};
use crate::cli::{args, describe};
use crate::input::{Batch, Source};
use crate::interrupt;
use crate::minimize::{Judge, minimize as minimize_case, minimize_list};
use crate::oracle::confirmed;
use crate::progress::{Progress, say};
use crate::solver::{Answer, Identity, Solver, Spec};

/// A counterexample is looked for among this many inputs, and then by a solver for this long.
const SAMPLES: u64 = 8;
const WITNESS_LIMIT: Duration = Duration::from_secs(5);

pub fn minimize(command: &str, args: &args::Minimize) -> anyhow::Result<()> {
    ensure!(!args.file.is_dir(), "{} is a folder, and --test takes one file", args.file.display());
    let source = Source::read(&args.file)?;
    let destination = &mut Destination::new(
        args.output.as_deref(),
        std::slice::from_ref(&args.file),
        source.is_smt2(),
    )?;
    destination.wants_models = source.text.contains(":produce-models");
    let Batch { items, error, is_cut_off } = source.whole_batch(args.meaning.integers.bits());
    match error {
        Some(error) if is_cut_off && !items.is_empty() => say(&describe(&error)),
        Some(error) => return Err(error),
        None => {}
    }
    interrupt::listen()?;
    ensure!(
        items.iter().all(|item| item.program.is_none()),
        "candidates cannot be written in the language of {}; first `kqfuzz convert` it to KQuery or SMT-LIB",
        source.name
    );
    let queries = Vec::from_iter(items.into_iter().map(|item| item.entry.query));
    let (test, deadline) = (Test::new(command, args, destination)?, Instant::now() + args.time);
    let Some(misses) = test.misses_before_acceptance(&source.text)? else {
        bail!("nothing to minimise: the test does not exit 0 on {} itself", source.name);
    };
    let printed = destination.text(&queries);
    let more_misses =
        if printed == source.text { Some(0) } else { test.misses_before_acceptance(&printed)? };
    ensure!(
        more_misses.is_some(),
        "the test accepts {} only in its original spelling, not as kqfuzz prints it",
        source.name
    );
    destination.keep(&queries);

    let (before, progress) = (operators(&queries), Progress::new(false));
    let verdicts = FxHashMap::from_iter([(Sha256::digest(printed).into(), true)]);
    let (capacity, position) = (args::threads(args.jobs), 0);
    let mut shrinker = Shrinker {
        test: &test,
        destination,
        progress,
        deadline,
        capacity,
        verdicts,
        queries,
        position,
    };
    minimize_list(shrinker.queries.clone(), deadline, |fewer| {
        let is_accepted = !fewer.is_empty() && shrinker.accepts(&[destination.text(fewer)])[0];
        is_accepted.then(|| shrinker.adopt(fewer.to_vec())).is_some()
    });
    for position in 0..shrinker.queries.len() {
        let query = shrinker.queries[position].clone();
        // If the query is VALID, its constraints may be what leads a solver to the fault.
        let constraints = query.edit(|dag, parts| parts.goal = dag.constant(false));
        let inputs =
            [&query, &constraints].into_iter().find_map(|query| counterexample(query, deadline));
        let inputs = inputs.unwrap_or_else(|| sample_inputs(&query, SAMPLES));
        shrinker.position = position;
        minimize_case(Case::new(query, inputs), deadline, &mut shrinker);
    }

    let Shrinker { queries, progress, .. } = shrinker;
    drop(progress);
    let is_cut_short = interrupt::is_requested() || Instant::now() >= deadline;
    let (result, mut is_flaky) = (destination.text(&queries), misses > 0 || more_misses != Some(0));
    for _ in 0..if is_cut_short { 0 } else { ATTEMPTS } {
        is_flaky |= test.accepts(&result, None)? == Some(false);
    }
    say(&format!(
        "from {before} operators to {}, in {} tests",
        operators(&queries),
        test.calls.load(Relaxed)
    ));
    if is_cut_short {
        say("the search was cut short, so this is only the best result so far");
    }
    if is_flaky {
        say(
            "the test is flaky: it gave two answers on one text, so the result may not always fail, or be the smallest",
        );
    }
    let witness = queries
        .last()
        .and_then(|query| counterexample(query, Instant::now() + Duration::from_secs(1)));
    destination.deliver(&queries, witness.as_ref().filter(|inputs| inputs.cells().next().is_some()))
}

/// With one in hand, terms can be replaced by their values without changing the verdict.
fn counterexample(query: &Query, deadline: Instant) -> Option<Inputs> {
    let solve = |spec: &Spec| {
        let limit = WITNESS_LIMIT.min(deadline.saturating_duration_since(Instant::now()) / 2);
        let answer =
            Solver::new(Identity::probe(spec).ok()?).ask(query, &Default::default(), limit);
        answer.is_verdict().then_some(answer)
    };
    let sampled = (0..SAMPLES).find_map(|seed| confirmed(query, &sample_inputs(query, seed)));
    sampled.or_else(|| match Spec::defaults().iter().rev().find_map(solve)? {
        Answer::Invalid(Some(model)) => confirmed(query, &model.inputs),
        _ => None,
    })
}

fn operators(queries: &[Query]) -> usize {
    queries.iter().map(Query::operator_count).sum()
}

/// The best file so far, of which the query at `position` is being minimised.
struct Shrinker<'a> {
    test: &'a Test,
    destination: &'a Destination,
    progress: Progress,
    deadline: Instant,
    capacity: usize,
    /// By the text's digest. Cases that differ only in their inputs have one text.
    verdicts: FxHashMap<[u8; 32], bool>,
    queries: Vec<Query>,
    position: usize,
}

impl Shrinker<'_> {
    fn accepts(&mut self, texts: &[String]) -> Vec<bool> {
        let digests: Vec<[u8; 32]> = texts.iter().map(|text| Sha256::digest(text).into()).collect();
        let mut untested = FxHashMap::from_iter(digests.iter().copied().zip(texts));
        untested.retain(|digest, _| !self.verdicts.contains_key(digest));
        let (test, deadline) = (self.test, Some(self.deadline));
        thread::scope(|scope| {
            let start = |(digest, text): (_, &'_ String)| {
                let text = text.clone();
                scope.spawn(move || {
                    (digest, matches!(test.accepts(&text, deadline), Ok(Some(true))))
                })
            };
            let runs: Vec<_> = untested.into_iter().map(start).collect();
            self.verdicts.extend(
                runs.into_iter().map(|run| run.join().expect("running a test does not panic")),
            );
        });
        let calls = test.calls.load(Relaxed);
        self.progress.update(
            0.0,
            format!("{} operators left, after {calls} tests", operators(&self.queries)),
        );
        digests.iter().map(|digest| self.verdicts[digest]).collect()
    }

    fn with(&self, candidate: &Case) -> Vec<Query> {
        let mut queries = self.queries.clone();
        queries[self.position] = candidate.query.clone();
        queries
    }

    fn adopt(&mut self, queries: Vec<Query>) {
        self.destination.keep(&queries);
        self.queries = queries;
    }
}

impl Judge for Shrinker<'_> {
    type Evidence = ();

    fn capacity(&self) -> usize {
        self.capacity
    }

    fn test(&mut self, candidates: &[Case]) -> Vec<Option<()>> {
        let texts = Vec::from_iter(
            candidates.iter().map(|candidate| self.destination.text(&self.with(candidate))),
        );
        self.accepts(&texts).into_iter().map(|is_accepted| is_accepted.then_some(())).collect()
    }

    fn accept(&mut self, candidate: Case, (): ()) -> Option<Case> {
        self.adopt(self.with(&candidate));
        Some(candidate)
    }
}
