//! A summary on its way to a folder, and back.

use std::fs;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::{Context, ensure};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize, Serializer};
use sha2::{Digest, Sha256};

use super::files::folders_with;
use super::{FORMAT, Finding, Group, Run, Seen, Standing, Summary, Timeline, write_atomically};
use crate::oracle::Kind;

const SUMMARY: &str = "summary.json";
/// A summary too, of the latest `run`, which keeps it up to date as it goes.
const STATE: &str = "campaign.json";

#[derive(Serialize, Deserialize)]
struct Listed {
    id: String,
    kind: Kind,
    blamed: Option<String>,
    #[serde(flatten)]
    seen: Seen,
    #[serde(default)]
    known: bool,
}

#[derive(Deserialize)]
struct Stored {
    findings: Vec<Listed>,
    #[serde(flatten)]
    summary: Summary,
}

pub fn list<S: Serializer>(groups: &[Group], serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_seq(groups.iter().map(|group| Listed {
        id: group.finding.id.clone(),
        kind: group.finding.kind,
        blamed: group.finding.blamed.clone(),
        seen: group.seen.unwrap_or_default(),
        known: group.is_known(),
    }))
}

pub fn finding_folders(root: &Path) -> anyhow::Result<Vec<PathBuf>> {
    folders_with(root, &["finding.json"])
}

pub fn report_folders(root: &Path) -> anyhow::Result<Vec<PathBuf>> {
    folders_with(root, &[SUMMARY, STATE])
}

/// One of our JSON files, if it is of a format that this version knows.
pub fn read_json<T: DeserializeOwned>(path: &Path) -> anyhow::Result<T> {
    let read = || {
        let json: serde_json::Value =
            serde_json::from_str(&crate::input::decode(fs::read(path)?)?)?;
        let format = &json["format"];
        ensure!(*format == FORMAT, "it has format {format}, and this kqfuzz reads format {FORMAT}");
        Ok(serde_json::from_value(json)?)
    };
    read().with_context(|| format!("cannot read {}", path.display()))
}

pub fn json(value: &impl Serialize) -> String {
    serde_json::to_string_pretty(value).expect("reports are plain data") + "\n"
}

impl Summary {
    /// Writes the findings with their final counts, and then the reports.
    pub fn write(&mut self, out: &Path) -> anyhow::Result<()> {
        for group in &mut self.findings {
            // A case that was cut short has not been counted.
            let seen = group.seen.get_or_insert_default();
            seen.count = seen.count.max(1);
            Arc::make_mut(&mut group.finding).count = seen.count;
            group.finding.write(out)?;
        }
        write_atomically(&out.join("index.html"), &self.page())?;
        write_atomically(&out.join("junit.xml"), &self.junit()?)?;
        write_atomically(&out.join("summary.md"), &self.markdown())?;
        write_atomically(&out.join(SUMMARY), &json(self))
    }

    pub fn write_state(&self, out: &Path) -> anyhow::Result<()> {
        write_atomically(&out.join(STATE), &json(self))
    }

    /// The state of the latest `run` into `folder`, if there was one.
    pub fn read_state(folder: &Path) -> anyhow::Result<Option<Self>> {
        let exists = folder.join(STATE).exists();
        exists.then(|| Ok(read_json::<Stored>(&folder.join(STATE))?.open(folder))).transpose()
    }

    /// The latest word in `folder`, which is the state if its run was killed.
    pub fn read(folder: &Path) -> anyhow::Result<Self> {
        let paths = [STATE, SUMMARY].map(|name| folder.join(name));
        let both = paths.iter().filter(|path| path.exists()).map(|path| read_json(path));
        let age = |Stored { summary, .. }: &Stored| {
            (summary.runs.iter().map(|run| run.started).max(), summary.cases)
        };
        let latest = both.collect::<anyhow::Result<Vec<Stored>>>()?.into_iter().max_by_key(age);
        Ok(latest.with_context(|| format!("{} holds no {SUMMARY}", folder.display()))?.open(folder))
    }
}

impl Stored {
    /// With the findings that it lists, and those that its runs wrote after it. Any that are lost are its problems.
    fn open(self, folder: &Path) -> Summary {
        let Stored { findings, mut summary } = self;
        if summary.runs.is_empty() {
            summary.make_up_run();
        }
        summary.problems.clear();
        for Listed { id, seen, known, .. } in &findings {
            let places = ["findings", "known"].map(|place| folder.join(place).join(id));
            let standing = if *known { Standing::Known } else { Standing::New };
            match Finding::read(places.iter().find(|place| place.exists()).unwrap_or(&places[0])) {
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
            let late = Finding::read(&place).ok().filter(is_late);
            summary.findings.extend(
                late.map(|finding| Group::new(finding, Standing::New, Some(Seen::default()))),
            );
        }
        summary
    }
}

impl Summary {
    /// The first summaries did not describe their runs. Equal ones are taken for one run.
    fn make_up_run(&mut self) {
        let digest = Sha256::digest(json(self));
        let started = digest[..4].iter().fold(0, |number, &byte| number << 8 | u64::from(byte));
        self.runs.push(Run {
            started,
            finished: true,
            problem: self.why_untested(),
            ..Run::default()
        });
        self.timeline = Timeline::default().ending_with(self.seconds, self.cases);
    }
}
