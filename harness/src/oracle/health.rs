//! The health oracle, for both languages: crashes, what a solver says of its own faults, and hangs.

use std::time::Duration;

use kqfuzz_judge::silence::{self, Peer, Setup, Task};
use kqfuzz_judge::symptom::{Blame, Certainty, Kind, Story, Symptom};

use crate::solver::{Answer, Complaint, Crash, Identity, Subject};

/// What it takes to judge a call that ran out of time or memory.
pub struct Circumstances {
    pub task: Task,
    pub setup: Setup,
    pub peers: Vec<Peer>,
    pub limit: Duration,
}

/// What is wrong with how a call ended.
pub fn judge(
    answer: &Answer,
    complaint: Option<&Complaint>,
    circumstances: impl Fn() -> Circumstances,
) -> Option<(Symptom, Story)> {
    match (answer, complaint) {
        (_, Some(complaint)) => Some(of_complaint(complaint)),
        // A hard case may well take all the memory that there is, or be logged at length.
        (Answer::Crashed(crash), _)
            if crash.excess.is_some() && !circumstances().task.is_easy() =>
        {
            None
        }
        (Answer::Crashed(crash), _) => Some(of_crash(crash)),
        (Answer::TimedOut, _) => {
            let Circumstances { task, setup, peers, limit } = circumstances();
            silence::judge(task, setup, &peers, limit)
        }
        _ => None,
    }
}

/// `solver` as a peer, if it gave a verdict.
pub fn peer(name: String, solver: &Identity, answer: &Answer, elapsed: Duration) -> Option<Peer> {
    answer
        .is_verdict()
        .then(|| Peer { name, elapsed: elapsed.saturating_sub(solver.capabilities.start_up) })
}

pub fn of_crash(crash: &Crash) -> (Symptom, Story) {
    let symptom = Symptom {
        signature: crash.signature(),
        message: crash.stderr.clone(),
        certainty: if crash.was_killed() { Certainty::IfItRecurs } else { Certainty::Proven },
        ..Symptom::new(Kind::Crash, Blame::Suspect)
    };
    (symptom, Story::new("an answer", format!("the process ended ({crash})"), crash.last_words()))
}

pub fn of_complaint(Complaint { subject, signature, text }: &Complaint) -> (Symptom, Story) {
    let (kind, expected) = match subject {
        Subject::Place | Subject::Code => (Kind::Crash, "an answer, with no report of a fault"),
        Subject::Result => (Kind::Model, "one verdict, and a model that passes every check"),
    };
    let symptom = Symptom {
        signature: signature.clone(),
        is_located: *subject == Subject::Place,
        message: text.clone(),
        ..Symptom::new(kind, Blame::Suspect)
    };
    let evidence =
        if text.is_empty() { "It wrote nothing.".into() } else { format!("It wrote:\n{text}") };
    (symptom, Story::new(expected, signature, evidence))
}

/// A panic in our own code, whose first line gives the place. Unless that is in an evaluator, `otherwise` is to blame.
pub fn of_our_panic(message: &str, otherwise: Blame) -> (Symptom, Story) {
    let place = message.lines().next().unwrap_or_default();
    let blame = if place.contains("eval.rs") { Blame::Evaluator } else { otherwise };
    let symptom = Symptom {
        signature: place.to_owned(),
        is_located: true,
        ..Symptom::new(Kind::Crash, blame)
    };
    (symptom, Story::new("no panic", "kqfuzz's own code panicked", message))
}
