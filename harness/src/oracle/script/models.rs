//! The model oracle for scripts: a solver's model must satisfy the check, and its values must follow from it.

use std::collections::BTreeSet;

use kqfuzz_generators::Truth;
use kqfuzz_generators::scripts::{conditions, has_foreign_term, or_zero, with_open_results};
use kqfuzz_judge::blame::Claim;
use kqfuzz_judge::symptom::Story;
use kquery::script::{
    Builtin, Evaluation, FloatOperator, Head, Interpretation, Model, Node, Role, Script, Sexp,
    Sort, Symbol, Syntax, TermId, Value, spelt,
};
use kquery::{Bv, Verdict};

use crate::oracle::model::false_value;
use crate::solver::{CUT_OFF, ILL_SORTED, ModelText, Moment, NO_MODEL, Transcript, value_texts};

/// What a reply to `get-value` comes to.
pub enum Values {
    /// The positions of the requests that cannot be judged.
    Unjudged(Vec<usize>),
    False(Story, Moment),
}

/// Whether the solver's model of `check` holds, and so do all its values.
pub fn is_beyond_doubt(script: &Script, check: usize, transcript: &Transcript) -> bool {
    script.checks()[check].objectives.is_empty()
        && matches!(claim(script, check, transcript), Some(Claim::TrueModel(_)))
        && all_values_hold(script, check, transcript)
}

/// Whether each value that the solver gave for `check` is judged, and right.
pub fn all_values_hold(script: &Script, check: usize, transcript: &Transcript) -> bool {
    matches!(judge_values(script, check, transcript), Values::Unjudged(none) if none.is_empty())
}

/// What the solver has claimed of `check`. `None` if it gave no verdict. A model that is settled is empty here.
pub fn claim(script: &Script, check: usize, transcript: &Transcript) -> Option<Claim<Model>> {
    if transcript.verdict(check)? == Verdict::Valid {
        return Some(Claim::Unsat);
    }
    if transcript.checks[&check].is_settled {
        return Some(Claim::TrueModel(Model::new()));
    }
    let with_zeros = claim_of_model(script, check, transcript, false)?;
    // The cells that STP leaves out of a model are all ones, to its own evaluator and in its API.
    let with_ones = matches!(with_zeros, Claim::FalseModel(..))
        .then(|| claim_of_model(script, check, transcript, true))
        .flatten();
    Some(with_ones.filter(|claim| matches!(claim, Claim::TrueModel(_))).unwrap_or(with_zeros))
}

/// `filling` is each bit of the cells that the model leaves out.
fn claim_of_model(
    script: &Script,
    check: usize,
    transcript: &Transcript,
    filling: bool,
) -> Option<Claim<Model>> {
    let unsupported = |reason: &str| Some(Claim::Unsupported(reason.into()));
    let Some(given) = &transcript.checks[&check].model else { return unsupported("it gave none") };
    let own = &script.checks()[check];
    let filled =
        filling.then(|| Interpretation::read_filling(&given.text, &own.datatypes, true)).flatten();
    let Some(interpretation) = filled.as_ref().or(given.interpretation(own)) else {
        return unsupported("it is in a form that kqfuzz cannot read");
    };
    let foreign_command = script.checks()[check].foreign_command.map(|node| script.at(node).verb());
    let (roots, mut left_out, mut has_open_result) =
        (conditions(script, check), BTreeSet::new(), false);
    let mut declared = |symbol: &Symbol, operands: &[Value]| {
        // Any value must do for a symbol that is left out, unless some command has hidden it.
        if interpretation.mentions(symbol) || foreign_command.is_some() {
            return interpretation.value(symbol, operands);
        }
        left_out.insert(spelt(&symbol.name));
        let bit = filling && matches!(symbol.range, Sort::Array(_));
        Value::picked(&symbol.range, &mut |width| Bv::new(width, -i8::from(bit)))
    };
    let mut evaluation = script.terms().evaluate(roots.clone(), |symbol, operands| {
        has_open_result |= symbol.is_open_result();
        if symbol.is_open_result() { None } else { declared(symbol, operands) }
    });
    let is = |truth| roots.iter().any(|&root| evaluation.truth(root) == truth);
    if has_open_result && is(None) && !is(Some(false)) {
        let given = |symbol: &Symbol, operands: &[Value]| match symbol.is_open_result() {
            true => interpretation.open_result(symbol, operands),
            false => declared(symbol, operands),
        };
        match with_open_results(script.terms(), &roots, given) {
            Truth::Satisfied(model) => {
                evaluation = script
                    .terms()
                    .evaluate(roots, |symbol, operands| or_zero(&model, symbol, operands));
            }
            Truth::NoneAmong(count)
                if !script.checks()[check].has_partial_model
                    && !has_bits_of_floats(script, check) =>
            {
                let reason = format!(
                    "some assertion is false under each of the {count} ways to choose the results that the standard leaves open"
                );
                return Some(Claim::FalseModel(evaluation.model, reason));
            }
            _ => return unsupported("it rests on results that the standard leaves open"),
        }
    }
    let assertions = script.assertions(&script.checks()[check]);
    let with_truth =
        |truth| assertions.iter().find(|assertion| evaluation.truth(assertion.term) == truth);
    Some(match (with_truth(Some(false)), with_truth(None), foreign_command) {
        _ if !left_out.is_empty() && script.checks()[check].has_partial_model => {
            return unsupported("the option `model-cores` leaves values out of it");
        }
        (Some(broken), ..) => {
            let mut reason = format!("{} is false", script.at(broken.node).brief());
            reason += &operands(script, broken.node, &evaluation);
            if !left_out.is_empty() {
                reason += &format!(
                    "\nThe model leaves out {}, taken as zero",
                    Vec::from_iter(left_out).join(", ")
                );
            }
            Claim::FalseModel(evaluation.model, reason)
        }
        (_, Some(_), _) => Claim::Unsupported(
            "an assertion has a term or a value that the evaluator does not know".into(),
        ),
        (.., Some(verb)) => Claim::Unsupported(format!("kqfuzz does not know what `{verb}` does")),
        (None, None, None) => match judge_values(script, check, transcript) {
            Values::False(story, _) => Claim::FalseValue(evaluation.model, story),
            Values::Unjudged(_) => Claim::TrueModel(evaluation.model),
        },
    })
}

/// Whether the check has `fp.to_ieee_bv`. Z3 searches as if that gave a NaN's bits for NaN, and completes a model with any bits.
/// No standard speaks of it, so neither is wrong.
pub fn has_bits_of_floats(script: &Script, check: usize) -> bool {
    let is_it = |id: TermId| {
        matches!(
            script.terms()[id].head,
            Head::Builtin(Builtin::Float(FloatOperator::ToEncoding, _))
        )
    };
    script.terms().reachable(conditions(script, check)).into_iter().any(is_it)
}

/// What makes a reply no model of `check` in any solver's way of writing one.
pub fn flaw(script: &Script, check: usize, given: &ModelText) -> Option<&'static str> {
    let Some(model) = given.interpretation(&script.checks()[check]) else {
        let reply = &given.text;
        let is_ours = !has_foreign_term(script, check);
        return is_broken(reply)
            .then_some(if reply.is_empty() { NO_MODEL } else { CUT_OFF })
            .filter(|_| is_ours);
    };
    let is_misfit = |id: TermId| match &script.terms()[id].head {
        Head::Symbol(symbol) => {
            model.text(symbol).is_some_and(|text| is_ill_sorted(text, &symbol.range))
        }
        _ => false,
    };
    script
        .terms()
        .reachable(conditions(script, check))
        .into_iter()
        .any(is_misfit)
        .then_some(ILL_SORTED)
}

fn is_broken(reply: &str) -> bool {
    reply.is_empty() || Syntax::read(reply).roots().any(|root| root.is_err())
}

/// Whether `text` is a literal, and none of `sort`.
fn is_ill_sorted(text: &str, sort: &Sort) -> bool {
    let is_literal = text.starts_with(|c: char| c == '#' || c == '"' || c.is_ascii_digit())
        || text.starts_with("(_ bv")
        || ["true", "false"].contains(&text);
    is_literal
        && matches!(sort, Sort::Bool | Sort::Bits(_))
        && Interpretation::read_value(text, sort).is_none()
}

/// The values of the two sides of a relation, which show why it is false.
pub fn operands(script: &Script, relation: Node, evaluation: &Evaluation) -> String {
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

/// The solver's model of `check`, if it gave one that can be read.
pub fn interpretation<'a>(
    script: &Script,
    check: usize,
    transcript: &'a Transcript,
) -> Option<&'a Interpretation> {
    transcript.checks.get(&check)?.model.as_ref()?.interpretation(&script.checks()[check])
}

pub fn judge_values(script: &Script, check: usize, transcript: &Transcript) -> Values {
    if transcript.checks.get(&check).is_some_and(|response| response.is_settled) {
        return Values::Unjudged(Vec::new());
    }
    let mut requests = script
        .requests(check)
        .filter(|(_, request)| matches!(request.role, Role::Values(_)))
        .peekable();
    let model = requests.peek().and_then(|_| interpretation(script, check, transcript));
    let mut unjudged = Vec::new();
    for (position, _) in requests {
        let reply = transcript.replies.get(&position);
        let wrong = |story| {
            Values::False(
                story,
                transcript.checks[&check].moment.max(transcript.replies[&position].1),
            )
        };
        if let Some((reply, _)) = reply.filter(|(reply, _)| is_broken(reply)) {
            return wrong(Story::new(
                "a value for each term",
                "its reply is empty or cut off",
                format!("It wrote:\n{reply}"),
            ));
        }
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
            let (sort, right) = (&script.terms()[*term].sort, evaluation.value(*term));
            let given = Interpretation::read_value(text, sort);
            let is_equal = right.zip(given).and_then(|(right, given)| right.equals(&given));
            match (right, is_equal.or(is_ill_sorted(text, sort).then_some(false))) {
                (_, Some(true)) => {}
                (Some(right), Some(false)) => {
                    return wrong(false_value(&script.at(*node).brief(), right, text));
                }
                _ => unjudged.extend((unjudged.last() != Some(&position)).then_some(position)),
            }
        }
    }
    Values::Unjudged(unjudged)
}

/// A line for each value.
pub fn model_lines(model: &Model) -> String {
    let line = |((name, operands), value): (&(std::sync::Arc<str>, Vec<Value>), &Value)| {
        let operands = String::from_iter(operands.iter().map(|operand| format!(" {operand}")));
        match Symbol::open_result(name) {
            Some(what) => format!("({what}{operands}) = {value}, which the standard leaves open\n"),
            None if operands.is_empty() => format!("{} = {value}\n", spelt(name)),
            None => format!("({}{operands}) = {value}\n", spelt(name)),
        }
    };
    model.iter().map(line).collect()
}

/// The model that `model_lines` has written, for the symbols of `script`.
pub fn read_model_lines(script: &Script, lines: &str) -> Model {
    let symbols =
        Vec::from_iter(script.commands().iter().filter_map(|command| match &command.role {
            Role::Declaration(symbol) => Some(symbol),
            _ => None,
        }));
    let entry = |line: &str| {
        let syntax = Syntax::read(line);
        let [point, _, value] = syntax.roots().collect::<Result<Vec<_>, _>>().ok()?[..] else {
            return None;
        };
        let words = if point.is_list() { point.items() } else { vec![point] };
        let symbol = symbols
            .iter()
            .rfind(|symbol| Some(&*symbol.name) == words.first().map(|word| word.name()))?;
        let read =
            |(text, sort): (&Sexp<'_>, &Sort)| Interpretation::read_value(&text.to_string(), sort);
        let operands = words[1..].iter().zip(&symbol.domain).map(read).collect::<Option<_>>()?;
        Some(((symbol.name.clone(), operands), read((&value, &symbol.range))?))
    };
    lines.lines().filter_map(entry).collect()
}
