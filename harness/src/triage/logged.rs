//! Cuts a logged dialogue down to the commands that its wrong reply needs.

use std::time::Duration;

use kqfuzz_generators::minimize::search::minimize_list;
use kqfuzz_judge::symptom::Blame;
use kquery::Verdict;

use crate::input::{ScriptItem, Source};
use crate::oracle::Tally;
use crate::oracle::script::ScriptFailure;
use crate::oracle::script::record::{self, Excerpt};
use crate::solver::Transcript;

/// What satisfies a check satisfies each part of it, so any part that refutes `sat`, a model or a value convicts the log.
/// An `unsat` is about all assertions together, and keeps them.
pub fn narrowed(
    failure: &ScriptFailure,
    limit: Duration,
    is_over: &dyn Fn() -> bool,
) -> ScriptFailure {
    let (whole, mut best) = (read(&failure.asked), failure.clone());
    let (Some(recording), [_]) = (&whole.recording, whole.script.checks()) else { return best };
    if Transcript::of_record(&whole.script, 0, recording).and_then(|it| it.verdict(0))
        != Some(Verdict::Invalid)
    {
        return best;
    }
    let mut is_refuted = |excerpt: Excerpt<'_>| {
        let part = read(&excerpt.log());
        let Some(recording) = &part.recording else { return false };
        let judged = record::examine(&part.script, recording, None, limit, &mut Tally::default());
        let proven = judged.refutations.into_iter().find(|it| it.symptom.blame == Blame::Suspect);
        let again = proven.map(|it| it.failure(&part.script, recording, failure.symptom.suspect));
        again.filter(|again| again.is_on_record).map(|again| best = again).is_some()
    };
    let mut excerpt = Excerpt::of(&whole.script, 0, recording);
    excerpt.values = minimize_list(excerpt.values.clone(), is_over, |values| {
        is_refuted(excerpt.with(&excerpt.assertions, values))
    });
    minimize_list(excerpt.assertions.clone(), is_over, |assertions| {
        is_refuted(excerpt.with(assertions, &excerpt.values))
    });
    best
}

fn read(log: &str) -> ScriptItem {
    ScriptItem::read(&Source::new(String::new(), log.into()))
}
