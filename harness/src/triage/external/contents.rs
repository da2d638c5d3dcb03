//! What a file that is to be minimised holds.

use std::sync::Arc;
use std::time::Duration;

use anyhow::bail;
use kqfuzz_generators::sample_inputs;
use kqfuzz_judge::search::confirmed;
use kquery::script::{Role, Script};
use kquery::{Inputs, Query};

use crate::input::{Batch, Input, Log, Source};
use crate::solver::{Answer, Identity, Solver, helpers};

/// A counterexample is looked for among this many inputs, before a solver is asked.
pub const SAMPLES: u64 = 8;

pub enum Contents {
    Script(Arc<Script>),
    Queries(Vec<Query>),
}

impl Contents {
    /// A script may have faults, since a solver's crash on one is worth minimising too.
    pub fn read(
        source: &Source,
        int_bits: u32,
        warn: impl Fn(&anyhow::Error),
    ) -> anyhow::Result<Self> {
        let Batch { items, error, is_cut_off } = source.whole_batch(int_bits);
        let commands =
            || Log::split(&source.text).map_or(source.text.clone(), |(commands, _)| commands);
        let script = source.is_smt2().then(|| Script::read(commands()));
        if let Some(script) = script
            .filter(|script| script.commands().iter().any(|command| command.role != Role::Faulty))
        {
            error.filter(|_| !script.faults().is_empty()).inspect(&warn);
            return Ok(Self::Script(Arc::new(script)));
        }
        match error {
            Some(error) if is_cut_off && !items.is_empty() => warn(&error),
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
        items.into_iter().map(query).collect::<Result<_, _>>().map(Self::Queries)
    }

    pub fn text(&self) -> String {
        match self {
            Contents::Script(script) => script.to_string(),
            Contents::Queries(queries) => kquery(queries),
        }
    }
}

pub fn kquery<'a>(queries: impl IntoIterator<Item = &'a Query>) -> String {
    Vec::from_iter(queries.into_iter().map(Query::to_string)).join("\n")
}

pub fn counterexample(query: &Query, limit: Duration) -> Option<Inputs> {
    let solve = |helper: &Identity| {
        let answer = Solver::new(helper.clone()).answer(query, limit);
        answer.is_verdict().then_some(answer)
    };
    let sampled = (0..SAMPLES).find_map(|seed| confirmed(query, &sample_inputs(query, seed)));
    sampled.or_else(|| match helpers().iter().find_map(solve)? {
        Answer::Invalid(Some(model)) => confirmed(query, &model.inputs),
        _ => None,
    })
}
