//! `solve`: answers queries, and prints as kleaver does.

mod script;

use std::io::{self, BufWriter, Write};
use std::time::Duration;

use anyhow::ensure;
use kquery::script::Counterexample;
use kquery::{Array, Bv, Query};

use super::{Status, args};
use crate::input::{Input, Item, Semantics};
use crate::oracle::{claim, long_shifts};
use crate::progress::say;
use crate::secrets::concealed;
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
                item.ensure_whole()?;
                item.omissions().for_each(|omission| say(&format!("warning: {omission}")));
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
                let is_kquery = matches!(&input, Input::Query(item) if item.program.is_none());
                let heeds_klee = is_kquery && args.meaning.semantics != Semantics::Klee;
                for item in input.queries() {
                    let item = item?;
                    let (answer, severity) =
                        answer(&item.entry.query, number, &mut solvers, subjects.timeout)?;
                    if heeds_klee
                        && rests_on_long_shift(
                            &item.entry.query,
                            &answer,
                            &mut solvers,
                            subjects.timeout,
                        )
                    {
                        say(&format!(
                            "query {number}: this answer rests on an AShr by the width or more, which fills with the sign; KLEE's solver gives 0, and so does --semantics klee"
                        ));
                    }
                    write_answer(&mut out, &item, number, answer)?;
                    status = status.max(severity);
                    number += 1;
                }
            }
        }
        out.flush()?;
    }
    Ok(status)
}

fn answer(
    query: &Query,
    number: usize,
    solvers: &mut [Solver],
    limit: Duration,
) -> anyhow::Result<(Answer, Status)> {
    let mut status = Status::Clean;
    for array in requested_arrays(query) {
        ensure!(
            array.size() <= MOST_CELLS_PRINTED,
            "query {number} asks for all {} cells of `{}`, and the limit is {MOST_CELLS_PRINTED}",
            array.size(),
            array.name()
        );
    }
    // The first answer that stands is taken. Comparing them is the work of `check`.
    let answer = solvers.iter_mut().find_map(|solver| {
        let answer = solver.answer(query, limit);
        let Some((severity, problem)) = problem(query, &answer) else {
            return answer.is_verdict().then_some(answer);
        };
        say(&format!("query {number}: {}: {}", solver.identity.spec, concealed(&problem)));
        status = status.max(severity);
        None
    });
    Ok((answer.unwrap_or(Answer::Unknown), status))
}

/// Whether what is printed of `answer` is wrong under KLEE's meaning of the query.
fn rests_on_long_shift(
    query: &Query,
    answer: &Answer,
    solvers: &mut [Solver],
    limit: Duration,
) -> bool {
    let Some(klees) = answer.verdict().and_then(|_| long_shifts::to_klee(query)) else {
        return false;
    };
    match answer {
        Answer::Invalid(Some(model))
            if long_shifts::refute_alike([query, &klees], &model.inputs) =>
        {
            false
        }
        Answer::Invalid(Some(_)) if wants_model(query) => true,
        _ => {
            let verdict =
                solvers.iter_mut().find_map(|solver| solver.answer(&klees, limit).verdict());
            verdict.is_some() && verdict != answer.verdict()
        }
    }
}

fn write_answer(
    mut out: impl Write,
    Item { entry, program }: &Item,
    number: usize,
    answer: Answer,
) -> io::Result<()> {
    let verdict = answer.verdict();
    let model = if let Answer::Invalid(model) = answer { model } else { None };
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
    Ok(())
}

fn wants_model(query: &Query) -> bool {
    !query.parts().values.is_empty() || !query.parts().arrays.is_empty()
}

fn problem(query: &Query, answer: &Answer) -> Option<(Status, String)> {
    match answer {
        Answer::Invalid(Some(_)) => claim(query, answer)?
            .objection()
            .map(|objection| (Status::Findings, format!("its model is wrong: {objection}"))),
        Answer::Invalid(None) if wants_model(query) => Some((Status::Error, answer.to_string())),
        Answer::Error(_) => Some((Status::Error, answer.to_string())),
        Answer::Crashed(_) => Some((Status::Findings, answer.to_string())),
        Answer::Valid | Answer::Invalid(None) | Answer::Unknown | Answer::TimedOut => None,
    }
}

fn requested_arrays(query: &Query) -> impl Iterator<Item = &Array> {
    query.parts().arrays.iter().filter_map(|&id| query.dag().array(id))
}

fn write_counterexample(
    out: &mut impl Write,
    query: &Query,
    model: &Counterexample,
) -> io::Result<()> {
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
