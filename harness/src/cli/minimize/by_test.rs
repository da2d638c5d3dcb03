//! `minimize --test` and `--same`: the user's command decides what still fails.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::thread;
use std::time::{Duration, Instant};

use anyhow::{bail, ensure};
use kqfuzz_generators::{Case, sample_inputs};
use kquery::script::{Model, Role, Script};
use kquery::{Inputs, Query};
use rustc_hash::FxHashMap;
use sha2::{Digest, Sha256};

use super::result::{Destination, kquery};
use super::test_command::{ATTEMPTS, Test};
use crate::cli::{args, describe};
use crate::input::{Batch, Input, Source};
use crate::interrupt;
use crate::minimize::{Predicate, Reducible, minimize as minimize_case, minimize_list};
use crate::oracle::confirmed;
use crate::oracle::script::{ScriptCase, find_model};
use crate::progress::{Progress, say};
use crate::solver::{Answer, Identity, Solver, Spec};

/// A counterexample is looked for among this many inputs, and then by a solver for this long.
const SAMPLES: u64 = 8;
const WITNESS_LIMIT: Duration = Duration::from_secs(5);
const LAST_WITNESS_LIMIT: Duration = Duration::from_secs(1);

pub fn minimize(command: &str, args: &args::Minimize) -> anyhow::Result<()> {
    ensure!(!args.file.is_dir(), "{} is a folder, and a test takes one file", args.file.display());
    let source = Source::read(&args.file)?;
    let destination = Destination::new(
        args.output.as_deref(),
        std::slice::from_ref(&args.file),
        source.is_smt2(),
    )?;
    let original = read(&source, args)?;
    interrupt::listen()?;
    let test = Test::new(args, command, source.is_smt2(), &source.text)?;
    let Some(misses) = test.misses_before_acceptance(&source.text)? else {
        bail!("nothing to minimise: on {} itself, {}", source.name, test.objection());
    };
    test.description().inspect(|description| say(description));
    let printed = match &original {
        Original::Script(script) => script.to_string(),
        Original::Queries(queries) => kquery(queries),
    };
    let more_misses =
        if printed == source.text { Some(0) } else { test.misses_before_acceptance(&printed)? };

    let mut tester = Tester {
        test: &test,
        destination: &destination,
        progress: Progress::new(false),
        deadline: Instant::now() + args.time,
        capacity: args::threads(args.jobs),
        verdicts: FxHashMap::from_iter([(Sha256::digest(&printed).into(), more_misses.is_some())]),
        best: String::new(),
    };
    tester.adopt(if more_misses.is_some() { printed } else { source.text.clone() });
    let result = match original {
        _ if more_misses.is_none() => (shrink_lines(&mut tester), None).1,
        Original::Script(script) => Some(Original::Script(shrink_script(script, &mut tester))),
        Original::Queries(queries) => Some(Original::Queries(shrink_queries(queries, &mut tester))),
    };

    let Tester { best, progress, deadline, .. } = tester;
    drop(progress);
    let is_cut_short = interrupt::is_requested() || Instant::now() >= deadline;
    let mut is_flaky = misses > 0 || more_misses > Some(0);
    for _ in 0..if is_cut_short { 0 } else { ATTEMPTS } {
        is_flaky |= test.accepts(&best, None)? == Some(false);
    }
    say(&format!(
        "from {} words to {}, in {} tests",
        words(&source.text),
        words(&best),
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
    match result {
        Some(Original::Script(script)) => {
            let last = script.checks().len().checked_sub(1);
            destination.deliver_script(
                &script,
                &last
                    .and_then(|check| find_model(&script, check, LAST_WITNESS_LIMIT))
                    .unwrap_or_default(),
            )
        }
        Some(Original::Queries(queries)) => {
            let witness =
                queries.last().and_then(|query| counterexample(query, LAST_WITNESS_LIMIT));
            destination.deliver(&queries, &witness.unwrap_or_default())
        }
        None => {
            say("the test depends on comments or layout, so only whole lines were dropped");
            destination.write(best, None)
        }
    }
}

enum Original {
    Script(Arc<Script>),
    Queries(Vec<Query>),
}

/// A script may have faults, since a solver's crash on one is worth minimising too.
fn read(source: &Source, args: &args::Minimize) -> anyhow::Result<Original> {
    let Batch { items, error, is_cut_off } = source.whole_batch(args.meaning.integers.bits());
    let script = source.is_smt2().then(|| Script::read(&source.text));
    if let Some(script) =
        script.filter(|script| script.commands().iter().any(|command| command.role != Role::Faulty))
    {
        error.filter(|_| !script.faults().is_empty()).inspect(|error| say(&describe(error)));
        return Ok(Original::Script(Arc::new(script)));
    }
    match error {
        Some(error) if is_cut_off && !items.is_empty() => say(&describe(&error)),
        Some(error) => return Err(error),
        None => {}
    }
    let query = |item: Input| match item {
        Input::Query(item) if item.program.is_none() => Ok(item.entry.query),
        _ => bail!(
            "candidates cannot be written in the language of {}; first `kqfuzz convert` it to KQuery or SMT-LIB",
            source.name
        ),
    };
    items.into_iter().map(query).collect::<Result<_, _>>().map(Original::Queries)
}

fn shrink_lines(tester: &mut Tester<'_>) {
    let lines = Vec::from_iter(tester.best.split_inclusive('\n').map(str::to_owned));
    minimize_list(lines, tester.deadline, |fewer| tester.tries(fewer.concat()));
}

fn shrink_script(script: Arc<Script>, tester: &mut Tester<'_>) -> Arc<Script> {
    let (model, deadline) = (telling_model(&script, tester.witness_limit()), tester.deadline);
    let text = |case: &ScriptCase| case.script.to_string();
    minimize_case(
        ScriptCase { script, model: model.unwrap_or_default() },
        deadline,
        &mut Printing { tester, text },
    )
    .script
}

/// With a model in hand, terms can be replaced by their values without changing the verdict.
/// If there is none, the assertions before the last may be what leads a solver to the fault.
fn telling_model(script: &Script, limit: Duration) -> Option<Model> {
    let check = script.checks().len().checked_sub(1)?;
    find_model(script, check, limit).or_else(|| {
        let last = script.assertions(&script.checks()[check]).pop()?.node;
        find_model(
            &Script::read(
                script.rewritten(|part| (part.node == last).then(|| vec!["true".into()])),
            ),
            check,
            limit,
        )
    })
}

fn shrink_queries(queries: Vec<Query>, tester: &mut Tester<'_>) -> Vec<Query> {
    let deadline = tester.deadline;
    let mut queries =
        minimize_list(queries, deadline, |fewer| !fewer.is_empty() && tester.tries(kquery(fewer)));
    for position in 0..queries.len() {
        let query = queries[position].clone();
        // If the query is VALID, its constraints may be what leads a solver to the fault.
        let constraints = query.edit(|dag, parts| parts.goal = dag.constant(false));
        let inputs = [&query, &constraints]
            .into_iter()
            .find_map(|query| counterexample(query, tester.witness_limit()));
        let inputs = inputs.unwrap_or_else(|| sample_inputs(&query, SAMPLES));
        let text = |case: &Case| {
            kquery(
                &[
                    &queries[..position],
                    std::slice::from_ref(&case.query),
                    &queries[position + 1..],
                ]
                .concat(),
            )
        };
        queries[position] =
            minimize_case(Case::new(query, inputs), deadline, &mut Printing { tester, text }).query;
    }
    queries
}

fn counterexample(query: &Query, limit: Duration) -> Option<Inputs> {
    let solve = |spec: &Spec| {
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

pub fn words(text: &str) -> usize {
    text.split_whitespace().count()
}

/// The test, with what it has said, and the best text so far.
struct Tester<'a> {
    test: &'a Test,
    destination: &'a Destination,
    progress: Progress,
    deadline: Instant,
    capacity: usize,
    /// By the text's digest. Cases that differ only in their inputs have one text.
    verdicts: FxHashMap<[u8; 32], bool>,
    best: String,
}

impl Tester<'_> {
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
        self.progress.update(
            0.0,
            format!("{} words left, after {} tests", words(&self.best), test.calls.load(Relaxed)),
        );
        digests.iter().map(|digest| self.verdicts[digest]).collect()
    }

    /// Adopts `text` if the test accepts it.
    fn tries(&mut self, text: String) -> bool {
        self.accepts(std::slice::from_ref(&text))[0].then(|| self.adopt(text)).is_some()
    }

    fn adopt(&mut self, text: String) {
        self.destination.keep(&text);
        self.best = text;
    }

    fn witness_limit(&self) -> Duration {
        WITNESS_LIMIT.min(self.deadline.saturating_duration_since(Instant::now()) / 4)
    }
}

/// The test, on the text of each candidate.
struct Printing<'a, 'b, F> {
    tester: &'a mut Tester<'b>,
    text: F,
}

impl<C: Reducible, F: Fn(&C) -> String> Predicate<C> for Printing<'_, '_, F> {
    type Evidence = ();

    fn capacity(&self) -> usize {
        self.tester.capacity
    }

    fn test(&mut self, candidates: &[C]) -> Vec<Option<()>> {
        let texts = Vec::from_iter(candidates.iter().map(&self.text));
        self.tester
            .accepts(&texts)
            .into_iter()
            .map(|is_accepted| is_accepted.then_some(()))
            .collect()
    }

    fn accept(&mut self, candidate: C, (): ()) -> Option<C> {
        self.tester.adopt((self.text)(&candidate));
        Some(candidate)
    }
}
