//! Mutants of real scripts. An edit rewrites the text, so the options, tactics and other theories in it stay.

use kquery::script::{Node, Operator, Piece, Role, Script, Sexp, Shape, Sort, Value};

use super::vocabulary::{Feature, Vocabulary};
use crate::dice::Dice;
use crate::values::{self, Landmark};

/// An edit may take a name out of its scope. So many are tried.
const ATTEMPTS: u32 = 12;

type Edit = (Node, Vec<Piece>);

pub fn mutant(script: &Script, dice: &mut Dice<'_, '_>, vocabulary: &Vocabulary) -> String {
    // What was recorded of the script is not true of its mutant.
    let is_status = |part: Sexp<'_>| part.verb() == "set-info";
    let mut mutant = Script::read(script.rewritten(|part| is_status(part).then(Vec::new)));
    let mut edits_left = dice.pick(&[1, 1, 2, 2, 3, 5]);
    for _ in 0..ATTEMPTS {
        let edit = if dice.percent(75) {
            edit_term(&mutant, dice, vocabulary)
        } else {
            edit_command(&mutant, dice, vocabulary)
        };
        let Some((node, pieces)) = edit.filter(|_| edits_left > 0) else { continue };
        let edited =
            Script::read(mutant.rewritten(|part| (part.node == node).then(|| pieces.clone())));
        if edited.oddities().iter().zip(mutant.oddities()).all(|(&now, before)| now <= before) {
            (mutant, edits_left) = (edited, edits_left - 1);
        }
    }
    mutant.to_string()
}

fn applied(word: &str, operands: &[Piece]) -> Vec<Piece> {
    let operands = operands.iter().flat_map(|operand| [" ".into(), operand.clone()]);
    [format!("({word}").into()].into_iter().chain(operands).chain([")".into()]).collect()
}

/// Every change keeps the sort of the term that it replaces.
fn edit_term(script: &Script, dice: &mut Dice<'_, '_>, vocabulary: &Vocabulary) -> Option<Edit> {
    let sort_of =
        |part: &Sexp<'_>| script.term_at(part.node).map(|term| &script.terms()[term].sort);
    let stating = script
        .commands()
        .iter()
        .filter(|command| matches!(command.role, Role::Assertion | Role::Definition));
    let places = stating.flat_map(|command| script.at(command.node).parts());
    let places = Vec::from_iter(places.filter(|part| {
        part.verb() != "!" && sort_of(part).is_some_and(|sort| *sort != Sort::Unknown)
    }));
    let target = dice.try_pick(&places)?;
    let (sort, itself) = (sort_of(&target)?, Piece::Kept(target.node));
    let mut of_sort = |sort: &Sort| {
        let short =
            places.iter().filter(|part| sort_of(part) == Some(sort) && part.parts().len() < 50);
        dice.try_pick(&Vec::from_iter(short)).map(|part| Piece::from(part.to_string()))
    };
    let other = of_sort(sort)?;
    let cell = if let Sort::Array(parts) = sort {
        of_sort(&parts[0]).zip(of_sort(&parts[1]))
    } else {
        None
    };
    let condition = of_sort(&Sort::Bool);
    let operands = Vec::from_iter(target.items().iter().skip(1).map(|item| Piece::Node(item.node)));
    let mut any_word = |fits: &dyn Fn(Shape) -> bool, count: usize| {
        let mut operators = vocabulary.operators(fits);
        operators.retain(|&operator| {
            operator.is_standard() && (count <= 2 || vocabulary.chains(operator))
        });
        dice.try_pick(&operators).map(Operator::name)
    };
    let written = script.operator_at(target.node).filter(|(_, indices)| indices.is_empty());
    let lookalike = written
        .and_then(|(operator, _)| any_word(&|shape| shape == operator.shape(), operands.len()));
    let joiner = match sort {
        Sort::Bool => any_word(&|shape| matches!(shape, Shape::Connective | Shape::Equality), 2),
        Sort::Bits(_) => any_word(&|shape| matches!(shape, Shape::Binary | Shape::Chain), 2),
        _ => None,
    };
    let pieces = match (dice.within(0..=9), sort) {
        (0..3, _) if let Some(word) = lookalike => applied(word, &operands),
        (3, _) if written.is_some() => {
            applied(target.verb(), &Vec::from_iter(operands.into_iter().rev()))
        }
        (0..5, &Sort::Bits(width)) => {
            let bits = match Value::literal(target) {
                Some(Ok(bits)) => values::related(dice, width, &bits),
                _ => dice.pick(Landmark::ALL).near(dice, width),
            };
            vec![Value::Bits(bits).to_string().into()]
        }
        (0..5, Sort::Bool) => applied("not", &[itself]),
        (0..5, _) if let Some((index, value)) = cell => applied("store", &[itself, index, value]),
        (5 | 6, _) if let Some(word) = joiner => applied(word, &[itself, other]),
        (7, _) => applied("ite", &[condition?, itself, other]),
        _ => vec![other],
    };
    Some((target.node, pieces))
}

/// Drops an assertion, or checks before it, with or without its opposite.
fn edit_command(script: &Script, dice: &mut Dice<'_, '_>, vocabulary: &Vocabulary) -> Option<Edit> {
    let assertions = script.commands().iter().filter(|command| command.role == Role::Assertion);
    let command = script.at(dice.try_pick(&Vec::from_iter(assertions))?.node);
    let before = match dice.within(0..=2) {
        1 if vocabulary.has(Feature::Scopes) => "(check-sat)\n".into(),
        2 if vocabulary.has(Feature::Scopes) => {
            format!(
                "(push 1)\n(assert (not {}))\n(check-sat)\n(pop 1)\n",
                command.item(1).filter(|term| term.verb() != "!")?
            )
        }
        _ => return Some((command.node, Vec::new())),
    };
    Some((command.node, vec![before.into(), Piece::Kept(command.node)]))
}
