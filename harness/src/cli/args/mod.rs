//! The commands, and their flags.

mod help;
mod shared;

use std::ffi::OsString;
use std::num::{NonZeroU64, NonZeroUsize};
use std::path::PathBuf;
use std::time::Duration;

use clap::{Args, Parser, Subcommand, ValueEnum};

pub use self::help::command;
pub use self::shared::*;
use crate::oracle::Oracle;
use crate::store::{Shard, Subset};

/// Finds wrong answers in KQuery solvers and simplifiers, and cuts each down to a few lines.
#[derive(Parser)]
#[command(name = "kqfuzz")]
pub struct Cli {
    #[command(subcommand)]
    pub command: Command,
}

#[derive(Subcommand)]
pub enum Command {
    /// Run a campaign on generated cases
    Run(Run),
    /// Put the queries of files, logs or folders through the oracles
    Check(Check),
    /// Stand in for a tool's solver, and judge the answers that the tool gets
    Watch(Watch),
    /// Judge the dialogues that have ended in a folder, unless another process is at it
    #[command(hide = true)]
    Judge { out: PathBuf },
    /// Tell whether two files mean the same, query by query
    Equiv(Equiv),
    /// Shrink a disagreement, or whatever a test command accepts
    Minimize(Minimize),
    /// Run findings again, to see whether they still fail
    Replay(Replay),
    /// Name the first and the last of the makers' releases that have a finding
    Bisect(Bisect),
    /// Merge the output of shards or nights
    Report(Report),
    /// Accept findings as known, so that they no longer fail a run
    Accept(Accept),
    /// Print generated cases
    Generate(Generate),
    /// Answer queries, printing as kleaver does
    Solve(Solve),
    /// Print a file's queries simplified
    Simplify(Simplify),
    /// Print a file's queries in another language
    Convert(Convert),
    /// Verify the simplifier's rules, or your own
    Rules(Verify),
    /// Print the script that completes kqfuzz's commands in a shell
    Completions { shell: clap_complete::Shell },
}

#[derive(Args)]
pub struct Run {
    /// Stop searching after this long [default: 60, unless --cases is given]
    #[arg(long, value_name = "SECONDS", value_parser = seconds)]
    pub time: Option<Duration>,
    /// Stop after this many cases
    #[arg(long, value_name = "N")]
    pub cases: Option<NonZeroU64>,
    /// Which cases to generate [default: from the clock]
    #[arg(long, value_name = "N")]
    pub seed: Option<u64>,
    /// Take only this share of the cases, counting from 0. Without --seed, the seed is the day
    #[arg(long, value_name = "I/N")]
    pub shard: Option<Shard>,
    /// Go on with the campaign in --out. --cases is its new total, and --time is further time
    #[arg(long)]
    pub resume: bool,
    /// Run only this oracle; repeat it for several. Under `rewriter` alone, a case is a batch of terms [default: all, or `simplifier` with --simplifier]
    #[arg(long, value_name = "NAME")]
    pub oracle: Vec<Oracle>,
    #[command(flatten)]
    pub family: Family,
    #[command(flatten)]
    pub campaign: Campaign,
    #[command(flatten)]
    pub subset: Subset,
}

#[derive(Args)]
pub struct Check {
    /// KQuery, SMT-LIB, Ticc or B3 files, folders of them, or - for standard input
    #[arg(required = true, value_name = "PATH")]
    pub paths: Vec<PathBuf>,
    /// Stop checking after this long; --resume takes up the rest
    #[arg(long, value_name = "SECONDS", value_parser = seconds)]
    pub time: Option<Duration>,
    /// Take only this share of the queries and scripts, counting from 0
    #[arg(long, value_name = "I/N")]
    pub shard: Option<Shard>,
    /// Go on with the check in --out, if there is one. --time is further time
    #[arg(long)]
    pub resume: bool,
    #[command(flatten)]
    pub campaign: Campaign,
}

#[derive(Args)]
pub struct Watch {
    /// Where to keep the dialogue, and write the reports
    #[arg(long, value_name = "DIR", default_value = "reports")]
    pub out: PathBuf,
    /// The limit for one call of a second opinion. The tool's own solver has none
    #[arg(long, value_name = "SECONDS", value_parser = seconds, default_value = "30")]
    pub timeout: Duration,
    /// The solver, with its arguments
    #[arg(required = true, trailing_var_arg = true, value_name = "COMMAND")]
    pub command: Vec<OsString>,
}

#[derive(Args)]
pub struct Equiv {
    /// A KQuery, SMT-LIB, Ticc or B3 file, a folder of them, or - for standard input
    pub before: PathBuf,
    /// Another, with as many queries. Arrays go by their names
    pub after: PathBuf,
    #[command(flatten)]
    pub solvers: Solvers,
    #[command(flatten)]
    pub meaning: Meaning,
}

#[derive(Args)]
pub struct Minimize {
    /// A KQuery, SMT-LIB, Ticc or B3 file, a folder of them, or - for standard input
    pub file: PathBuf,
    /// Keep whatever makes `CMD FILE` exit 0, instead of a disagreement
    #[arg(long, value_name = "CMD", conflicts_with_all = ["solver", "simplifier", "rules", "strong", "semantics"])]
    pub test: Option<String>,
    /// Keep whatever makes `CMD FILE` end and print as it does on the whole file
    #[arg(long, value_name = "CMD", conflicts_with_all = ["test", "solver", "simplifier", "rules", "strong", "semantics"])]
    pub same: Option<String>,
    /// With --same, keep only that this text is in the output
    #[arg(long = "match", value_name = "TEXT", requires = "same", allow_hyphen_values = true, value_parser = clap::builder::NonEmptyStringValueParser::new())]
    pub text: Option<String>,
    /// Write the result here and not to standard output, and keep the best so far here meanwhile
    #[arg(short, long, value_name = "FILE")]
    pub output: Option<PathBuf>,
    /// Settle for the best result so far after this long
    #[arg(long, value_name = "SECONDS", value_parser = seconds, default_value = "600")]
    pub time: Duration,
    /// How many candidates to test at once [default: all cores]
    #[arg(long, value_name = "N")]
    pub jobs: Option<NonZeroUsize>,
    #[command(flatten)]
    pub solvers: Solvers,
    #[command(flatten)]
    pub simplifier: Simplifier,
    #[command(flatten)]
    pub meaning: Meaning,
}

#[derive(Args, Default)]
pub struct Replay {
    /// A finding's folder, or a folder of them. A command that one records is started only if you have given it to kqfuzz before
    pub dir: PathBuf,
    /// Run each finding on each --solver that is a release of its own, and note the outcome in its folder
    #[arg(long, requires = "solver")]
    pub record: bool,
    /// Exit as `git bisect run` wants: 0 if the finding is gone, 1 if it shows, and 125 if this build cannot be judged
    #[arg(long, conflicts_with = "record")]
    pub git_bisect: bool,
    #[command(flatten)]
    pub options: Options,
    #[command(flatten)]
    pub baseline: Baseline,
    #[command(flatten)]
    pub solvers: Solvers,
    #[command(flatten)]
    pub simplifier: Simplifier,
}

#[derive(Args)]
pub struct Bisect {
    /// A finding's folder, or a folder of them
    pub dir: PathBuf,
    /// The solver whose releases to try, if the finding's command does not tell
    #[arg(long, value_name = "NAME", value_parser = ["z3", "cvc5", "bitwuzla"])]
    pub releases_of: Option<String>,
    /// The limit for one solver call [default: the finding's]
    #[arg(long, value_name = "SECONDS", value_parser = seconds)]
    pub timeout: Option<Duration>,
}

#[derive(Args)]
pub struct Report {
    /// Output folders, or folders of them
    #[arg(required = true, value_name = "DIR")]
    pub dirs: Vec<PathBuf>,
    /// Where to write the merged reports
    #[arg(long, value_name = "DIR", default_value = "reports")]
    pub out: PathBuf,
    #[command(flatten)]
    pub known: Known,
}

#[derive(Args)]
pub struct Accept {
    /// A finding's folder, or its id
    #[arg(required = true, value_name = "FINDING")]
    pub findings: Vec<PathBuf>,
    /// Also count under it whatever else needs this option, or goes away with it; repeat it for several
    #[arg(long, value_name = "OPTION")]
    pub waive: Vec<String>,
    /// Also count under it any failure on which the solver writes this text; repeat it for several
    #[arg(long, value_name = "TEXT", value_parser = clap::builder::NonEmptyStringValueParser::new())]
    pub waive_message: Vec<String>,
    /// Count it under this known finding, by its folder or id, since the two are one bug
    #[arg(long, value_name = "FINDING")]
    pub same_as: Option<PathBuf>,
    /// Where to look for an id
    #[arg(long, value_name = "DIR", default_value = "reports")]
    pub out: PathBuf,
    #[command(flatten)]
    pub known: Known,
}

#[derive(Args)]
pub struct Generate {
    /// How many cases to print
    #[arg(long, value_name = "N", default_value_t = 10)]
    pub cases: u64,
    /// Which cases: the same as `run` tests with this seed
    #[arg(long, value_name = "N", default_value_t = 0)]
    pub seed: u64,
    #[command(flatten)]
    pub family: Family,
    /// The language to print
    #[arg(long, default_value = "kquery")]
    pub format: Language,
    /// Print only the KQuery that this tool accepts
    #[arg(long, conflicts_with = "Subset")]
    pub dialect: Option<Dialect>,
    #[command(flatten)]
    pub integers: Integers,
    #[command(flatten)]
    pub subset: Subset,
}

#[derive(Args)]
pub struct Solve {
    /// A KQuery, SMT-LIB, Ticc or B3 file, a folder of them, or - for standard input
    pub file: PathBuf,
    #[command(flatten)]
    pub solvers: Solvers,
    #[command(flatten)]
    pub meaning: Meaning,
}

#[derive(Args)]
pub struct Simplify {
    /// Show the steps, as comments before each query
    #[arg(long)]
    pub explain: bool,
    /// A KQuery, SMT-LIB, Ticc or B3 file, a folder of them, or - for standard input
    pub file: PathBuf,
    #[command(flatten)]
    pub rules: Rules,
    #[command(flatten)]
    pub meaning: Meaning,
}

#[derive(Args)]
pub struct Convert {
    /// A KQuery, SMT-LIB, Ticc or B3 file, a folder of them, or - for standard input
    pub file: PathBuf,
    /// The language to print
    #[arg(long)]
    pub to: Language,
    /// Print only the KQuery that this tool accepts
    #[arg(long)]
    pub dialect: Option<Dialect>,
    #[command(flatten)]
    pub meaning: Meaning,
}

#[derive(Args)]
pub struct Verify {
    /// Your own rules, or - for standard input [default: the built-in ones, and the rewrites that are code]
    pub file: Option<PathBuf>,
    /// Try fewer and smaller terms, and ask the solvers at 8 bits only
    #[arg(long)]
    pub quick: bool,
    /// How many rules to work on at once [default: all cores]
    #[arg(long, value_name = "N")]
    pub jobs: Option<NonZeroUsize>,
    #[command(flatten)]
    pub solvers: Solvers,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum Language {
    Kquery,
    Smt2,
    /// For people: it cannot be read back
    Infix,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum Dialect {
    /// For kleaver
    Klee,
}
