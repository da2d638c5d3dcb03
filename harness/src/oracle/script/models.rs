//! The model oracle for scripts: a solver's model must satisfy the check, and its values must follow from it.

use std::collections::BTreeSet;

use kquery::script::{
    Evaluation, Interpretation, Model, Node, Role, Script, Syntax, TermId, Value, spelt,
};

use super::witness::conditions;
use crate::solver::{Moment, Transcript, value_texts};

pub enum Assessment {
    Satisfies(Model),
    /// With the reason.
    Fails(Model, String),
    /// Why the evaluator cannot tell.
    Open(String),
}

/// A reply to `get-value` that the solver's own model contradicts.
pub struct WrongValue {
    pub expected: String,
    pub actual: String,
    pub moment: Moment,
}

/// Of the model that came with the answer to `check`. `None` unless that is `sat`.
pub fn assess(script: &Script, check: usize, transcript: &Transcript) -> Option<Assessment> {
    let response = transcript.checks.get(&check).filter(|response| response.is_sat())?;
    let Some(text) = &response.model else { return Some(Assessment::Open("it gave none".into())) };
    let Some(interpretation) = Interpretation::read(text) else {
        return Some(Assessment::Open("it is in a form that kqfuzz cannot read".into()));
    };
    let foreign_command = script.checks()[check].foreign_command.map(|node| script.at(node).verb());
    let mut left_out = BTreeSet::new();
    let evaluation = script.terms().evaluate(conditions(script, check), |symbol, operands| {
        // Any value must do for a symbol that is left out, unless some command has hidden it.
        if interpretation.mentions(symbol) || foreign_command.is_some() {
            return interpretation.value(symbol, operands);
        }
        left_out.insert(spelt(&symbol.name));
        Value::numbered(&symbol.range, 0)
    });
    let assertions = script.assertions(&script.checks()[check]);
    let with_truth =
        |truth| assertions.iter().find(|assertion| evaluation.truth(assertion.term) == truth);
    Some(match (with_truth(Some(false)), with_truth(None), foreign_command) {
        (Some(broken), ..) => {
            let mut reason = format!("{} is false", script.at(broken.node).brief());
            reason += &operands(script, broken.node, &evaluation);
            if !left_out.is_empty() {
                reason += &format!(
                    "\nThe model leaves out {}, taken as zero",
                    Vec::from_iter(left_out).join(", ")
                );
            }
            Assessment::Fails(evaluation.model, reason)
        }
        (_, Some(_), _) => Assessment::Open(
            "an assertion has a term or a value that the evaluator does not know".into(),
        ),
        (.., Some(verb)) => Assessment::Open(format!("kqfuzz does not know what `{verb}` does")),
        (None, None, None) => Assessment::Satisfies(evaluation.model),
    })
}

/// The values of the two sides of a relation, which show why it is false.
fn operands(script: &Script, relation: Node, evaluation: &Evaluation) -> String {
    let sides = script.at(relation).items().into_iter().skip(1).take(3);
    let shown = sides.filter(|&side| Value::literal(side).is_none()).filter_map(|side| {
        let value = evaluation.value(script.term_at(side.node)?)?.to_string();
        (value.len() < 1000 && value != side.to_string())
            .then(|| format!("\n  {} is {value}", side.brief()))
    });
    shown.collect()
}

/// The terms that the command at `position` asks for, each with the solver's value as it wrote it.
pub fn given_values(
    script: &Script,
    position: usize,
    transcript: &Transcript,
) -> Option<Vec<(Node, TermId, String)>> {
    let (command, (reply, _)) = (&script.commands()[position], transcript.replies.get(&position)?);
    let (Role::Values(terms), reply) = (&command.role, Syntax::read(reply)) else { return None };
    let is_bare = script.at(command.node).verb() == "eval"
        && transcript.checks.get(&command.about?)?.wording == Default::default();
    let texts = if is_bare { vec![reply.first()?] } else { value_texts(&reply)? };
    let pairs = (texts.len() == terms.len()).then(|| terms.iter().zip(texts))?;
    Some(pairs.map(|(&(node, term), text)| (node, term, text.to_string())).collect())
}

/// The first value that `check`'s model contradicts, or else the positions of the requests that cannot be judged.
pub fn judge_values(
    script: &Script,
    check: usize,
    transcript: &Transcript,
) -> Result<Vec<usize>, WrongValue> {
    let mut requests = script
        .requests(check)
        .filter(|(_, request)| matches!(request.role, Role::Values(_)))
        .peekable();
    let model = requests
        .peek()
        .and_then(|_| Interpretation::read(transcript.checks.get(&check)?.model.as_ref()?));
    let mut unjudged = Vec::new();
    for (position, _) in requests {
        let Some((model, values)) = model.as_ref().zip(given_values(script, position, transcript))
        else {
            unjudged.push(position);
            continue;
        };
        let evaluation =
            script.terms().evaluate(values.iter().map(|value| value.1), |symbol, operands| {
                model.value(symbol, operands)
            });
        for (node, term, text) in &values {
            let given = Interpretation::read_value(text, &script.terms()[*term].sort);
            let right = evaluation.value(*term);
            match right.zip(given).and_then(|(right, given)| Some((right, right.equals(&given)?))) {
                Some((_, true)) => {}
                Some((right, false)) => {
                    let term = script.at(*node).brief();
                    let moment =
                        transcript.replies[&position].1.max(transcript.checks[&check].moment);
                    return Err(WrongValue {
                        expected: format!("{term} is {right}, by its own model"),
                        actual: format!("it gives {text}"),
                        moment,
                    });
                }
                None => unjudged.extend((unjudged.last() != Some(&position)).then_some(position)),
            }
        }
    }
    Ok(unjudged)
}

/// A line for each value.
pub fn model_lines(model: &Model) -> String {
    let line = |((name, operands), value): (&(std::sync::Arc<str>, Vec<Value>), &Value)| {
        match &operands[..] {
            [] => format!("{} = {value}\n", spelt(name)),
            _ => format!(
                "({}{}) = {value}\n",
                spelt(name),
                String::from_iter(operands.iter().map(|operand| format!(" {operand}")))
            ),
        }
    };
    model.iter().map(line).collect()
}
