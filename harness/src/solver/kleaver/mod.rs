//! KLEE's own solver chain, through its `kleaver` command. That reads to the end of its input
//! before it answers, so a process gets all its queries at once.

mod commands;
mod dialect;
mod printers;
mod run;
mod series;

use std::time::{Duration, Instant};

use anyhow::ensure;
use kquery::Query;

use self::commands::Commands;
pub use self::commands::input;
pub use self::dialect::{in_dialect, with_plain_names};
pub use self::printers::{Printed, Printer};
use self::run::Run;
pub use self::series::Series;
use super::answer::Answer;
use super::identity::Identity;
use super::launcher::Launcher;
use super::mode::{Mode, is_feature};
use super::protocol::Capabilities;

/// Gets to know it, or says why it cannot be used.
pub fn greet(launcher: &Launcher, deadline: Instant) -> anyhow::Result<Capabilities> {
    let started = Instant::now();
    let output = launcher.start_on("(query [] true)\n", false)?.run_to_end(b"", deadline);
    ensure!(
        output.map_err(|(silence, _)| silence)?.contains("Query 0:"),
        "it does not answer a query on standard input"
    );
    let unknown = Capabilities::new("", "(version unknown)".into(), started);
    let asking = Launcher {
        words: [&launcher.words[..], &["--version".into()]].concat(),
        ..launcher.clone()
    };
    let about = asking.start(String::new)?.run_to_end(b"", deadline).unwrap_or_default();
    let version = about.split_once("KLEE ").and_then(|(_, rest)| rest.split_whitespace().next());
    let capabilities = version
        .map_or(unknown.clone(), |version| Capabilities::new("klee", version.into(), started));
    Ok(Capabilities { is_reusable: false, start_up: unknown.start_up, ..capabilities })
}

/// The mode with this number. A third are the default, which is what KLEE's users run.
pub fn mode(solver: &Identity, number: u64) -> Mode {
    let random = &mut fastrand::Rng::with_seed(number);
    if random.u8(..3) == 0 {
        return Mode::default();
    }
    // Without a cache, a series takes three times as long.
    let mut options = Vec::new();
    for (turns_on, one_in) in [(true, 3), (false, 10)] {
        let is_wanted = |setting: &str| {
            is_feature(setting) == turns_on
                && !setting.starts_with("pc-")
                && !setting.starts_with("smtlib-")
        };
        options.extend(solver.catalogue().draw_each(is_wanted, one_in, random));
    }
    Mode { options, ..Mode::default() }
}

/// Whether its core solver works in `mode`.
pub fn solves(solver: &Identity, mode: &Mode) -> bool {
    let sample = "array a[1] : w32 -> w8 = symbolic (query [] (Ult (Read w8 0 a) 9))";
    Run::of(solver, mode, sample, false, [Duration::from_secs(5); 2]).output.contains("INVALID")
}

pub fn read_reply(query: &Query, output: &str) -> Option<Answer> {
    let replies = Vec::from_iter(output.split(run::REPLY).skip(1));
    Some(Commands::of(query, &Mode::default())?.answer(query, &replies).0)
}
