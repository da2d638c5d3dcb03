//! `generate`, `simplify` and `convert`: the commands that print queries.

use std::collections::BTreeSet;
use std::io::{self, BufWriter, StdoutLock, Write};
use std::path::Path;
use std::time::Duration;

use anyhow::{Context, ensure};
use kqfuzz_generators::Case;
use kqfuzz_generators::scripts::Vocabulary;
use kquery::script::{Role, Script};
use kquery::{Entry, Query, Verdict};

use super::Status;
use super::args::{self, Language};
use super::dialect::{by_the_manual, ensure_kquery, for_kleaver};
use super::lasting::Options;
use crate::campaign::{Cases, Generated};
use crate::input::{Corpus, Input, Item, Semantics, query_files};
use crate::oracle::{Selection, Subjects, long_shifts};
use crate::progress::say;

/// How long a solver may take to tell whether a recorded answer rests on a long shift.
const RECORD_LIMIT: Duration = Duration::from_secs(2);

pub fn generate(args: &args::Generate) -> anyhow::Result<Status> {
    let (profile, corpus) = (args.family.profile, Corpus::read(&args.family.corpus)?);
    args::ensure_takes(profile, &corpus)?;
    let config = args.subset.config()?;
    let mut cases =
        Cases::new(args.seed, profile, corpus, args.integers.wish(), Semantics::default())
            .keeping_to(config.clone());
    ensure_kquery(args.dialect, args.format)?;
    if cases.has_queries() && args.dialect.is_some() {
        return generate_for_klee(cases.for_klee(&Selection::default()), args);
    } else if cases.has_queries() {
        cases = cases.without_scripts();
    } else {
        ensure!(
            matches!(args.format, Language::Smt2),
            "the profile `{profile}` has only scripts here, so it takes --format smt2"
        );
    }
    let vocabulary = Vocabulary::common().keeping_to(&config);
    let cases = (0..args.cases).map_while(|index| Some((index, cases.at(index)?)));
    let texts = cases.map(|(index, generated)| {
        let Case { query, source, .. } = match generated {
            Generated::Query(case) | Generated::Values(case) => case,
            Generated::Series(_) => unreachable!("only kleaver gets series"),
            Generated::Script(recipe) => {
                return comments(args.format, &recipe.place()) + &recipe.draft(&vocabulary).text;
            }
        };
        let origin = format!(
            "case {index} of seed {}\n{}",
            args.seed,
            source.as_ref().map_or("", |program| &program.text)
        );
        comments(args.format, &origin)
            + &match args.format {
                Language::Kquery => by_the_manual(&query),
                Language::Infix => query.to_infix(),
                Language::Smt2 => query.to_smt2(),
            }
    });
    print_all(texts.map(Ok), args.format)
}

/// The cases of a campaign on kleaver, without those that probe its departures.
fn generate_for_klee(mut cases: Cases, args: &args::Generate) -> anyhow::Result<Status> {
    cases.end = args.cases;
    let all = (0..args.cases).flat_map(|index| match cases.at(index) {
        Some(Generated::Series(series)) => series.cases(false),
        _ => Vec::new(),
    });
    let text = |(index, case): (usize, Case)| {
        let (query, _) =
            for_kleaver(&case.query).context("a generated array is too wide for kleaver")?;
        Ok(format!("# case {index} of seed {}\n{query}", args.seed))
    };
    print_all(all.enumerate().map(text), Language::Kquery)
}

pub fn simplify(args: &args::Simplify) -> anyhow::Result<Status> {
    let simplifier = args.rules.apply_to(Subjects::new(&[], Duration::ZERO)?)?.simplifier;
    let texts = args.meaning.stream(&args.file)?.flat_map(queries).map(|item| {
        let item = without_klees_record(item?, &args.file);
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
    ensure_kquery(args.dialect, args.to)?;
    let respelt = |mut item: Item| {
        if args.dialect.is_some() || matches!(args.to, Language::Smt2) {
            item = without_klees_record(item, &args.file);
        }
        if args.dialect.is_some() {
            let place = format!("{}:{}", args.file.display(), item.entry.line);
            let (query, has_lost) = for_kleaver(&item.entry.query).with_context(|| {
                format!("{place}: kleaver has no arrays with indices of over 32 bits")
            })?;
            if has_lost {
                say(&format!(
                    "warning: {place}: kleaver gives one value, on the goal `false` and with no arrays, so these values are left out"
                ));
            }
            // A recorded model would be about the arrays as they were.
            let verdict = item.entry.recorded().map(|verdict| format!("# expect: {verdict}"));
            item.entry = in_place_of(&item.entry, query, &verdict.unwrap_or_default());
        }
        anyhow::Ok(item)
    };
    let text = |entry: Entry| {
        let heading = comments(args.to, entry.heading.as_deref().unwrap_or_default());
        match args.to {
            Language::Kquery => entry.to_string(),
            Language::Infix => heading + &entry.query.to_infix(),
            Language::Smt2 => {
                heading + &entry.recorded().map(status).unwrap_or_default() + &entry.query.to_smt2()
            }
        }
    };
    let (mut printer, mut options) = (Printer::new(args.to), Options::default());
    for file in query_files(&args.file)?.announced() {
        printer.undoing = std::mem::take(&mut options).undoing();
        for input in args.meaning.stream(&file)? {
            match (input, args.to) {
                (Ok(Input::Script(item)), Language::Smt2) => {
                    options.note(&item.written);
                    printer.print(&as_written(&item.written))?;
                }
                (other, _) => {
                    for item in queries(other) {
                        let item = respelt(item?)?;
                        printer.print(&(caveat(args.to, &item) + &text(item.entry)))?;
                    }
                }
            }
        }
    }
    printer.finish()
}

/// What is printed has the manual's meaning for good, so it would contradict an answer that holds under KLEE's alone.
fn without_klees_record(mut item: Item, path: &Path) -> Item {
    let Entry { query, line, .. } = &item.entry;
    if item.program.is_none()
        && item
            .entry
            .recorded()
            .is_some_and(|recorded| long_shifts::may_be_klees_alone(query, recorded, RECORD_LIMIT))
    {
        say(&format!(
            "warning: {}:{line}: the recorded answer is left out, since it rests on KLEE's meaning of {}; --semantics klee keeps it",
            path.display(),
            long_shifts::DEPARTURE
        ));
        item.entry = in_place_of(&item.entry, query.clone(), "");
    }
    item
}

/// `query` with the place and heading of `entry`, and with what `comments` expect of it.
fn in_place_of(entry: &Entry, query: Query, comments: &str) -> Entry {
    let mut other = Entry::after_comments(query, entry.line, comments);
    other.heading = entry.heading.clone();
    other
}

/// A script becomes its queries, with a warning for each kind of command that those have no words for.
pub fn queries(input: anyhow::Result<Input>) -> impl Iterator<Item = anyhow::Result<Item>> {
    if let Ok(Input::Script(item)) = &input {
        let mut verbs = BTreeSet::new();
        for (position, command) in item.script.commands().iter().enumerate() {
            let text = item.script.at(command.node);
            let is_lost = match &command.role {
                Role::Setting => {
                    text.verb() != "set-info"
                        && text.item(1).is_none_or(|option| option.word() != ":produce-models")
                }
                Role::Check(_) => text.verb() == "check-sat-using",
                role => matches!(role, Role::Simplify(_) | Role::Question),
            };
            if is_lost && verbs.insert(text.verb()) {
                say(&format!(
                    "warning: {}: KQuery has no words for {}",
                    item.place(position),
                    text.brief()
                ));
            }
        }
    }
    let (input, error) =
        input.map_or_else(|error| (None, Some(Err(error))), |input| (Some(input), None));
    input.into_iter().flat_map(Input::queries).chain(error)
}

/// A log's recorded answers become `:status`, and its scripts are set apart so that one solver can read them all.
fn as_written(script: &Script) -> String {
    let (mut text, mut has_status) = (String::new(), false);
    let last = script.commands().len().saturating_sub(1);
    for (position, command) in script.commands().iter().enumerate() {
        if let Role::Check(check) = command.role {
            let heading = script.checks()[check].heading.as_deref();
            text += &comments(Language::Smt2, heading.unwrap_or_default());
        }
        match command.role {
            Role::Status => has_status = true,
            Role::Check(check) if !std::mem::take(&mut has_status) => {
                text.extend(script.checks()[check].recorded.map(status))
            }
            _ => {}
        }
        text += &match command.role {
            Role::Reset if position == last => continue,
            Role::Reset => "(reset)\n".into(),
            _ => format!("{}\n", script.at(command.node)),
        };
    }
    text
}

fn status(verdict: Verdict) -> String {
    format!("(set-info :status {})\n", if verdict == Verdict::Valid { "unsat" } else { "sat" })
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
    mut texts: impl Iterator<Item = anyhow::Result<String>>,
    language: Language,
) -> anyhow::Result<Status> {
    let mut printer = Printer::new(language);
    texts.try_for_each(|text| anyhow::Ok(printer.print(&text?)?))?;
    printer.finish()
}

/// Prints cases one after another, so that one tool can read them all.
struct Printer {
    out: BufWriter<StdoutLock<'static>>,
    separator: &'static str,
    /// What the latest case ends with if it is the last. An `exit` would keep a solver from those after it.
    ending: Option<&'static str>,
    /// What goes before and after the next separator.
    undoing: [String; 2],
}

impl Printer {
    fn new(language: Language) -> Self {
        let separator = if matches!(language, Language::Smt2) { "(reset)\n\n" } else { "\n" };
        Self {
            out: BufWriter::new(io::stdout().lock()),
            separator,
            ending: None,
            undoing: Default::default(),
        }
    }

    fn print(&mut self, text: &str) -> io::Result<()> {
        let [before, after] = std::mem::take(&mut self.undoing);
        if self.ending.is_some() {
            write!(self.out, "{before}{}{after}", self.separator)?;
        }
        let ending = if text.ends_with("(exit)\n") { "(exit)\n" } else { "" };
        self.ending = Some(ending);
        write!(self.out, "{}", &text[..text.len() - ending.len()])
    }

    fn finish(mut self) -> anyhow::Result<Status> {
        write!(self.out, "{}", self.ending.unwrap_or_default())?;
        self.out.flush()?;
        Ok(Status::Clean)
    }
}
