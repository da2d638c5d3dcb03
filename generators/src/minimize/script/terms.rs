//! Edits that put a smaller term in a term's place. Where it can, an edit keeps the values that show the fault.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use kquery::script::{
    Evaluation, Float, Head, Node, Operator, Piece, Role, Rounding, Script, Sexp, Sort, Term,
    TermId, Value,
};
use num_bigint::BigUint;
use rustc_hash::FxHashMap;

use super::edits::{Edit, evaluate};
use super::prune::uses;
use super::size::{commands, parts, words};
use crate::minimize::search::partitions;
use crate::scripts::ScriptCase;

/// Up to this many words, every single edit is worth a test.
pub const SMALL: usize = 150;
/// So many constants of a sort are tried in a term's place.
const STAND_INS: usize = 2;

/// A place where a term is written.
#[derive(Clone, Copy)]
struct Place<'a> {
    text: Sexp<'a>,
    term: TermId,
    sort: &'a Sort,
    /// Whether it comes to a literal, if only by way of a name.
    is_value: bool,
}

fn place<'a>(script: &'a Script, text: Sexp<'a>) -> Option<Place<'a>> {
    let term = script.term_at(text.node)?;
    let Term { head, sort, .. } = &script.terms()[term];
    Some(Place { text, term, sort, is_value: matches!(head, Head::Literal(_)) })
}

fn places(script: &Script) -> impl Iterator<Item = Place<'_>> {
    parts(script).filter_map(|part| place(script, part))
}

impl<'a> Place<'a> {
    fn is_compound(self) -> bool {
        self.text.is_list() && !self.is_literal()
    }

    fn is_literal(self) -> bool {
        let is_float = || self.is_value && ["fp", "_"].contains(&self.text.verb());
        Value::literal(self.text).is_some()
            || self.text.word().starts_with(|c: char| c.is_ascii_digit())
            || Rounding::from_name(self.text.word()).is_some()
            || is_float()
    }

    fn operands(self, script: &'a Script) -> Vec<Self> {
        let mut items =
            if self.is_compound() { self.text.items().split_off(1) } else { Vec::new() };
        if let ("match", &[_, cases]) = (self.text.verb(), &items[..]) {
            items.extend(cases.items().iter().filter_map(|case| case.item(1)));
        }
        items.into_iter().filter_map(|item| place(script, item)).collect()
    }

    /// Whether it can stand where `other` does, as far as we know.
    fn fits(self, other: Self) -> bool {
        self.sort == other.sort || [self.sort, other.sort].contains(&&Sort::Unknown)
    }

    /// Its value on the case's input, if that is short.
    fn literal(self, evaluation: &Evaluation) -> Option<String> {
        match evaluation.value(self.term) {
            Some(value) if value.plain_sort().is_some() => Some(value.to_string()),
            Some(value @ Value::Data(_)) => Some(value.to_string()),
            _ => constants(self.sort).into_iter().next(),
        }
    }
}

/// The plainest constants of a sort.
fn constants(sort: &Sort) -> Vec<String> {
    let first =
        |count| (0..count).filter_map(|number| Some(Value::numbered(sort, number)?.to_string()));
    match sort {
        Sort::Bool | Sort::Bits(_) | Sort::Int | Sort::Real | Sort::Data(_) => first(2).collect(),
        Sort::Rounding => first(1).collect(),
        Sort::Float(format) => {
            let one =
                ((BigUint::from(1u8) << (format.exponent - 1)) - 1u8) << (format.precision - 1);
            first(1).chain([Float::new(*format, false, one).to_string()]).collect()
        }
        Sort::Foreign(name) if &**name == "String" => vec!["\"\"".into()],
        Sort::Unknown => vec!["0".into()],
        Sort::Array(_) | Sort::Declared(_) | Sort::Foreign(_) => Vec::new(),
    }
}

/// By term: all the places where it is written out.
fn occurrences(script: &Script) -> BTreeMap<TermId, Vec<Place<'_>>> {
    let mut all = BTreeMap::<TermId, Vec<Place<'_>>>::new();
    places(script).for_each(|place| all.entry(place.term).or_default().push(place));
    all
}

fn nodes<'a>(places: &'a [Place<'a>]) -> impl Iterator<Item = Node> {
    places.iter().map(|place| place.text.node)
}

/// Stretches of terms at once, where one by one would take too long.
pub fn replace_runs(case: &ScriptCase) -> Vec<Edit> {
    let script = &case.script;
    let compounds = Vec::from_iter(
        places(script).filter(|place| place.is_compound() && place.text.verb() != "let"),
    );
    let evaluation = evaluate(case, compounds.iter().map(|place| place.term));
    let runs = partitions(compounds.len())
        .skip(1)
        .take(if words(script) > 2 * SMALL { 4 } else { 0 })
        .flatten();
    let edits = runs.flat_map(|run| {
        // A term that reaches back before the run holds other runs too.
        let start = compounds[run.start].text.span().start;
        let mut outermost = Vec::<Place<'_>>::new();
        for &place in compounds[run].iter().rev().filter(|place| place.text.span().start >= start) {
            outermost.extend(
                outermost
                    .last()
                    .is_none_or(|outer| !outer.text.holds(place.text.node))
                    .then_some(place),
            );
        }
        outermost.reverse();
        let values = outermost
            .iter()
            .filter_map(|place| Some((place.text.node, vec![place.literal(&evaluation)?.into()])));
        let values = Edit::Replace(values.collect());
        outermost.retain(|place| *place.sort != Sort::Unknown);
        [values, Edit::Variables(nodes(&outermost).collect())]
    });
    edits.collect()
}

/// The largest terms first, so that much goes at once. A term that is written several times changes in all its places.
pub fn replace_terms(case: &ScriptCase) -> Vec<Edit> {
    let (script, is_small) = (&*case.script, words(&case.script) <= SMALL);
    let mut groups = Vec::from_iter(occurrences(script).into_values());
    let evaluation = evaluate(case, groups.iter().map(|group| group[0].term));
    let mut variables = FxHashMap::<&Sort, Vec<Place<'_>>>::default();
    for group in &groups {
        let name = group.iter().find(|place| {
            !place.text.is_list() && matches!(script.terms()[place.term].head, Head::Symbol(_))
        });
        variables.entry(group[0].sort).or_default().extend(name);
    }
    groups.iter_mut().for_each(|group| group.retain(|place| place.is_compound()));
    groups.retain(|group| !group.is_empty());
    groups.sort_by_key(|group| Reverse(group[0].text.parts().len()));

    let mut edits = Vec::new();
    for group in &groups {
        let (first, operands) = (group[0], group[0].operands(script));
        // `(let ... x)`, `(! x ...)` and `x` are one term, and only the outermost is replaced.
        let twins = Vec::from_iter(
            group
                .iter()
                .copied()
                .filter(|other| other.text.parts().len() == first.text.parts().len()),
        );
        let value = first.literal(&evaluation);
        edits.extend(value.iter().map(|value| Edit::put(nodes(group), &[value.into()])));
        for scope in if twins.len() > 1 && is_small {
            [&twins[..]].into_iter().chain(twins.chunks(1)).collect()
        } else {
            vec![&twins[..]]
        } {
            edits.extend(hoists(script, scope));
        }
        edits.extend(
            (*first.sort != Sort::Unknown).then(|| Edit::Variables(nodes(group).collect())),
        );
        let is_open_ended =
            script.operator_at(first.text.node).is_none_or(|(operator, _)| operator.is_variadic());
        if is_open_ended && operands.len() > 2 {
            edits.extend(
                partitions(operands.len())
                    .skip(1)
                    .flatten()
                    .filter(|run| run.len() + 2 <= operands.len())
                    .map(|run| Edit::drop(nodes(&operands[run]))),
            );
        }
        if is_small {
            let others = constants(first.sort)
                .into_iter()
                .filter(|constant| Some(constant) != value.as_ref());
            let names = variables
                .get(first.sort)
                .into_iter()
                .flatten()
                .take(STAND_INS)
                .map(|name| name.text.to_string());
            edits.extend(
                others.take(1).chain(names).map(|text| Edit::put(nodes(group), &[text.into()])),
            );
            edits.extend(peelings(script, first, &evaluation));
        }
    }
    edits.extend(group_wrappers(script));
    edits
}

/// Drops each `!`, whose attributes may be what matters.
fn group_wrappers(script: &Script) -> impl Iterator<Item = Edit> {
    let annotated = places(script).filter(|place| place.text.verb() == "!");
    annotated.filter_map(|place| {
        Some(Edit::put([place.text.node], &[Piece::Node(place.text.item(1)?.node)]))
    })
}

/// Puts in each of these places, which hold the same term, the nearest terms below it that have its sort.
fn hoists(script: &Script, twins: &[Place<'_>]) -> Vec<Edit> {
    const MOST: usize = 8;
    let (outer, mut found) = (twins[0], Vec::new());
    let mut level = outer.operands(script);
    for _ in 0..3 {
        let (fitting, others): (Vec<Place<'_>>, _) =
            level.into_iter().partition(|inner| inner.fits(outer));
        found.extend(fitting);
        level = others.into_iter().flat_map(|inner| inner.operands(script)).collect();
    }
    let children = found.clone();
    found.extend(
        children.iter().flat_map(|inner| inner.operands(script)).filter(|inner| inner.fits(outer)),
    );
    let is_negated = |inner: &Place<'_>| {
        *inner.sort == Sort::Bool && inner.is_compound() && outer.text.verb() != "not"
    };
    let put = |pieces: Vec<Piece>| Edit::put(nodes(twins), &pieces);
    let plain = found.iter().take(MOST).map(|inner| put(vec![Piece::Node(inner.text.node)]));
    let negated = children.iter().take(MOST).filter(|inner| is_negated(inner));
    plain
        .chain(
            negated
                .map(|inner| put(vec!["(not ".into(), Piece::Node(inner.text.node), ")".into()])),
        )
        .collect()
}

/// Makes a relation one between operands of its sides, which may have another sort.
fn peelings(script: &Script, relation: Place<'_>, evaluation: &Evaluation) -> Vec<Edit> {
    let (&[left, right], Sort::Bool) = (&relation.operands(script)[..], relation.sort) else {
        return Vec::new();
    };
    let both = left
        .operands(script)
        .into_iter()
        .zip(right.operands(script))
        .filter(|(x, y)| x.fits(*y) && x.term != y.term);
    let both = both.map(|(x, y)| {
        Edit::Replace(vec![
            (left.text.node, vec![Piece::Node(x.text.node)]),
            (right.text.node, vec![Piece::Node(y.text.node)]),
        ])
    });
    let sides =
        [(left, right), (right, left)].into_iter().filter(|(_, other)| !other.is_compound());
    let one = sides.flat_map(|(side, other)| {
        let inner = side.operands(script).into_iter().filter(|inner| inner.is_compound());
        inner.filter_map(move |inner| {
            let value = inner.literal(evaluation)?;
            Some(Edit::Replace(vec![
                (side.text.node, vec![Piece::Node(inner.text.node)]),
                (other.text.node, vec![value.into()]),
            ]))
        })
    });
    both.chain(one).collect()
}

/// Gets rid of declared constants: by an equation that defines one, by its value, or by another.
pub fn replace_symbols(case: &ScriptCase) -> Vec<Edit> {
    let (script, uses) = (&*case.script, uses(&case.script));
    let mut edits = Vec::new();
    for assertion in commands(script, |role| *role == Role::Assertion) {
        let equation = assertion
            .item(1)
            .filter(|term| matches!(script.operator_at(term.node), Some((Operator::Equal, _))));
        let [_, left, right] = equation.map(Sexp::items).unwrap_or_default()[..] else { continue };
        for (name, value) in [(left, right), (right, left)] {
            let Some(uses) = script.binder(name.node).and_then(|binder| uses.get(&binder)) else {
                continue;
            };
            if uses.iter().all(|&node| !value.holds(node)) {
                let substitution = uses.iter().map(|&node| (node, vec![Piece::Node(value.node)]));
                edits.push(Edit::Replace(
                    substitution.chain([(assertion.node, Vec::new())]).collect(),
                ));
            }
        }
    }

    let groups = occurrences(script)
        .into_values()
        .filter(|group| !group[0].text.is_list() && script.binder(group[0].text.node).is_some());
    let groups = Vec::from_iter(groups.filter(|group| {
        matches!(script.terms()[group[0].term].head, Head::Symbol(_) | Head::Parameter(_))
    }));
    let evaluation = evaluate(case, groups.iter().map(|group| group[0].term));
    let values = |groups: &[Vec<Place<'_>>]| {
        let places = groups.iter().flatten();
        Edit::Replace(
            places
                .filter_map(|place| {
                    Some((place.text.node, vec![place.literal(&evaluation)?.into()]))
                })
                .collect(),
        )
    };
    edits.extend(partitions(groups.len()).flatten().map(|run| values(&groups[run])));
    if words(script) > SMALL {
        return edits;
    }
    for (position, group) in groups.iter().enumerate() {
        let others = groups
            .iter()
            .enumerate()
            .filter(|(other, places)| *other < position && places[0].sort == group[0].sort);
        let names = others.map(|(_, places)| places[0].text.to_string());
        // An unsatisfiable script has no values, and its own literals are the best guess.
        let is_guess = |place: &Place<'_>| {
            !place.sort.is_basic() && place.fits(group[0]) && place.is_literal()
        };
        let guesses = places(script).filter(is_guess).map(|place| place.text.to_string());
        edits.extend(
            names
                .chain(constants(group[0].sort))
                .chain(guesses)
                .map(|text| Edit::put(nodes(group), &[text.into()])),
        );
    }
    edits
}

pub fn shrink_literals(script: &Script) -> Vec<Edit> {
    let mut groups = BTreeMap::<String, Vec<Place<'_>>>::new();
    places(script)
        .filter(|place| place.is_literal())
        .for_each(|place| groups.entry(place.text.to_string()).or_default().push(place));
    let edits = groups.values().flat_map(|group| {
        constants(group[0].sort).into_iter().map(|text| Edit::put(nodes(group), &[text.into()]))
    });
    edits.collect()
}
