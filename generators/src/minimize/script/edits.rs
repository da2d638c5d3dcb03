//! The ways to change a script.

use std::collections::hash_map::Entry;
use std::sync::Arc;

use kquery::script::{Evaluation, Model, Node, Piece, Role, Script, Sexp, TermId};
use rustc_hash::{FxHashMap, FxHashSet};

use super::size::parts;
use crate::scripts::{ScriptCase, or_zero};

type Rewrite = dyn FnOnce(&ScriptCase) -> Option<(String, Model)>;

pub enum Edit {
    /// Puts these pieces in these places. No pieces drop what is there.
    Replace(Vec<(Node, Vec<Piece>)>),
    /// Puts new constants, with the same values, for the terms in these places.
    Variables(Vec<Node>),
    /// Gives a whole new text, with its input.
    Rewrite(Box<Rewrite>),
}

impl Edit {
    pub fn drop(nodes: impl IntoIterator<Item = Node>) -> Self {
        Self::put(nodes, &[])
    }

    pub fn put(nodes: impl IntoIterator<Item = Node>, pieces: &[Piece]) -> Self {
        Edit::Replace(nodes.into_iter().map(|node| (node, pieces.to_vec())).collect())
    }

    pub fn apply(self, case: &ScriptCase) -> Option<ScriptCase> {
        let (text, model) = match self {
            Edit::Replace(replacements) if replacements.is_empty() => return None,
            Edit::Replace(replacements) => {
                (replaced(&case.script, replacements), case.model.clone())
            }
            Edit::Variables(nodes) => return with_variables(case, &nodes),
            Edit::Rewrite(rewrite) => rewrite(case)?,
        };
        Some(ScriptCase { script: Arc::new(Script::read(text)), model })
    }
}

pub fn replaced(
    script: &Script,
    replacements: impl IntoIterator<Item = (Node, Vec<Piece>)>,
) -> String {
    let replacements = FxHashMap::from_iter(replacements);
    script.rewritten(|part| replacements.get(&part.node).cloned())
}

/// The values of these terms on the case's input.
pub fn evaluate(case: &ScriptCase, terms: impl IntoIterator<Item = TermId>) -> Evaluation {
    case.script.terms().evaluate(terms, |symbol, operands| or_zero(&case.model, symbol, operands))
}

/// Names that nothing in the script has.
pub fn fresh_names(script: &Script) -> impl Iterator<Item = String> {
    let taken = FxHashSet::from_iter(parts(script).map(Sexp::name));
    (0..).map(|number| format!("v{number}")).filter(move |name| !taken.contains(name.as_str()))
}

fn with_variables(case: &ScriptCase, nodes: &[Node]) -> Option<ScriptCase> {
    let (script, mut model) = (&case.script, case.model.clone());
    let evaluation = evaluate(case, nodes.iter().filter_map(|&node| script.term_at(node)));
    let (mut names, mut variables) = (fresh_names(script), FxHashMap::default());
    let mut replacements = FxHashMap::<Node, Vec<Piece>>::default();
    for &node in nodes {
        let term = script.term_at(node)?;
        if let Entry::Vacant(variable) = variables.entry(term) {
            let (name, commands) = (names.next()?, script.commands());
            // A later scope may use it too, so it is declared before the section's first.
            let user = commands.partition_point(|command| command.node < node);
            let section = script.section_start(user);
            let scope = commands[section..user].iter().find(|command| command.role == Role::Scope);
            let place = scope.unwrap_or(&commands[user]).node;
            let declaration = format!("(declare-const {name} {})\n", script.terms()[term].sort);
            replacements
                .entry(place)
                .or_insert(vec![Piece::Kept(place)])
                .insert(0, declaration.into());
            model.extend(
                evaluation
                    .value(term)
                    .map(|value| ((name.as_str().into(), Vec::new()), value.clone())),
            );
            variable.insert(name);
        }
        replacements.insert(node, vec![variables[&term].clone().into()]);
    }
    Some(ScriptCase { script: Arc::new(Script::read(replaced(script, replacements))), model })
}
