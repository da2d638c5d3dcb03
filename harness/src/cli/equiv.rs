//! `equiv`: whether two files mean the same, query by query.

use std::path::Path;

use anyhow::{bail, ensure};
use kqfuzz_judge::meaning::Difference;
use kquery::Comparison;

use super::translate::queries;
use super::{Status, args, print_regardless};
use crate::input::Item;
use crate::oracle::Solvers;
use crate::oracle::equivalence::{Meaning, decide};
use crate::progress::say;
use crate::secrets::concealed;

pub fn equiv(args: &args::Equiv) -> anyhow::Result<Status> {
    ensure!(
        args.before != Path::new("-") || args.after != Path::new("-"),
        "only one of the two can be standard input"
    );
    let (mut before, mut after) =
        (items(&args.before, &args.meaning)?, items(&args.after, &args.meaning)?);
    let mut solvers = Solvers::new(&args.solvers.for_files()?);
    let (mut same, mut different, mut open) = (0, 0, 0);
    for number in 0.. {
        let pair = match (before.next().transpose()?, after.next().transpose()?) {
            (Some(before), Some(after)) => [before, after],
            (None, None) => break,
            (one, _) => {
                let [shorter, longer] = if one.is_none() {
                    [&args.before, &args.after]
                } else {
                    [&args.after, &args.before]
                };
                bail!(
                    "{} ends after {number} queries, and {} has more",
                    shorter.display(),
                    longer.display()
                )
            }
        };
        let place = |side: usize, path: &Path| pair[side].place(&path.to_string_lossy());
        let (count, text) = match meaning(&pair, &mut solvers) {
            Meaning::Same => (&mut same, "SAME\n".into()),
            Meaning::Open(reason) => (&mut open, format!("UNKNOWN\n\t{}\n", concealed(&reason))),
            Meaning::Differs(Difference { inputs, findings: [old, new] }) => {
                let cells = inputs
                    .cells()
                    .map(|(array, index, value)| format!("\t{array}[{index}] = {value}\n"));
                let places = [place(0, &args.before), place(1, &args.after)];
                (
                    &mut different,
                    format!(
                        "DIFFERENT\n{}\t{}: {old}\n\t{}: {new}\n",
                        String::from_iter(cells),
                        places[0],
                        places[1]
                    ),
                )
            }
        };
        *count += 1;
        print_regardless(format_args!("Query {number}:\t{text}"));
    }
    say(&format!("{same} the same, {different} different, {open} not decided"));
    // One difference settles the question.
    Ok(match (different, open) {
        (0, 0) => Status::Clean,
        (0, _) => Status::Error,
        _ => Status::Findings,
    })
}

fn items(
    path: &Path,
    meaning: &args::Meaning,
) -> anyhow::Result<impl Iterator<Item = anyhow::Result<Item>>> {
    Ok(meaning.stream(path)?.flat_map(queries))
}

fn meaning([before, after]: &[Item; 2], solvers: &mut Solvers) -> Meaning {
    let queries = [&before.entry.query, &after.entry.query];
    match Comparison::new(queries[0], queries[1]).map(|comparison| comparison.equivalence()) {
        Ok(Some(claim)) => decide(queries, &claim, &mut solvers.panel()),
        Ok(None) => Meaning::Same,
        Err(misfit) => Meaning::Open(format!("the two cannot be compared: {misfit}")),
    }
}
