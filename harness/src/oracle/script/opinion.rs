//! One run of one solver on a script.

use kqfuzz_judge::blame::Claim;
use kqfuzz_judge::symptom::Testimony;
use kqfuzz_judge::trial::Conditions;
use kquery::Verdict;
use kquery::script::{Caveat, Check, Script};

use super::models::{claim, model_lines};
use crate::solver::{Answer, Identity, Transcript, Wording, solve_script, test_script};

pub struct Opinion<'a> {
    pub solver: &'a Identity,
    /// Among the chosen solvers. One that only looks for evidence has none, and is never accused.
    pub position: Option<usize>,
    /// Whether models were turned on for it, after a run without.
    pub is_second_run: bool,
    pub transcript: Transcript,
}

impl<'a> Opinion<'a> {
    pub fn of(
        solvers: &'a [Identity],
        position: usize,
        script: &Script,
        conditions: Conditions,
    ) -> Vec<Self> {
        let solver = &solvers[position];
        let transcripts = if solver.spec.reads_scripts() {
            test_script(solver, script, conditions)
        } else {
            Vec::new()
        };
        let opinion = |(run, transcript)| Self {
            solver,
            position: Some(position),
            is_second_run: run > 0,
            transcript,
        };
        transcripts.into_iter().enumerate().map(opinion).collect()
    }

    /// On a script that is in another solver's words.
    pub fn in_plain_words(
        solvers: &'a [Identity],
        position: usize,
        script: &Script,
        conditions: Conditions,
    ) -> Self {
        let (solver, all) = (&solvers[position], Vec::from_iter(0..script.checks().len()));
        let transcript = solve_script(solver, script, &all, Wording::Plain, conditions);
        Self { solver, position: Some(position), is_second_run: false, transcript }
    }

    pub fn name(&self) -> String {
        self.solver.spec.to_string()
    }

    /// An option of this solver's own, under which it may have answered another question than `check` asks.
    pub fn caveat(&self, check: &Check) -> Option<&'static Caveat> {
        let name = &self.solver.capabilities.name;
        let own = check.caveats.iter().copied().find(|caveat| caveat.belongs_to(name))?;
        // In plain words, it got no option.
        let first = self.transcript.checks.values().next();
        first.is_none_or(|response| response.wording < Wording::Plain).then_some(own)
    }

    /// Its verdict on what the check means by the standard.
    pub fn verdict(&self, script: &Script, check: usize) -> Option<Verdict> {
        self.transcript.verdict(check).filter(|_| self.caveat(&script.checks()[check]).is_none())
    }

    pub fn has_model_elsewhere(&self, check: usize, all: &[Opinion<'_>]) -> bool {
        let has_model = |opinion: &Opinion<'_>| {
            opinion.transcript.checks.get(&check).is_some_and(|response| response.model.is_some())
        };
        !has_model(self)
            && all.iter().any(|other| other.position == self.position && has_model(other))
    }
}

/// What each said to `check`, with a mark on each run that `is_wrong`. A solver's two runs are one row if they agree.
pub fn testimonies(
    script: &Script,
    check: usize,
    all: &[Opinion<'_>],
    is_wrong: impl Fn(&Opinion<'_>) -> bool,
) -> Vec<Testimony> {
    let testimony = |opinion: &Opinion<'_>| {
        let response = opinion
            .transcript
            .checks
            .get(&check)
            .filter(|_| !opinion.has_model_elsewhere(check, all))?;
        let is_twin =
            |other: &Opinion<'_>| !other.is_second_run && other.position == opinion.position;
        let first = all
            .iter()
            .find(|other| is_twin(other))
            .and_then(|first| first.transcript.checks.get(&check));
        let is_alike =
            first.is_some_and(|first| first.answer.verdict() == response.answer.verdict());
        let how = match response.wording {
            _ if opinion.is_second_run && !is_alike => " (with models on)",
            _ if opinion.is_second_run && response.model.is_none() => return None,
            Wording::AsWritten => "",
            _ => " (in plainer words)",
        };
        let answer = match &response.answer {
            Answer::Valid => "unsat".into(),
            Answer::Invalid(_) => "sat".into(),
            other => other.to_string(),
        };
        let model = match claim(script, check, &opinion.transcript) {
            Some(
                Claim::TrueModel(model) | Claim::FalseModel(model, _) | Claim::FalseValue(model, _),
            ) => model_lines(&model),
            _ => String::new(),
        };
        let testimony =
            Testimony::new(opinion.name() + how, answer, model.lines().map(str::to_owned));
        Some(Testimony { wrong: opinion.position.is_some() && is_wrong(opinion), ..testimony })
    };
    all.iter().filter_map(testimony).collect()
}
