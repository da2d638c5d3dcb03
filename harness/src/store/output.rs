//! The findings of an output folder, which runs before this one and beside it add to.

use std::fs;
use std::path::{Path, PathBuf};

use anyhow::Context;

use super::files::{RECORD, is_there, remove_folder, write_atomically};
use super::folder::{Readme, finding_folders, is_all_ours, is_plain, read_finding};
use crate::oracle::Unjudged;
use crate::triage::{Finding, Group, Groups, Standing};

pub const UNJUDGED: &str = "unjudged";
/// Of one topic. The others are only counted.
const MOST_KEPT: usize = 100;

pub fn folder_of(out: &Path, id: &str) -> PathBuf {
    out.join("findings").join(id)
}

/// Writes the input of a failure that is no finding, unless the folder has enough of its topic.
pub fn keep_unjudged(
    Unjudged { topic, extension, text }: &Unjudged,
    out: &Path,
) -> anyhow::Result<()> {
    let (folder, prefix) = (out.join(UNJUDGED), Finding::id_of("topic", &[topic]));
    let entries = fs::read_dir(&folder).into_iter().flatten().flatten();
    let alike = entries.filter(|entry| entry.file_name().to_string_lossy().starts_with(&prefix));
    let file = folder.join(Finding::id_of(&prefix, &[text])).with_extension(extension);
    if alike.count() >= MOST_KEPT || is_there(&file) {
        return Ok(());
    }
    fs::create_dir_all(&folder).with_context(|| format!("cannot create {}", folder.display()))?;
    write_atomically(&file, text)
}

/// Each finding in `out`, under the name that its folder has now.
pub fn findings_in(out: &Path) -> Vec<anyhow::Result<Finding>> {
    let entries = fs::read_dir(out.join("findings")).into_iter().flatten().flatten();
    let mut folders = Vec::from_iter(
        entries.map(|entry| entry.path()).filter(|folder| is_there(&folder.join(RECORD))),
    );
    folders.sort();
    let read = |folder: PathBuf| {
        let finding = read_finding(&folder)?;
        let name = folder.file_name().and_then(|name| name.to_str()).filter(|name| is_plain(name));
        Ok(Finding { id: name.map_or(finding.id.clone(), str::to_owned), ..finding })
    };
    folders.into_iter().map(read).collect()
}

/// The findings in `known`, or else in the folder of that name in `out`, if there is one.
pub fn known(known: Option<&Path>, out: &Path) -> anyhow::Result<Groups> {
    let (usual, mut groups) =
        (Some(out.join("known")).filter(|folder| folder.exists()), Groups::default());
    for folder in known.or(usual.as_deref()).map(finding_folders).transpose()?.unwrap_or_default() {
        let mut finding = Finding {
            known: true,
            in_baseline: None,
            despite: Vec::new(),
            ..read_finding(&folder)?
        };
        // A copy of it goes to `out` once it is met.
        while is_taken(&finding, out) {
            finding.rename();
        }
        groups.insert(Group::new(finding, Standing::Known, None));
    }
    Ok(groups)
}

/// Gives `finding` the id of its bug's folder in `out`, or else one that no other bug has there or `in_use`.
pub fn settle_id(finding: &mut Finding, out: &Path, in_use: impl Fn(&str) -> bool) {
    if finding.draft {
        return;
    }
    let has_its_folder = is_there(&folder_of(out, &finding.id)) && !is_taken(finding, out);
    if !finding.known && !has_its_folder {
        let mut stored = findings_in(out).into_iter().flatten();
        if let Some(own) = stored.find(|stored| !in_use(&stored.id) && is_home(stored, finding)) {
            finding.id = own.id;
        }
    }
    while in_use(&finding.id) || is_taken(finding, out) {
        finding.rename();
    }
}

fn is_taken(finding: &Finding, out: &Path) -> bool {
    let folder = folder_of(out, &finding.id);
    // A run may have put another case of its bug in the place of the one that it wrote first.
    let is_own = |stored: Finding| {
        let is_from_its_run =
            stored.run.is_some() && (&stored.id, stored.run) == (&finding.id, finding.run);
        is_from_its_run
            || stored.id == finding.id && stored.is_twin_of(finding)
            || is_home(&stored, finding)
    };
    is_there(&folder) && (folder.is_symlink() || !read_finding(&folder).is_ok_and(is_own))
}

fn is_home(stored: &Finding, finding: &Finding) -> bool {
    let baselines_differ =
        stored.in_baseline.zip(finding.in_baseline).is_some_and(|(one, other)| one != other);
    stored.is_same_bug(finding)
        && !finding.despite.contains(&stored.id)
        && (!baselines_differ || stored.is_twin_of(finding))
}

/// Takes back a draft, or a finding that has turned out to be another's twin. It stays if it is not
/// of this `run`, or if the user has changed it.
pub fn withdraw(out: &Path, id: &str, run: u64, readme: Readme) -> anyhow::Result<()> {
    let folder = folder_of(out, id);
    let is_ours =
        |stored: Finding| stored.run == Some(run) && is_all_ours(&stored, readme, &folder);
    if read_finding(&folder).is_ok_and(is_ours) { remove_folder(&folder, out) } else { Ok(()) }
}
