//! A generated script on its way through the solvers. One of them is its author: it is in that one's words, and under its options.

use std::sync::Arc;

use fastrand::Rng;
use kqfuzz_generators::scripts::Draft;
use kquery::script::{Model, Script};

use super::turns::Recipe;
use crate::oracle::script::{self, ScriptCase, ScriptFailure, is_easy_at, is_planted};
use crate::oracle::{Failure, Kind, Solvers, Tally};
use crate::solver::{Demand, Identity, MODELS, Pace, is_incomplete, set_option};
use crate::triage::as_query_failure;

/// In percent: how many scripts get options, promise to have no other check than their one, get a tactic, and get each check of the solver's own.
const WITH_OPTIONS: u8 = 70;
const AS_ONE_SHOT: u8 = 50;
const WITH_A_TACTIC: u8 = 30;
const WITH_A_SELF_CHECK: u8 = 20;

/// What a script is given beside its commands.
#[derive(Clone, Default)]
struct Setting {
    options: Vec<String>,
    self_checks: Vec<String>,
    tactic: Option<String>,
    /// Whether an option rules models out.
    lacks_models: bool,
}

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
    let pace = Pace::hasty(subjects.timeout / if setting.is_default() { 5 } else { 10 });
    let mut failures =
        script::examine_generated(&case(&setting), author, &subjects.solvers, pace, tally);
    tally.cases += 1;
    *if recipe.is_spelling() {
        &mut tally.case_counts.spellings
    } else {
        &mut tally.case_counts.scripts
    } += 1;

    // What a solver's own check objects to has better proof if the evaluator sees it too.
    if !setting.self_checks.is_empty() && !failures.is_empty() {
        let unchecked = case(&Setting { self_checks: Vec::new(), ..setting.clone() });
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
        let is_fair = setting.is_default() || failure.symptom.suspect != Some(author);
        failure.symptom.kind != Kind::Hang
            || is_fair && is_easy_at(&failure.case.script, failure.position)
    });
    let mut parties = Vec::new();
    failures.retain(|failure| {
        !parties.contains(&failure.symptom.suspect)
            && (parties.push(failure.symptom.suspect), true).1
    });
    failures.iter().filter_map(|failure| confirmed(failure, solvers, tally)).collect()
}

/// The failure as a query's, if the usual spelling shows it. Or else on a new process, which gets just what the suspect got.
fn confirmed(failure: &ScriptFailure, solvers: &mut Solvers, tally: &mut Tally) -> Option<Failure> {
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

impl Setting {
    fn draw(solver: &Identity, script: &Script, model: &Model, random: &mut Rng) -> Self {
        let (catalogue, mut setting) = (solver.catalogue(), Self::default());
        if random.u8(..100) < WITH_OPTIONS {
            setting.options = catalogue.draw(random);
        }
        // A refusal would cost a process, and test nothing. Options that rule something out clash with many others too.
        let (mut tolerant, mut fussy): (Vec<_>, Vec<_>) =
            setting.options.into_iter().partition(|option| solver.meets(option, Demand::Session));
        let is_one_shot = Demand::of(script) < Demand::Session && random.u8(..100) < AS_ONE_SHOT;
        fussy.retain(|option| is_one_shot && solver.meets(option, Demand::Verdict));
        let fussy = random.choice(fussy);
        if fussy.is_some() {
            tolerant = random.choose_multiple(tolerant.into_iter(), 2);
        }
        let takes_sessions = fussy.is_none();
        setting.lacks_models = fussy.iter().any(|option| !solver.meets(option, Demand::Model));
        setting.options = tolerant
            .into_iter()
            .chain(fussy)
            .chain(solver.one_shot().filter(|_| is_one_shot).map(str::to_owned))
            .collect();
        setting.self_checks = catalogue.self_checks.clone();
        setting.self_checks.retain(|_| takes_sessions && random.u8(..100) < WITH_A_SELF_CHECK);
        // Few tactics keep track of named assertions.
        if random.u8(..100) < WITH_A_TACTIC && !script.source().contains("(get-unsat-") {
            setting.tactic = catalogue.draw_tactic(random);
        }
        if setting.options.iter().chain(&setting.tactic).any(|text| is_incomplete(text))
            && !is_planted(script, model)
        {
            setting.options.retain(|option| !is_incomplete(option));
            setting.tactic.take_if(|tactic| is_incomplete(tactic));
        }
        setting
    }

    fn is_default(&self) -> bool {
        self.options.is_empty() && self.self_checks.is_empty() && self.tactic.is_none()
    }

    fn applied(&self, solver: &Identity, script: &Script) -> Script {
        let options = String::from_iter(
            self.options.iter().chain(&self.self_checks).map(|option| set_option(option)),
        );
        let commands = match &self.tactic {
            Some(tactic) => {
                script.source().replace("(check-sat)", &format!("(check-sat-using {tactic})"))
            }
            None => script.source().into(),
        };
        let is_about_models = |line: &str| {
            line == MODELS || line.starts_with("(get-value") || line.starts_with("(get-model")
        };
        let commands = String::from_iter(
            commands
                .split_inclusive('\n')
                .filter(|line| !(self.lacks_models && is_about_models(line))),
        );
        Script::read(solver.requirements(script) + &options + &commands)
    }
}
