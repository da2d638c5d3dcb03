//! "Is this the same bug?", where one of the two is a script.
//!
//! A script has no pattern. What it needs is the evidence: the settings that turn something on, and the operators that are left in it.

use std::collections::BTreeSet;
use std::sync::Arc;

use kquery::script::Script;

use crate::oracle::Subjects;
use crate::oracle::script::{
    ScriptCase, ScriptFailure, features, is_private, is_setting, reproduce, settings,
    without_setting,
};
use crate::solver::{Pace, is_feature, set_option};
use crate::triage::effort::quick_limit;
use crate::triage::finding::Finding;

/// What holds a case together, and what only asks for an answer in another way. One bug shows with any of these.
const GLUE: [&str; 9] =
    ["and", "or", "xor", "=>", "ite", "let", "push", "pop", "check-sat-assuming"];
/// With these, a case's other operators only supply indices and cells.
const THEORIES: [&str; 3] = ["equal arrays", "constant arrays", "functions"];

/// What a case needs.
struct Needs {
    settings: BTreeSet<String>,
    operators: BTreeSet<String>,
}

impl Needs {
    fn of(script: &Script) -> Self {
        let (settings, operators): (BTreeSet<_>, _) =
            features(script).into_iter().partition(|feature| is_setting(feature));
        Self { settings, operators }
    }

    /// Whichever language a finding is in, it has its case as a script.
    fn of_minimal(finding: &Finding) -> Self {
        let Self { mut settings, mut operators } =
            Self::of(&Script::read(&finding.texts.minimal_smt2));
        // Turning one part off may only let a case reach another.
        if settings.iter().any(|setting| turns_on(setting)) {
            settings.retain(|setting| turns_on(setting));
        }
        if operators.iter().any(|operator| THEORIES.contains(&operator.as_str())) {
            operators
                .retain(|operator| THEORIES.contains(&operator.as_str()) || operator == "eqrange");
        } else if !settings.is_empty() && operators.contains("select") {
            // An engine that gets cells wrong does so under any operator.
            operators.retain(|operator| operator == "select");
        } else if !settings.is_empty()
            || operators.iter().any(|operator| !GLUE.contains(&operator.as_str()))
        {
            operators.retain(|operator| !GLUE.contains(&operator.as_str()));
        }
        Self { settings, operators }
    }

    /// Whether a case with the needs of `wider` may be this one's bug, with more around it.
    fn is_within(&self, wider: &Self) -> bool {
        let is_telling =
            !self.settings.is_empty() || !self.operators.is_empty() && wider.settings.is_empty();
        is_telling
            && self.settings.is_subset(&wider.settings)
            && self.operators.is_subset(&wider.operators)
    }
}

/// What takes a finding off the beaten track: the settings that turn something on, and operators that are not standard.
pub fn byways(finding: &Finding) -> BTreeSet<String> {
    let Needs { settings, operators } = Needs::of(&Script::read(&finding.texts.minimal_smt2));
    settings
        .into_iter()
        .filter(|setting| turns_on(setting))
        .chain(operators.into_iter().filter(|name| is_private(name)))
        .collect()
}

/// The others only allow a request, or a later step.
fn turns_on(setting: &str) -> bool {
    is_feature(setting)
        && !setting.starts_with("produce-")
        && !["incremental=true", "tactic=simplify", "tactic=smt"].contains(&setting)
}

/// For two minimised findings with one symptom.
pub fn is_same_bug(one: &Finding, other: &Finding) -> bool {
    let [its, others] = [one, other].map(Needs::of_minimal);
    (&one.operators, &one.mode) == (&other.operators, &other.mode)
        || its.is_within(&others)
        || others.is_within(&its)
}

/// Whether `failure` has all that `finding` needs, and goes away without any one of those settings.
pub fn is_case_of(failure: &ScriptFailure, finding: &Finding, subjects: &Subjects) -> bool {
    let wanted = Needs::of_minimal(finding);
    !wanted.settings.is_empty()
        && wanted.is_within(&Needs::of(&failure.case.script))
        && wanted.settings.iter().all(|setting| needs(failure, setting, subjects))
}

/// Whether `failure` has this setting, and goes away without it.
pub fn needs(failure: &ScriptFailure, setting: &str, subjects: &Subjects) -> bool {
    let script = &failure.case.script;
    settings(script).contains(setting)
        && goes_away_in(without_setting(script, setting), failure, subjects)
}

/// Whether `failure` goes away with this setting.
pub fn is_cured_by(failure: &ScriptFailure, setting: &str, subjects: &Subjects) -> bool {
    let cured = Script::read(set_option(setting) + failure.case.script.source());
    goes_away_in(cured, failure, subjects)
}

fn goes_away_in(script: Script, failure: &ScriptFailure, subjects: &Subjects) -> bool {
    let pace = Pace {
        limit: quick_limit(subjects, failure.symptom.kind),
        is_hasty: !subjects.is_thorough,
    };
    let case = ScriptCase { script: Arc::new(script), model: failure.case.model.clone() };
    reproduce(failure, &case, &subjects.solvers, pace).is_none()
}
