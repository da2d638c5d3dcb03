//! Minimises a failure that only the user's command can see.

mod command;
mod contents;

use std::sync::Arc;
use std::time::Duration;

use anyhow::bail;
use kqfuzz_generators::minimize::search::{
    Predicate, Reducible, minimize as minimize_case, minimize_list,
};
use kqfuzz_generators::scripts::ScriptCase;
use kqfuzz_generators::{Case, sample_inputs};
use kqfuzz_judge::trial::Conditions;
use kquery::Query;
use kquery::script::{Model, Script};
use rayon::prelude::*;
use rayon::{ThreadPool, ThreadPoolBuilder};
use rustc_hash::FxHashMap;
use sha2::{Digest, Sha256};

use self::command::ATTEMPTS;
pub use self::command::{Goal, Test};
pub use self::contents::{Contents, counterexample, kquery};
use crate::input::Source;
use crate::interrupt;
use crate::oracle::script::find_model;

/// How long a solver may look for inputs that keep a case's verdict.
const WITNESS_LIMIT: Duration = Duration::from_secs(5);

pub struct Outcome {
    pub text: String,
    /// `None` if the test depends on comments or layout, so that only whole lines could be dropped.
    pub contents: Option<Contents>,
    /// Whether the test gave two answers on one text.
    pub is_flaky: bool,
}

/// `jobs` candidates are tested at once, and `watch` is shown each smaller text.
pub fn minimize(
    source: &Source,
    contents: Contents,
    test: &Test,
    jobs: usize,
    watch: &dyn Fn(&str),
) -> anyhow::Result<Outcome> {
    let Some(misses) = test.misses_before_acceptance(&source.text)? else {
        bail!("nothing to minimise: on {} itself, {}", source.name, test.objection());
    };
    watch(&source.text);
    let printed = contents.text();
    let more_misses =
        if printed == source.text { Some(0) } else { test.misses_before_acceptance(&printed)? };
    let threads = ThreadPoolBuilder::new().num_threads(jobs).build()?;
    let verdicts = FxHashMap::from_iter([(Sha256::digest(&printed).into(), more_misses.is_some())]);
    let mut tester = Tester { test, watch, threads, verdicts, best: String::new() };
    tester.adopt(if more_misses.is_some() { printed } else { source.text.clone() });
    let contents = match contents {
        _ if more_misses.is_none() => {
            shrink_lines(&mut tester);
            None
        }
        Contents::Script(script) => Some(Contents::Script(shrink_script(script, &mut tester))),
        Contents::Queries(queries) => Some(Contents::Queries(shrink_queries(queries, &mut tester))),
    };

    let mut is_flaky = misses > 0 || more_misses > Some(0);
    for _ in (0..ATTEMPTS).take_while(|_| !interrupt::is_requested()) {
        is_flaky |= test.accepts(&tester.best)? == Some(false);
    }
    Ok(Outcome { text: tester.best, contents, is_flaky })
}

fn shrink_lines(tester: &mut Tester<'_>) {
    let lines = Vec::from_iter(tester.best.split_inclusive('\n').map(str::to_owned));
    minimize_list(lines, &interrupt::is_requested, |fewer| tester.tries(fewer.concat()));
}

fn shrink_script(script: Arc<Script>, tester: &mut Tester<'_>) -> Arc<Script> {
    let (model, is_over) = (telling_model(&script, WITNESS_LIMIT), &interrupt::is_requested);
    let text = |case: &ScriptCase| case.script.to_string();
    minimize_case(
        ScriptCase { script, model: model.unwrap_or_default() },
        is_over,
        &mut Printing { tester, text },
    )
    .script
}

/// With a model in hand, terms can be replaced by their values without changing the verdict.
/// If there is none, the assertions before the last may be what leads a solver to the fault.
fn telling_model(script: &Script, limit: Duration) -> Option<Model> {
    let check = script.checks().len().checked_sub(1)?;
    let find = |script: &Script| find_model(script, check, &Model::new(), Conditions::anew(limit));
    find(script).or_else(|| {
        let last = script.assertions(&script.checks()[check]).pop()?.node;
        find(&Script::read(
            script.rewritten(|part| (part.node == last).then(|| vec!["true".into()])),
        ))
    })
}

fn shrink_queries(queries: Vec<Query>, tester: &mut Tester<'_>) -> Vec<Query> {
    let is_over = &interrupt::is_requested;
    let mut queries =
        minimize_list(queries, is_over, |fewer| !fewer.is_empty() && tester.tries(kquery(fewer)));
    for position in 0..queries.len() {
        let query = queries[position].clone();
        // If the query is VALID, its constraints may be what leads a solver to the fault.
        let constraints = query.edit(|dag, parts| parts.goal = dag.constant(false));
        let inputs = [&query, &constraints]
            .into_iter()
            .find_map(|query| counterexample(query, WITNESS_LIMIT));
        let inputs = inputs.unwrap_or_else(|| sample_inputs(&query, contents::SAMPLES));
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
            minimize_case(Case::new(query, inputs), is_over, &mut Printing { tester, text }).query;
    }
    queries
}

pub fn words(text: &str) -> usize {
    text.split_whitespace().count()
}

/// The test, with what it has said, and the best text so far.
struct Tester<'a> {
    test: &'a Test,
    watch: &'a dyn Fn(&str),
    threads: ThreadPool,
    /// By the text's digest. Cases that differ only in their inputs have one text.
    verdicts: FxHashMap<[u8; 32], bool>,
    best: String,
}

impl Tester<'_> {
    fn accepts(&mut self, texts: &[String]) -> Vec<bool> {
        let digests: Vec<[u8; 32]> = texts.iter().map(|text| Sha256::digest(text).into()).collect();
        let mut untested = FxHashMap::from_iter(digests.iter().copied().zip(texts));
        untested.retain(|digest, _| !self.verdicts.contains_key(digest));
        let test = self.test;
        let run =
            |(digest, text): (_, &String)| (digest, matches!(test.accepts(text), Ok(Some(true))));
        self.verdicts.extend(self.threads.install(|| {
            Vec::from_iter(untested).into_par_iter().with_max_len(1).map(run).collect::<Vec<_>>()
        }));
        digests.iter().map(|digest| self.verdicts[digest]).collect()
    }

    /// Adopts `text` if the test accepts it.
    fn tries(&mut self, text: String) -> bool {
        self.accepts(std::slice::from_ref(&text))[0].then(|| self.adopt(text)).is_some()
    }

    fn adopt(&mut self, text: String) {
        (self.watch)(&text);
        self.best = text;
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
        self.tester.threads.current_num_threads()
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
