//! `solve`: answers queries, and prints as kleaver does.

mod script;

use std::io::{self, BufWriter, Write};
use std::time::Duration;

use anyhow::ensure;
use kquery::smt::Model;
use kquery::{Array, Bv, Query, Verdict};

use super::Status;
use super::args;
use crate::input::{Input, Item};
use crate::oracle::objection_to_model;
use crate::progress::say;
use crate::solver::{Answer, Solver};

const MOST_CELLS_PRINTED: u64 = 1 << 24;

pub fn solve(args: &args::Solve) -> anyhow::Result<Status> {
    let subjects = args.solvers.for_files()?;
    let mut solvers: Vec<Solver> = subjects.solvers.iter().cloned().map(Solver::new).collect();
    let (mut out, mut status, mut number) = (BufWriter::new(io::stdout().lock()), Status::Clean, 0);
    for input in args.meaning.stream(&args.file)? {
        match input? {
            Input::Script(item)
                if subjects.solvers.iter().any(|solver| solver.spec.reads_scripts()) =>
            {
                status = status.max(script::solve(
                    &item,
                    number,
                    &subjects.solvers,
                    subjects.timeout,
                    &mut out,
                )?);
                number += item.script.checks().len();
            }
            input => {
                for item in input.queries() {
                    status = status.max(solve_query(
                        item?,
                        number,
                        &mut solvers,
                        subjects.timeout,
                        &mut out,
                    )?);
                    number += 1;
                }
            }
        }
        out.flush()?;
    }
    Ok(status)
}

fn solve_query(
    Item { entry, program }: Item,
    number: usize,
    solvers: &mut [Solver],
    limit: Duration,
    mut out: impl Write,
) -> anyhow::Result<Status> {
    let mut status = Status::Clean;
    for array in requested_arrays(&entry.query) {
        ensure!(
            array.size() <= MOST_CELLS_PRINTED,
            "query {number} asks for all {} cells of `{}`, and the limit is {MOST_CELLS_PRINTED}",
            array.size(),
            array.name()
        );
    }
    // The first answer that stands is taken. Comparing them is the work of `check`.
    let answer = solvers.iter_mut().find_map(|solver| {
        let answer = solver.answer(&entry.query, limit);
        let Some((severity, problem)) = problem(&entry.query, &answer) else {
            return answer.is_verdict().then_some(answer);
        };
        say(&format!("query {number}: {}: {problem}", solver.identity.spec));
        status = status.max(severity);
        None
    });
    let (verdict, model) = match answer {
        Some(Answer::Valid) => (Some(Verdict::Valid), None),
        Some(Answer::Invalid(model)) => (Some(Verdict::Invalid), model),
        _ => (None, None),
    };
    writeln!(
        out,
        "Query {number}:\t{}",
        verdict.map_or("UNKNOWN".into(), |verdict| verdict.to_string())
    )?;
    if let Some(program) = program {
        let caveat = verdict.and_then(|verdict| program.caveat(verdict)).map(str::to_owned);
        let values = model.iter().flat_map(|model| program.describe(&model.inputs));
        caveat.into_iter().chain(values).try_for_each(|line| writeln!(out, "\t{line}"))?;
    } else if let Some(model) = model {
        write_counterexample(&mut out, &entry.query, &model)?;
    }
    Ok(status)
}

fn problem(query: &Query, answer: &Answer) -> Option<(Status, String)> {
    let wants_model = !query.parts().values.is_empty() || !query.parts().arrays.is_empty();
    match answer {
        Answer::Invalid(Some(model)) => objection_to_model(query, model)
            .map(|objection| (Status::Findings, format!("its model is wrong: {objection}"))),
        Answer::Invalid(None) if wants_model => Some((Status::Error, answer.to_string())),
        Answer::Error(_) => Some((Status::Error, answer.to_string())),
        Answer::Crashed(_) => Some((Status::Findings, answer.to_string())),
        Answer::Valid | Answer::Invalid(None) | Answer::Unknown | Answer::TimedOut => None,
    }
}

fn requested_arrays(query: &Query) -> impl Iterator<Item = &Array> {
    query.parts().arrays.iter().filter_map(|&id| query.dag().array(id))
}

fn write_counterexample(out: &mut impl Write, query: &Query, model: &Model) -> io::Result<()> {
    for (number, value) in model.values.iter().enumerate() {
        let text =
            if value.width() == 1 { (!value.is_zero()).to_string() } else { value.to_string() };
        writeln!(out, "\tExpr {number}:\t{text}")?;
    }
    for (number, array) in requested_arrays(query).enumerate() {
        write!(out, "\tArray {number}:\t{}[", array.name())?;
        for index in 0..array.size() {
            let declared = array.contents().get(index as usize).cloned();
            let value = declared
                .or_else(|| model.inputs.get(array, &index.into()))
                .unwrap_or_else(|| Bv::new(array.range(), 0));
            write!(out, "{}{value}", if index == 0 { "" } else { ", " })?;
        }
        writeln!(out, "]")?;
    }
    Ok(())
}
