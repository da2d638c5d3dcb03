//! A dialogue that `watch` has seen. Its replies are judged as they were given, and only a wrong one starts its solver again.

use std::os::unix::process::ExitStatusExt;
use std::process::ExitStatus;
use std::time::Duration;

use kqfuzz_generators::scripts::ScriptCase;
use kqfuzz_judge::panics;
use kqfuzz_judge::symptom::Kind;
use kquery::script::Model;

use super::job::{Job, Work};
use super::script::{placed, tell, unexplained};
use crate::input::{Faults, Input, Recording, ScriptItem, batches};
use crate::oracle::script::record::{self, Judged};
use crate::oracle::script::{self, ScriptFailure};
use crate::oracle::{Failure, Solvers, Subjects, Tally, crash_charge};
use crate::solver::{Crash, Transcript, probe};
use crate::store::dialogues::{About, Dialogue};
use crate::store::trusted;
use crate::triage::{Origin, SolverVersion};

/// One piece of a dialogue.
pub enum Watched {
    /// With the solver's crash, if that ended it.
    Script(ScriptItem, Option<Crash>),
    /// With the topic to count it under, and why.
    Unjudged(&'static str, String),
}

/// Writes the log of `dialogue`, and reads that in pieces.
pub fn jobs(dialogue: &Dialogue, about: &About) -> impl Iterator<Item = Job> + Send + use<> {
    let unread = |error: anyhow::Error| {
        Watched::Unjudged("parts of dialogues that cannot be read", format!("{error:#}"))
    };
    let (log, written) = (dialogue.log(), dialogue.write_log(about));
    let pieces = written.is_ok().then(|| batches(&log, 0)).into_iter().flatten();
    let trouble = match written {
        Ok(0) => None,
        Ok(_) => Some(Watched::Unjudged(
            "dialogues with verdicts on no known command",
            log.display().to_string(),
        )),
        Err(error) => Some(unread(error)),
    };
    let pieces = pieces.flat_map(move |batch| {
        // A dialogue may ask nothing, as when a tool only wants the solver's version.
        let faults = batch.error.filter(|error| error.is::<Faults>());
        let scripts = batch.items.into_iter().filter_map(|input| match input {
            Input::Script(item) => Some(Watched::Script(item, None)),
            Input::Query(_) => None,
        });
        faults.map(unread).into_iter().chain(scripts)
    });
    let (mut pieces, status) = (trouble.into_iter().chain(pieces).peekable(), about.crash);
    std::iter::from_fn(move || {
        let mut piece = pieces.next()?;
        if let (Watched::Script(_, crash), None) = (&mut piece, pieces.peek()) {
            *crash = status.map(|raw| Crash {
                status: ExitStatus::from_raw(raw),
                stderr: String::new(),
                excess: None,
            });
        }
        Some(Job::of(0, Work::Watched(piece)))
    })
}

impl Watched {
    /// The first of `solvers` is the one that was watched.
    pub(super) fn examine(
        &self,
        solvers: &mut Solvers,
        tally: &mut Tally,
        warn: &dyn Fn(&str),
    ) -> Vec<(Failure, Origin)> {
        let (item, crash) = match self {
            Watched::Script(item, crash) => (item, crash),
            Watched::Unjudged(topic, detail) => {
                tally.count_unjudged(topic);
                warn(&format!("warning: not judged: {detail}"));
                return Vec::new();
            }
        };
        let (script, none, limit) = (&item.script, Recording::default(), solvers.subjects.timeout);
        let (recording, speaker) = (
            item.recording.as_ref().unwrap_or(&none),
            solvers.subjects.solvers[0].spec.to_string(),
        );
        for check in 0..script.checks().len() {
            if let Some(transcript) = Transcript::of_record(script, check, recording) {
                tally.count_answer(0, &transcript.checks[&check].answer, Duration::ZERO);
                tally.cases += 1;
            }
        }
        let judged =
            panics::catch(|| record::examine(script, recording, Some(&speaker), limit, tally));
        let Judged { refutations, gaps } = judged.unwrap_or_else(|message| {
            tally.count_unjudged("dialogues on which kqfuzz's own code panicked");
            warn(&format!("warning: {}: {message}", item.place(0)));
            Judged::default()
        });
        tell(gaps, item, tally, warn);

        let last_wrong = refutations.last().map(|last| {
            script
                .requests(last.check)
                .last()
                .map_or(script.checks()[last.check].command, |it| it.0)
        });
        let last = script.commands().len() - 1;
        let Some(end) = crash.as_ref().map(|_| last).or(last_wrong) else { return Vec::new() };
        let found = again(item, end, solvers, warn);
        let mut on_record = unexplained(refutations, &found, (item, recording), Some(0), tally);
        if let Some(crash) =
            crash.as_ref().filter(|_| found.iter().all(|it| it.symptom.kind != Kind::Crash))
        {
            let mut failure = ScriptFailure::new(script, last, None, crash_charge(crash));
            (failure.symptom.suspect, failure.is_on_record) = (Some(0), true);
            on_record.extend(placed(vec![failure], item));
        }
        placed(found, item).chain(on_record).collect()
    }
}

/// What fails when a new process of the solver gets the commands up to the position `end`.
fn again(
    item: &ScriptItem,
    end: usize,
    solvers: &mut Solvers,
    warn: &dyn Fn(&str),
) -> Vec<ScriptFailure> {
    let subjects = &solvers.subjects;
    let started = trusted(&SolverVersion::of(subjects)).and_then(|specs| probe(&specs[0]));
    let solver = match started {
        Ok(solver) => solver,
        Err(error) => {
            warn(&format!("warning: the solver is not asked again: {error:#}"));
            return Vec::new();
        }
    };
    let megabytes = subjects.solvers[0].megabytes;
    *solvers = Solvers::new(
        &Subjects { solvers: vec![solver], ..subjects.clone() }.with_memory(megabytes),
    );
    let (script, subjects) = (&item.script, &solvers.subjects);
    let text = &script.source()[..script.at(script.commands()[end].node).span().end];
    script::examine(
        &ScriptCase::read(text, &Model::new()),
        subjects,
        subjects.timeout,
        &mut Tally::default(),
    )
    .0
}
