//! `minimize --test`: the user's command decides what still fails.

use std::process::Command;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::{Duration, Instant};
use std::{fs, thread};

use anyhow::{Context, bail, ensure};
use kqfuzz_generators::{Case, sample_inputs};
use kquery::{Inputs, Query};
use rustc_hash::FxHashMap;
use sha2::{Digest, Sha256};

use super::result::Destination;
use crate::cli::args::{self, Solvers};
use crate::input::Source;
use crate::interrupt;
use crate::minimize::{Judge, minimize as minimize_case, minimize_list};
use crate::oracle::confirmed;
use crate::progress::{Progress, say};
use crate::solver::{Answer, Identity, Process, Solver, Spec};

/// How often the test is run on a text before its answer is taken to be steady.
const ATTEMPTS: usize = 3;
/// A counterexample is looked for among this many inputs, and then by a solver for this long.
const SAMPLES: u64 = 8;
const WITNESS_LIMIT: Duration = Duration::from_secs(5);

pub fn minimize(
    source: &Source,
    command: &str,
    args: &args::Minimize,
    destination: &Destination,
) -> anyhow::Result<()> {
    let items = args.meaning.items(source)?;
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

/// The user's command, run on a scratch copy of each candidate.
struct Test {
    words: Vec<String>,
    suffix: &'static str,
    limit: Duration,
    calls: AtomicU64,
}

impl Test {
    fn new(
        command: &str,
        args: &args::Minimize,
        destination: &Destination,
    ) -> anyhow::Result<Self> {
        let words = shlex::split(command).filter(|words| !words.is_empty());
        Ok(Self {
            words: words.context("--test needs a command, with its quotes closed")?,
            suffix: if destination.is_smt2 { ".smt2" } else { ".kquery" },
            limit: args.solvers.timeout.unwrap_or(Solvers::FILE_TIMEOUT),
            calls: AtomicU64::new(0),
        })
    }

    /// `None` if it never accepts `text`.
    fn misses_before_acceptance(&self, text: &str) -> anyhow::Result<Option<usize>> {
        for misses in 0..ATTEMPTS {
            let verdict = self.accepts(text, None)?;
            if verdict.with_context(|| {
                format!("the test did not end in {:?}; see --timeout", self.limit)
            })? {
                return Ok(Some(misses));
            }
        }
        Ok(None)
    }

    /// `None` if it does not end in time.
    fn accepts(&self, text: &str, deadline: Option<Instant>) -> anyhow::Result<Option<bool>> {
        self.calls.fetch_add(1, Relaxed);
        let candidate =
            tempfile::Builder::new().prefix("candidate-").suffix(self.suffix).tempfile();
        let candidate = candidate.context("cannot create a scratch file")?;
        fs::write(&candidate, text).context("cannot write a scratch file")?;
        let process = Process::spawn(
            Command::new(&self.words[0]).args(&self.words[1..]).arg(candidate.path()),
        );
        let process =
            process.with_context(|| format!("the test `{}` does not start", self.words[0]))?;
        let end = Instant::now() + self.limit;
        Ok(process
            .finish(deadline.map_or(end, |deadline| deadline.min(end)))
            .map(|status| status.success()))
    }
}
