//! One summary of many shards or nights.

use std::cmp::Reverse;
use std::collections::BTreeSet;
use std::path::PathBuf;

use crate::progress::say;
use crate::store::{Run, Shard, Summary, Timeline};
use crate::triage::{Group, Groups, Seen};

/// Of a campaign's missing shards, so many are named.
const MOST_NAMED: usize = 100;

/// `groups` holds the known findings.
pub fn merge(mut parts: Vec<(PathBuf, Summary)>, mut groups: Groups) -> Summary {
    parts.sort_by_key(|(_, part)| {
        (Reverse((part.cases, part.rewrites)), !part.runs.iter().all(|run| run.finished))
    });
    let mut whole = Summary::empty();
    for (folder, part) in &mut parts {
        let folder = folder.display();
        whole.problems.append(&mut part.problems);
        let any_taken = |relation: fn(&Run, &Run) -> bool, run: &Run| {
            whole.runs.iter().any(|taken| relation(run, taken))
        };
        if !part.runs.iter().any(|run| any_taken(Run::overlaps, run)) {
            whole.add_counts(part);
            whole.seconds += part.seconds;
            whole.runs.append(&mut part.runs);
            continue;
        }
        if part.runs.iter().all(|run| any_taken(Run::is_same_work, run)) {
            say(&format!("{folder} has the cases of another folder, and is not counted again"));
        } else {
            whole.problems.push(format!(
                "{folder} is not counted: some of its cases are in another folder too"
            ));
        }
        // What only it has found is not lost.
        part.findings.iter_mut().for_each(|group| {
            group.seen = group.seen.map(|seen| Seen { count: 0, waived: 0, ..seen })
        });
        part.timeline = Timeline::default();
    }
    gather(&mut groups, parts.iter().map(|(_, part)| part));
    groups.regroup();
    whole.list(&groups);
    whole.timeline = Timeline::sum(&Vec::from_iter(parts.iter().map(|(_, part)| &part.timeline)));
    let seeds = BTreeSet::from_iter(parts.iter().map(|(_, part)| part.seed));
    whole.seed = seeds.first().copied().flatten().filter(|_| seeds.len() == 1);
    whole.runs.sort_by_key(|run| (run.plan.as_ref().map(|plan| plan.seed), run.shard.index));
    whole.problems.extend(gaps(&whole.runs));
    whole
}

/// Takes in the findings of earlier runs.
pub fn gather<'a>(groups: &mut Groups, summaries: impl IntoIterator<Item = &'a Summary>) {
    let mut all: Vec<&Group> = Vec::new();
    for summary in summaries {
        summary.fixed.iter().for_each(|id| groups.retire(id));
        let despite = summary.findings.iter().flat_map(|group| &group.finding.despite);
        despite.for_each(|id| groups.retire(id));
        all.extend(&summary.findings);
    }
    groups.admit(all);
}

/// What keeps these runs from being whole campaigns.
fn gaps(runs: &[Run]) -> Vec<String> {
    let mut gaps = Vec::new();
    for (position, run) in runs.iter().enumerate() {
        gaps.extend(run.problem.as_ref().map(|problem| format!("in {}, {problem}", run.name())));
        gaps.extend((!run.finished).then(|| format!("{} did not finish", run.name())));
        if runs[..position].iter().any(|other| other.is_shard_of_same_campaign(run)) {
            continue;
        }
        let is_there = |shard: &Shard| {
            *shard == run.shard
                || runs
                    .iter()
                    .any(|other| other.shard == *shard && other.is_shard_of_same_campaign(run))
        };
        let missing = (0..run.shard.count)
            .map(|index| Shard { index, ..run.shard })
            .filter(|shard| !is_there(shard));
        gaps.extend(
            missing
                .take(MOST_NAMED)
                .map(|shard| format!("{} is missing", Run { shard, ..run.clone() }.name())),
        );
    }
    gaps
}
