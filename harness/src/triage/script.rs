//! Experiments on a script's failure.

use std::sync::Arc;
use std::time::Duration;

use kqfuzz_generators::Case;
use kqfuzz_generators::scripts::{ScriptCase, single_operations};
use kqfuzz_judge::pattern::Pattern;
use kqfuzz_judge::symptom::{Blame, Kind};
use kqfuzz_judge::trial::{Conditions, Lab, Process, Trial};
use kquery::Inputs;
use kquery::script::{Command, Lowering, Model, Role, Script};

use super::experiments::{Experiments, has_gained_thread};
use crate::oracle::script::{ScriptFailure, reproduce, settings};
use crate::oracle::{Subjects, Workload, regression};

/// Minimising is quicker than trying more single operations than this.
const MOST_ISOLATED: usize = 24;

impl Lab<ScriptFailure> for Experiments<'_> {
    fn timeout(&self) -> Duration {
        self.solvers.subjects.timeout
    }

    fn retry(&mut self, failure: &ScriptFailure, conditions: Conditions) -> Trial<ScriptFailure> {
        if conditions.process == Process::Reused || failure.earlier.is_empty() {
            return retry(failure, &failure.case, conditions, &self.solvers.subjects);
        }
        // With its history it is one longer script.
        let whole = failure.on(failure.earlier.concat() + failure.case.script.source());
        retry(failure, &whole.case, conditions, &self.solvers.subjects)
    }

    fn retry_on(
        &mut self,
        failure: &ScriptFailure,
        cases: &[ScriptCase],
        conditions: Conditions,
    ) -> Vec<Option<ScriptFailure>> {
        let shunned = self.shunned;
        self.map(cases, |solvers, case| {
            let is_fit = shunned.is_none_or(|pattern| !may_have(&case.script, pattern))
                && !has_gained_requirement(failure, &case.script, &solvers.subjects);
            let recurs =
                |case: &_| retry(failure, case, conditions, &solvers.subjects).recurrence();
            // A wrong answer that needs no earlier script is another bug than one that does.
            let is_another = || {
                failure.symptom.kind.is_wrong_answer()
                    && failure.case.script.last_section() > 0
                    && recurs(&failure.on(from_last_section(&case.script)).case).is_some()
            };
            is_fit.then(|| recurs(case))?.filter(|_| !is_another())
        })
    }

    fn capacity(&self, _: &ScriptFailure, _: Conditions) -> usize {
        self.threads()
    }

    fn switches(&self, failure: &ScriptFailure) -> Vec<String> {
        self.switches_of(&failure.symptom)
    }
}

fn retry(
    failure: &ScriptFailure,
    case: &ScriptCase,
    conditions: Conditions,
    subjects: &Subjects,
) -> Trial<ScriptFailure> {
    if has_gained_thread(&Vec::from_iter(settings(&case.script)), &failure.symptom, subjects) {
        return Trial::Inconclusive;
    }
    if failure.symptom.kind == Kind::Regression {
        return match regression::judge(&case.script, subjects, conditions) {
            Trial::Recurs(other) => Trial::of(&failure.symptom, vec![other], false),
            outcome => outcome,
        };
    }
    let conditions = match conditions.process {
        // A user's script may need other words, and a crash with a history brings its own.
        Process::Reused
            if subjects.workload == Workload::Generated
                && failure.symptom.kind != Kind::Hang
                && case.script.section_start(case.script.commands().len()) == 0 =>
        {
            Conditions::reusing(conditions.limit / 5)
        }
        _ => Conditions::anew(conditions.limit),
    };
    match reproduce(failure, case, subjects, conditions) {
        Trial::Recurs(again) => Trial::Recurs(ScriptFailure { earlier: Vec::new(), ..again }),
        other => other,
    }
}

/// A smaller format of floats may take an option that the makers do not stand behind.
fn has_gained_requirement(failure: &ScriptFailure, smaller: &Script, subjects: &Subjects) -> bool {
    subjects.suspect(&failure.symptom).is_some_and(|solver| {
        let before = solver.requirements(&failure.case.script);
        solver.requirements(smaller).lines().any(|line| !before.contains(line))
    })
}

fn from_last_section(script: &Script) -> String {
    script.lines(&script.commands()[script.last_section()..])
}

/// Whether its last check has `pattern`, or cannot be searched for it.
pub fn may_have(script: &Script, pattern: &Pattern) -> bool {
    let entry = script
        .checks()
        .len()
        .checked_sub(1)
        .and_then(|last| Lowering::default().entry(script, last).ok());
    entry.is_none_or(|entry| pattern.occurs_in(&Case::new(entry.query, Inputs::default())))
}

/// `failure` with what came before the latest `reset` as its history, and with no other check than it needs.
/// Minimising could end at the bug of any check that is left.
pub fn focused(failure: &ScriptFailure, lab: &mut Experiments<'_>) -> ScriptFailure {
    if let Some(single) = isolated(failure, lab) {
        return single;
    }
    let (script, commands) = (&failure.case.script, failure.case.script.commands());
    let (start, own) = (script.section_start(failure.position), commands[failure.position].about);
    let mut sections = commands.split_inclusive(|command| command.role == Role::Reset);
    let text = |commands: &[Command], is_kept: &dyn Fn(&Command) -> bool| {
        script.lines(commands.iter().filter(|command| is_kept(command)))
    };
    let mut earlier = failure.earlier.clone();
    let resets = commands[..start].iter().filter(|command| command.role == Role::Reset).count();
    for section in sections.by_ref().take(resets) {
        earlier
            .push(Arc::from(text(section, &|command| command.role != Role::Reset) + "(reset)\n"));
    }
    // Comments may hold the record.
    let span = |command: &Command| script.at(command.node).span().end;
    let section = sections.next().unwrap_or_default();
    let from = start.checked_sub(1).map_or(0, |reset| span(&commands[reset]));
    let to =
        section.last().filter(|_| sections.next().is_some()).map_or(script.source().len(), span);
    let whole = ScriptFailure {
        earlier,
        position: failure.position - start,
        ..failure.on(&script.source()[from..to])
    };
    if whole.case.script.checks().len() < 2 || failure.symptom.kind == Kind::Planted {
        return whole;
    }

    let is_about_another = |command: &Command| {
        command.about.is_some()
            && command.about != own
            && !command.role.declares()
            && command.role != Role::Setting
    };
    let later = commands[failure.position + 1..]
        .iter()
        .take_while(|command| own.is_some() && command.about == own);
    let so_far = &commands[start..=failure.position + later.count()];
    let conditions =
        Conditions::quick(failure.symptom.kind, lab.solvers.subjects.timeout, Process::New);
    let variants = [text(so_far, &|command| !is_about_another(command)), text(so_far, &|_| true)];
    let recurs = |text| {
        retry(failure, &failure.on(text).case, conditions, &lab.solvers.subjects).recurrence()
    };
    variants.into_iter().find_map(recurs).unwrap_or(whole)
}

/// The same failure on a single operation on floats, if one of its own shows it.
fn isolated(failure: &ScriptFailure, lab: &mut Experiments<'_>) -> Option<ScriptFailure> {
    let (symptom, script) = (&failure.symptom, &failure.case.script);
    let is_blamed = symptom.kind.is_wrong_answer() && symptom.blame == Blame::Suspect;
    let (check, wrong) =
        script.commands()[failure.position].about.zip(symptom.verdict).filter(|_| is_blamed)?;
    let subjects = &lab.solvers.subjects;
    let conditions = Conditions::quick(symptom.kind, subjects.timeout, Process::Reused);
    let mut candidates =
        single_operations(&failure.case, check, wrong).into_iter().take(MOST_ISOLATED);
    candidates.find_map(|text| {
        retry(failure, &ScriptCase::read(text, &Model::new()), conditions, subjects).recurrence()
    })
}
