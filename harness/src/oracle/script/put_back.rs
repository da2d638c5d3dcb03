//! A model that the evaluator cannot judge is put to the solvers, as equations beside the assertions.

use kqfuzz_generators::scripts::conditions;
use kqfuzz_judge::blame::{Claim, Review};
use kqfuzz_judge::trial::Conditions;
use kquery::Verdict;
use kquery::script::{Head, Interpretation, Model, Role, Script, Symbol, Syntax, Value, spelt};
use rustc_hash::FxHashSet;

use super::models::{has_bits_of_floats, interpretation};
use super::opinion::Opinion;
use crate::solver::{Identity, Wording, helpers, solve_script};

/// What the solvers make of the model that `own` has for `check`. `None` if that settles nothing.
pub fn review(
    script: &Script,
    check: usize,
    own: &Opinion<'_>,
    all: &[Opinion<'_>],
    limits: Conditions,
) -> Option<Claim<Model>> {
    let model = interpretation(script, check, &own.transcript)
        .filter(|_| !has_bits_of_floats(script, check))?;
    let (pinned, is_whole) = with_model(script, check, model)?;
    let verdict = |solver: &Identity, wording| {
        solve_script(solver, &pinned, &[0], wording, limits).verdict(0)
    };
    let own_verdict = verdict(own.solver, own.transcript.checks[&check].wording);
    if own_verdict == Some(Verdict::Valid) {
        return Some(Claim::PutBack(Review::Disowned));
    }
    let chosen = all.iter().filter(|other| !other.is_second_run && other.position.is_some());
    let mut others = Vec::from_iter(chosen.map(|other| (other.position, other.solver)));
    let is_new = |helper: &&Identity| {
        others.iter().all(|(_, other)| other.spec.to_string() != helper.spec.to_string())
    };
    others.extend(Vec::from_iter(helpers().iter().filter(is_new).map(|helper| (None, helper))));
    others.retain(|(_, other)| other.spec.to_string() != own.name());

    let mut upholders = Vec::new();
    for (position, other) in others {
        match verdict(other, Wording::Plain) {
            // One that only looks for evidence is not worth a finding that blames nobody.
            Some(Verdict::Valid) => {
                return position.map(|_| Claim::PutBack(Review::Disputed(other.spec.to_string())));
            }
            Some(Verdict::Invalid) => upholders.push(position),
            None => {}
        }
    }
    match (is_whole, &upholders[..]) {
        (false, _) => None,
        (true, []) => own_verdict.map(|_| {
            Claim::Unsupported(
                "the evaluator cannot tell, and only that solver itself finds that it holds".into(),
            )
        }),
        (true, _) => {
            Some(Claim::PutBack(Review::Upheld(upholders.into_iter().flatten().collect())))
        }
    }
}

/// The script up to `check`, with as much of `model` as a script can say, and whether that is all of it.
fn with_model(script: &Script, check: usize, model: &Interpretation) -> Option<(Script, bool)> {
    let (own, terms) = (&script.checks()[check], script.terms());
    let heads = terms.reachable(conditions(script, check)).into_iter().map(|id| &terms[id].head);
    let mut unfixed = FxHashSet::from_iter(heads.filter_map(|head| match head {
        Head::Symbol(symbol) if model.mentions(symbol) => Some(symbol),
        _ => None,
    }));
    let (count, mut lines, mut equations) = (unfixed.len(), Vec::new(), String::new());
    // A name may have been declared in a scope that is gone, and the latest declaration is the one in force.
    for command in script.commands()[own.section..own.command].iter().rev() {
        let text = script.at(command.node);
        lines.push(match &command.role {
            Role::Declaration(symbol)
                if unfixed.contains(symbol)
                    && let Some(fixed) = fixed(symbol, model) =>
            {
                unfixed.remove(symbol);
                if symbol.domain.is_empty() {
                    equations += &fixed;
                    format!("{text}\n")
                } else {
                    fixed
                }
            }
            Role::Check(_) | Role::Model | Role::Values(_) | Role::Simplify(_) => continue,
            Role::Question | Role::Status | Role::Faulty => continue,
            _ => format!("{text}\n"),
        });
    }
    let state = String::from_iter(lines.into_iter().rev());
    let pinned = Script::read(format!(
        "{state}{equations}{}\n",
        script.at(script.commands()[own.command].node)
    ));
    let is_sound =
        pinned.faults().is_empty() && pinned.checks().len() == 1 && !own.has_partial_model;
    (is_sound && unfixed.len() < count.max(1)).then_some((pinned, unfixed.is_empty()))
}

/// The equation that gives a constant its value, or the definition of a function.
fn fixed(symbol: &Symbol, model: &Interpretation) -> Option<String> {
    let name = spelt(&symbol.name);
    if symbol.domain.is_empty() {
        let known = model.value(symbol, &[]).filter(|_| !symbol.range.is_open());
        let value = known
            .as_ref()
            .map(Value::to_string)
            .or(model.text_in_a_script(symbol).map(str::to_owned))?;
        return Some(format!("(assert (= {name} {value}))\n"));
    }
    let function = Syntax::read(model.text_in_a_script(symbol)?);
    let [_, parameters, body] = function.first()?.items()[..] else { return None };
    Some(format!("(define-fun {name} {parameters} {} {body})\n", symbol.range))
}
