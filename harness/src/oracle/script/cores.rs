//! The cores oracle: an unsat core, or a set of failed assumptions, must be unsatisfiable itself.

use std::sync::Arc;

use kqfuzz_generators::scripts::has_foreign_term;
use kqfuzz_judge::symptom::{Blame, Kind, Story, Symptom};
use kqfuzz_judge::trial::Conditions;
use kquery::Verdict;
use kquery::script::{Assertion, Model, Role, Script, Sexp, Syntax};

use super::failure::ScriptFailure;
use super::helpers::find_model;
use super::opinion::Opinion;

/// The check whose `unsat` the command at `position` asks the reasons for, if it does.
pub fn subject(script: &Script, position: usize, opinion: &Opinion<'_>) -> Option<usize> {
    let command = &script.commands()[position];
    let asks =
        ["get-unsat-core", "get-unsat-assumptions"].contains(&script.at(command.node).verb());
    command.about.filter(|&check| asks && opinion.verdict(script, check) == Some(Verdict::Valid))
}

/// Judges the reply to the command at `position`, which is about `check`. The error is why that cannot be done.
pub fn judge(
    script: &Arc<Script>,
    (position, check): (usize, usize),
    opinion: &Opinion<'_>,
    hint: &Model,
    conditions: Conditions,
) -> Result<Option<ScriptFailure>, &'static str> {
    let (reply, moment) = &opinion.transcript.replies[&position];
    let is_core = script.at(script.commands()[position].node).verb() == "get-unsat-core";
    let (listed, assertions) = (Syntax::read(reply), script.assertions(&script.checks()[check]));
    let listed = Vec::from_iter(
        listed
            .first()
            .filter(|list| list.is_list())
            .ok_or("it is no list")?
            .items()
            .into_iter()
            .map(spelling),
    );
    let command = script.at(script.commands()[script.checks()[check].command].node);
    let label = |assertion: &Assertion| match script.at(assertion.node) {
        assumption if command.holds(assumption.node) => Some(spelling(assumption)),
        assertion => name_of(assertion),
    };
    if !listed
        .iter()
        .all(|item| assertions.iter().any(|assertion| label(assertion).as_ref() == Some(item)))
    {
        return Err("it lists what the check does not name");
    }
    // A core need not list assumptions, and failed assumptions need not list assertions.
    let is_left_out = |assertion: &&Assertion| {
        command.holds(assertion.node) != is_core
            && label(assertion).is_some_and(|label| !listed.contains(&label))
    };
    let left_out =
        Vec::from_iter(assertions.iter().filter(is_left_out).map(|assertion| assertion.node));
    if left_out.is_empty() {
        return Ok(None);
    }
    let is_question = |part: Sexp<'_>| {
        script
            .commands()
            .iter()
            .any(|command| command.node == part.node && command.role == Role::Question)
    };
    let rest = Script::read(script.rewritten(|part| match left_out.contains(&part.node) {
        true => Some(vec!["true".into()]),
        false => (part.verb().starts_with("get-") && is_question(part)).then(Vec::new),
    }));
    if rest.faults().len() > script.faults().len()
        || script.checks()[check].foreign_command.is_some()
        || has_foreign_term(&rest, check)
    {
        return Err("it has a term that the evaluator does not know");
    }
    Ok(find_model(&rest, check, hint, conditions).map(|model| {
        let (expected, others) = match is_core {
            true => {
                ("an unsatisfiable core", "the assumptions and the assertions that have no name")
            }
            false => ("failed assumptions that contradict the assertions", "every assertion"),
        };
        let evidence =
            format!("On the inputs below, the evaluator finds all of those true, and {others}.");
        let story = Story::new(expected, format!("it lists ({})", listed.join(" ")), evidence);
        let failure = ScriptFailure::new(
            script,
            position,
            Some(&model),
            (Symptom::new(Kind::Core, Blame::Suspect), story),
        );
        failure.of(opinion, *moment)
    }))
}

/// Bars make no other symbol of a name.
fn spelling(text: Sexp<'_>) -> String {
    text.to_string().replace('|', "")
}

fn name_of(assertion: Sexp<'_>) -> Option<String> {
    let items = (assertion.verb() == "!").then(|| assertion.items())?;
    items.windows(2).find(|pair| pair[0].word() == ":named").map(|pair| spelling(pair[1]))
}
