//! One summary of many shards or nights.

use std::cmp::Reverse;
use std::collections::BTreeSet;
use std::path::PathBuf;

use crate::progress::say;
use crate::store::{Run, Shard, Summary, Timeline};
use crate::triage::{Ground, Group, Groups, Seen, Standing};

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
    whole.list(&groups);
    whole.timeline = Timeline::sum(&Vec::from_iter(parts.iter().map(|(_, part)| &part.timeline)));
    let seeds = BTreeSet::from_iter(parts.iter().map(|(_, part)| part.seed));
    whole.seed = seeds.first().copied().flatten().filter(|_| seeds.len() == 1);
    whole.runs.sort_by_key(|run| (run.plan.as_ref().map(|plan| plan.seed), run.shard.index));
    whole.problems.extend(gaps(&whole.runs));
    whole
}

/// Takes in the findings of earlier runs. The one from the earliest case names its group, as in a single run.
pub fn gather<'a>(groups: &mut Groups, summaries: impl IntoIterator<Item = &'a Summary>) {
    let mut all: Vec<&Group> = Vec::new();
    for summary in summaries {
        summary.fixed.iter().for_each(|id| groups.retire(id));
        let despite = summary.findings.iter().flat_map(|group| &group.finding.despite);
        despite.for_each(|id| groups.retire(id));
        all.extend(&summary.findings);
    }
    admit(groups, all);
}

/// A finding that has got a shorter case since it was made may have become another's twin. Returns the ids that are gone.
pub fn regroup(groups: &mut Groups) -> Vec<String> {
    let new = Vec::from_iter(
        groups.0.extract_if(.., |_, group| group.standing == Standing::New && !group.finding.draft),
    );
    admit(groups, new.iter().map(|(_, group)| group).collect());
    new.into_iter().map(|(id, _)| id).filter(|id| !groups.0.contains_key(id)).collect()
}

fn admit(groups: &mut Groups, mut all: Vec<&Group>) {
    all.sort_by_key(|group| (!group.is_known(), group.seen.and_then(|seen| seen.first_case)));
    for group in all {
        let mut seen = group.seen.unwrap_or_default();
        // A known finding is itself, even if the place of its crash has moved since it was accepted.
        let is_listed =
            group.is_known() && groups.0.get(&group.finding.id).is_some_and(Group::is_known);
        let home = is_listed
            .then(|| (group.finding.id.clone(), Ground::SameBug))
            .or_else(|| groups.home_of(&group.finding));
        let id = match home {
            Some((id, ground)) => {
                groups.absorb(&id, &group.finding);
                seen.waived = if ground == Ground::Waiver { seen.count } else { seen.waived };
                id
            }
            None => groups.insert(Group { seen: None, ..group.clone() }),
        };
        groups.count(&id, seen);
    }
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
