//! Edits that take a run of links out of a long chain, and join its ends. So a chain shrinks in a logarithmic number of tests.

use std::ops::Range;

use kquery::script::{Node, Piece, Script, Sexp, Sort};
use rustc_hash::FxHashMap;

use super::edits::Edit;
use super::prune::{Binding, bindings, uses};
use crate::minimize::search::runs_of_chain;

pub fn bypasses(script: &Script) -> Vec<Edit> {
    in_nest(script).into_iter().chain(among_names(script)).collect()
}

fn sort<'a>(script: &'a Script, text: Sexp<'_>) -> Option<&'a Sort> {
    Some(&script.terms()[script.term_at(text.node)?].sort)
}

/// The links are the terms of one sort on the way into the longest command, as in `(store (store ...) i v)`.
fn in_nest(script: &Script) -> Vec<Edit> {
    let commands = script.commands().iter().map(|command| script.at(command.node));
    let inner = |outer: &Sexp<'_>| {
        let bulk =
            |item: &Sexp<'_>| (item.parts().len(), sort(script, *item) == sort(script, *outer));
        Some(script.at(outer.items().into_iter().max_by_key(bulk)?.node))
    };
    let way = std::iter::successors(commands.max_by_key(|command| command.parts().len()), inner);
    let terms = way
        .filter(|text| text.verb() != "let")
        .filter_map(|text| Some((text.node, sort(script, text)?)));
    let links = of_commonest_sort(terms.collect());
    let bypass = |run: Range<usize>| Edit::put([links[run.start]], &[Piece::Node(links[run.end])]);
    runs_of_chain(links.len().saturating_sub(1)).map(bypass).collect()
}

fn of_commonest_sort(terms: Vec<(Node, &Sort)>) -> Vec<Node> {
    let mut counts = FxHashMap::<&Sort, usize>::default();
    terms.iter().for_each(|&(_, sort)| *counts.entry(sort).or_default() += 1);
    let usual = terms.iter().map(|&(_, sort)| sort).max_by_key(|sort| counts[sort]);
    terms.into_iter().filter(|&(_, sort)| Some(sort) == usual).map(|(node, _)| node).collect()
}

/// The links are names that are bound or defined, each by way of an earlier name of its sort.
fn among_names(script: &Script) -> Vec<Edit> {
    let link = |Binding { name, whole }: Binding<'_>| {
        let is_function = whole.verb() == "define-fun" && whole.item(2)?.item(0).is_some();
        let body = whole.items().pop().filter(|_| !is_function)?;
        let own = sort(script, body)?;
        let operands =
            body.parts().filter(|&part| !part.is_list() && sort(script, part) == Some(own));
        let earlier =
            operands.filter_map(|part| script.binder(part.node)).filter(|&it| !whole.holds(it));
        Some((name.node, earlier.max()?))
    };
    // A binding may hold all the others, and then looking through each would take quadratic time.
    let is_brief = |binding: &Binding<'_>| binding.whole.parts().len() < 1000;
    let (links, uses) = (
        Vec::from_iter(bindings(script).into_iter().filter(is_brief).filter_map(link)),
        uses(script),
    );
    let bypass = |run: Range<usize>| {
        let mut stand_ins = FxHashMap::<Node, Node>::default();
        for &(name, earlier) in &links[run] {
            stand_ins.insert(name, *stand_ins.get(&earlier).unwrap_or(&earlier));
        }
        let places = stand_ins.iter().flat_map(|(name, &stand_in)| {
            let word = Piece::from(script.at(stand_in).word());
            uses.get(name).into_iter().flatten().map(move |&place| (place, vec![word.clone()]))
        });
        Edit::Replace(places.collect())
    };
    runs_of_chain(links.len()).map(bypass).collect()
}
