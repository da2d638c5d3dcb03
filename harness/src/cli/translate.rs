//! `generate`, `simplify` and `convert`: the commands that print queries.

use std::io::{self, BufWriter, Write};

use kqfuzz_generators::Case;
use kquery::{Entry, Verdict};

use super::Status;
use super::args::{self, Language};
use crate::input::Source;

pub fn generate(args: &args::Generate) -> anyhow::Result<Status> {
    let texts = (0..args.cases).map(|index| {
        let (query, origin) =
            (Case::seeded(args.seed, index).query, format!("case {index} of seed {}", args.seed));
        match args.format {
            Language::Kquery => format!("# {origin}\n{query}"),
            Language::Smt2 => format!("; {origin}\n{}", query.to_smt2()),
        }
    });
    print_all(texts, args.format)
}

pub fn simplify(args: &args::Simplify) -> anyhow::Result<Status> {
    let simplifier = args::simplifier(args.rules.read()?.as_ref())?;
    let texts = Source::read(&args.file)?.entries()?.into_iter().map(|mut entry| {
        entry.query = simplifier.simplify(&entry.query);
        entry.to_string()
    });
    print_all(texts, Language::Kquery)
}

pub fn convert(args: &args::Convert) -> anyhow::Result<Status> {
    let text = |entry: Entry| match (args.to, entry.recorded()) {
        (Language::Kquery, _) => entry.to_string(),
        (Language::Smt2, None) => entry.query.to_smt2(),
        (Language::Smt2, Some(verdict)) => {
            let status = if verdict == Verdict::Valid { "unsat" } else { "sat" };
            format!("(set-info :status {status})\n{}", entry.query.to_smt2())
        }
    };
    print_all(Source::read(&args.file)?.entries()?.into_iter().map(text), args.to)
}

fn print_all(texts: impl Iterator<Item = String>, language: Language) -> anyhow::Result<Status> {
    let separator = match language {
        Language::Kquery => "\n",
        Language::Smt2 => "(reset)\n\n",
    };
    let mut out = BufWriter::new(io::stdout().lock());
    for (position, text) in texts.enumerate() {
        write!(out, "{}{text}", if position == 0 { "" } else { separator })?;
    }
    out.flush()?;
    Ok(Status::Clean)
}
