//! What the oracles return when something is wrong with a solver's replies to a script.

use std::sync::Arc;

use kqfuzz_generators::scripts::{ScriptCase, or_zero};
use kqfuzz_judge::feature::{Feature, flags_among};
use kqfuzz_judge::symptom::{Story, Symptom};
use kqfuzz_judge::trial::Failure;
use kquery::Verdict;
use kquery::script::{Model, Script};

use super::features::{feature_at, settings, with_settings};
use super::opinion::Opinion;
use crate::solver::{Moment, without_marks};

#[derive(Clone)]
pub struct ScriptFailure {
    pub symptom: Symptom,
    pub story: Story,
    pub case: ScriptCase,
    /// Of the command that fails.
    pub position: usize,
    /// What the suspect was really given.
    pub asked: String,
    /// The same with the `echo` after each command, which can decide whether a heap's damage shows.
    pub dialogue: String,
    /// The scripts that its process had before, each up to its `reset`.
    pub earlier: Vec<Arc<str>>,
    /// Those that the suspect's command got.
    pub flags: Vec<String>,
    /// Whether a log is all that shows it. Then `asked` has the replies too, and no experiment can be made.
    pub is_on_record: bool,
}

impl ScriptFailure {
    pub fn new(
        script: &Arc<Script>,
        position: usize,
        model: Option<&Model>,
        (symptom, story): (Symptom, Story),
    ) -> Self {
        let case = ScriptCase { script: script.clone(), model: model.cloned().unwrap_or_default() };
        let (asked, dialogue) = (script.source().into(), String::new());
        Self {
            symptom,
            story,
            case,
            position,
            asked,
            dialogue,
            earlier: Vec::new(),
            flags: Vec::new(),
            is_on_record: false,
        }
    }

    /// Makes it a failure of the solver that gave `opinion`, at that `moment`.
    pub(super) fn of(mut self, opinion: &Opinion<'_>, moment: Moment) -> Self {
        (self.symptom.suspect, self.earlier) =
            (opinion.position, opinion.transcript.history(moment).into());
        self.dialogue = opinion.transcript.input(moment).into();
        Self { asked: without_marks(&self.dialogue), flags: opinion.solver.flags.clone(), ..self }
    }

    /// The same failure, as it is expected of another script.
    pub fn on(&self, text: impl Into<String>) -> Self {
        Self { case: ScriptCase::read(text, &self.case.model), ..self.clone() }
    }
}

impl Failure for ScriptFailure {
    type Case = ScriptCase;
    type Earlier = Arc<str>;

    fn symptom(&self) -> &Symptom {
        &self.symptom
    }

    fn story_mut(&mut self) -> &mut Story {
        &mut self.story
    }

    fn case(&self) -> &ScriptCase {
        &self.case
    }

    fn history(&self) -> &[Arc<str>] {
        &self.earlier
    }

    fn after(&self, history: &[Arc<str>]) -> Self {
        Self { earlier: history.into(), ..self.clone() }
    }

    fn settings(&self) -> Vec<String> {
        settings(&self.case.script).into_iter().chain(self.flags.clone()).collect()
    }

    fn under(&self, settings: &[String]) -> Self {
        let flags = flags_among(settings);
        Self { flags, ..self.on(with_settings(&self.case.script, settings)) }
    }

    fn without(&self, is_unwanted: &dyn Fn(&Feature) -> bool) -> Option<Self> {
        let ScriptCase { script, model } = &self.case;
        let rest = script.rewritten(|part| {
            let term =
                feature_at(script, part).filter(is_unwanted).and(script.term_at(part.node))?;
            let evaluation = script
                .terms()
                .evaluate([term], |symbol, operands| or_zero(model, symbol, operands));
            Some(vec![evaluation.value(term)?.to_string().into()])
        });
        (rest != script.to_string()).then(|| self.on(rest))
    }

    /// Only after a wrong `unsat` is the failure's model a true one.
    fn next_case(&self, candidate: ScriptCase) -> ScriptCase {
        if self.symptom.verdict == Some(Verdict::Valid) { self.case.clone() } else { candidate }
    }
}
