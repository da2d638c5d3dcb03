//! `report` and `accept`: what is done with the output of runs, the morning after.

use std::path::{Path, PathBuf};

use anyhow::{Context, ensure};

use super::search::conclude;
use super::{Status, args, print_regardless};
use crate::store::{self, read_finding, report_folders};
use crate::triage::{Finding, is_same_bug};
use crate::{campaign, report};

pub fn report(args: &args::Report) -> anyhow::Result<Status> {
    let (mut parts, mut unread) = (Vec::new(), Vec::new());
    let is_out = |folder: &Path| folder.canonicalize().ok() == args.out.canonicalize().ok();
    for dir in &args.dirs {
        let found = report_folders(dir).and_then(|mut folders| {
            // The result of an earlier merge is no input, unless it is named.
            folders.retain(|folder| is_out(dir) || !is_out(folder));
            ensure!(!folders.is_empty(), "{} holds no summary.json", dir.display());
            Ok(folders)
        });
        for folder in found.map_err(|error| unread.push(error)).unwrap_or_default() {
            let summary = store::read_summary(&folder).map_err(|error| unread.push(error));
            parts.extend(summary.map(|summary| (folder, summary)));
        }
    }
    if parts.is_empty() {
        return Err(unread.remove(0));
    }
    store::prepare(&args.out)?;
    let mut whole = campaign::merge(parts, store::known(args.known.folder.as_deref(), &args.out)?);
    whole.problems.extend(unread.iter().map(|error| format!("{error:#}")));
    report::write(&mut whole, &args.out)?;
    Ok(conclude(&whole, &args.out))
}

pub fn accept(args: &args::Accept) -> anyhow::Result<Status> {
    for name in &args.findings {
        let by_id = store::folder_of(&args.out, &name.to_string_lossy());
        let folder = if name.exists() || !by_id.exists() { name } else { &by_id };
        let mut finding = read_finding(folder)?;
        ensure!(
            !finding.draft,
            "{} is not minimised yet; `kqfuzz run --resume` finishes it",
            folder.display()
        );
        let known = args.known.folder.clone().unwrap_or_else(|| known_beside(folder, &args.out));
        std::fs::create_dir_all(&known)
            .with_context(|| format!("cannot create {}", known.display()))?;
        for option in &args.waive {
            let option = waivable(&finding, option)?;
            finding.waives.extend((!finding.waives.contains(&option)).then_some(option));
        }
        // A duplicate that is accepted apart from its finding must not take that one's place.
        let is_duplicate = folder.parent().is_some_and(|parent| parent.ends_with("duplicates"));
        while let Ok(other) = read_finding(&known.join(&finding.id)) {
            if is_same_bug(&other, &finding)
                && (!is_duplicate || other.minimal_text() == finding.minimal_text())
            {
                finding.waives.extend(Vec::from_iter(
                    other.waives.into_iter().filter(|option| !finding.waives.contains(option)),
                ));
                break;
            }
            finding.rename();
        }
        report::write_finding(&finding, &known.join(&finding.id), &known)?;
        print_regardless(format_args!(
            "known: {}\n  {}\n",
            finding.title(),
            known.join(&finding.id).display()
        ));
    }
    Ok(Status::Clean)
}

/// The option of `finding` that the user means by `wish`, which may leave out the value.
fn waivable(finding: &Finding, wish: &str) -> anyhow::Result<String> {
    let is_meant = |option: &&String| *option == wish || option.split('=').next() == Some(wish);
    finding.waivable().find(is_meant).cloned().with_context(|| {
        let options = Vec::from_iter(finding.waivable().map(String::as_str)).join(", ");
        format!(
            "{} does not depend on `{wish}`, but on {}",
            finding.id,
            if options.is_empty() { "no option" } else { &options }
        )
    })
}

/// Where the next run into the same output folder will look.
fn known_beside(folder: &Path, out: &Path) -> PathBuf {
    let findings = folder.ancestors().skip(1).take(3).find(|parent| parent.ends_with("findings"));
    findings.and_then(Path::parent).unwrap_or(out).join("known")
}
