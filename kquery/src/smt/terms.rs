//! SMT-LIB terms under construction.

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use super::{Function, Node, Sort};
use crate::Bv;

/// Each term is stored once, and named by its position.
#[derive(Default)]
pub(super) struct Terms(pub IndexSet<(Node, Sort), FxBuildHasher>);

impl Terms {
    pub fn sort(&self, term: usize) -> Sort {
        self.0[term].1
    }

    pub fn literal(&self, term: usize) -> Option<&Bv> {
        if let Node::Bits(value) = &self.0[term].0 { Some(value) } else { None }
    }

    pub fn bits(&mut self, value: Bv) -> usize {
        let sort = Sort::BitVec(value.width());
        self.add(Node::Bits(value), sort)
    }

    pub fn extract(&mut self, width: u32, offset: u32, term: usize) -> usize {
        let node = Node::App(Function::Extract, vec![offset + width - 1, offset], vec![term]);
        self.add(node, Sort::BitVec(width))
    }

    /// Applies a function that has no indices.
    pub fn apply(&mut self, function: Function, args: &[usize]) -> usize {
        use Function::*;
        let sort = match (function, self.sort(args[0]), self.sort(args[args.len() - 1])) {
            (
                Equal | Distinct | BvUlt | BvUle | BvUgt | BvUge | BvSlt | BvSle | BvSgt | BvSge,
                ..,
            ) => Sort::Bool,
            (Concat, Sort::BitVec(high), Sort::BitVec(low)) => Sort::BitVec(high + low),
            (Select, Sort::Array(_, range), _) => Sort::BitVec(range),
            (Ite, _, arm) => arm,
            (_, first, _) => first,
        };
        self.add(Node::App(function, Vec::new(), args.to_vec()), sort)
    }

    pub fn add(&mut self, node: Node, sort: Sort) -> usize {
        self.0.insert_full((node, sort)).0
    }

    pub fn args(&self, term: usize) -> &[usize] {
        if let Node::App(_, _, args) = &self.0[term].0 { args } else { &[] }
    }
}
