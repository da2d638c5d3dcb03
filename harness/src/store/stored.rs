//! A summary on its way to a folder, and back.

use std::fs::File;
use std::path::{Path, PathBuf};
use std::time::Duration;

use serde::Deserialize;
use sha2::{Digest, Sha256};

use super::files::{
    RECORD, claim, ensure_absent_or, folders, is_there, json, read_json, write_atomically,
};
use super::folder::{is_plain, read_finding};
use super::output::{findings_in, known};
use super::run::Run;
use super::summary::{Listed, Summary};
use super::timeline::Timeline;
use crate::secrets::concealed;
use crate::solver::Spec;
use crate::triage::{Finding, Group, Seen, Standing};

const SUMMARY: &str = "summary.json";

/// The command whose state a file holds. That is a summary too, which is kept up to date as the work goes.
#[derive(Clone, Copy)]
pub enum State {
    Run,
    Check,
    /// Of all the dialogues that have been judged.
    Watch,
}

impl State {
    fn file(self) -> &'static str {
        match self {
            State::Run => "campaign.json",
            State::Check => "check.json",
            State::Watch => "dialogues/judged.json",
        }
    }

    /// The right to keep it in `out`, unless another process still has that after `patience`.
    pub fn claim(self, out: &Path, patience: Duration) -> anyhow::Result<Option<File>> {
        let lock = match self {
            State::Run => ".lock",
            State::Check => ".check.lock",
            State::Watch => "dialogues/.lock",
        };
        claim(&out.join(lock), patience)
    }

    pub fn write(self, summary: &Summary, out: &Path) -> anyhow::Result<()> {
        write_atomically(&out.join(self.file()), &json(summary))
    }

    pub fn read(self, folder: &Path) -> anyhow::Result<Option<Summary>> {
        let path = folder.join(self.file());
        path.exists().then(|| Ok(read_json::<Stored>(&path)?.open(folder))).transpose()
    }
}

/// The files that may have the latest word on a folder. Of two that are equally late, the last has.
fn summaries() -> [&'static str; 3] {
    [State::Run.file(), State::Check.file(), SUMMARY]
}

#[derive(Deserialize)]
struct Stored {
    findings: Vec<Listed>,
    #[serde(flatten)]
    summary: Summary,
}

/// A fuzz target leaves findings and no summary.
pub fn report_folders(root: &Path) -> anyhow::Result<Vec<PathBuf>> {
    let has_findings = |folder: &Path| {
        let mut entries = folder.join("findings").read_dir().into_iter().flatten().flatten();
        entries.any(|entry| is_there(&entry.path().join(RECORD)))
    };
    folders(root, |folder| {
        summaries().iter().any(|name| is_there(&folder.join(name))) || has_findings(folder)
    })
}

pub fn ensure_summaries_are_ours(out: &Path) -> anyhow::Result<()> {
    let is_ours = |text: &str| {
        let json = serde_json::from_str::<serde_json::Value>(text.trim_start_matches('\u{feff}'));
        json.is_ok_and(|json| json["format"].is_u64() && json["kqfuzz"].is_string())
    };
    summaries().iter().try_for_each(|name| ensure_absent_or(&out.join(name), is_ours))
}

pub fn write_summary(summary: &Summary, out: &Path) -> anyhow::Result<()> {
    write_atomically(&out.join(SUMMARY), &json(summary))
}

/// The latest word in `folder`, which is the state if its run was killed, with every finding that is open there.
pub fn read_summary(folder: &Path) -> anyhow::Result<Summary> {
    let paths = summaries().map(|name| folder.join(name));
    let all = paths.iter().filter(|path| is_there(path)).map(|path| read_json(path));
    let age = |Stored { summary, .. }: &Stored| {
        (summary.runs.iter().map(|run| run.started).max(), summary.cases)
    };
    let latest = all.collect::<anyhow::Result<Vec<Stored>>>()?.into_iter().max_by_key(age);
    let problems = vec![format!("{} holds findings, but no {SUMMARY}", folder.display())];
    let mut summary =
        latest.map_or(Summary { problems, ..Summary::empty() }, |latest| latest.open(folder));
    summary.add_open(findings_in(folder), &known(None, folder)?, Standing::New);
    Ok(summary)
}

impl Stored {
    /// With the findings that it lists, and those that its runs wrote after it. Any that are lost are its problems.
    fn open(self, folder: &Path) -> Summary {
        let Stored { findings, mut summary } = self;
        // Earlier releases stored the values of variables.
        for solver in &mut summary.solvers {
            solver.spec = Spec::shown(&solver.spec);
            solver.answers.first_error = solver.answers.first_error.as_deref().map(concealed);
        }
        for run in &mut summary.runs {
            run.problem = run.problem.as_deref().map(concealed);
        }
        if summary.runs.is_empty() {
            make_up_run(&mut summary);
        }
        summary.problems.clear();
        for Listed { id, seen, known, .. } in
            findings.iter().filter(|listed| !listed.from_another_run)
        {
            if !is_plain(id) {
                summary.problems.push(format!(
                    "{} lists a finding whose id is not a plain name",
                    folder.display()
                ));
                continue;
            }
            let places = ["findings", "known"].map(|place| folder.join(place).join(id));
            let standing = if *known { Standing::Known } else { Standing::New };
            match read_finding(places.iter().find(|place| place.exists()).unwrap_or(&places[0])) {
                Ok(finding) => summary.findings.push(Group::new(finding, standing, Some(*seen))),
                Err(_) if Finding::is_draft_id(id) => {}
                Err(error) => summary.problems.push(format!("a finding is lost: {error:#}")),
            }
        }
        let is_late = |finding: &Finding| {
            summary.runs.iter().any(|run| Some(run.started) == finding.run)
                && findings.iter().all(|listed| listed.id != finding.id)
        };
        let late = findings_in(folder).into_iter().flatten().filter(is_late);
        summary
            .findings
            .extend(late.map(|finding| Group::new(finding, Standing::New, Some(Seen::default()))));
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
