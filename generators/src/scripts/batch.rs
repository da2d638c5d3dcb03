//! Many small terms on shared variables, for a solver's rewriter.

use std::fmt::{Display, Write};
use std::sync::Arc;

use kquery::script::{Head, Operator, Role, Script, Sort, Symbol, TermId, Terms};
use rustc_hash::FxHashMap;

/// A term takes at most this many words when it is written out.
pub(super) const MOST_WORDS: usize = 80;
/// Of a script's terms, so many are taken.
const MOST_TAKEN: usize = 200;
/// The start of the names that a batch's script gives to its terms.
const RESULT: &str = "r!";

#[derive(Default)]
pub struct Batch {
    pub terms: Terms,
    /// None is an array.
    pub roots: Vec<TermId>,
}

/// A way to assert that two terms are equal.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Tie {
    /// A solver sees through it at once, and puts one for the other.
    Equation,
    /// Both stay in the assertions, for all of preprocessing and for the search.
    Bounds,
}

impl Tie {
    pub fn assertions(self, sort: &Sort, one: &dyn Display, other: &dyn Display) -> String {
        let relation = match (self, sort) {
            (Tie::Bounds, Sort::Bool) => "=>",
            (Tie::Bounds, Sort::Bits(_)) => "bvule",
            _ => return format!("(assert (= {one} {other}))\n"),
        };
        format!("(assert ({relation} {one} {other}))\n(assert ({relation} {other} {one}))\n")
    }
}

impl Batch {
    /// The largest parts of the terms of `script` that are small, and that the evaluator knows.
    pub fn of(script: &Script) -> Self {
        let (source, mut batch) = (script.terms(), Self::default());
        let mut pending = Vec::from_iter(script.commands().iter().rev().flat_map(|command| {
            match &command.role {
                Role::Assertion => {
                    Vec::from_iter(script.at(command.node).item(1).map(|term| term.node))
                }
                Role::Simplify(term) => vec![*term],
                Role::Values(terms) => terms.iter().map(|&(node, _)| node).collect(),
                _ => Vec::new(),
            }
            .into_iter()
            .filter_map(|node| script.term_at(node))
        }));
        let mut words = words(source, &pending);
        while let Some(id) = pending.pop().filter(|_| batch.roots.len() < MOST_TAKEN) {
            let term = &source[id];
            match words.remove(&id) {
                Some(2..=MOST_WORDS) if !matches!(term.sort, Sort::Array(_)) => {
                    let root = copy(source, id, &mut batch.terms);
                    batch.roots.push(root);
                }
                Some(_) => pending.extend(term.args.iter().rev()),
                None => {}
            }
        }
        batch
    }

    /// A script that asks for nothing but to simplify `roots`. [`Batch::of`] takes them from it again.
    pub fn simplifications(terms: &Terms, roots: &[TermId]) -> String {
        let parts = terms.reachable(roots.iter().copied()).into_iter();
        let declarations = parts.filter_map(|id| match &terms[id].head {
            Head::Symbol(symbol) => Some(symbol.declaration()),
            _ => None,
        });
        let command =
            |&root: &TermId| format!("(simplify {})\n", terms.text(root, &Operator::name));
        declarations.chain(roots.iter().map(command)).collect()
    }

    /// Those under `roots`, oldest first.
    pub fn symbols(&self, roots: &[TermId]) -> impl Iterator<Item = &Arc<Symbol>> {
        let mut below = self.terms.reachable(roots.iter().copied());
        below.sort();
        let symbols = below.into_iter().filter_map(|id| match &self.terms[id].head {
            Head::Symbol(symbol) => Some(symbol),
            _ => None,
        });
        let mut seen = rustc_hash::FxHashSet::default();
        symbols.filter(move |symbol| seen.insert(&symbol.name))
    }

    pub fn declarations(&self, roots: &[TermId]) -> String {
        self.symbols(roots).map(|symbol| symbol.declaration()).collect()
    }

    /// The symbol that stands for the term at `position`.
    pub fn name(position: usize) -> String {
        format!("{RESULT}{position}")
    }

    /// Commands that make a solver rewrite each of `roots`, and that any inputs satisfy. Each ties a term to its name.
    pub fn equations(
        &self,
        roots: &[TermId],
        tie: Tie,
        word: &impl Fn(Operator) -> &'static str,
    ) -> String {
        let mut text = String::new();
        for (position, &root) in roots.iter().enumerate() {
            let (name, sort) = (Self::name(position), &self.terms[root].sort);
            let term = self.terms.text(root, word);
            let _ = writeln!(text, "(declare-const {name} {sort})");
            text += &tie.assertions(sort, &name, &term);
        }
        text
    }

    /// A script from which [`Batch::of`] takes these terms again.
    pub fn script(&self) -> String {
        let equations = self.equations(&self.roots, Tie::Equation, &Operator::name);
        format!("(set-logic ALL)\n{}{equations}(check-sat)\n", self.declarations(&self.roots))
    }
}

/// How long each term under `roots` is when it is written out. One that cannot be in a batch is too long.
pub(super) fn words(terms: &Terms, roots: &[TermId]) -> FxHashMap<TermId, usize> {
    let (mut words, mut symbols) = (FxHashMap::default(), FxHashMap::default());
    for id in terms.reachable(roots.iter().copied()) {
        let term = &terms[id];
        let is_fit = is_plain(&term.sort)
            && match &term.head {
                // Another scope may declare the name anew.
                Head::Symbol(symbol) => {
                    !symbol.name.starts_with(RESULT)
                        && *symbols.entry(&symbol.name).or_insert(symbol) == symbol
                }
                Head::Literal(_) | Head::Operator(..) | Head::Builtin(_) | Head::ConstantArray => {
                    true
                }
                Head::Parameter(_) | Head::Binder(_) | Head::Foreign(_) => false,
            };
        let count = 1 + term.args.iter().map(|arg| words[arg]).sum::<usize>();
        words.insert(id, if is_fit { count.min(MOST_WORDS + 1) } else { MOST_WORDS + 1 });
    }
    words
}

/// Wider values would take the evaluator long.
fn is_plain(sort: &Sort) -> bool {
    match sort {
        Sort::Bool | Sort::Bits(..=512) | Sort::Rounding => true,
        Sort::Float(format) => format.exponent <= 15 && format.precision <= 512,
        Sort::Array(parts) => parts.iter().all(is_plain),
        _ => false,
    }
}

/// The small term `id` of `source`, in `terms`.
pub fn copy(source: &Terms, id: TermId, terms: &mut Terms) -> TermId {
    let term = &source[id];
    let args = Vec::from_iter(term.args.iter().map(|&arg| copy(source, arg, terms)));
    terms.add(term.head.clone(), &args, term.sort.clone())
}
