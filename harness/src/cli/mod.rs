//! The `kqfuzz` command.

mod args;
mod bisect;
mod check;
mod dialect;
mod equiv;
mod judge;
mod lasting;
mod minimize;
mod plan;
mod replay;
mod review;
mod rules;
mod search;
mod solve;
mod translate;
mod watch;

use std::io::{self, ErrorKind};
use std::process::ExitCode;

use clap::FromArgMatches;

use self::args::{Cli, Command};
use crate::input::Faults;
use crate::progress::say;
use crate::solver::serve_if_worker;

/// The exit status. Where several apply, the greatest does.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Status {
    Clean = 0,
    Findings = 1,
    Error = 2,
    /// `git bisect run` passes over this commit.
    Skip = 125,
    /// It stops, where it would take 2 for a bad commit.
    Abort = 128,
}

/// Runs the `kqfuzz` command on the process's arguments.
pub fn main() -> ExitCode {
    serve_if_worker();
    let cli = Cli::from_arg_matches(&args::command().get_matches());
    let result = match cli.unwrap_or_else(|error| error.exit()).command {
        Command::Run(args) => search::run(&args),
        Command::Check(args) => check::check(&args),
        Command::Watch(args) => return watch::watch(&args),
        Command::Judge { out } => judge::in_background(&out).map(|()| Status::Clean),
        Command::Equiv(args) => equiv::equiv(&args),
        Command::Minimize(args) => minimize::minimize(&args),
        Command::Replay(args) if args.git_bisect => Ok(replay::for_git_bisect(&args)),
        Command::Replay(args) => replay::replay(&args),
        Command::Bisect(args) => bisect::bisect(&args),
        Command::Report(args) => review::report(&args),
        Command::Accept(args) => review::accept(&args),
        Command::Completions { shell } => Ok(completions(shell)),
        Command::Generate(args) => translate::generate(&args),
        Command::Solve(args) => solve::solve(&args),
        Command::Simplify(args) => translate::simplify(&args),
        Command::Convert(args) => translate::convert(&args),
        Command::Rules(args) => rules::rules(&args),
    };
    let status = result.unwrap_or_else(|error| {
        if is_closed_pipe(&error) {
            return Status::Clean;
        }
        say(&describe(&error));
        Status::Error
    });
    ExitCode::from(status as u8)
}

fn completions(shell: clap_complete::Shell) -> Status {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut args::command(), "kqfuzz", &mut script);
    print_regardless(String::from_utf8_lossy(&script));
    Status::Clean
}

fn describe(error: &anyhow::Error) -> String {
    if error.is::<Faults>() { error.to_string() } else { format!("error: {error:#}") }
}

/// A reader such as `head` has seen enough.
fn is_closed_pipe(error: &anyhow::Error) -> bool {
    error.downcast_ref::<io::Error>().is_some_and(|error| error.kind() == ErrorKind::BrokenPipe)
}

/// Prints a result whose loss must not hide the exit status that goes with it.
fn print_regardless(text: impl std::fmt::Display) {
    use std::io::Write;
    let _ = write!(io::stdout(), "{text}");
}
