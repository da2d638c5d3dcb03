//! Walks over shared terms. Their stacks are on the heap, so any depth is fine.

use std::hash::Hash;

use rustc_hash::{FxHashMap, FxHashSet};

use crate::Id;

/// Lists what `roots` reach, once each, children first.
pub fn postorder<T: Copy + Eq + Hash, C: Iterator<Item = T>>(
    roots: impl IntoIterator<Item = T>,
    children: impl FnMut(T) -> C,
) -> Vec<T> {
    let mut seen = FxHashSet::default();
    walk(roots, children, |node| seen.insert(node))
}

/// The same, where `is_new` remembers what has been seen.
pub fn walk<T: Copy, C: Iterator<Item = T>>(
    roots: impl IntoIterator<Item = T>,
    mut children: impl FnMut(T) -> C,
    mut is_new: impl FnMut(T) -> bool,
) -> Vec<T> {
    let mut order = Vec::new();
    let mut stack: Vec<(T, C)> = Vec::new();
    for root in roots {
        if is_new(root) {
            stack.push((root, children(root)));
        }
        while let Some((node, unvisited)) = stack.last_mut() {
            match unvisited.next() {
                Some(child) if is_new(child) => stack.push((child, children(child))),
                Some(_) => {}
                None => {
                    order.push(*node);
                    stack.pop();
                }
            }
        }
    }
    order
}

/// How often each term that `roots` reach is a root, or a child of another.
pub fn count_uses<C: Iterator<Item = Id>>(
    roots: &[Id],
    children: impl Fn(Id) -> C,
) -> FxHashMap<Id, usize> {
    let reached = postorder(roots.iter().copied(), &children);
    let mut uses = FxHashMap::default();
    for id in reached.into_iter().flat_map(children).chain(roots.iter().copied()) {
        *uses.entry(id).or_default() += 1;
    }
    uses
}
