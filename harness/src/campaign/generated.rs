//! A generated script on its way through the solvers. One of them is its author: it is in that one's words, and under its options.

use std::sync::Arc;

use fastrand::Rng;
use kqfuzz_generators::Case;
use kqfuzz_generators::scripts::{Draft, ScriptCase, Theory};
use kquery::Inputs;
use kquery::script::{Lowering, Script};

use super::setting::Setting;
use super::turns::Recipe;
use crate::oracle::{Failure, Solvers, Tally, examine_simplifier_alone, script};
use crate::solver::{Spec, vocabulary};

/// One script in so many.
const IN_BASELINES_WORDS: u64 = 7;
/// Our simplifier would take a third of the time from a solver that the user has brought, so it gets one in so many.
const SIMPLIFIED: u64 = 11;

pub fn examine(recipe: &Recipe, solvers: &mut Solvers, tally: &mut Tally) -> Vec<Failure> {
    let (subjects, random) =
        (solvers.subjects.clone(), &mut Rng::with_seed(recipe.seed.rotate_left(40) ^ recipe.index));
    let knows_theory = |&one: &usize| {
        recipe.theory().is_none_or(|theory| theory.is_in(vocabulary(&subjects.solvers[one])))
    };
    let first = random.usize(..subjects.solvers.len());
    let author =
        (first..subjects.solvers.len()).chain(0..first).find(knows_theory).unwrap_or(first);
    let solver = &subjects.solvers[author];
    // What a solver has come to refuse is no longer in its own vocabulary.
    let earlier = subjects.baseline.as_ref().filter(|baseline| baseline.of == author);
    let earlier = earlier.filter(|_| recipe.index.is_multiple_of(IN_BASELINES_WORDS));
    let words = vocabulary(earlier.map_or(solver, |baseline| &baseline.build));
    let Draft { text, model } = recipe.draft(&words.clone().keeping_to(&subjects.config));
    let bare = Script::read(text);
    let setting = Setting::draw(solver, &bare, &model, recipe.theory().is_some(), random);
    let case = |setting: &Setting| ScriptCase {
        script: Arc::new(setting.applied(solver, &bare)),
        model: model.clone(),
    };
    // Nearly all that are answered at all take a few milliseconds, but for the circuits of floats.
    let limit = match recipe.theory() {
        Some(Theory::Floats) => subjects.timeout / 3,
        _ => subjects.timeout / if setting.is_default() { 10 } else { 20 },
    };
    let examine = |setting: &Setting, tally: &mut Tally| {
        let subjects = subjects.with_flags(author, &setting.flags());
        script::examine_generated(&case(setting), author, &subjects, limit, tally)
    };
    let mut failures = examine(&setting, tally);
    tally.cases += 1;
    tally.case_counts.spellings += u64::from(recipe.query().is_some());
    tally.case_counts.scripts += u64::from(recipe.query().is_none());

    // What a solver's own check objects to has better proof if the evaluator sees it too.
    if !setting.self_checks.is_empty() && !failures.is_empty() {
        let others = examine(&setting.without_self_checks(), &mut Tally::default());
        failures = if others.is_empty() { failures } else { others };
    }
    let mut failures = Vec::from_iter(failures.into_iter().map(Failure::from));
    let is_due = matches!(solver.spec, Spec::Linked(_)) || recipe.index.is_multiple_of(SIMPLIFIED);
    let query = || recipe.query().cloned().or_else(|| last_query(&bare));
    if let Some(query) = is_due.then(query).flatten() {
        let own = examine_simplifier_alone(&query, &mut solvers.panel(), tally);
        failures.extend(own.into_iter().map(Failure::from));
    }
    failures
}

/// That of the script's last check, if KQuery can state it.
fn last_query(script: &Script) -> Option<Case> {
    let entry =
        Lowering::default().standard_entry(script, script.checks().len().checked_sub(1)?).ok()?;
    Some(Case::new(entry.query, Inputs::default()))
}
