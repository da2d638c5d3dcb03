//! What a script is about, in a few words. Findings are named and compared by these.

use std::collections::BTreeSet;

use kquery::script::{Head, Operator, Role, Script, Sexp, Sort};

/// Options that only let a script say what it says.
const FORMALITIES: [&str; 2] = [":produce-models", ":arrays-exp"];
const TACTIC: &str = "tactic=";

/// Its operators and commands, without those that any script needs to say anything, and then its settings.
pub fn features(script: &Script) -> Vec<String> {
    let mut operators = BTreeSet::new();
    for command in script.commands() {
        let text = script.at(command.node);
        if matches!(command.role, Role::Scope | Role::Reset | Role::Foreign | Role::Simplify(_))
            || text.verb() == "check-sat-assuming"
        {
            operators.insert(text.verb().to_owned());
        }
        operators.extend(
            text.parts().filter(|part| part.is_list()).filter_map(|part| operator(script, part)),
        );
    }
    // With no operator left, a `let` that is still there is no mere abbreviation.
    if operators.is_empty() && script.source().contains("(let ") {
        operators.insert("let".into());
    }
    operators.into_iter().chain(settings(script)).collect()
}

fn operator(script: &Script, text: Sexp<'_>) -> Option<String> {
    let term = &script.terms()[script.term_at(text.node)?];
    let compares_arrays =
        term.args.first().is_some_and(|&arg| matches!(script.terms()[arg].sort, Sort::Array(_)));
    Some(match &term.head {
        Head::Operator(Operator::Equal | Operator::Distinct, _) if compares_arrays => {
            "equal arrays".into()
        }
        Head::Operator(Operator::Equal | Operator::Distinct | Operator::Not, _) => return None,
        Head::Operator(operator, _) => operator.name().into(),
        Head::ConstantArray => "constant arrays".into(),
        Head::Symbol(symbol) if !symbol.domain.is_empty() => "functions".into(),
        Head::Foreign(word) if script.binder(*word).is_none() => script.at(*word).brief(),
        _ => return None,
    })
}

/// Each option as `name=value`, and each step of a tactic as `tactic=name`, in order.
pub fn settings(script: &Script) -> BTreeSet<String> {
    script.commands().iter().flat_map(|command| settings_in(script.at(command.node))).collect()
}

/// Whether `feature` is an operator that SMT-LIB 2.6 does not have.
pub fn is_private(feature: &str) -> bool {
    Operator::ALL.iter().any(|operator| operator.name() == feature && !operator.is_standard())
}

pub fn is_setting(feature: &str) -> bool {
    feature.split_once('=').is_some_and(|(name, value)| !name.is_empty() && !value.is_empty())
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

/// `script` as it would be without one of its settings.
pub fn without_setting(script: &Script, setting: &str) -> Script {
    let step = setting.strip_prefix(TACTIC);
    Script::read(script.rewritten(|command| {
        let has_it = settings_in(command).iter().any(|own| own == setting);
        let others = settings_in(command).into_iter().filter(|own| own != setting);
        let others = String::from_iter(
            others.filter_map(|other| Some(format!("{} ", other.strip_prefix(TACTIC)?))),
        );
        has_it.then(|| match step {
            None => Vec::new(),
            Some(_) if others.is_empty() => vec!["(check-sat)".into()],
            Some(_) => vec![format!("(check-sat-using (then {others}smt))").into()],
        })
    }))
}
