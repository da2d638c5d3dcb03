//! Judging the dialogues that `watch` has left in a folder. One process at a time does that, and adds to the counts so far.

use std::path::Path;
use std::time::{Duration, Instant};

use anyhow::{anyhow, ensure};

use super::args::{recorded_seconds, threads};
use super::search::conduct;
use crate::campaign::{Campaign, watched};
use crate::interrupt;
use crate::oracle::{Subjects, Workload};
use crate::progress::{Progress, say};
use crate::solver::{unprobed, usual_total};
use crate::store::dialogues::{self, About, Dialogue};
use crate::store::{Run, State, Summary};
use crate::triage::Standing;

/// A tool may return a moment before its solver has ended.
const ENDING: Duration = Duration::from_secs(1);
/// A tool often starts its next solver at once, and several dialogues are cheaper to judge together.
const GATHERING: Duration = Duration::from_millis(200);
const LOWEST_PRIORITY: i32 = 19;

/// Judges those that have ended, on one thread, unless another process is at it.
pub fn in_background(out: &Path) -> anyhow::Result<()> {
    let _ = rustix::process::nice(LOWEST_PRIORITY);
    let ended = || Vec::from_iter(unjudged(out).filter(|dialogue| !dialogue.goes_on()));
    // One that ends while the claim is held is left to its holder, who looks again after letting go.
    while let Some(claim) = State::Watch.claim(out, Duration::ZERO)? {
        std::thread::sleep(GATHERING);
        judge(ended(), out, 1, Keeping::Counts)?;
        drop(claim);
        if ended().is_empty() {
            break;
        }
    }
    Ok(())
}

/// Judges all that is left, and those that still go on as far as they have come.
pub fn finish(out: &Path) -> anyhow::Result<()> {
    if unjudged(out).next().is_none() {
        return Ok(());
    }
    let started = Instant::now();
    let _claim = match State::Watch.claim(out, ENDING)? {
        None => {
            say(&format!("waiting for the dialogues in {} to be judged", out.display()));
            State::Watch.claim(out, Duration::MAX)?
        }
        claim => claim,
    };
    while started.elapsed() < ENDING && unjudged(out).any(|dialogue| dialogue.goes_on()) {
        std::thread::sleep(Duration::from_millis(20));
    }
    let (going, ended): (Vec<_>, _) = unjudged(out).partition(Dialogue::goes_on);
    judge(ended, out, threads(None), Keeping::Counts)?;
    if !going.is_empty() {
        say(&format!("dialogues that still go on in {}: {}", out.display(), going.len()));
    }
    judge(going, out, threads(None), Keeping::OnlyFindings)
}

fn unjudged(out: &Path) -> impl Iterator<Item = Dialogue> {
    dialogues::all_in(out).into_iter().filter(|dialogue| !dialogue.is_judged())
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Keeping {
    Counts,
    /// The dialogues will be judged again when they have ended.
    OnlyFindings,
}

/// Those of one solver make a campaign.
fn judge(
    dialogues: Vec<Dialogue>,
    out: &Path,
    threads: usize,
    keeping: Keeping,
) -> anyhow::Result<()> {
    let described = dialogues.into_iter().map(|dialogue| Ok((dialogue.about()?, dialogue)));
    let mut described: Vec<(About, Dialogue)> = described.collect::<anyhow::Result<_>>()?;
    described.sort_by(|(one, _), (other, _)| one.solver.cmp(&other.solver));
    let mut so_far = State::Watch.read(out)?.unwrap_or_else(Summary::empty);
    for group in described.chunk_by(|(one, _), (other, _)| one.solver == other.solver) {
        let About { solver, timeout, .. } = &group[0].0;
        let solver = unprobed(&solver.parse().map_err(|reason| anyhow!("{solver}: {reason}"))?);
        let subjects =
            Subjects::of(vec![solver], recorded_seconds(*timeout)?).with_memory(usual_total());
        let subjects = Subjects { workload: Workload::Files, ..subjects };
        let run = Run { finished: false, ..so_far.runs.pop().unwrap_or_else(Run::starting_now) };
        so_far.findings.retain(|group| group.standing != Standing::Open);
        let numbers = run.tested.clone().missing();
        let jobs = group.iter().flat_map(|(about, dialogue)| watched::jobs(dialogue, about));
        let campaign = Campaign::open(subjects, out, run, so_far, usize::MAX)?;
        so_far = conduct(&campaign, numbers.zip(jobs), threads, &Progress::new(false))?;
        ensure!(!interrupt::is_requested(), "it was stopped before all dialogues were judged");
        if keeping == Keeping::Counts {
            State::Watch.write(&so_far, out)?;
            group.iter().try_for_each(|(_, dialogue)| dialogue.note_judged())?;
        }
    }
    Ok(())
}
