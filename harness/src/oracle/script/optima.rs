//! An optimum is wrong if the solver's model does not reach it, or if a model that the evaluator confirms beats it.

use std::sync::Arc;

use kqfuzz_generators::scripts::has_foreign_term;
use kqfuzz_judge::symptom::{Blame, Kind, Story, Symptom};
use kqfuzz_judge::trial::Conditions;
use kquery::Bv;
use kquery::script::{Interpretation, Model, Objective, Role, Script, Sort, Syntax, Value};

use super::failure::ScriptFailure;
use super::helpers::find_model;
use super::models::interpretation;
use super::opinion::Opinion;
use crate::solver::Wording;

/// Whether the solver has said `sat` to `check`, and has taken objectives for it.
pub fn is_claimed(script: &Script, check: usize, opinion: &Opinion<'_>) -> bool {
    let (objectives, transcript) = (&script.checks()[check].objectives, &opinion.transcript);
    !objectives.is_empty()
        && opinion.verdict(script, check).is_some()
        && transcript
            .checks
            .get(&check)
            .is_some_and(|said| said.is_sat() && said.wording < Wording::Plain)
        && objectives.iter().all(|objective| !transcript.refusals.contains_key(&objective.command))
}

/// Each objective is judged where those before it have their optima. The error is why one cannot be.
pub fn judge(
    script: &Arc<Script>,
    check: usize,
    opinion: &Opinion<'_>,
    conditions: Conditions,
) -> Result<Option<ScriptFailure>, &'static str> {
    let (own, transcript) = (&script.checks()[check], &opinion.transcript);
    let request =
        script.requests(check).find(|(_, it)| script.at(it.node).verb() == "get-objectives");
    let reply = request.and_then(|(position, _)| transcript.replies.get(&position));
    let moment = transcript.checks[&check].moment;
    let failure = |story, model: &Model| {
        let charge = (Symptom::new(Kind::Model, Blame::Suspect), story);
        let failure = ScriptFailure::new(script, own.command, Some(model), charge);
        Ok(Some(failure.of(opinion, reply.map_or(moment, |reply| reply.1.max(moment)))))
    };
    let model = interpretation(script, check, transcript);
    let evaluation =
        script.terms().evaluate(own.objectives.iter().map(|one| one.term), |symbol, operands| {
            model.as_ref()?.value(symbol, operands)
        });
    let mut settled = String::new();
    for (number, objective) in own.objectives.iter().enumerate() {
        let (text, sort) = (script.at(objective.node), &script.terms()[objective.term].sort);
        let reached = evaluation.value(objective.term);
        let optimum = match reply {
            Some((reply, _)) => stated(reply, number, sort).ok_or("it is no number")?,
            // Without a bound, any model would do.
            None => reached
                .filter(|_| sort.width().is_some())
                .ok_or("the solver does not state it")?
                .clone(),
        };
        let extreme = if objective.is_least { "least" } else { "greatest" };
        let actual = format!("it gives {optimum} as the {extreme} value of {}", text.brief());
        if let Some(reached) = reached.filter(|&reached| *reached != optimum) {
            let evidence =
                format!("On the solver's own model, the evaluator finds that it is {reached}.");
            return failure(
                Story::new("a model that reaches the optimum", actual, evidence),
                &evaluation.model,
            );
        }
        let better = format!("{settled}(assert ({} {text} {optimum}))\n", beats(objective, sort));
        if let Some(model) = model_with(script, check, &better, conditions)? {
            let evidence = "On the inputs below, the evaluator finds every assertion true, and a better value.";
            return failure(Story::new(format!("the {extreme} value"), actual, evidence), &model);
        }
        settled += &format!("(assert (= {text} {optimum}))\n");
    }
    Ok(None)
}

/// The optimum at this position of `(objectives (term value) ...)`. Z3 writes that of a bit-vector in decimal.
fn stated(reply: &str, position: usize, sort: &Sort) -> Option<Value> {
    let text = Syntax::read(reply).first()?.item(position + 1)?.items().pop()?.to_string();
    match (Interpretation::read_value(&text, &Sort::Int), sort) {
        (Some(Value::Int(number)), Sort::Bits(width)) => Some(Value::Bits(Bv::new(*width, number))),
        _ => Interpretation::read_value(&text, sort),
    }
}

fn beats(objective: &Objective, sort: &Sort) -> &'static str {
    let relations = if sort.width().is_some() { ["bvugt", "bvult"] } else { [">", "<"] };
    relations[usize::from(objective.is_least)]
}

/// A model of `check` that satisfies `more` assertions too.
fn model_with(
    script: &Script,
    check: usize,
    more: &str,
    conditions: Conditions,
) -> Result<Option<Model>, &'static str> {
    let own = &script.checks()[check];
    let state = script.commands()[own.section..own.command].iter().filter(|command| {
        command.role.declares()
            || matches!(command.role, Role::Assertion | Role::Scope | Role::Setting | Role::Foreign)
    });
    let harder = Script::read(format!(
        "{}{more}{}",
        script.lines(state),
        script.at(script.commands()[own.command].node)
    ));
    match harder.checks() {
        [only] if only.foreign_command.is_none() && !has_foreign_term(&harder, 0) => {
            Ok(find_model(&harder, 0, &Model::new(), conditions))
        }
        _ => Err("it has a term that the evaluator does not know"),
    }
}
