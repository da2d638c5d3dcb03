//! `generate`, `simplify` and `convert`: the commands that print queries.

use std::io::{self, BufWriter, Write};
use std::time::Duration;

use kqfuzz_generators::Case;
use kquery::{Entry, Verdict};

use super::Status;
use super::args::{self, Language};
use crate::input::{Item, read_corpus};
use crate::oracle::Subjects;

pub fn generate(args: &args::Generate) -> anyhow::Result<Status> {
    let mut generator =
        args::generator(args.seed, args.family.profile, read_corpus(&args.family.corpus)?)?;
    generator = generator.with_int_bits(args.integers.wish());
    let texts = (0..args.cases).map(|index| {
        let Case { query, source, .. } = generator.case(index);
        let origin = format!(
            "case {index} of seed {}\n{}",
            args.seed,
            source.as_ref().map_or("", |program| &program.text)
        );
        comments(args.format, &origin)
            + &match args.format {
                Language::Kquery => query.to_string(),
                Language::Infix => query.to_infix(),
                Language::Smt2 => query.to_smt2(),
            }
    });
    print_all(texts.map(Ok), args.format)
}

pub fn simplify(args: &args::Simplify) -> anyhow::Result<Status> {
    let simplifier = args.rules.apply_to(Subjects::new(&[], Duration::ZERO)?)?.simplifier;
    let texts = args.meaning.stream(&args.file)?.map(|item| {
        let item = item?;
        let (caveat, mut entry) = (caveat(Language::Kquery, &item), item.entry);
        let trace = simplifier.trace(&entry.query);
        let steps =
            trace.steps().iter().filter(|step| args.explain && !step.is_auxiliary).map(|step| {
                format!(
                    "# {}: {} => {}\n",
                    step.rule,
                    trace.dag().brief(step.before),
                    trace.dag().brief(step.after)
                )
            });
        let explanation = String::from_iter(steps);
        entry.query = trace.result();
        Ok(format!("{caveat}{explanation}{entry}"))
    });
    print_all(texts, Language::Kquery)
}

pub fn convert(args: &args::Convert) -> anyhow::Result<Status> {
    let text = |entry: Entry| match (args.to, entry.recorded()) {
        (Language::Kquery, _) => entry.to_string(),
        (Language::Infix, _) => entry.query.to_infix(),
        (Language::Smt2, None) => entry.query.to_smt2(),
        (Language::Smt2, Some(verdict)) => {
            let status = if verdict == Verdict::Valid { "unsat" } else { "sat" };
            format!("(set-info :status {status})\n{}", entry.query.to_smt2())
        }
    };
    let items = args.meaning.stream(&args.file)?;
    print_all(
        items.map(|item| item.map(|item| caveat(args.to, &item) + &text(item.entry))),
        args.to,
    )
}

/// A translation has the bounds that its source was lowered with.
fn caveat(language: Language, item: &Item) -> String {
    comments(
        language,
        item.program
            .as_ref()
            .and_then(|program| program.caveat(Verdict::Valid))
            .unwrap_or_default(),
    )
}

fn comments(language: Language, text: &str) -> String {
    let mark = if matches!(language, Language::Smt2) { ';' } else { '#' };
    text.lines().map(|line| format!("{mark} {line}\n")).collect()
}

fn print_all(
    texts: impl Iterator<Item = anyhow::Result<String>>,
    language: Language,
) -> anyhow::Result<Status> {
    let separator = match language {
        Language::Kquery | Language::Infix => "\n",
        Language::Smt2 => "(reset)\n\n",
    };
    let mut out = BufWriter::new(io::stdout().lock());
    for (position, text) in texts.enumerate() {
        write!(out, "{}{}", if position == 0 { "" } else { separator }, text?)?;
    }
    out.flush()?;
    Ok(Status::Clean)
}
