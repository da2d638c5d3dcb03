//! What KLEE makes of a query without solving it: its builders' and its executor's folding, as its printers show them.

use std::time::Duration;

use kquery::{Array, Bv, Dag, Diagnostic, Id, Op, Parts, Query, SmtReader, Term};
use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};

use super::commands::file;
use super::run::Run;
use crate::solver::answer::Answer;
use crate::solver::complaint::Complaint;
use crate::solver::identity::Identity;
use crate::solver::mode::Mode;

/// The array that holds the queries of a folding apart.
const CARRIER: &str = "carrier";

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Printer {
    /// What a builder has made, as KQuery.
    Ast,
    Smtlib,
    /// What `Expr::create` makes. kleaver calls that only to evaluate a term under a model, and shows
    /// the result only when its own check of the model finds that it is no constant.
    Folding,
}

/// What came of one query.
pub enum Printed {
    Query(Query),
    /// The text, and what is wrong with it.
    Unreadable(String, Diagnostic),
    Lost(Answer, Option<Complaint>),
    /// An earlier query has ended the run.
    Skipped,
}

impl Printer {
    pub fn name(self) -> &'static str {
        match self {
            Printer::Ast => "print-ast",
            Printer::Smtlib => "print-smtlib",
            Printer::Folding => "Expr::create",
        }
    }

    /// Whether a setting of kleaver's has a part in this.
    pub fn heeds(self, setting: &str) -> bool {
        let starts: &[&str] = match self {
            Printer::Ast => &["builder", "pc-"],
            Printer::Smtlib => &["smtlib-"],
            Printer::Folding => &["const-array-opt", "use-visitor-hash"],
        };
        starts.iter().any(|start| setting.starts_with(start))
    }

    /// `mode`, with the flags that make kleaver print. Without widths, two constants side by side cannot be read.
    pub fn applied(self, mode: &Mode) -> Mode {
        let flags: &[&str] = match self {
            Printer::Ast => &["print-ast", "pc-all-const-widths"],
            Printer::Smtlib => &["print-smtlib"],
            Printer::Folding => &[
                "debug-assignment-validating-solver",
                "use-independent-solver=false",
                "use-cex-cache=false",
                "pc-all-const-widths",
                "pc-multibyte-reads=false",
            ],
        };
        let own = mode.options.iter().map(String::as_str).filter(|own| !flags.contains(own));
        Mode {
            options: flags.iter().copied().chain(own).map(str::to_owned).collect(),
            ..Mode::default()
        }
    }

    /// What kleaver is given for `queries`, which are in its dialect and ask for verdicts alone.
    pub fn input(self, queries: &[Query]) -> String {
        match self {
            Printer::Folding => file([&carrying(queries)].into_iter()),
            _ => queries.iter().map(Query::to_string).collect(),
        }
    }

    /// One for each of `queries`.
    pub fn print(
        self,
        solver: &Identity,
        mode: &Mode,
        queries: &[Query],
        limit: Duration,
    ) -> Vec<Printed> {
        let together = if self == Printer::Folding { agreeing(queries) } else { queries.len() };
        if together < queries.len() {
            let parts = [&queries[..together], &queries[together..]];
            return parts
                .into_iter()
                .flat_map(|part| self.print(solver, mode, part, limit))
                .collect();
        }
        let run =
            Run::of(solver, &self.applied(mode), &self.input(queries), false, [limit, limit * 10]);
        let mut printed = match (self, &run.mishap) {
            (Printer::Folding, _) if let Some(folded) = folded(&run.stderr, queries) => folded,
            (Printer::Folding, None) => Vec::new(),
            (_, None) => self.pieces(&run.output).into_iter().map(|text| self.read(text)).collect(),
            // An endless output shows how far it got.
            (Printer::Ast | Printer::Smtlib, Some(Answer::TimedOut)) => {
                let pieces = self.pieces(&run.output);
                let before = pieces.len().saturating_sub(1);
                let skipped = std::iter::repeat_with(|| Printed::Skipped).take(before);
                let last = match pieces.last().filter(|_| run.is_endless) {
                    Some(text) => {
                        let start =
                            &text[..text.floor_char_boundary(text.rfind(' ').unwrap_or(0) + 40)];
                        let fault =
                            Diagnostic::new(start.len() - 1..start.len(), "a constant has no end");
                        Printed::Unreadable(start.into(), fault)
                    }
                    None => Printed::Lost(Answer::TimedOut, None),
                };
                skipped.chain([last]).collect()
            }
            (_, Some(Answer::Crashed(_))) if queries.len() > 1 => {
                let (front, back) = queries.split_at(queries.len() / 2);
                let mut printed = self.print(solver, mode, front, limit);
                if !printed.iter().any(|one| matches!(one, Printed::Lost(..))) {
                    printed.extend(self.print(solver, mode, back, limit));
                }
                printed
            }
            (_, Some(mishap)) if queries.len() == 1 => {
                vec![Printed::Lost(mishap.clone(), run.complaint())]
            }
            (_, Some(_)) => Vec::new(),
        };
        printed.resize_with(queries.len(), || Printed::Skipped);
        printed
    }

    /// The text of each query. In KQuery, its declarations come before its heading.
    fn pieces(self, output: &str) -> Vec<&str> {
        let openings: &[&str] =
            if self == Printer::Ast { &["array ", "# Query "] } else { &[";SMTLIBv2 Query "] };
        let (mut starts, mut offset, mut was_opening) = (Vec::new(), 0, false);
        for line in output.split_inclusive('\n') {
            let is_opening = openings.iter().any(|opening| line.starts_with(opening));
            starts.extend((is_opening && !was_opening).then_some(offset));
            (offset, was_opening) = (offset + line.len(), is_opening);
        }
        starts.push(output.len());
        starts.windows(2).map(|ends| &output[ends[0]..ends[1]]).collect()
    }

    fn read(self, text: &str) -> Printed {
        let text = &without_widths_in_arrays(text);
        let entry = match self {
            Printer::Smtlib => SmtReader::new(text).next(),
            _ => kquery::Reader::new(text).next(),
        };
        match entry {
            Some(Ok(entry)) => Printed::Query(entry.query),
            Some(Err(mut faults)) => Printed::Unreadable(text.into(), faults.swap_remove(0)),
            None => Printed::Unreadable(text.into(), Diagnostic::new(0..0, "there is no query")),
        }
    }
}

/// With all widths on, kleaver also writes them in a constant array, where the language has none.
pub fn without_widths_in_arrays(text: &str) -> String {
    let bare = |line: &str| {
        if line.starts_with("array ") {
            line.replace("(w8 ", "").replace(')', "")
        } else {
            line.into()
        }
    };
    text.split_inclusive('\n').map(bare).collect()
}

/// How many of the first `queries` mean the same array by each name.
fn agreeing<'a>(queries: &'a [Query]) -> usize {
    let mut arrays = FxHashMap::default();
    let mut agrees = |query: &'a Query| {
        query.arrays().all(|(_, array)| *arrays.entry(array.name()).or_insert(array) == array)
    };
    queries.iter().take_while(|query| agrees(query)).count()
}

/// One constraint that the solver finds true at once, and in which the refutation of each query stands where no rule folds it away.
/// Only a term with a changed operand is built anew, so each constant index is written as a sum.
fn carrying(queries: &[Query]) -> Query {
    let (mut dag, mut arrays) = (Dag::default(), FxHashMap::<&str, Id>::default());
    let carrier = dag.declare(Array::symbolic(CARRIER, 32, 8, queries.len() as u64));
    let cell = |dag: &mut Dag, position: usize| {
        let index = dag.constant(Bv::new(32, position));
        dag.apply(Op::Read, &[index, carrier])
    };
    let mut parts = Vec::new();
    for (position, query) in queries.iter().enumerate() {
        let (source, mut copies) = (query.dag(), Vec::<Id>::new());
        for id in source.ids() {
            let mut args = Vec::from_iter(source.args(id).iter().map(|arg| copies[arg.index()]));
            copies.push(match source.term(id) {
                Term::Array(array) => {
                    *arrays.entry(array.name()).or_insert_with(|| dag.declare(array.clone()))
                }
                Term::App(Op::Read, _) if dag.value(args[0]).is_some() => {
                    let zero = dag.constant(Bv::new(32, 0));
                    args[0] = dag.apply(Op::Add, &[zero, args[0]]);
                    dag.apply(Op::Read, &args)
                }
                _ => dag.copy(source, id, &args),
            });
        }
        let Parts { constraints, goal, .. } = query.parts().map(|id| copies[id.index()]);
        let missed = dag.apply(Op::Not, &[goal]);
        let refutation =
            constraints.into_iter().fold(missed, |all, one| dag.apply(Op::And, &[all, one]));
        let sides = [dag.extend(Op::ZExt, 8, refutation), cell(&mut dag, position)];
        parts.push(dag.apply(Op::Ult, &sides));
    }
    let sides = [dag.constant(Bv::new(8, 0)), cell(&mut dag, 0)];
    parts.insert(0, dag.apply(Op::Ule, &sides));
    // A chain would be printed ever further to the right.
    while parts.len() > 1 {
        let joined = |pair: &[Id]| if pair.len() == 2 { dag.apply(Op::Or, pair) } else { pair[0] };
        parts = parts.chunks(2).map(joined).collect();
    }
    let (goal, other) = (dag.constant(false), dag.declare(Array::symbolic("other", 32, 8, 1)));
    Query::new(&dag, &Parts { arrays: vec![other], ..Parts::new(parts, goal) })
}

/// The queries in what kleaver wrote of the constraint of `carrying`.
fn folded(stderr: &str, queries: &[Query]) -> Option<Vec<Printed>> {
    let text = stderr.split_once("Evaluated Constraint:")?.1.split_once("Assignment:")?.0;
    let given = carrying(queries);
    let declarations = String::from_iter(given.arrays().map(|(_, array)| format!("{array}\n")));
    let whole = kquery::parse(&format!("{declarations}(query [] {text})")).ok()?.pop()?.query;
    let (mut dag, mut printed) =
        (whole.dag().clone(), Vec::from_iter(queries.iter().map(|_| Printed::Skipped)));
    let zero = dag.constant(Bv::new(8, 0));
    for id in whole.dag().ids() {
        if let Term::App(Op::Ult, &[refutation, cell]) = whole.dag().term(id)
            && let Term::App(Op::Read, &[index, array]) = whole.dag().term(cell)
            && dag.array(array)?.name() == CARRIER
        {
            let position = usize::try_from(dag.value(index)?.unsigned()).ok()?;
            let goal = dag.apply(Op::Eq, &[zero, refutation]);
            *printed.get_mut(position)? =
                Printed::Query(Query::new(&dag, &Parts::new(Vec::new(), goal)));
        }
    }
    Some(printed)
}
