//! Many small terms on shared variables, for a solver's rewriter.

use std::fmt::Write;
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
    /// Each is a Boolean or a bit-vector.
    pub roots: Vec<TermId>,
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

    pub fn symbols(&self) -> impl Iterator<Item = &Arc<Symbol>> {
        let mut below = self.terms.reachable(self.roots.iter().copied());
        below.sort();
        let symbols = below.into_iter().filter_map(|id| match &self.terms[id].head {
            Head::Symbol(symbol) => Some(symbol),
            _ => None,
        });
        let mut seen = rustc_hash::FxHashSet::default();
        symbols.filter(move |symbol| seen.insert(&symbol.name))
    }

    pub fn declarations(&self) -> String {
        self.symbols().map(|symbol| symbol.declaration()).collect()
    }

    /// Commands that make a solver rewrite each of `roots`, and that any inputs satisfy.
    pub fn equations(&self, roots: &[TermId], word: &impl Fn(Operator) -> &'static str) -> String {
        let mut text = String::new();
        for (number, &root) in roots.iter().enumerate() {
            let (sort, term) = (&self.terms[root].sort, self.terms.text(root, word));
            let _ = writeln!(text, "(declare-const {RESULT}{number} {sort})");
            let _ = writeln!(text, "(assert (= {RESULT}{number} {term}))");
        }
        text
    }

    /// A script from which [`Batch::of`] takes these terms again.
    pub fn script(&self) -> String {
        let equations = self.equations(&self.roots, &Operator::name);
        format!("(set-logic ALL)\n{}{equations}(check-sat)\n", self.declarations())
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
                Head::Literal(_) | Head::Operator(..) | Head::ConstantArray => true,
                Head::Parameter(_) | Head::Foreign(_) => false,
            };
        let count = 1 + term.args.iter().map(|arg| words[arg]).sum::<usize>();
        words.insert(id, if is_fit { count.min(MOST_WORDS + 1) } else { MOST_WORDS + 1 });
    }
    words
}

/// Wider values would take the evaluator long.
fn is_plain(sort: &Sort) -> bool {
    match sort {
        Sort::Bool | Sort::Bits(..=512) => true,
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
