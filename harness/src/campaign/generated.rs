//! A generated script on its way through the solvers. One of them is its author: it is in that one's words, and under its options.

use std::collections::BTreeSet;
use std::sync::Arc;

use fastrand::Rng;
use kqfuzz_generators::Case;
use kqfuzz_generators::scripts::Draft;
use kquery::Inputs;
use kquery::script::{Lowering, Script};

use super::setting::Setting;
use super::turns::Recipe;
use crate::oracle::script::{self, ScriptCase, ScriptFailure, is_easy_at};
use crate::oracle::{Failure, Kind, Solvers, Tally, examine_simplifier_alone};
use crate::solver::Pace;
use crate::triage::as_query_failure;

pub fn examine(recipe: &Recipe, solvers: &mut Solvers, tally: &mut Tally) -> Vec<Failure> {
    let (subjects, random) =
        (solvers.subjects.clone(), &mut Rng::with_seed(recipe.seed.rotate_left(40) ^ recipe.index));
    let author = random.usize(..subjects.solvers.len());
    let solver = &subjects.solvers[author];
    let Draft { text, model } = recipe.draft(solver.vocabulary());
    let bare = Script::read(text);
    let setting = Setting::draw(solver, &bare, &model, random);
    let case = |setting: &Setting| ScriptCase {
        script: Arc::new(setting.applied(solver, &bare)),
        model: model.clone(),
    };
    // Nearly all that are answered at all take a few milliseconds.
    let pace = Pace::hasty(subjects.timeout / if setting.is_default() { 10 } else { 20 });
    let mut failures =
        script::examine_generated(&case(&setting), author, &subjects.solvers, pace, tally);
    tally.cases += 1;
    tally.case_counts.spellings += u64::from(recipe.query().is_some());
    tally.case_counts.scripts += u64::from(recipe.query().is_none());

    // What a solver's own check objects to has better proof if the evaluator sees it too.
    if !setting.self_checks.is_empty() && !failures.is_empty() {
        let unchecked = case(&setting.without_self_checks());
        let others = script::examine_generated(
            &unchecked,
            author,
            &subjects.solvers,
            pace,
            &mut Tally::default(),
        );
        failures = if others.is_empty() { failures } else { others };
    }
    failures.retain(|failure| {
        is_fair(failure, !setting.is_default() && failure.symptom.suspect == Some(author))
    });
    // A solver's first failure is taken to explain its others.
    let mut suspects = BTreeSet::new();
    failures.retain(|failure| suspects.insert(failure.symptom.suspect));
    let mut failures =
        Vec::from_iter(failures.iter().filter_map(|failure| confirmed(failure, solvers, tally)));
    if let Some(query) = recipe.query().cloned().or_else(|| last_query(&bare)) {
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

/// Silence counts only on an easy check, and under the solver's usual options.
pub fn is_fair(failure: &ScriptFailure, has_options: bool) -> bool {
    failure.symptom.kind != Kind::Hang
        || !has_options && is_easy_at(&failure.case.script, failure.position)
}

/// The failure as a query's, if the usual spelling shows it. Or else on a new process, which gets just what the suspect got.
pub fn confirmed(
    failure: &ScriptFailure,
    solvers: &mut Solvers,
    tally: &mut Tally,
) -> Option<Failure> {
    if let Some(plainer) = as_query_failure(failure, Vec::new(), solvers) {
        return Some(plainer.into());
    }
    let given = ScriptCase {
        script: Arc::new(Script::read(&failure.exhibit)),
        model: failure.case.model.clone(),
    };
    let again = script::reproduce(
        failure,
        &given,
        &solvers.subjects.solvers,
        Pace::careful(solvers.subjects.timeout),
    );
    if again.is_none() && failure.symptom.kind != Kind::Hang {
        *tally
            .unjudged
            .entry("failures of generated scripts that a new process did not repeat")
            .or_default() += 1;
    }
    again.map(Failure::from)
}
