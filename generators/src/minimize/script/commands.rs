//! Edits that drop whole commands.

use std::ops::Range;

use kquery::script::{Command, Node, Role, Script};
use rustc_hash::FxHashSet;

use super::edits::Edit;
use super::prune;
use super::size::commands;
use crate::minimize::search::{List, partitions};
use crate::scripts::ScriptCase;

/// Of hundreds of assertions, only runs of so many sizes are dropped before other bold steps are tried.
pub const COARSE: usize = 6;

fn drop_runs(units: &[Vec<Node>], levels: usize) -> Vec<Edit> {
    partitions(units.len())
        .take(levels)
        .flatten()
        .map(|run| Edit::drop(units[run].concat()))
        .collect()
}

fn each_alone<'a>(commands: impl Iterator<Item = kquery::script::Sexp<'a>>) -> Vec<Vec<Node>> {
    commands.map(|command| vec![command.node]).collect()
}

pub const LISTS: [List<ScriptCase>; 4] = [
    List {
        length: |case| sections(&case.script).len(),
        without: |case, run| without(sections(&case.script), run),
    },
    List {
        length: |case| outermost_scopes(&case.script).len(),
        without: |case, run| without(outermost_scopes(&case.script), run),
    },
    List {
        length: |case| checks(&case.script).len(),
        without: |case, run| without(checks(&case.script), run),
    },
    List {
        length: |case| assertions(&case.script).len(),
        without: |case, run| without(assertions(&case.script), run),
    },
];

fn without(units: Vec<Vec<Node>>, run: Range<usize>) -> Edit {
    Edit::drop(units[run].concat())
}

fn nodes(commands: &[Command]) -> Vec<Node> {
    commands.iter().map(|command| command.node).collect()
}

fn sections(script: &Script) -> Vec<Vec<Node>> {
    script.commands().split_inclusive(|command| command.role == Role::Reset).map(nodes).collect()
}

fn outermost_scopes(script: &Script) -> Vec<Vec<Node>> {
    let outermost = scopes(script).into_iter().filter(|&(_, _, depth)| depth == 0);
    outermost.map(|(push, pop, _)| nodes(&script.commands()[push..=pop])).collect()
}

/// Each with what asks about it.
fn checks(script: &Script) -> Vec<Vec<Node>> {
    let is_request = |command: &&Command| {
        matches!(command.role, Role::Check(_) | Role::Model | Role::Values(_) | Role::Question)
    };
    let runs = script.commands().chunk_by(|one, next| one.about == next.about);
    let runs = runs.filter(|run| run[0].about.is_some());
    runs.map(|run| run.iter().filter(is_request).map(|command| command.node).collect()).collect()
}

fn assertions(script: &Script) -> Vec<Vec<Node>> {
    each_alone(commands(script, |role| *role == Role::Assertion))
}

/// What is unused, and then runs of sections, scopes and checks.
pub fn drop_blocks(script: &Script) -> Vec<Edit> {
    let mut edits =
        vec![Edit::Replace(prune::dropping(script, &prune::idle(script, &FxHashSet::default())))];
    for units in [sections(script), outermost_scopes(script), checks(script)] {
        edits.extend(drop_runs(&units, usize::MAX));
    }
    edits
}

/// The position of each `push`, that of its `pop`, and how many scopes are around them.
fn scopes(script: &Script) -> Vec<(usize, usize, usize)> {
    let (mut open, mut scopes) = (Vec::new(), Vec::new());
    for (position, command) in script.commands().iter().enumerate() {
        match script.at(command.node).verb() {
            "push" => open.push(position),
            "pop" => scopes.extend(open.pop().map(|push| (push, position, open.len()))),
            "reset" | "reset-assertions" | "exit" => open.clear(),
            _ => {}
        }
    }
    scopes
}

/// The longest first, since they are the most to gain.
pub fn drop_assertions(script: &Script, levels: usize) -> Vec<Edit> {
    let mut assertions = Vec::from_iter(commands(script, |role| *role == Role::Assertion));
    let bulk = |term| script.terms().reachable(term).len();
    let is_few = assertions.len() <= 1000;
    assertions.sort_by_cached_key(|assertion| {
        let term = assertion.item(1).and_then(|term| script.term_at(term.node)).filter(|_| is_few);
        std::cmp::Reverse(bulk(term).max(assertion.parts().len()))
    });
    drop_runs(&each_alone(assertions.into_iter()), levels)
}

/// Options, questions, the brackets of scopes, and what is unused but could not all go.
pub fn drop_others(script: &Script) -> Vec<Edit> {
    let is_other = |role: &Role| {
        !matches!(role, Role::Assertion | Role::Declaration(_) | Role::Definition | Role::Check(_))
    };
    let mut edits = drop_runs(&each_alone(commands(script, is_other)), usize::MAX);
    edits.extend(
        commands(script, |role| matches!(role, Role::Check(_)))
            .map(|check| Edit::drop([check.node])),
    );
    let node = |position: usize| script.commands()[position].node;
    edits.extend(
        scopes(script).into_iter().map(|(push, pop, _)| Edit::drop([node(push), node(pop)])),
    );
    let idle = prune::idle(script, &FxHashSet::default());
    edits.extend(
        partitions(idle.len())
            .flatten()
            .map(|run| Edit::Replace(prune::dropping(script, &idle[run]))),
    );
    edits
}
