//! The two kinds of KQuery that other tools read: the manual's, and kleaver's.

use anyhow::ensure;
use kqfuzz_generators::coverage::varying;
use kqfuzz_generators::klee::guards::{divide_safely, shift_within};
use kquery::{Bv, Op, Query};

use super::args::{Dialect, Language};
use crate::solver::kleaver::{in_dialect, with_plain_names};

/// The manual has commas in a constant array, fewer names than KLEE writes, and no `NotOptimized`.
pub fn by_the_manual(query: &Query) -> String {
    let plain =
        query.rewrite(|dag, id, args| (dag.op(id) == Some(Op::NotOptimized)).then(|| args[0]));
    let line = |line: &str| match line.split_once(" = [").filter(|_| line.starts_with("array ")) {
        Some((head, cells)) => format!("{head} = [{}\n", cells.replace(' ', ", ")),
        None => format!("{line}\n"),
    };
    with_plain_names(&plain).to_string().lines().map(line).collect()
}

/// A query that kleaver takes and gives the same verdict, if there is one, and whether it has lost requests for values.
pub fn for_kleaver(query: &Query) -> Option<(Query, bool)> {
    let (query, mut has_lost) = (in_dialect(&shift_within(&divide_safely(query)), false)?, false);
    let query = query.edit(|dag, parts| {
        let is_false = dag.value(parts.goal).is_some_and(Bv::is_zero);
        let is_taken = is_false && parts.values.len() == 1 && parts.arrays.is_empty();
        has_lost = !is_taken && !std::mem::take(&mut parts.values).is_empty();
        if !is_false && !varying(dag)[parts.goal.index()] {
            parts.arrays.clear();
        }
    });
    Some((query, has_lost))
}

pub fn ensure_kquery(dialect: Option<Dialect>, language: Language) -> anyhow::Result<()> {
    ensure!(
        dialect.is_none() || matches!(language, Language::Kquery),
        "--dialect is for the language kquery alone"
    );
    Ok(())
}
