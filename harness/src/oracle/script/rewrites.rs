//! A reply to `simplify` must have the term's value, wherever the assertions so far hold.

use std::sync::Arc;

use kqfuzz_generators::scripts::has_foreign_term;
use kqfuzz_judge::symptom::{Blame, Kind, Story, Symptom};
use kqfuzz_judge::trial::Conditions;
use kquery::script::{Caveat, Model, Role, Script, Symbol};

use super::failure::ScriptFailure;
use super::helpers::find_model;
use super::opinion::Opinion;

/// Judges the reply to the command at `position`. The error is why that cannot be done.
pub fn judge(
    script: &Arc<Script>,
    position: usize,
    opinion: &Opinion<'_>,
    conditions: Conditions,
) -> Result<Option<ScriptFailure>, &'static str> {
    let (Role::Simplify(term), Some((reply, moment))) =
        (&script.commands()[position].role, opinion.transcript.replies.get(&position))
    else {
        return Ok(None);
    };
    // What follows the term are options for this one command.
    if script.at(script.commands()[position].node).items()[2..]
        .iter()
        .any(|word| Caveat::of_parameter(word.word()).is_some())
    {
        return Err("an option changes its meaning");
    }
    let term = script.at(*term);
    let state = script.commands()[..position]
        .iter()
        .filter(|command| !matches!(command.role, Role::Check(_) | Role::Faulty));
    let state = script.lines(state);
    let difference =
        Script::read(format!("{state}(assert (distinct {term} {reply}))\n(check-sat)"));
    match difference.checks() {
        [check] if opinion.caveat(check).is_some() => return Err("an option changes its meaning"),
        [_] if !has_foreign_term(&difference, 0) => {}
        _ => return Err("it has a term that the evaluator does not know"),
    }
    let model = find_model(&difference, 0, &Model::new(), conditions);
    if model.iter().flat_map(Model::keys).any(|(name, _)| Symbol::open_result(name).is_some()) {
        return Err("it rests on results that the standard leaves open");
    }
    Ok(model.map(|model| {
        let story = Story::new(
            format!("a term with the value of {}", term.brief()),
            format!("it simplifies that to {reply}"),
            "On the inputs below, the evaluator finds that the two differ.",
        );
        let failure = ScriptFailure::new(
            script,
            position,
            Some(&model),
            (Symptom::new(Kind::Pinned, Blame::Suspect), story),
        );
        failure.of(opinion, *moment)
    }))
}
