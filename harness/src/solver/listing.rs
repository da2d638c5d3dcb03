//! Asks a solver for its options and its version, in whichever way it lists them.

use std::sync::LazyLock;
use std::time::{Duration, Instant};

use regex::Regex;

use super::identity::Identity;
use super::kleaver;
use super::mode::Mode;
use super::options::{Catalogue, Class, Knob, Quirks, name};
use super::replies::{MARK, is_refusal, take_marked};
use super::spec::Spec;

const PATIENCE: Duration = Duration::from_secs(10);
/// Those of Z3 that have to do with solving our theories. The first is that of its global options.
const MODULES: [&str; 8] =
    ["", "smt.", "sat.", "rewriter.", "tactic.", "sls.", "ackermannization.", "combined_solver."];

/// A solver that we know nothing of has only the options that the user lists, since we could not tell which are safe.
pub fn catalogue(solver: &Identity) -> &Catalogue {
    solver.learnt.catalogue.get_or_init(|| {
        let (knobs, tactics) = match (&solver.spec, solver.quirks()) {
            (_, None) => Default::default(),
            (Spec::Kleaver(_), _) => (of_kleaver(solver), Vec::new()),
            _ if solver.has_modules() => {
                (by_module(solver), replies(solver, &["(help-tactic)\n".into()]))
            }
            (Spec::Linked(linked), _) => (linked.options(), Vec::new()),
            (_, Some(quirks)) => (by_help(solver, quirks), Vec::new()),
        };
        Catalogue::new(knobs, &tactics.concat(), solver.quirks(), &solver.reach)
    })
}

/// What a new process has for `option`, which is a keyword, as a script would write it.
pub fn default_value(solver: &Identity, option: &str) -> Option<String> {
    let reply = replies(solver, &[format!("(get-option {option})\n")]).pop()?;
    let is_word = !reply.is_empty() && !reply.contains([' ', '(', '\n']);
    (!is_refusal(reply.lines().next().unwrap_or_default()))
        .then(|| if is_word { reply } else { format!("|{reply}|") })
}

/// For a command that does not tell it in SMT-LIB, such as Bitwuzla's. An unknown solver gets no flag.
pub(super) fn version_by_flag(solver: &Identity) -> Option<String> {
    solver.quirks()?;
    let printed = help(solver, "--version");
    let word = printed.trim();
    (word.starts_with(|first: char| first.is_ascii_digit()) && !word.contains(char::is_whitespace))
        .then(|| word.to_owned())
}

/// What a new process says to each of `commands`, as far as it goes.
fn replies(solver: &Identity, commands: &[String]) -> Vec<String> {
    let marked = Vec::from_iter(commands.iter().map(|command| format!("{command}{MARK}")));
    let Ok(mut process) = solver.script_launcher().start(|| marked.concat()) else {
        return Vec::new();
    };
    let deadline = Instant::now() + PATIENCE;
    marked
        .iter()
        .map_while(|command| process.exchange(command.as_bytes(), deadline, take_marked).ok())
        .collect()
}

/// Z3 lists a module's options when it is given one that it does not have.
fn by_module(solver: &Identity) -> Vec<Knob> {
    static ENTRY: LazyLock<Regex> = LazyLock::new(|| {
        Regex::new(r"(?m)^ +(\S+) \((?:bool|unsigned int)\) .*\(default: (\w+)\)")
            .expect("a valid pattern")
    });
    let lists = replies(solver, &MODULES.map(|module| format!("(set-option :{module}? 1)\n")));
    let entries = MODULES.iter().zip(&lists).flat_map(|(module, list)| {
        ENTRY.captures_iter(list).filter_map(move |entry| {
            Some(plain_knob(&format!("{module}{}", &entry[1]), &entry[2])?.described_by(&entry[0]))
        })
    });
    entries.collect()
}

fn plain_knob(name: &str, default: &str) -> Option<Knob> {
    let switch = default.parse().map(|default| Knob::switch(name, default));
    switch.or(default.parse().map(|default| Knob::number(name, default))).ok()
}

/// Bitwuzla's help has `--name [default] ... {modes}`. cvc5's marks a switch with `[*]`, and has a help for each `=MODE`.
fn by_help(solver: &Identity, quirks: &Quirks) -> Vec<Knob> {
    static ENTRY: LazyLock<Regex> = LazyLock::new(|| {
        Regex::new(r"(?s)^(?:\S+(?: <\S+>)?, -)?-([\w-]+)(=MODE)?(?: <\S+>)?(?: +\[([\w-]+)\] )?(?:.*\{(.*)\})?").expect("a valid pattern")
    });
    let (mut knobs, mut switches) = (Vec::new(), Vec::new());
    for text in help(solver, "--help").split("\n  -").skip(1) {
        let Some(entry) = ENTRY.captures(text) else { continue };
        let (name, default, modes) = (&entry[1], entry.get(3), entry.get(4));
        let knob = match (default.map(|default| default.as_str()), modes) {
            _ if matches!(quirks.class_of(&format!("{name}=true")), Class::LeftOut) => None,
            (Some(default), Some(modes)) => Some(Knob::choice(
                name,
                default,
                modes.as_str().split(',').map(|mode| mode.trim().into()),
            )),
            (Some(default), None) => plain_knob(name, default),
            _ if entry.get(2).is_some() => {
                let list = help(solver, &format!("--{name}=help"));
                let modes = Vec::from_iter(list.lines().filter_map(|line| line.strip_prefix("+ ")));
                let default = modes
                    .iter()
                    .find_map(|mode| mode.strip_suffix(" (default)"))
                    .unwrap_or_default();
                Some(Knob::choice(
                    name,
                    default,
                    modes.iter().filter_map(|mode| Some(mode.split(' ').next()?.into())),
                ))
            }
            _ => {
                switches.extend(text.contains("[*]").then(|| (name.to_owned(), text.to_owned())));
                None
            }
        };
        knobs.extend(knob.map(|knob| knob.described_by(text)));
    }
    let defaults = replies(
        solver,
        &Vec::from_iter(switches.iter().map(|(name, _)| format!("(get-option :{name})\n"))),
    );
    knobs.extend(
        switches.iter().zip(&defaults).filter_map(|((name, text), default)| {
            Some(plain_knob(name, default)?.described_by(text))
        }),
    );
    knobs
}

/// LLVM's help has `--name - text (default=value)`, and below that a line `=value - text` for each choice.
/// An option that the user's command has is left as it is there.
fn of_kleaver(solver: &Identity) -> Vec<Knob> {
    static ENTRY: LazyLock<Regex> = LazyLock::new(|| {
        Regex::new(r"(?m)^  --([\w-]+)(?:=<value>)? +- (?:.*default=(\w+))?.*((?:\n +=.*)*)")
            .expect("a valid pattern")
    });
    let (help, words) = (help(solver, "--help"), solver.spec.launcher(&Mode::default()).words);
    let knob = |entry: regex::Captures<'_>| {
        let (name, default) = (&entry[1], entry.get(2).map(|default| default.as_str()));
        if words.iter().any(|word| self::name(word.trim_start_matches('-')) == name) {
            return None;
        }
        let choices = entry[3]
            .lines()
            .filter_map(|line| Some((line.trim().strip_prefix('=')?.split(' ').next()?, line)));
        let marked =
            choices.clone().find(|(_, line)| line.contains("(default)")).map(|(value, _)| value);
        // It lists solvers that it was built without.
        let starts = |value: &&str| {
            let mode = Mode { options: vec![format!("{name}={value}")], ..Mode::default() };
            name != "solver-backend" || kleaver::solves(solver, &mode)
        };
        let values = choices.map(|(value, _)| value).filter(starts).map(str::to_owned);
        let knob = match entry[3].is_empty() {
            true => Knob::switch(name, default?.parse().ok()?),
            false => Knob::choice(name, marked.or(default).unwrap_or("default"), values),
        };
        Some(knob.described_by(&entry[0]))
    };
    ENTRY.captures_iter(&help).filter_map(knob).collect()
}

/// All that the solver's command prints when it gets `flag` too.
fn help(solver: &Identity, flag: &str) -> String {
    let mut launcher = solver.script_launcher();
    launcher.words.push(flag.into());
    let Ok(process) = launcher.start(String::new) else { return String::new() };
    process.finish(Instant::now() + PATIENCE).1.concat()
}
