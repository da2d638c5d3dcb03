//! What a campaign makes mutants of.

use std::path::PathBuf;

use anyhow::ensure;
use kqfuzz_generators::sources::DEFAULT_INT_BITS;
use kquery::Query;
use kquery::script::{Role, Script};
use sha2::{Digest, Sha256};

use super::{Input, good_items, query_files};
use crate::progress::say;

/// In bytes. A campaign lives on quick cases, so of a longer script only the queries are mutated, a part at a time.
const LONGEST_SCRIPT: usize = 20_000;

#[derive(Default)]
pub struct Corpus {
    /// The checks of scripts are among them, where KQuery can state those.
    pub queries: Vec<Query>,
    pub scripts: Vec<Script>,
}

impl Corpus {
    /// What is at or below `paths`. What cannot be used is reported and left out, unless that is all.
    pub fn read(paths: &[PathBuf]) -> anyhow::Result<Self> {
        let mut corpus = Self::default();
        let complain = |error: anyhow::Error| say(&format!("left out of the corpus: {error:#}"));
        for path in paths {
            let before = corpus.count();
            for (input, _) in
                good_items(&query_files(path)?.announced(), DEFAULT_INT_BITS, complain)
            {
                let scripts = if let Input::Script(item) = &input {
                    item.omissions().for_each(|omission| say(&format!("warning: {omission}")));
                    sections(&item.script)
                } else {
                    Vec::new()
                };
                for item in input.queries() {
                    match item {
                        Ok(item) => corpus.queries.push(item.entry.query),
                        Err(error) if scripts.is_empty() => complain(error),
                        Err(_) => {}
                    }
                }
                corpus.scripts.extend(scripts);
            }
            ensure!(corpus.count() > before, "{} holds no query to mutate", path.display());
        }
        Ok(corpus)
    }

    pub fn count(&self) -> usize {
        self.queries.len() + self.scripts.len()
    }

    /// Of the queries, which is all that the first release recorded, and of the scripts too.
    pub fn digests(&self) -> [String; 2] {
        let queries = self
            .queries
            .iter()
            .fold(Sha256::new(), |digest, query| digest.chain_update(query.to_string()));
        let all = self
            .scripts
            .iter()
            .fold(queries.clone(), |digest, script| digest.chain_update(script.source()));
        [queries, all]
            .map(|digest| digest.finalize()[..8].iter().map(|byte| format!("{byte:02x}")).collect())
    }
}

/// What lies between the resets of `script`, where that is short and has a check.
fn sections(script: &Script) -> Vec<Script> {
    let sections =
        script.commands().split(|command| matches!(command.role, Role::Reset | Role::Exit));
    let texts = sections.map(|commands| script.lines(commands));
    let scripts = texts.filter(|text| text.len() <= LONGEST_SCRIPT).map(Script::read);
    scripts.filter(|script| !script.checks().is_empty() && script.faults().is_empty()).collect()
}
