//! A finding on its way to its folder, and back.

use std::fs;
use std::path::{Path, PathBuf};

use anyhow::ensure;

use super::files::{folders_with, json, read_json, write_folder};
use crate::triage::{Finding, Group, Groups, OWN_DIALECT, Standing, Texts};

const RECORD: &str = "finding.json";
/// Under another name, so that a search for findings does not count these.
const DUPLICATE_RECORD: &str = "duplicate.json";

pub fn folder_of(out: &Path, id: &str) -> PathBuf {
    out.join("findings").join(id)
}

/// Within its finding's folder.
pub fn duplicate_folder(position: usize) -> PathBuf {
    Path::new("duplicates").join((position + 1).to_string())
}

/// The findings at or below `root`, which may itself be one's duplicate.
pub fn finding_folders(root: &Path) -> anyhow::Result<Vec<PathBuf>> {
    if root.join(DUPLICATE_RECORD).exists() {
        Ok(vec![root.to_owned()])
    } else {
        folders_with(root, &[RECORD])
    }
}

/// The findings in `known`, or else in the folder of that name in `out`, if there is one.
pub fn known(known: Option<&Path>, out: &Path) -> anyhow::Result<Groups> {
    let (usual, mut groups) =
        (Some(out.join("known")).filter(|folder| folder.exists()), Groups::default());
    for folder in known.or(usual.as_deref()).map(finding_folders).transpose()?.unwrap_or_default() {
        groups.insert(Group::new(read_finding(&folder)?, Standing::Known, None));
    }
    Ok(groups)
}

/// `near` is a folder on the same file system.
pub fn write_finding(
    finding: &Finding,
    readme: fn(&Finding) -> String,
    folder: &Path,
    near: &Path,
) -> anyhow::Result<()> {
    let files_of = |finding: &Finding, inside: PathBuf, record: &str| {
        let Texts { minimal, minimal_smt2, own_dialect, original, original_smt2 } =
            finding.texts.clone();
        let files = [
            (OWN_DIALECT, own_dialect.unwrap_or_default()),
            ("minimal.kquery", minimal),
            ("minimal.smt2", minimal_smt2),
            ("original.kquery", original),
            ("original.smt2", original_smt2),
            ("README.md", readme(finding)),
            // Last, so that a folder that has it is whole on any file system.
            (record, json(finding)),
        ];
        files.map(|(name, text)| (inside.join(name), text))
    };
    let duplicates =
        finding.duplicates.iter().enumerate().flat_map(|(position, case)| {
            files_of(case, duplicate_folder(position), DUPLICATE_RECORD)
        });
    write_folder(
        folder,
        near,
        &Vec::from_iter(duplicates.chain(files_of(finding, PathBuf::new(), RECORD))),
    )
}

/// Reads the record, those of the texts beside it that are there, and the duplicates.
pub fn read_finding(folder: &Path) -> anyhow::Result<Finding> {
    let record = if folder.join(DUPLICATE_RECORD).exists() { DUPLICATE_RECORD } else { RECORD };
    let mut finding: Finding = read_json(&folder.join(record))?;
    // The id becomes a folder's name, and part of a command.
    let is_plain = !finding.id.is_empty()
        && finding.id.chars().all(|c| c.is_alphanumeric() || "-_".contains(c));
    ensure!(is_plain, "the id of the finding in {} is not a plain name", folder.display());
    finding.upgrade();

    let text = |name: &str| crate::input::decode(fs::read(folder.join(name)).ok()?).ok();
    let [minimal, minimal_smt2, original, original_smt2] =
        ["minimal.kquery", "minimal.smt2", "original.kquery", "original.smt2"]
            .map(|name| text(name).unwrap_or_default());
    finding.texts =
        Texts { minimal, minimal_smt2, own_dialect: text(OWN_DIALECT), original, original_smt2 };
    // The user may have taken one out.
    let inside = fs::read_dir(folder.join("duplicates")).into_iter().flatten().flatten();
    let inside = std::collections::BTreeSet::from_iter(
        inside.map(|entry| entry.path()).filter(|path| path.join(DUPLICATE_RECORD).exists()),
    );
    finding.duplicates =
        inside.iter().map(|duplicate| read_finding(duplicate)).collect::<Result<_, _>>()?;
    Ok(finding)
}
