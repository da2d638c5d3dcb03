//! One run of one solver on a script.

use kqfuzz_judge::blame::Claim;
use kqfuzz_judge::symptom::Testimony;
use kqfuzz_judge::trial::{Conditions, Process};
use kquery::Verdict;
use kquery::script::{Caveat, Check, Model, Script};

use super::models::{claim, is_beyond_doubt, model_lines};
use crate::solver::{
    Answer, Identity, Response, Sieve, Transcript, Wording, sift_script, solve_script, test_script,
};

/// A script with more checks is a long dialogue. There, a check that raises no doubt gets no further work.
pub const FEW_CHECKS: usize = 16;

pub fn is_long(script: &Script, conditions: Conditions) -> bool {
    conditions.process == Process::New && script.checks().len() > FEW_CHECKS
}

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
            let sieve = |check, transcript: &_| is_beyond_doubt(script, check, transcript);
            test_script(
                solver,
                script,
                conditions,
                is_long(script, conditions).then_some(&sieve as Sieve<'_>),
            )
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

    /// That of a linked solver on the `wanted` checks, as evidence.
    pub fn of_helper(
        solver: &'a Identity,
        script: &Script,
        wanted: &[usize],
        conditions: Conditions,
    ) -> Self {
        let sieve = |check, transcript: &_| is_beyond_doubt(script, check, transcript);
        let sieve = is_long(script, conditions).then_some(&sieve as Sieve<'_>);
        let transcript = sift_script(solver, script, wanted, Wording::Plain, conditions, sieve);
        Self { solver, position: None, is_second_run: false, transcript }
    }

    /// Models of the `wanted` checks, in the place of those that were settled and let go.
    pub fn models_again(
        &self,
        script: &Script,
        wanted: &[usize],
        conditions: Conditions,
    ) -> Vec<(usize, Model)> {
        let wording = self.transcript.checks.values().map(|response| response.wording).max();
        let again =
            solve_script(self.solver, script, wanted, wording.unwrap_or_default(), conditions);
        let model = |&check: &usize| match claim(script, check, &again)? {
            Claim::TrueModel(model) | Claim::FalseValue(model, _) => Some((check, model)),
            _ => None,
        };
        wanted.iter().filter_map(model).collect()
    }

    pub fn has_settled(&self, check: usize) -> bool {
        self.transcript.checks.get(&check).is_some_and(|response| response.is_settled)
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
            opinion.transcript.checks.get(&check).is_some_and(Response::gave_model)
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
            _ if opinion.is_second_run && !response.gave_model() => return None,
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
