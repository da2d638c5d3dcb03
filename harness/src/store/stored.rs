//! A summary on its way to a folder, and back.

use std::path::{Path, PathBuf};

use anyhow::Context;
use serde::Deserialize;
use sha2::{Digest, Sha256};

use super::files::{folders_with, json, read_json, write_atomically};
use super::folder::{finding_folders, read_finding};
use super::run::Run;
use super::summary::{Listed, Summary};
use super::timeline::Timeline;
use crate::triage::{Finding, Group, Seen, Standing};

const SUMMARY: &str = "summary.json";
/// A summary too, of the latest `run`, which keeps it up to date as it goes.
const STATE: &str = "campaign.json";

#[derive(Deserialize)]
struct Stored {
    findings: Vec<Listed>,
    #[serde(flatten)]
    summary: Summary,
}

pub fn report_folders(root: &Path) -> anyhow::Result<Vec<PathBuf>> {
    folders_with(root, &[SUMMARY, STATE])
}

pub fn write_summary(summary: &Summary, out: &Path) -> anyhow::Result<()> {
    write_atomically(&out.join(SUMMARY), &json(summary))
}

pub fn write_state(summary: &Summary, out: &Path) -> anyhow::Result<()> {
    write_atomically(&out.join(STATE), &json(summary))
}

/// The state of the latest `run` into `folder`, if there was one.
pub fn read_state(folder: &Path) -> anyhow::Result<Option<Summary>> {
    let exists = folder.join(STATE).exists();
    exists.then(|| Ok(read_json::<Stored>(&folder.join(STATE))?.open(folder))).transpose()
}

/// The latest word in `folder`, which is the state if its run was killed.
pub fn read_summary(folder: &Path) -> anyhow::Result<Summary> {
    let paths = [STATE, SUMMARY].map(|name| folder.join(name));
    let both = paths.iter().filter(|path| path.exists()).map(|path| read_json(path));
    let age = |Stored { summary, .. }: &Stored| {
        (summary.runs.iter().map(|run| run.started).max(), summary.cases)
    };
    let latest = both.collect::<anyhow::Result<Vec<Stored>>>()?.into_iter().max_by_key(age);
    Ok(latest.with_context(|| format!("{} holds no {SUMMARY}", folder.display()))?.open(folder))
}

impl Stored {
    /// With the findings that it lists, and those that its runs wrote after it. Any that are lost are its problems.
    fn open(self, folder: &Path) -> Summary {
        let Stored { findings, mut summary } = self;
        if summary.runs.is_empty() {
            make_up_run(&mut summary);
        }
        summary.problems.clear();
        for Listed { id, seen, known, .. } in &findings {
            let places = ["findings", "known"].map(|place| folder.join(place).join(id));
            let standing = if *known { Standing::Known } else { Standing::New };
            match read_finding(places.iter().find(|place| place.exists()).unwrap_or(&places[0])) {
                Ok(finding) => summary.findings.push(Group::new(finding, standing, Some(*seen))),
                Err(_) if Finding::is_draft_id(id) => {}
                Err(error) => summary.problems.push(format!("a finding is lost: {error:#}")),
            }
        }
        for place in finding_folders(&folder.join("findings")).unwrap_or_default() {
            let is_late = |finding: &Finding| {
                summary.runs.iter().any(|run| Some(run.started) == finding.run)
                    && findings.iter().all(|listed| listed.id != finding.id)
            };
            let late = read_finding(&place).ok().filter(is_late);
            summary.findings.extend(
                late.map(|finding| Group::new(finding, Standing::New, Some(Seen::default()))),
            );
        }
        summary
    }
}

/// The first summaries did not describe their runs. Equal ones are taken for one run.
fn make_up_run(summary: &mut Summary) {
    let digest = Sha256::digest(json(summary));
    let started = digest[..4].iter().fold(0, |number, &byte| number << 8 | u64::from(byte));
    summary.runs.push(Run {
        started,
        finished: true,
        problem: summary.why_untested(),
        ..Run::default()
    });
    summary.timeline = Timeline::default().ending_with(summary.seconds, summary.cases);
}
