//! What the oracles return when something is wrong with a solver's replies to a script.

use std::collections::BTreeSet;
use std::sync::Arc;

use kquery::script::{Head, Model, Operator, Role, Script};

use crate::oracle::{Blame, Kind};

/// A script, and the inputs that show what matters about it.
#[derive(Clone)]
pub struct ScriptCase {
    pub script: Arc<Script>,
    pub model: Model,
}

#[derive(Clone)]
pub struct ScriptFailure {
    pub kind: Kind,
    pub blame: Blame,
    /// The position of the solver whose answer is in question.
    pub suspect: Option<usize>,
    /// How a process died.
    pub signature: String,
    pub case: ScriptCase,
    /// Of the command that fails.
    pub position: usize,
    /// What the suspect was really given.
    pub exhibit: String,
    pub expected: String,
    pub actual: String,
    pub evidence: String,
    /// Who said what.
    pub answers: Vec<(String, String)>,
    /// Whether the machine may be the cause, so that it counts only if it happens again.
    pub may_be_noise: bool,
}

impl ScriptFailure {
    pub fn new(kind: Kind, script: &Arc<Script>, position: usize) -> Self {
        let (signature, exhibit, expected, actual, evidence, answers) = Default::default();
        let case = ScriptCase { script: script.clone(), model: Model::new() };
        let (blame, suspect, may_be_noise) = (Blame::Suspect, None, false);
        Self {
            kind,
            blame,
            suspect,
            signature,
            case,
            position,
            exhibit,
            expected,
            actual,
            evidence,
            answers,
            may_be_noise,
        }
    }

    /// Whether `other` is this failure again. On a smaller case, the evidence may come to name a culprit.
    pub fn recurs_as(&self, other: &Self) -> bool {
        (self.kind, self.suspect, &self.signature) == (other.kind, other.suspect, &other.signature)
            && (self.kind != Kind::Verdict
                || self.expected == other.expected
                || self.blame == Blame::Nobody)
            && (self.blame == other.blame || self.blame == Blame::Nobody)
    }

    /// The options, tactics and operators that a minimal script is about, without those that any needs to say anything.
    pub fn features(&self) -> Vec<String> {
        let (script, mut settings, mut operators) =
            (&self.case.script, Vec::new(), BTreeSet::new());
        for command in script.commands() {
            let text = script.at(command.node);
            match (&command.role, text.verb(), &text.items()[..]) {
                (_, "set-option", [_, name, value]) if name.word() != ":produce-models" => {
                    settings.push(format!("{}={value}", name.word().trim_start_matches(':')));
                }
                (_, "check-sat-using", [_, tactic, ..]) => settings.push(tactic.brief()),
                (Role::Scope | Role::Reset | Role::Foreign | Role::Simplify(_), verb, _)
                | (_, verb @ "check-sat-assuming", _) => {
                    operators.insert(verb.to_owned());
                }
                _ => {}
            }
            operators.extend(text.parts().filter(|part| part.is_list()).filter_map(|part| {
                let term = &script.terms()[script.term_at(part.node)?];
                let compares_arrays = term.args.first().is_some_and(|&arg| {
                    matches!(script.terms()[arg].sort, kquery::script::Sort::Array(_))
                });
                Some(match &term.head {
                    Head::Operator(Operator::Equal | Operator::Distinct, _) if compares_arrays => {
                        "equal arrays".into()
                    }
                    Head::Operator(Operator::Equal | Operator::Distinct | Operator::Not, _) => {
                        return None;
                    }
                    Head::Operator(operator, _) => operator.name().into(),
                    Head::ConstantArray => "constant arrays".into(),
                    Head::Symbol(symbol) if !symbol.domain.is_empty() => "functions".into(),
                    Head::Foreign(word) if script.binder(*word).is_none() => {
                        script.at(*word).brief()
                    }
                    _ => return None,
                })
            }));
        }
        operators.into_iter().chain(settings).collect()
    }
}
