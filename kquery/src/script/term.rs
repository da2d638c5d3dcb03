//! What a script's terms mean: typed and shared, with `let` and defined functions expanded.

use std::fmt::Display;
use std::sync::Arc;

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};
use smallvec::SmallVec;

use super::{Builtin, Node, Operator, Sort, Value};
use crate::limits;
use crate::walk::postorder;

/// A term of one [`Terms`]. Equal terms have equal ids, and operands have smaller ids than their user.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct TermId(u32);

/// A declared constant or function.
#[derive(Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Symbol {
    /// Without bars.
    pub name: Arc<str>,
    /// The sorts of its operands. A constant has none.
    pub domain: Vec<Sort>,
    /// The sort of its value.
    pub range: Sort,
}

impl Symbol {
    /// The function that a solver chooses for the results that the standard leaves open. No declared name has a bar.
    pub(super) fn of_open_result(what: &dyn Display, domain: Vec<Sort>, range: &Sort) -> Self {
        let sorts = String::from_iter(domain.iter().chain([range]).map(|sort| format!("|{sort}")));
        Self { name: format!("{what}{sorts}").into(), domain, range: range.clone() }
    }

    /// Whether it stands for a result that the standard leaves open.
    pub fn is_open_result(&self) -> bool {
        Self::open_result(&self.name).is_some()
    }

    /// What it chooses, if `name` is that of a result that the standard leaves open.
    pub fn open_result(name: &str) -> Option<&str> {
        name.split_once('|').map(|(what, _)| what)
    }
}

/// What is on top of a term.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub enum Head {
    /// A literal.
    Literal(Box<Value>),
    /// A declared constant or function.
    Symbol(Arc<Symbol>),
    /// An operator, with its indices.
    Operator(Operator, Box<[u32]>),
    /// The array that holds its operand in every cell.
    ConstantArray,
    /// Of a defined function or a binder, by a number of its own.
    Parameter(u32),
    /// Of a theory that we do not know, by the place of the word that says so.
    Foreign(Node),
    /// Its operands are one parameter, and the body.
    Binder(Binder),
    /// An operator of floats, numbers or a datatype.
    #[cfg_attr(feature = "serde", serde(skip))]
    Builtin(Builtin),
}

/// What binds a parameter in a term.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub enum Binder {
    /// `forall`
    Forall,
    /// `exists`
    Exists,
    /// `lambda`: the array of its body's values.
    Lambda,
}

impl Binder {
    /// Its spelling.
    pub fn name(self) -> &'static str {
        match self {
            Binder::Forall => "forall",
            Binder::Exists => "exists",
            Binder::Lambda => "lambda",
        }
    }
}

/// A head on its operands.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Term {
    /// What is applied.
    pub head: Head,
    /// The operands.
    pub args: SmallVec<[TermId; 4]>,
    /// The sort of its value.
    pub sort: Sort,
    /// Whether a parameter occurs in it.
    pub is_open: bool,
}

impl Term {
    /// Whether its head and its sort are of the theories that KQuery can state.
    pub fn is_basic(&self) -> bool {
        self.sort.is_basic()
            && match self.head {
                Head::Literal(_) | Head::Symbol(_) | Head::Operator(..) => true,
                Head::ConstantArray | Head::Parameter(_) => true,
                Head::Builtin(_) | Head::Binder(_) | Head::Foreign(_) => false,
            }
    }
}

/// Each term is stored once.
#[derive(Clone, Default)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Terms {
    terms: IndexSet<Term, FxBuildHasher>,
    /// The number of terms, where a wide one counts as several, and a quarter of the steps of substitution.
    bulk: usize,
}

impl std::ops::Index<TermId> for Terms {
    type Output = Term;

    fn index(&self, id: TermId) -> &Term {
        &self.terms[id.0 as usize]
    }
}

impl Terms {
    /// The terms under `roots`, once each, operands first and from left to right.
    pub fn reachable(&self, roots: impl IntoIterator<Item = TermId>) -> Vec<TermId> {
        postorder(roots, |id| self[id].args.iter().copied())
    }

    /// Every term, operands first.
    pub fn iter(&self) -> impl Iterator<Item = &Term> {
        self.terms.iter()
    }

    /// The parts of the conjunction `root`, at any depth.
    pub fn conjuncts(&self, root: TermId) -> Vec<TermId> {
        let is_conjunction = |id: TermId| matches!(self[id].head, Head::Operator(Operator::And, _));
        let mut parts = postorder([root], |id| {
            self[id].args.iter().copied().filter(move |_| is_conjunction(id))
        });
        parts.retain(|&part| !is_conjunction(part));
        parts
    }

    pub(super) fn bulk(&self) -> usize {
        self.bulk
    }

    /// The term with these parts, which must fit each other.
    pub fn add(&mut self, head: Head, args: &[TermId], sort: Sort) -> TermId {
        let is_open =
            matches!(head, Head::Parameter(_)) || args.iter().any(|&arg| self[arg].is_open);
        let bulk = limits::bulk(sort.width().unwrap_or(0)) + args.len() / 4;
        let (index, is_new) =
            self.terms.insert_full(Term { head, args: args.into(), sort, is_open });
        self.bulk += if is_new { bulk } else { 0 };
        TermId(index as u32)
    }

    /// The declared constant of this name and sort.
    pub fn variable(&mut self, name: &str, sort: Sort) -> TermId {
        let symbol = Symbol { name: name.into(), domain: Vec::new(), range: sort.clone() };
        self.add(Head::Symbol(symbol.into()), &[], sort)
    }

    /// The literal of this value.
    pub fn literal(&mut self, value: Value, sort: Sort) -> TermId {
        self.add(Head::Literal(value.into()), &[], sort)
    }

    pub(super) fn apply(&mut self, operator: Operator, args: &[TermId], sort: Sort) -> TermId {
        self.add(Head::Operator(operator, Box::default()), args, sort)
    }

    /// `operator` on `args`, if it takes operands of their sorts.
    pub fn application(
        &mut self,
        operator: Operator,
        indices: &[u32],
        args: &[TermId],
    ) -> Option<TermId> {
        let sorts = Vec::from_iter(args.iter().map(|&arg| self[arg].sort.clone()));
        let (domain, range) = operator.signature(indices, &sorts).ok()??;
        (domain == sorts).then(|| self.add(Head::Operator(operator, indices.into()), args, range))
    }

    /// `builtin` on `args`, if it takes operands of their sorts.
    pub fn builtin(&mut self, builtin: Builtin, args: &[TermId]) -> Option<TermId> {
        let sorts = Vec::from_iter(args.iter().map(|&arg| self[arg].sort.clone()));
        let (domain, range) = builtin.signature(&sorts)?;
        (domain == sorts).then(|| self.add(Head::Builtin(builtin), args, range))
    }

    /// `body`, with `parameter` bound.
    pub fn binding(&mut self, binder: Binder, parameter: TermId, body: TermId) -> TermId {
        let sort = match binder {
            Binder::Forall | Binder::Exists => Sort::Bool,
            Binder::Lambda => Sort::array(self[parameter].sort.clone(), self[body].sort.clone()),
        };
        self.add(Head::Binder(binder), &[parameter, body], sort)
    }

    /// The terms under `root` in which a parameter occurs, operands first.
    pub(super) fn open_terms(&self, root: TermId) -> Vec<TermId> {
        postorder([root], |id| self[id].args.iter().copied().filter(|&arg| self[arg].is_open))
    }

    /// `root` with the first of each pair, which is an open term, replaced by the second.
    pub(super) fn substitute(
        &mut self,
        root: TermId,
        pairs: impl IntoIterator<Item = (TermId, TermId)>,
    ) -> TermId {
        let (mut results, open) = (FxHashMap::from_iter(pairs), self.open_terms(root));
        self.bulk += open.len() / 4;
        for id in open {
            if !results.contains_key(&id) {
                let Term { head, mut args, sort, .. } = self[id].clone();
                args.iter_mut().for_each(|arg| *arg = *results.get(arg).unwrap_or(arg));
                results.insert(id, self.add(head, &args, sort));
            }
        }
        results[&root]
    }
}
