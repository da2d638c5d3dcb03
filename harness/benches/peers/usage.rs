//! What a command takes of the machine, with all the processes that it starts.

use std::fs;
use std::io::{Read, Seek};
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use rustix::process::{Pid, WaitId, WaitIdOptions, waitid};

pub struct Usage {
    pub seconds: f64,
    /// Of all CPU time, the share that is its children's.
    pub share_of_children: f64,
    /// The peak of the sum over its processes, in which shared pages count once.
    pub megabytes: f64,
    /// Standard output and standard error.
    pub output: String,
}

/// Runs `words` on these cores, as `taskset` lists them, in a scratch folder.
pub fn measure(cores: &str, words: &[&str]) -> anyhow::Result<Usage> {
    let (folder, mut log, started) = (tempfile::tempdir()?, tempfile::tempfile()?, Instant::now());
    let mut command = Command::new("taskset");
    command.args(["-c", cores]).args(words).current_dir(&folder).stdin(Stdio::null());
    let mut child = command.stdout(log.try_clone()?).stderr(log.try_clone()?).spawn()?;
    let (id, mut kilobytes, mut weighed) = (child.id().to_string(), 0.0f64, Instant::now());
    // It is left unreaped, so that its times can still be read.
    let options = WaitIdOptions::EXITED | WaitIdOptions::NOHANG | WaitIdOptions::NOWAIT;
    while waitid(WaitId::Pid(Pid::from_child(&child)), options)?.is_none() {
        std::thread::sleep(Duration::from_millis(1));
        if weighed.elapsed() > Duration::from_millis(100) {
            (kilobytes, weighed) = (kilobytes.max(kilobytes_of_family(&id)?), Instant::now());
        }
    }
    let seconds = started.elapsed().as_secs_f64();
    let ticks: Vec<f64> =
        status(&id).iter().skip(11).take(4).map(|field| field.parse().unwrap_or(0.0)).collect();
    let mut output = String::new();
    child.wait().and(log.rewind()).and_then(|()| log.read_to_string(&mut output))?;
    let share_of_children = ticks[2..].iter().sum::<f64>() / ticks.iter().sum::<f64>();
    Ok(Usage { seconds, share_of_children, megabytes: kilobytes / 1024.0, output })
}

/// The fields of `/proc/ID/stat` after the name.
fn status(id: &str) -> Vec<String> {
    let text = fs::read_to_string(format!("/proc/{id}/stat")).unwrap_or_default();
    text.rsplit(") ").next().unwrap_or_default().split(' ').map(str::to_owned).collect()
}

/// Of a process and its children.
fn kilobytes_of_family(parent: &str) -> anyhow::Result<f64> {
    let ids = fs::read_dir("/proc")?
        .flatten()
        .map(|entry| entry.file_name().to_string_lossy().into_owned());
    let family =
        ids.filter(|id| id == parent || status(id).get(1).is_some_and(|other| other == parent));
    let kilobytes = |id: String| {
        let sizes = fs::read_to_string(format!("/proc/{id}/smaps_rollup")).ok()?;
        sizes.lines().find_map(|line| {
            line.strip_prefix("Pss:")?.trim_end_matches("kB").trim().parse::<f64>().ok()
        })
    };
    Ok(family.filter_map(kilobytes).sum())
}
