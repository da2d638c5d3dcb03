//! Drops the declarations, definitions and bindings that nothing uses.

use kquery::script::{Node, Piece, Role, Script, Sexp};
use rustc_hash::{FxHashMap, FxHashSet};

use super::edits::replaced;
use super::size::{commands, parts};

/// A name, and the command or the pair of a `let` that introduces it.
#[derive(Clone, Copy)]
pub struct Binding<'a> {
    pub name: Sexp<'a>,
    pub whole: Sexp<'a>,
}

/// In the order in which they end, so that each is used only by later ones.
pub fn bindings(script: &Script) -> Vec<Binding<'_>> {
    let global = commands(script, |role| matches!(role, Role::Declaration(_) | Role::Definition));
    let global = global.filter_map(|whole| Some(Binding { name: whole.item(1)?, whole }));
    let local = lets(script)
        .flat_map(|(_, pairs)| pairs)
        .filter_map(|whole| Some(Binding { name: whole.item(0)?, whole }));
    let mut all = Vec::from_iter(global.chain(local));
    all.sort_by_key(|binding| binding.whole.node);
    all
}

fn lets(script: &Script) -> impl Iterator<Item = (Sexp<'_>, Vec<Sexp<'_>>)> {
    let lets =
        parts(script).filter(|part| part.verb() == "let" && script.term_at(part.node).is_some());
    lets.filter_map(|part| Some((part, part.item(1)?.items())))
}

/// By the place of a name: where it is used.
pub fn uses(script: &Script) -> FxHashMap<Node, Vec<Node>> {
    let mut uses = FxHashMap::<Node, Vec<Node>>::default();
    for part in parts(script) {
        script
            .binder(part.node)
            .into_iter()
            .for_each(|binder| uses.entry(binder).or_default().push(part.node));
    }
    uses
}

/// The bindings that nothing needs, but for those with a name that is `kept`.
pub fn idle<'a>(script: &'a Script, kept: &FxHashSet<String>) -> Vec<Binding<'a>> {
    let mut counts =
        FxHashMap::from_iter(uses(script).into_iter().map(|(binder, uses)| (binder, uses.len())));
    let mut idle = Vec::<Binding<'_>>::new();
    for binding in bindings(script).into_iter().rev() {
        let is_gone = idle.last().is_some_and(|outer| outer.whole.holds(binding.whole.node));
        let is_needed = counts.get(&binding.name.node).is_some_and(|&count| count > 0)
            || kept.contains(binding.name.name());
        if !is_gone && !is_needed {
            let used = binding.whole.parts().filter_map(|part| script.binder(part.node));
            used.for_each(|binder| *counts.entry(binder).or_insert(1) -= 1);
            idle.push(binding);
        }
    }
    idle
}

pub fn idle_names(script: &Script) -> FxHashSet<String> {
    idle(script, &FxHashSet::default())
        .iter()
        .map(|binding| binding.name.name().to_owned())
        .collect()
}

/// What drops these bindings, and each `let` that is left without any.
pub fn dropping(script: &Script, bindings: &[Binding<'_>]) -> Vec<(Node, Vec<Piece>)> {
    let gone = FxHashSet::from_iter(bindings.iter().map(|binding| binding.whole.node));
    let emptied =
        lets(script).filter(|(_, pairs)| pairs.iter().all(|pair| gone.contains(&pair.node)));
    let bodies =
        emptied.filter_map(|(whole, _)| Some((whole.node, vec![Piece::Node(whole.item(2)?.node)])));
    gone.iter().map(|&node| (node, Vec::new())).chain(bodies).collect()
}

/// `None` if there is nothing to drop.
pub fn pruned(script: &Script, kept: &FxHashSet<String>) -> Option<Script> {
    let idle = idle(script, kept);
    (!idle.is_empty()).then(|| Script::read(replaced(script, dropping(script, &idle))))
}
