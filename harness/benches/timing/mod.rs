//! A line of shell on one core, with what it took. It needs GNU `time`.

use std::fs;
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::Instant;

use anyhow::Context;

pub struct Timed {
    pub status: Option<i32>,
    pub seconds: f64,
    /// Of its largest process.
    pub megabytes: u64,
    /// Both streams.
    pub output: String,
}

/// In it, `kqfuzz` is this build, and `$Z3` and `$BITWUZLA` are the commands of the linked solvers.
pub fn timed(line: &str, folder: &Path) -> anyhow::Result<Timed> {
    let build = Path::new(env!("CARGO_BIN_EXE_kqfuzz")).parent().context("it has a folder")?;
    let started = Instant::now();
    let output = Command::new("time")
        .args([
            "-f",
            "%M",
            "-o",
            "kilobytes",
            "taskset",
            "-c",
            "0",
            "bash",
            "-c",
            &format!("exec 2>&1; {line}"),
        ])
        .env("PATH", format!("{}:{}", build.display(), std::env::var("PATH")?))
        .envs([("Z3", env!("KQFUZZ_Z3_COMMAND")), ("BITWUZLA", env!("KQFUZZ_BITWUZLA_COMMAND"))])
        .current_dir(folder)
        .stdin(Stdio::null())
        .output()
        .context("GNU time does not start")?;
    let (seconds, kilobytes) =
        (started.elapsed().as_secs_f64(), fs::read_to_string(folder.join("kilobytes"))?);
    Ok(Timed {
        status: output.status.code(),
        seconds,
        megabytes: kilobytes.lines().next_back().unwrap_or_default().parse::<u64>()? >> 10,
        output: String::from_utf8_lossy(&output.stdout).into(),
    })
}

/// That of so many runs of each line, in turn.
pub fn medians<const N: usize>(
    lines: [&str; N],
    runs: usize,
    folder: &Path,
) -> anyhow::Result<[Timed; N]> {
    let mut all = lines.map(|_| Vec::new());
    for _ in 0..runs {
        for (line, times) in lines.iter().zip(&mut all) {
            times.push(timed(line, folder)?);
        }
    }
    Ok(all.map(|mut times| {
        times.sort_by(|one, other| one.seconds.total_cmp(&other.seconds));
        times.swap_remove(runs / 2)
    }))
}
