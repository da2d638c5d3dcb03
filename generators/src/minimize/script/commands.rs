//! Edits that drop whole commands.

use kquery::script::{Node, Role, Script};
use rustc_hash::FxHashSet;

use super::edits::Edit;
use super::prune;
use super::size::commands;
use crate::minimize::search::partitions;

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

/// What is unused, the sections between resets, the outermost scopes, and the checks with what asks about them.
pub fn drop_blocks(script: &Script) -> Vec<Edit> {
    let all = script.commands();
    let nodes = |commands: &[kquery::script::Command]| {
        Vec::from_iter(commands.iter().map(|command| command.node))
    };
    let sections =
        Vec::from_iter(all.split_inclusive(|command| command.role == Role::Reset).map(nodes));
    let scopes = scopes(script);
    let outermost = scopes
        .iter()
        .filter(|&&(_, _, depth)| depth == 0)
        .map(|&(push, pop, _)| nodes(&all[push..=pop]));
    let is_request = |role: &Role| {
        matches!(role, Role::Check(_) | Role::Model | Role::Values(_) | Role::Question)
    };
    let checks =
        all.chunk_by(|one, next| one.about == next.about).filter(|run| run[0].about.is_some());
    let checks = Vec::from_iter(checks.map(|run| {
        Vec::from_iter(
            run.iter().filter(|command| is_request(&command.role)).map(|command| command.node),
        )
    }));

    let mut edits =
        vec![Edit::Replace(prune::dropping(script, &prune::idle(script, &FxHashSet::default())))];
    for units in [sections, outermost.collect(), checks] {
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
