//! KLEE's own solver chain, through its `kleaver` command. That reads to the end of its input
//! before it answers, so a process gets all its queries at once.

mod commands;
mod dialect;
mod printers;
mod run;
mod series;

use std::time::{Duration, Instant};

use anyhow::ensure;
use kquery::{Dag, Query};

use self::commands::Commands;
pub use self::commands::input;
pub use self::dialect::{in_dialect, with_plain_names};
pub use self::printers::{Printed, Printer, without_widths_in_arrays};
use self::run::Run;
pub use self::series::Series;
use super::answer::Answer;
use super::identity::Identity;
use super::launcher::Launcher;
use super::mode::Mode;
use super::protocol::{Capabilities, NO_VERSION};
use super::spec::Spec;

/// Gets to know it, or says why it cannot be used.
pub fn greet(launcher: &Launcher, deadline: Instant) -> anyhow::Result<Capabilities> {
    let started = Instant::now();
    let output =
        launcher.start_on((".kquery", "(query [] true)\n"), false)?.run_to_end(b"", deadline);
    ensure!(
        output.map_err(|(silence, _)| silence)?.contains("Query 0:"),
        "it does not answer a query on standard input"
    );
    let unknown = Capabilities::new("", NO_VERSION.into(), started);
    let asking = Launcher {
        words: [&launcher.words[..], &["--version".into()]].concat(),
        ..launcher.clone()
    };
    let about = asking.start(String::new)?.run_to_end(b"", deadline).unwrap_or_default();
    let version = about.split_once("KLEE ").and_then(|(_, rest)| rest.split_whitespace().next());
    let capabilities = version
        .map_or(unknown.clone(), |version| Capabilities::new("klee", version.into(), started));
    Ok(Capabilities {
        is_reusable: false,
        takes_batches: true,
        has_caches: true,
        has_klees_meaning: true,
        start_up: unknown.start_up,
        ..capabilities
    })
}

/// Whether it has kleaver's printers.
pub fn prints(solver: &Identity) -> bool {
    *solver.learnt.prints.get_or_init(|| {
        let sample = [Query::asking_for(&Dag::default(), Vec::new())];
        let printed =
            || Printer::Ast.print(solver, &Mode::default(), &sample, Duration::from_secs(10));
        matches!(solver.spec, Spec::Kleaver(_)) && matches!(printed()[..], [Printed::Query(_)])
    })
}

/// Whether its core solver works in `mode`.
pub fn solves(solver: &Identity, mode: &Mode) -> bool {
    let sample = "array a[1] : w32 -> w8 = symbolic (query [] (Ult (Read w8 0 a) 9))";
    Run::of(solver, mode, sample, false, [Duration::from_secs(5); 2]).output.contains("INVALID")
}

pub fn read_reply(query: &Query, output: &str) -> Option<Answer> {
    let replies = Vec::from_iter(output.split(run::REPLY).skip(1));
    Some(Commands::of(query, &Mode::default())?.answer(query, &replies).answer)
}
