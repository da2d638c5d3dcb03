//! Edits that say the same in fewer words, and those that go by syntax alone.

use std::sync::Arc;

use kquery::script::{Format, Node, Piece, Role, Rounding, Script, Sexp, Value};
use rustc_hash::{FxHashMap, FxHashSet};

use super::edits::{Edit, replaced};
use super::prune::{Binding, bindings, uses};
use super::size::{commands, parts};
use crate::minimize::search::partitions;
use crate::scripts::ScriptCase;

/// Puts what a name stands for in its places, where that saves words. The editor drops the name.
pub fn inline(script: &Script) -> Vec<Edit> {
    let (uses, mut calls) = (uses(script), FxHashMap::default());
    calls.extend(parts(script).filter_map(|call| Some((call.item(0)?.node, call))));
    let expansion = |&Binding { name, whole }: &Binding<'_>| {
        let (uses, body) = (uses.get(&name.node)?, whole.items().pop()?);
        let is_short =
            (uses.len() - 1) * (body.parts().len() - 1) < whole.parts().len() - body.parts().len();
        if !is_short || whole.verb().starts_with("declare-") {
            return None;
        }
        let parameters = whole
            .item(2)
            .filter(|_| ["define-fun", "define-sort"].contains(&whole.verb()))
            .map(Sexp::items)
            .unwrap_or_default();
        let expand = |&node: &Node| match &parameters[..] {
            // A text, since a chain of short names could otherwise expand without end.
            [] => Some((
                node,
                vec![if uses.len() == 1 {
                    Piece::Node(body.node)
                } else {
                    body.to_string().into()
                }],
            )),
            _ => {
                let call = *calls.get(&node)?;
                let operand = |part: Sexp<'_>| {
                    let is_it = |parameter: &Sexp<'_>| {
                        !part.is_list()
                            && parameter.item(0).unwrap_or(*parameter).name() == part.name()
                    };
                    Some(vec![
                        call.item(1 + parameters.iter().position(is_it)?)?.to_string().into(),
                    ])
                };
                Some((call.node, vec![body.rewritten(operand).into()]))
            }
        };
        uses.iter().map(expand).collect::<Option<Vec<_>>>()
    };
    let expansions = Vec::from_iter(bindings(script).iter().filter_map(expansion));
    partitions(expansions.len())
        .flatten()
        .map(|run| Edit::Replace(expansions[run].concat()))
        .collect()
}

pub fn shorten(script: &Script) -> Vec<Edit> {
    let everywhere = |respell: &dyn Fn(Sexp<'_>) -> Option<Vec<Piece>>| {
        Vec::from_iter(parts(script).filter_map(|part| Some((part.node, respell(part)?))))
    };
    let kinds = [
        everywhere(&shorter_command),
        everywhere(&shorter_literal),
        everywhere(&shorter_negation),
        everywhere(&shorter_sort),
        everywhere(&shorter_mode),
    ];
    let mut edits = Vec::from_iter(
        partitions(kinds.len()).flatten().map(|run| Edit::Replace(kinds[run].concat())),
    );
    for command in commands(script, |role| matches!(role, Role::Check(_))) {
        let assumptions = command
            .item(1)
            .filter(|_| command.verb() == "check-sat-assuming")
            .map(Sexp::items)
            .unwrap_or_default();
        let asserted = assumptions
            .iter()
            .flat_map(|term| ["(assert ".into(), Piece::Node(term.node), ")\n".into()]);
        edits.push(Edit::put([command.node], &["(check-sat)".into()]));
        edits.push(Edit::put(
            [command.node],
            &Vec::from_iter(asserted.chain(["(check-sat)".into()])),
        ));
    }
    edits.extend(drop_parameters(script));
    edits.extend(by_syntax(script));
    edits
}

fn shorter_command(text: Sexp<'_>) -> Option<Vec<Piece>> {
    match (text.verb(), &text.items()[..]) {
        ("declare-fun", &[_, name, domain, sort]) if domain.items().is_empty() => {
            Some(vec![format!("(declare-const {name} ").into(), Piece::Node(sort.node), ")".into()])
        }
        _ => None,
    }
}

fn shorter_literal(text: Sexp<'_>) -> Option<Vec<Piece>> {
    let bits = Value::literal(text)?.ok().filter(|bits| text.is_list() && bits.width() <= 256)?;
    Some(vec![Value::Bits(bits).to_string().into()])
}

fn shorter_negation(text: Sexp<'_>) -> Option<Vec<Piece>> {
    const OPPOSITES: [[&str; 2]; 7] = [
        ["=", "distinct"],
        ["bvult", "bvuge"],
        ["bvule", "bvugt"],
        ["bvslt", "bvsge"],
        ["bvsle", "bvsgt"],
        ["<", ">="],
        ["<=", ">"],
    ];
    let relation = text.item(1).filter(|_| text.verb() == "not")?;
    let [function, x, y] = relation.items()[..] else { return None };
    let pair = OPPOSITES.iter().find(|pair| pair.contains(&function.word()))?;
    let opposite = pair[usize::from(pair[0] == function.word())];
    Some(vec![
        format!("({opposite} ").into(),
        Piece::Node(x.node),
        " ".into(),
        Piece::Node(y.node),
        ")".into(),
    ])
}

fn shorter_sort(text: Sexp<'_>) -> Option<Vec<Piece>> {
    Some(vec![Format::read(text).filter(|_| text.is_list())?.short_name().into()])
}

fn shorter_mode(text: Sexp<'_>) -> Option<Vec<Piece>> {
    Some(vec![Rounding::from_name(text.word())?.name().into()])
}

/// One operand less, for a declared function and all its applications.
fn drop_parameters(script: &Script) -> Vec<Edit> {
    let functions = commands(
        script,
        |role| matches!(role, Role::Declaration(symbol) if symbol.domain.len() > 1),
    );
    let edits = functions
        .filter_map(|declaration| Some((declaration.item(1)?, declaration.item(2)?.items())))
        .flat_map(|(name, domain)| {
            let calls = Vec::from_iter(parts(script).filter(|call| {
                call.item(0).is_some_and(|head| script.binder(head.node) == Some(name.node))
            }));
            domain.into_iter().enumerate().map(move |(position, sort)| {
                Edit::drop(
                    calls
                        .iter()
                        .filter_map(|call| call.item(position + 1))
                        .chain([sort])
                        .map(|part| part.node),
                )
            })
        });
    edits.collect()
}

/// In tactics, attributes, lists of terms, and all that we do not know: drops items, and puts an item for its list.
fn by_syntax(script: &Script) -> Vec<Edit> {
    let mut edits = Vec::new();
    for command in script.commands() {
        let (text, is_opaque) =
            (script.at(command.node), matches!(command.role, Role::Foreign | Role::Faulty));
        let lists: Vec<Sexp<'_>> = match &command.role {
            Role::Foreign | Role::Faulty => {
                text.parts().rev().filter(|part| part.is_list()).collect()
            }
            Role::Values(_) => {
                text.item(1).into_iter().filter(|_| text.verb() == "get-value").collect()
            }
            Role::Check(_) | Role::Question | Role::Simplify(_) => text
                .parts()
                .rev()
                .filter(|part| {
                    part.is_list() && script.term_at(part.node).is_none() && part.verb() != "_"
                })
                .collect(),
            _ => text
                .parts()
                .filter(|part| ["forall", "exists"].contains(&part.verb()))
                .filter_map(|part| part.item(1))
                .collect(),
        };
        for list in lists {
            let (items, has_verb) = (
                list.items(),
                !list.verb().is_empty()
                    && list.item(0).is_some_and(|head| script.term_at(head.node).is_none()),
            );
            let items = &items[usize::from(has_verb)..];
            if has_verb && list.node != command.node {
                edits.extend(
                    items.iter().map(|item| Edit::put([list.node], &[Piece::Node(item.node)])),
                );
            }
            let runs = partitions(items.len())
                .flatten()
                .filter(|run| is_opaque || run.len() < items.len());
            edits.extend(runs.map(|run| Edit::drop(items[run].iter().map(|item| item.node))));
            // An attribute is two words.
            let attributes = items.windows(2).filter(|pair| pair[0].word().starts_with(':'));
            edits.extend(attributes.map(|pair| Edit::drop([pair[0].node, pair[1].node])));
        }
    }
    edits
}

/// Names what is declared `a`, `b`, `c` and so on, so that one bug mostly ends as one text.
pub fn with_plain_names(ScriptCase { script, model }: &ScriptCase) -> Option<ScriptCase> {
    let (mut bindings, uses) = (bindings(script), uses(script));
    // One of these brings in many names.
    bindings.retain(|binding| !binding.whole.verb().starts_with("declare-datatype"));
    let binders =
        parts(script).filter(|part| ["forall", "exists", "lambda"].contains(&part.verb()));
    let parameters = binders.filter_map(|binder| binder.item(1)).flat_map(Sexp::items);
    bindings.extend(parameters.filter_map(|whole| Some(Binding { name: whole.item(0)?, whole })));
    let places = |binding: &Binding<'_>| {
        Vec::from_iter(
            uses.get(&binding.name.node).into_iter().flatten().copied().chain([binding.name.node]),
        )
    };
    let renamed = FxHashSet::from_iter(bindings.iter().flat_map(places));
    let taken = FxHashSet::from_iter(
        parts(script).filter(|part| !renamed.contains(&part.node)).map(Sexp::name),
    );
    let names = ('a'..='z').map(String::from).chain((26..).map(|number| format!("a{number}")));
    let names =
        Vec::from_iter(bindings.iter().zip(names.filter(|name| !taken.contains(name.as_str()))));
    let replacements = names.iter().flat_map(|(binding, name)| {
        places(binding).into_iter().map(move |node| (node, vec![name.into()]))
    });
    let values = names.iter().flat_map(|(binding, name)| {
        let own = model.iter().filter(|((old, _), _)| **old == *binding.name.name());
        own.map(|((_, operands), value)| ((name.as_str().into(), operands.clone()), value.clone()))
    });
    let polished = Script::read(replaced(script, replacements));
    (polished.oddities() == script.oddities())
        .then(|| ScriptCase { script: Arc::new(polished), model: values.collect() })
}
