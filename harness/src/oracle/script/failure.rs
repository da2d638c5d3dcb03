//! What the oracles return when something is wrong with a solver's replies to a script.

use std::collections::BTreeSet;
use std::sync::Arc;

use kquery::script::{Head, Model, Operator, Role, Script, Sort};

use crate::oracle::symptom::{Story, Symptom};

/// A script, and the inputs that show what matters about it.
#[derive(Clone)]
pub struct ScriptCase {
    pub script: Arc<Script>,
    pub model: Model,
}

#[derive(Clone)]
pub struct ScriptFailure {
    pub symptom: Symptom,
    pub story: Story,
    pub case: ScriptCase,
    /// Of the command that fails.
    pub position: usize,
    /// What the suspect was really given.
    pub exhibit: String,
}

impl ScriptFailure {
    pub fn new(
        script: &Arc<Script>,
        position: usize,
        model: Option<&Model>,
        (symptom, story): (Symptom, Story),
    ) -> Self {
        let case = ScriptCase { script: script.clone(), model: model.cloned().unwrap_or_default() };
        Self { symptom, story, case, position, exhibit: script.source().into() }
    }

    /// Makes it a failure of the solver at `suspect`, which was given `exhibit`.
    pub(super) fn of(mut self, suspect: Option<usize>, exhibit: &str) -> Self {
        (self.symptom.suspect, self.exhibit) = (suspect, exhibit.into());
        self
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
                let compares_arrays = term
                    .args
                    .first()
                    .is_some_and(|&arg| matches!(script.terms()[arg].sort, Sort::Array(_)));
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
        // With no operator left, a `let` that is still there is no mere abbreviation.
        if operators.is_empty() && script.source().contains("(let ") {
            operators.insert("let".into());
        }
        operators.into_iter().chain(settings).collect()
    }
}
