//! Looks for the faulty step behind a wrong answer, in what the solver's own `simplify` makes of the script's terms.

use kqfuzz_generators::scripts::ScriptCase;
use kqfuzz_judge::key::Cause;
use kqfuzz_judge::symptom::Kind;
use kquery::script::{Head, Role};

use crate::oracle::script::{ScriptFailure, examine_generated, feature_at};
use crate::oracle::{Subjects, Tally};
use crate::solver::{simplifies, word};

/// A larger case is a minimisation that got stuck.
const MOST_TERMS: usize = 40;

/// The failure of `simplify` on the innermost term of `minimal` that it gets wrong.
pub fn in_simplify(minimal: &ScriptFailure, subjects: &Subjects) -> Option<ScriptFailure> {
    let (ScriptCase { script, model }, symptom) = (&minimal.case, &minimal.symptom);
    let solver = subjects
        .suspect(symptom)
        .filter(|solver| symptom.kind.is_wrong_answer() && simplifies(solver))?;
    let parts = script.commands().iter().flat_map(|command| script.at(command.node).parts());
    let terms = script.terms().reachable(parts.filter_map(|part| script.term_at(part.node)));
    let is_plain = |&id: &_| {
        !script.terms()[id].is_open && !matches!(script.terms()[id].head, Head::Foreign(_))
    };
    if terms.len() > MOST_TERMS || !terms.iter().all(is_plain) {
        return None;
    }
    let opening = script
        .commands()
        .iter()
        .filter(|command| matches!(command.role, Role::Setting) || command.role.declares());
    let spelling = |operator| word(solver, operator).unwrap_or(operator.name());
    let requests = terms.iter().filter(|&&id| !script.terms()[id].args.is_empty());
    let mut text = script.lines(opening);
    text.extend(requests.map(|&id| format!("(simplify {})\n", script.terms().text(id, &spelling))));
    let case = ScriptCase::read(text, model);
    let failures = examine_generated(
        &case,
        symptom.suspect?,
        subjects,
        subjects.timeout,
        &mut Tally::default(),
    );
    failures.into_iter().find(|failure| failure.symptom.kind == Kind::Pinned)
}

/// Of such a failure, once it is minimised.
pub fn cause(least: &ScriptFailure) -> Option<Cause> {
    let script = &least.case.script;
    let Role::Simplify(term) = script.commands()[least.position].role else { return None };
    // A term comes after its parts.
    let mut features = script.at(term).parts().rev().filter_map(|part| feature_at(script, part));
    Some(Cause::Step {
        operator: features.next()?.plain(),
        over: features.map(|feature| feature.family()).collect(),
    })
}
