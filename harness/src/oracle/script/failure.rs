//! What the oracles return when something is wrong with a solver's replies to a script.

use std::sync::Arc;

use kquery::script::{Model, Script};

use crate::oracle::symptom::{Story, Symptom};

/// A script, and the inputs that show what matters about it.
#[derive(Clone)]
pub struct ScriptCase {
    pub script: Arc<Script>,
    pub model: Model,
}

#[derive(Clone)]
pub struct ScriptFailure {
    pub symptom: Symptom,
    pub story: Story,
    pub case: ScriptCase,
    /// Of the command that fails.
    pub position: usize,
    /// What the suspect was really given.
    pub exhibit: String,
}

impl ScriptFailure {
    pub fn new(
        script: &Arc<Script>,
        position: usize,
        model: Option<&Model>,
        (symptom, story): (Symptom, Story),
    ) -> Self {
        let case = ScriptCase { script: script.clone(), model: model.cloned().unwrap_or_default() };
        Self { symptom, story, case, position, exhibit: script.source().into() }
    }

    /// Makes it a failure of the solver at `suspect`, which was given `exhibit`.
    pub(super) fn of(mut self, suspect: Option<usize>, exhibit: &str) -> Self {
        (self.symptom.suspect, self.exhibit) = (suspect, exhibit.into());
        self
    }
}
