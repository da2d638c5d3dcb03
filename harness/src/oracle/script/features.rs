//! What a script is about, in a few words. Findings are named and compared by these.

use std::collections::BTreeSet;

use kqfuzz_judge::feature::{Feature, TACTIC, only_allows};
use kquery::script::{Builtin, FloatOperator, Head, Operator, Role, Script, Sexp, Sort, TermId};

use crate::solver::set_option;

/// Options that only let a script say what it says.
const FORMALITIES: [&str; 3] = [":produce-models", ":arrays-exp", ":fp-exp"];

/// Its operators and commands, without those that any script needs to say anything, and then its settings.
pub fn features(script: &Script) -> Vec<Feature> {
    let mut features = Vec::new();
    for command in script.commands() {
        let text = script.at(command.node);
        if matches!(command.role, Role::Scope | Role::Reset | Role::Foreign | Role::Simplify(_))
            || text.verb() == "check-sat-assuming"
        {
            features.push(Feature::Word(text.verb().into()));
        }
        features.extend(text.parts().filter_map(|part| feature_at(script, part)));
    }
    // With no operator left, a `let` that is still there is no mere abbreviation.
    if features.is_empty() && script.source().contains("(let ") {
        features.push(Feature::Word("let".into()));
    }
    features.sort_by_cached_key(Feature::to_string);
    features.dedup();
    features.into_iter().chain(settings(script).into_iter().map(Feature::Setting)).collect()
}

/// That of the term which `text` is, if it is an application.
pub fn feature_at(script: &Script, text: Sexp<'_>) -> Option<Feature> {
    let term = &script.terms()[script.term_at(text.node).filter(|_| text.is_list())?];
    let compares_arrays =
        term.args.first().is_some_and(|&arg| matches!(script.terms()[arg].sort, Sort::Array(_)));
    Some(match &term.head {
        Head::Operator(Operator::Equal | Operator::Distinct, _) if compares_arrays => {
            Feature::EqualArrays
        }
        Head::Operator(Operator::Equal | Operator::Distinct | Operator::Not, _) => return None,
        _ if ["match", "forall", "exists", "lambda"].contains(&text.verb())
            && script.binder(text.item(0)?.node).is_none() =>
        {
            Feature::Word(text.verb().into())
        }
        // It writes a number down.
        Head::Builtin(Builtin::Number(..))
            if term.args.iter().all(|&arg| is_numeral(script, arg))
                && ["-", "/"].contains(&text.verb()) =>
        {
            return None;
        }
        // Taking bits for a float is what `fp` does.
        Head::Builtin(Builtin::Float(FloatOperator::ToFloat, _)) if term.args.len() == 1 => script
            .builtin_at(text.node)
            .map(|_| Feature::Word(FloatOperator::Assemble.name().into()))?,
        Head::Builtin(_) => Feature::Word(script.builtin_at(text.node)?.name().into()),
        // A `let`, or a call of a defined function, has the operator of its body, which is written elsewhere.
        Head::Operator(..) => {
            let (operator, _) = script.operator_at(text.node)?;
            let written = operator.spellings().iter().find(|&&spelling| spelling == text.verb());
            Feature::Operator(operator, written.unwrap_or(&operator.name()))
        }
        Head::ConstantArray => Feature::ConstantArrays,
        Head::Symbol(symbol) if !symbol.domain.is_empty() => Feature::Functions,
        Head::Foreign(word)
            if script.binder(*word).is_none()
                && text.holds(*word)
                && !script.at(*word).is_list() =>
        {
            Feature::Word(script.at(*word).brief())
        }
        _ => return None,
    })
}

fn is_numeral(script: &Script, id: TermId) -> bool {
    let term = &script.terms()[id];
    let is_literal = |arg: &TermId| matches!(script.terms()[*arg].head, Head::Literal(_));
    is_literal(&id)
        || matches!(term.head, Head::Builtin(Builtin::Number(..)))
            && term.args.iter().all(is_literal)
}

/// Whether it has a setting that does more than allow something.
pub fn is_tuned(script: &Script) -> bool {
    settings(script).iter().any(|setting| !only_allows(setting))
}

/// Each option as `name=value`, and each step of a tactic as `tactic=name`, in order.
pub fn settings(script: &Script) -> BTreeSet<String> {
    script.commands().iter().flat_map(|command| settings_in(script.at(command.node))).collect()
}

fn settings_in(command: Sexp<'_>) -> Vec<String> {
    match (command.verb(), &command.items()[..]) {
        ("set-option", [_, name, value]) if !FORMALITIES.contains(&name.word()) => {
            vec![format!("{}={value}", name.word().trim_start_matches(':'))]
        }
        ("check-sat-using", &[_, tactic, ..]) => {
            let mut steps =
                if tactic.verb() == "then" { tactic.items().split_off(1) } else { vec![tactic] };
            let count = steps.len();
            steps.pop_if(|last| count > 1 && last.word() == "smt");
            steps.iter().map(|step| format!("{TACTIC}{}", step.brief())).collect()
        }
        _ => Vec::new(),
    }
}

/// The text of `script` with just these settings. Those that it lacks come first.
pub fn with_settings(script: &Script, wanted: &[String]) -> String {
    let present = settings(script);
    let added = wanted
        .iter()
        .filter(|&setting| !present.contains(setting))
        .map(|setting| set_option(setting));
    let rest = script.rewritten(|command| {
        let (kept, dropped): (Vec<_>, Vec<_>) =
            settings_in(command).into_iter().partition(|own| wanted.contains(own));
        let steps = String::from_iter(
            kept.iter().filter_map(|step| Some(format!("{} ", step.strip_prefix(TACTIC)?))),
        );
        (!dropped.is_empty()).then(|| match command.verb() {
            "set-option" => Vec::new(),
            _ if steps.is_empty() => vec!["(check-sat)".into()],
            _ => vec![format!("(check-sat-using (then {steps}smt))").into()],
        })
    });
    String::from_iter(added) + &rest
}
