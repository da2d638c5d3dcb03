//! A finding's folder. Once it is written it is only added to, since the user may have made it their own.

use std::fs;
use std::path::{Path, PathBuf};

use anyhow::ensure;
use kqfuzz_judge::feature::is_flag;
use serde_json::Value;

use super::files::{
    RECORD, folders, is_there, json, read_json, read_plain, write_atomically, write_folder,
};
use crate::input::{decode, is_harmless_setting};
use crate::progress::say;
use crate::triage::{Finding, MOST_DUPLICATES, OWN_DIALECT, Texts, record};

/// Under another name, so that a search for findings does not count these.
const DUPLICATE_RECORD: &str = "duplicate.json";
const DUPLICATES: &str = "duplicates";
const README: &str = "README.md";
/// The fields of a record that meeting its bug again can change.
const RUNNING_FIELDS: [&str; 10] = [
    "count",
    "known",
    "in_baseline",
    "despite",
    "waives",
    "waived_messages",
    "same_as",
    "releases",
    "first_release",
    "last_release",
];

/// Makes a finding's page.
pub type Readme = fn(&Finding) -> String;

/// The findings at or below `root`, which may itself be one's duplicate.
pub fn finding_folders(root: &Path) -> anyhow::Result<Vec<PathBuf>> {
    if root.join(DUPLICATE_RECORD).exists() {
        Ok(vec![root.to_owned()])
    } else {
        folders(root, |folder| is_there(&folder.join(RECORD)))
    }
}

/// An id becomes a folder's name, and part of a command.
pub fn is_plain(id: &str) -> bool {
    !id.is_empty() && id.chars().all(|c| c.is_alphanumeric() || "-_".contains(c))
}

/// Reads the record, those of the texts beside it that are there, and the duplicates.
pub fn read_finding(folder: &Path) -> anyhow::Result<Finding> {
    let record = if folder.join(DUPLICATE_RECORD).exists() { DUPLICATE_RECORD } else { RECORD };
    let mut finding: Finding = read_json(&folder.join(record))?;
    ensure!(
        is_plain(&finding.id),
        "the id of the finding in {} is not a plain name",
        folder.display()
    );
    finding.upgrade();
    // No solver gets a flag that its user has not listed.
    for (settings, has_flags) in [(&mut finding.mode.options, true), (&mut finding.cures, false)] {
        let is_safe =
            |setting: &str| if is_flag(setting) { has_flags } else { is_harmless_setting(setting) };
        for setting in settings.extract_if(.., |setting| !is_safe(setting)) {
            let name = kquery::diagnostic::quoted(setting.split('=').next().unwrap_or_default());
            say(&format!(
                "warning: {}: the option {name} is left out, since it could make a solver read or write a file",
                folder.display()
            ));
        }
    }

    let text = |name: &str| {
        let path = Some(folder.join(name)).filter(|path| is_there(path))?;
        let warn = |error| say(&format!("warning: {} is left out: {error:#}", path.display()));
        read_plain(&path).and_then(decode).map_err(warn).ok()
    };
    let [minimal, minimal_smt2, original, original_smt2] =
        ["minimal.kquery", "minimal.smt2", "original.kquery", "original.smt2"]
            .map(|name| text(name).unwrap_or_default());
    finding.texts =
        Texts { minimal, minimal_smt2, own_dialect: text(OWN_DIALECT), original, original_smt2 };
    let duplicate =
        |place: String| Ok(Finding { place: place.clone(), ..read_finding(&folder.join(place))? });
    finding.duplicates =
        duplicate_places(folder).into_iter().map(duplicate).collect::<anyhow::Result<_>>()?;
    Ok(finding)
}

/// The user may have taken one out, or put in other things.
fn duplicate_places(folder: &Path) -> Vec<String> {
    let inside = Some(folder.join(DUPLICATES)).filter(|inside| !inside.is_symlink());
    let entries = inside.into_iter().flat_map(fs::read_dir).flatten().flatten();
    let cases = entries
        .filter(|entry| !entry.path().is_symlink() && entry.path().join(DUPLICATE_RECORD).exists());
    let mut places =
        Vec::from_iter(cases.map(|entry| format!("{DUPLICATES}/{}", entry.file_name().display())));
    places.sort();
    places
}

/// Puts `finding` in `folder`, which is new or holds the same bug. Returns all that it holds then.
/// `near` is a folder on the same file system.
pub fn write_finding(
    finding: &Finding,
    readme: Readme,
    folder: &Path,
    near: &Path,
) -> anyhow::Result<Finding> {
    let mut cases = Vec::from_iter([finding].into_iter().chain(&finding.duplicates).map(alone));
    let (stored, most) = match is_there(folder).then(|| read_finding(folder)).transpose()? {
        None => (write_case(&alone(finding), readme, RECORD, folder, near)?, MOST_DUPLICATES),
        Some(first) if gives_way(&first, finding) && is_unedited(&first, readme, folder) => {
            write_case(&in_place_of(&first, finding), readme, RECORD, folder, near)?;
            // The first case is kept, however many there are already.
            let most = MOST_DUPLICATES.max(first.duplicates.len() + 1);
            cases.insert(0, alone(&first));
            (read_finding(folder)?, most)
        }
        Some(stored) => (stored, MOST_DUPLICATES),
    };

    let mut merged = Finding {
        count: finding.count,
        known: finding.known,
        in_baseline: finding.in_baseline,
        first_release: finding.first_release.clone().or(stored.first_release.clone()),
        last_release: finding.last_release.clone().or(stored.last_release.clone()),
        despite: finding.despite.clone(),
        ..stored.clone()
    };
    if !finding.waives.is_empty() {
        merged.waives = finding.waives.clone();
    }
    if !finding.waived_messages.is_empty() {
        merged.waived_messages = finding.waived_messages.clone();
    }
    if !finding.same_as.is_empty() {
        merged.join(finding);
    }
    finding.releases.iter().for_each(|trial| record(&mut merged, trial.clone()));
    for case in cases {
        let is_news =
            [&merged].into_iter().chain(&merged.duplicates).all(|other| !other.is_twin_of(&case));
        if is_news
            && !case.draft
            && merged.duplicates.len() < most
            && !folder.join(DUPLICATES).is_symlink()
        {
            let mut places = (1..).map(|number| format!("{DUPLICATES}/{number}"));
            let place = places.find(|place| !is_there(&folder.join(place))).unwrap_or_default();
            let case = write_case(&case, readme, DUPLICATE_RECORD, &folder.join(&place), near)?;
            merged.duplicates.push(Finding { place, ..case });
        }
    }
    merged.duplicates.sort_by(|one, other| one.place.cmp(&other.place));
    refresh(&stored, &merged, readme, folder)?;
    Ok(merged)
}

fn alone(case: &Finding) -> Finding {
    Finding { duplicates: Vec::new(), ..case.clone() }
}

/// Whether the run that wrote `stored` has since come to a better case, which has a text for each of its files.
fn gives_way(stored: &Finding, finding: &Finding) -> bool {
    let has_each_file =
        files(&stored.texts).iter().zip(files(&finding.texts)).all(|((name, old), (_, new))| {
            old.is_empty() || !new.is_empty() || name.starts_with("original")
        });
    stored.run == finding.run && has_each_file && (stored.draft || !stored.is_twin_of(finding))
}

/// The case of `better`, with all else that the folder of `first` has.
fn in_place_of(first: &Finding, better: &Finding) -> Finding {
    let Finding {
        texts: Texts { original, original_smt2, .. }, origin, releases, duplicates, ..
    } = first.clone();
    let texts = Texts { original, original_smt2, ..better.texts.clone() };
    Finding { texts, origin, releases, duplicates, ..better.clone() }
}

/// Writes the files of one case, and none of its duplicates.
fn write_case(
    case: &Finding,
    readme: Readme,
    record: &str,
    folder: &Path,
    near: &Path,
) -> anyhow::Result<Finding> {
    let case = Finding { digest: Some(digest(&case.texts)), ..case.clone() };
    // The record comes last, so that a folder that has it is whole on any file system.
    let rest = [(README, readme(&case)), (record, json(&case))];
    write_folder(folder, near, &Vec::from_iter(files(&case.texts).into_iter().chain(rest)))?;
    Ok(case)
}

/// Brings the page and the record from `stored` to `merged`, around whatever the user has written in them.
fn refresh(
    stored: &Finding,
    merged: &Finding,
    readme: Readme,
    folder: &Path,
) -> anyhow::Result<()> {
    let (before, after) = (readme(stored), readme(merged));
    if let Some(page) = page(folder).filter(|page| before != after && page.contains(&before)) {
        write_atomically(&folder.join(README), &page.replacen(&before, &after, 1))?;
    }
    let (before, after) = (serde_json::to_value(stored)?, serde_json::to_value(merged)?);
    let changed =
        Vec::from_iter(RUNNING_FIELDS.into_iter().filter(|&field| before[field] != after[field]));
    if changed.is_empty() {
        return Ok(());
    }
    let mut record: Value = read_json(&folder.join(RECORD))?;
    changed.into_iter().for_each(|field| record[field] = after[field].clone());
    write_atomically(&folder.join(RECORD), &json(&record))
}

/// Whether `folder`, which holds `stored`, has nothing of the user's.
pub fn is_all_ours(stored: &Finding, readme: Readme, folder: &Path) -> bool {
    let own = files(&stored.texts).into_iter().filter(|(_, text)| !text.is_empty()).count();
    let count = |folder: &Path| fs::read_dir(folder).map_or(0, Iterator::count);
    is_unedited(stored, readme, folder)
        && count(folder)
            == own + [README, RECORD].len() + usize::from(!stored.duplicates.is_empty())
        && count(&folder.join(DUPLICATES)) == stored.duplicates.len()
        && stored.duplicates.iter().all(|case| is_all_ours(case, readme, &folder.join(&case.place)))
}

fn is_unedited(stored: &Finding, readme: Readme, folder: &Path) -> bool {
    let page = page(folder).unwrap_or_default();
    match &stored.digest {
        Some(written) => *written == digest(&stored.texts) && page == readme(stored),
        // An earlier release wrote its pages in other words. Its draft must still go when it is resumed.
        None => {
            let ending = page.lines().next_back().unwrap_or_default();
            stored.draft && page.starts_with("# ") && ending.starts_with("- kqfuzz ")
        }
    }
}

fn page(folder: &Path) -> Option<String> {
    String::from_utf8(read_plain(&folder.join(README)).ok()?).ok()
}

fn files(texts: &Texts) -> [(&'static str, String); 5] {
    let Texts { minimal, minimal_smt2, own_dialect, original, original_smt2 } = texts.clone();
    [
        (OWN_DIALECT, own_dialect.unwrap_or_default()),
        ("minimal.kquery", minimal),
        ("minimal.smt2", minimal_smt2),
        ("original.kquery", original),
        ("original.smt2", original_smt2),
    ]
}

fn digest(texts: &Texts) -> String {
    Finding::id_of("texts", &files(texts).each_ref().map(|(_, text)| text.as_str()))
}
