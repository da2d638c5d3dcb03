//! Asks a solver for its options, in whichever way it lists them.

use std::sync::LazyLock;
use std::time::{Duration, Instant};

use regex::Regex;

use super::Knob;
use super::lore::{Class, Lore};
use crate::solver::identity::Identity;
use crate::solver::replies::{MARK, take_marked};
use crate::solver::spec::Spec;

const PATIENCE: Duration = Duration::from_secs(10);
/// Those of Z3 that have to do with solving our theories. The first is that of its global options.
const MODULES: [&str; 8] =
    ["", "smt.", "sat.", "rewriter.", "tactic.", "sls.", "ackermannization.", "combined_solver."];
/// The links of KLEE's solver chain, with their defaults.
const KLEAVER: [(&str, bool); 5] = [
    ("cex-cache-superset", false),
    ("cex-cache-try-all", false),
    ("use-branch-cache", true),
    ("use-cex-cache", true),
    ("use-independent-solver", true),
];

pub fn knobs(solver: &Identity, lore: &Lore) -> Vec<Knob> {
    match &solver.spec {
        Spec::Kleaver(_) => KLEAVER.map(|(name, default)| Knob::switch(name, default)).into(),
        _ if lore.has_modules => by_module(solver),
        Spec::Linked(linked) => linked.options(),
        _ => by_help(solver, lore),
    }
}

/// What a new process says to each of `commands`, as far as it goes.
pub fn replies(solver: &Identity, commands: &[String]) -> Vec<String> {
    let marked = Vec::from_iter(commands.iter().map(|command| format!("{command}{MARK}")));
    let Ok(mut process) = solver.spec.script_launcher().start(|| marked.concat()) else {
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
        ENTRY
            .captures_iter(list)
            .filter_map(move |entry| plain_knob(&format!("{module}{}", &entry[1]), &entry[2]))
    });
    entries.collect()
}

fn plain_knob(name: &str, default: &str) -> Option<Knob> {
    let switch = default.parse().map(|default| Knob::switch(name, default));
    switch.or(default.parse().map(|default| Knob::number(name, default))).ok()
}

/// Bitwuzla's help has `--name [default] ... {modes}`. cvc5's marks a switch with `[*]`, and has a help for each `=MODE`.
fn by_help(solver: &Identity, lore: &Lore) -> Vec<Knob> {
    static ENTRY: LazyLock<Regex> = LazyLock::new(|| {
        Regex::new(r"(?s)^(?:\S+(?: <\S+>)?, -)?-([\w-]+)(=MODE)?(?: <\S+>)?(?: +\[([\w-]+)\] )?(?:.*\{(.*)\})?").expect("a valid pattern")
    });
    let (mut knobs, mut switches) = (Vec::new(), Vec::new());
    for text in help(solver, "--help").split("\n  -").skip(1) {
        let Some(entry) = ENTRY.captures(text) else { continue };
        let (name, default, modes) = (&entry[1], entry.get(3), entry.get(4));
        match (default.map(|default| default.as_str()), modes) {
            _ if matches!(lore.class_of(&format!("{name}=true")), Class::LeftOut) => {}
            (Some(default), Some(modes)) => {
                knobs.push(Knob::choice(
                    name,
                    default,
                    modes.as_str().split(',').map(|mode| mode.trim().into()),
                ));
            }
            (Some(default), None) => knobs.extend(plain_knob(name, default)),
            _ if entry.get(2).is_some() => {
                let list = help(solver, &format!("--{name}=help"));
                let modes = Vec::from_iter(list.lines().filter_map(|line| line.strip_prefix("+ ")));
                let default = modes
                    .iter()
                    .find_map(|mode| mode.strip_suffix(" (default)"))
                    .unwrap_or_default();
                knobs.push(Knob::choice(
                    name,
                    default,
                    modes.iter().filter_map(|mode| Some(mode.split(' ').next()?.into())),
                ));
            }
            _ => switches.extend(text.contains("[*]").then(|| name.to_owned())),
        }
    }
    let defaults = replies(
        solver,
        &Vec::from_iter(switches.iter().map(|name| format!("(get-option :{name})\n"))),
    );
    knobs.extend(
        switches.iter().zip(&defaults).filter_map(|(name, default)| plain_knob(name, default)),
    );
    knobs
}

/// All that the solver's command prints when it gets `flag` too.
fn help(solver: &Identity, flag: &str) -> String {
    let mut launcher = solver.spec.script_launcher();
    launcher.words.push(flag.into());
    let Ok(process) = launcher.start(String::new) else { return String::new() };
    process.finish(Instant::now() + PATIENCE).1.concat()
}
