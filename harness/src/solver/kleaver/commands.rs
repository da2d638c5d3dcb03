//! The commands that put a query to kleaver, and what its replies to them come to.

use std::fmt::Write;

use kqfuzz_generators::coverage::varying;
use kquery::script::Counterexample;
use kquery::{Array, Bv, Id, Op, Parts, Query};
use num_bigint::BigUint;
use rustc_hash::FxHashMap;

use super::dialect::Translation;
use crate::solver::answer::{Answer, Observation};
use crate::solver::complaint::{Complaint, NO_MODEL};
use crate::solver::mode::Mode;

/// A verdict, a value and a counterexample take different ways through KLEE's chain. So a query is asked for the one
/// that it names, and then for a counterexample, which the caches mostly have by then. After a counterexample comes the verdict.
pub struct Commands {
    pub queries: Vec<Query>,
    asks_for_value: bool,
}

impl Commands {
    /// `None` if the query cannot be said in kleaver's dialect.
    pub fn of(original: &Query, mode: &Mode) -> Option<Self> {
        let has_all_comparisons = mode.options.iter().any(|option| option == "builder=simplify");
        let Translation { mut dag, mut parts, planes } =
            Translation::of(original, has_all_comparisons)?;

        let is_false = dag.value(parts.goal).is_some_and(Bv::is_zero);
        let asks_for_value = is_false && has_open_value(original);
        let asks_for_cells = !parts.arrays.is_empty();
        // kleaver takes constraints to be satisfiable, and so has nothing to solve if the goal is `false`.
        let mut verdict = Parts { values: Vec::new(), arrays: Vec::new(), ..parts.clone() };
        if is_false
            && let Some(all) =
                verdict.constraints.drain(..).reduce(|x, y| dag.apply(Op::And, &[x, y]))
        {
            verdict.goal = dag.apply(Op::Not, &[all]);
        }
        if !asks_for_value && !asks_for_cells {
            parts = verdict.clone();
        }
        // It aborts when asked for a model against a goal that no input reaches, unless that is `false`.
        let has_model = !planes.is_empty()
            && (varying(&dag)[parts.goal.index()]
                || dag.value(parts.goal).is_some_and(Bv::is_zero));
        let asking = |values: &[Id], arrays: &[Id]| {
            Query::new(
                &dag,
                &Parts { values: values.into(), arrays: arrays.into(), ..parts.clone() },
            )
        };
        let (verdict, cells) =
            (Query::new(&dag, &verdict), has_model.then(|| asking(&[], &planes)));
        let queries = match cells {
            _ if asks_for_value => [asking(&parts.values, &[])].into_iter().chain(cells).collect(),
            Some(cells) if asks_for_cells => vec![cells, verdict],
            _ => [verdict].into_iter().chain(cells).collect(),
        };
        Some(Self { queries, asks_for_value })
    }

    /// Each reply starts with its number.
    pub fn answer(&self, original: &Query, replies: &[&str]) -> Observation {
        let replies = Vec::from_iter(
            replies.iter().filter_map(|reply| Some(reply.split_once(':')?.1.trim_start())),
        );
        // It says this where there is no counterexample, and also where its solver has failed.
        let (ignored, telling): (Vec<&str>, Vec<_>) =
            replies.iter().partition(|reply| reply.starts_with("VALID (counterexample"));
        match telling.first() {
            Some(first) if first.starts_with("VALID") => Answer::Valid.into(),
            Some(first) if first.starts_with("INVALID") => Observation {
                value: value(original, first).filter(|_| self.asks_for_value),
                complaint: ignored
                    .first()
                    .map(|reply| Complaint::of_result(NO_MODEL, reply.trim())),
                ..Answer::Invalid(telling.iter().find_map(|reply| model(original, reply))).into()
            },
            Some(first) if first.starts_with("FAIL") || first.starts_with("UNKNOWN") => {
                Answer::Unknown.into()
            }
            _ => Answer::Error("it printed no verdict".into()).into(),
        }
    }
}

/// kleaver shows only declared cells, so a counterexample that needs others is no model to judge.
fn model(query: &Query, reply: &str) -> Option<Counterexample> {
    let lines = reply.lines().filter(|line| line.trim_start().starts_with("Array "));
    let arrays = lines.map(|line| {
        let cells = line.split_once('[')?.1.trim_end().strip_suffix(']')?;
        cells.split_terminator(',').map(|cell| cell.trim().parse().ok()).collect()
    });
    let inputs = Translation::inputs(query, &arrays.collect::<Option<Vec<Vec<u8>>>>()?)?;
    let mut is_whole = true;
    let evaluation = query.evaluate_with(|array, index| {
        let cell = inputs.get(array, &index.unsigned());
        is_whole &= cell.is_some();
        cell.unwrap_or(Bv::new(array.range(), 0))
    });
    let values = query.parts().values.iter().map(|&id| evaluation.value(id).clone()).collect();
    (is_whole || evaluation.is_counterexample())
        .then(|| Counterexample { inputs: evaluation.inputs().clone(), values })
}

/// kleaver gives one value at most. One that a constraint states is better tested by the verdict.
fn has_open_value(query: &Query) -> bool {
    let (dag, parts) = (query.dag(), query.parts());
    let states = |constraint: Id, term: Id| {
        dag.op(constraint) == Some(Op::Eq) && dag.args(constraint)[1] == term
    };
    matches!(parts.values[..], [term] if !parts.constraints.iter().any(|&id| states(id, term)))
}

fn value(query: &Query, reply: &str) -> Option<Bv> {
    let line = reply.lines().find(|line| line.contains("Expr 0:"))?;
    let number: BigUint = match line.split_whitespace().last()?.trim_end_matches(')') {
        "true" => 1u8.into(),
        "false" => 0u8.into(),
        digits => digits.parse().ok()?,
    };
    Some(Bv::new(query.dag().width(*query.parts().values.first()?), number))
}

/// What kleaver is given for `queries`, if each can be said in its dialect.
pub fn input<'a>(queries: impl Iterator<Item = &'a Query>, mode: &Mode) -> Option<String> {
    let commands = queries.map(|query| Commands::of(query, mode)).collect::<Option<Vec<_>>>()?;
    Some(file(commands.iter().flat_map(|commands| &commands.queries)))
}

/// An array is declared once. To the caches, a constant array that is declared again is another.
pub fn file<'a>(queries: impl Iterator<Item = &'a Query>) -> String {
    let (mut text, mut declared) = (String::new(), FxHashMap::<&str, &Array>::default());
    for query in queries {
        for (_, array) in query.arrays() {
            if declared.insert(array.name(), array) != Some(array) {
                let _ = writeln!(text, "{array}");
            }
        }
        text.extend(query.to_string().split_inclusive('\n').skip(query.arrays().count()));
    }
    text
}
