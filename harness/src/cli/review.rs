//! `report` and `accept`: what is done with the output of runs, the morning after.

use std::path::{Path, PathBuf};

use anyhow::{Context, ensure};

use super::search::conclude;
use super::{Status, args, print_regardless};
use crate::report::{self, Finding, Groups, Summary, report_folders};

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
            let summary = Summary::read(&folder).map_err(|error| unread.push(error));
            parts.extend(summary.map(|summary| (folder, summary)));
        }
    }
    if parts.is_empty() {
        return Err(unread.remove(0));
    }
    report::prepare(&args.out)?;
    let mut whole = report::merge(parts, Groups::known(args.known.folder.as_deref(), &args.out)?);
    whole.problems.extend(unread.iter().map(|error| format!("{error:#}")));
    whole.write(&args.out)?;
    Ok(conclude(&whole, &args.out))
}

pub fn accept(args: &args::Accept) -> anyhow::Result<Status> {
    for name in &args.findings {
        let by_id = Finding::folder_of(&args.out, &name.to_string_lossy());
        let folder = if name.exists() || !by_id.exists() { name } else { &by_id };
        let mut finding = Finding::read(folder)?;
        ensure!(
            !finding.draft,
            "{} is not minimised yet; `kqfuzz run --resume` finishes it",
            folder.display()
        );
        let known = args.known.folder.clone().unwrap_or_else(|| known_beside(folder, &args.out));
        std::fs::create_dir_all(&known)
            .with_context(|| format!("cannot create {}", known.display()))?;
        while let Ok(other) = Finding::read(&known.join(&finding.id))
            && !other.is_same_as(&finding)
        {
            finding.name_by_pattern();
        }
        finding.write_as(&known.join(&finding.id), &known)?;
        print_regardless(format_args!(
            "known: {}\n  {}\n",
            finding.title(),
            known.join(&finding.id).display()
        ));
    }
    Ok(Status::Clean)
}

/// Where the next run into the same output folder will look.
fn known_beside(folder: &Path, out: &Path) -> PathBuf {
    let findings = folder.parent().filter(|parent| parent.ends_with("findings"));
    findings.and_then(Path::parent).unwrap_or(out).join("known")
}
