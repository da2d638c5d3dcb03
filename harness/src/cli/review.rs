//! `report` and `accept`: what is done with the output of runs, the morning after.

use std::path::{Path, PathBuf};

use anyhow::{Context, ensure};
use kqfuzz_judge::feature::Feature;

use super::search::conclude;
use super::{Status, args, judge, print_regardless};
use crate::store::dialogues::watched_folders;
use crate::store::{self, Summary, read_finding, report_folders};
use crate::triage::{Finding, Standing, is_about};
use crate::{campaign, report};

pub fn report(args: &args::Report) -> anyhow::Result<Status> {
    merge(&args.dirs, &args.out, &args.known, false)
}

/// If it `is_strict`, whatever was not judged is an error.
pub fn merge(
    dirs: &[PathBuf],
    out: &Path,
    known: &args::Known,
    is_strict: bool,
) -> anyhow::Result<Status> {
    let (mut parts, mut unread) = (Vec::new(), Vec::new());
    let is_out = |folder: &Path| folder.canonicalize().ok() == out.canonicalize().ok();
    for dir in dirs {
        unread.extend(watched_folders(dir).iter().filter_map(|folder| judge::finish(folder).err()));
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
    report::prepare(out)?;
    let known = store::known(known.folder.as_deref(), out)?;
    let mut whole = campaign::merge(parts, known.clone());
    whole.problems.extend(unread.iter().map(|error| format!("{error:#}")));
    whole.runs.iter_mut().for_each(|run| run.settings.strict |= is_strict);
    whole.problems.extend(whole.what_is_unjudged().filter(|_| is_strict));
    withdraw_finished_drafts(&whole, out)?;
    report::write(&mut whole, &known, out)?;
    Ok(conclude(&whole, out, whole.count(Standing::New) + whole.count(Standing::Open)))
}

/// An earlier merge may have copied a draft, whose run has since been resumed.
fn withdraw_finished_drafts(whole: &Summary, out: &Path) -> anyhow::Result<()> {
    let _lock = store::lock_findings(out);
    for draft in store::findings_in(out).into_iter().flatten().filter(|finding| finding.draft) {
        let run = whole.runs.iter().find(|run| Some(run.started) == draft.run);
        if let Some(run) =
            run.filter(|_| whole.findings.iter().all(|group| group.finding.id != draft.id))
        {
            store::withdraw(out, &draft.id, run.started, report::readme)?;
        }
    }
    Ok(())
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
        for message in &args.waive_message {
            ensure!(
                [&finding.signature, &finding.message, &finding.story.evidence]
                    .iter()
                    .any(|text| text.contains(message)),
                "the solver did not write `{message}` in {}",
                finding.id
            );
            finding
                .waived_messages
                .extend((!finding.waived_messages.contains(message)).then(|| message.clone()));
        }
        for option in &args.waive {
            let option = waivable(&finding, option)?;
            finding.waives.extend((!finding.waives.contains(&option)).then_some(option));
        }
        let is_duplicate = folder.parent().is_some_and(|parent| parent.ends_with("duplicates"));
        let joined = match &args.same_as {
            Some(name) => Some(join(&mut finding, name, &known)?),
            None => take_place(&mut finding, is_duplicate, &known),
        };
        if let Some(other) = joined {
            finding.waived_messages.retain(|message| !other.waived_messages.contains(message));
            finding.waived_messages.splice(..0, other.waived_messages);
            finding.waives.retain(|option| !other.waives.contains(option));
            finding.waives.splice(..0, other.waives);
            finding
                .releases
                .retain(|own| other.releases.iter().all(|trial| trial.version != own.version));
        }
        store::write_finding(&finding, report::readme, &known.join(&finding.id), &known)?;
        print_regardless(format_args!(
            "known: {}\n  {}\n",
            finding.title(),
            known.join(&finding.id).display()
        ));
    }
    Ok(Status::Clean)
}

/// Makes `finding` a case of the known finding `name`, and returns that.
fn join(finding: &mut Finding, name: &Path, known: &Path) -> anyhow::Result<Finding> {
    let id = name.file_name().unwrap_or_default().to_string_lossy();
    let folder = known.join(&*id);
    ensure!(folder.exists(), "{} holds no finding `{id}`; accept that one first", known.display());
    let other = read_finding(&folder)?;
    let is_about_one = finding
        .suspect
        .as_ref()
        .and_then(|spec| spec.parse().ok())
        .is_some_and(|spec| is_about(&other, &spec));
    ensure!(
        is_about_one || other.has_party_of(finding),
        "{} and {id} are not about one solver",
        finding.id
    );
    finding.join(&other);
    // The folder keeps its first case, and gets this one as a duplicate.
    (finding.id, finding.run, finding.count) = (id.into(), Some(0), other.count);
    Ok(other)
}

/// Gives `finding` its id among those in `known`, and returns the one that it joins there, if any.
fn take_place(finding: &mut Finding, is_duplicate: bool, known: &Path) -> Option<Finding> {
    while store::is_there(&known.join(&finding.id)) {
        // A duplicate that is accepted apart from its finding must not join that one again.
        let joins = |other: &Finding| {
            let is_alike = !is_duplicate && !finding.despite.contains(&other.id);
            other.is_same_bug(finding) && (is_alike || other.is_twin_of(finding))
        };
        match read_finding(&known.join(&finding.id)).ok().filter(joins) {
            Some(other) => return Some(other),
            None => finding.rename(),
        }
    }
    None
}

/// The option of `finding` that the user means by `wish`, which may leave out the value.
fn waivable(finding: &Finding, wish: &str) -> anyhow::Result<String> {
    let plain = |word: &str| Feature::from(word.to_owned()).plain();
    let is_meant =
        |option: &String| plain(option) == plain(wish) || option.split('=').next() == Some(wish);
    finding.waivable().into_iter().find(is_meant).with_context(|| {
        let options = finding.waivable().join(", ");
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
