//! The command line.

use std::num::{NonZeroU8, NonZeroU64, NonZeroUsize};
use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{anyhow, ensure};
use clap::builder::{PossibleValuesParser, TypedValueParser};
use clap::{Args, Parser, Subcommand, ValueEnum};
use kqfuzz_generators::sources::DEFAULT_INT_BITS;
use kqfuzz_generators::{Generator, Profile};
use kquery::Query;

use crate::campaign::Shard;
use crate::input::{Item, Source, batches};
use crate::oracle::Subjects;
use crate::semantics::Semantics;
use crate::solver::{LINKED, Spec, USUAL_MEGABYTES};

const EXAMPLES: &str = "\
Examples:
  kqfuzz run --time 60
  kqfuzz run --solver z3 --solver 'smt2:cvc5 --incremental'
  kqfuzz run --corpus klee-out-0 --solver kleaver:kleaver --semantics klee
  kqfuzz check klee-out-0
  kqfuzz minimize disagreement.kquery -o small.kquery
  kqfuzz run --seed 7 --shard 0/2 --time 3600 --out shard-0 --resume
  kqfuzz report shard-0 shard-1 --out night
  kqfuzz accept reports/findings/ID
  kqfuzz replay reports/known

Exit status: 0 no new finding, 1 new findings, 2 bad usage or input, or nothing could be tested.";

/// Finds wrong answers in KQuery solvers and simplifiers, and cuts each down to a few lines.
#[derive(Parser)]
#[command(name = "kqfuzz", version = version(), after_help = EXAMPLES)]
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
    /// Shrink a disagreement, or whatever a test command accepts
    Minimize(Minimize),
    /// Run findings again, to see whether they still fail
    Replay(Replay),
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
    #[command(flatten)]
    pub family: Family,
    #[command(flatten)]
    pub campaign: Campaign,
}

#[derive(Args)]
pub struct Check {
    /// KQuery, SMT-LIB, Ticc or B3 files, folders of them, or - for standard input
    #[arg(required = true, value_name = "PATH")]
    pub paths: Vec<PathBuf>,
    #[command(flatten)]
    pub campaign: Campaign,
}

#[derive(Args)]
pub struct Minimize {
    /// A KQuery, SMT-LIB, Ticc or B3 file, or - for standard input
    pub file: PathBuf,
    /// Keep whatever makes `CMD FILE` exit 0, instead of a disagreement
    #[arg(long, value_name = "CMD", conflicts_with_all = ["solver", "rules", "strong", "semantics"])]
    pub test: Option<String>,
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
    pub rules: Rules,
    #[command(flatten)]
    pub meaning: Meaning,
}

#[derive(Args)]
pub struct Replay {
    /// A finding's folder, or a folder of them. The solver commands that they record are run
    pub dir: PathBuf,
    #[command(flatten)]
    pub solvers: Solvers,
    #[command(flatten)]
    pub rules: Rules,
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
    /// Where to look for an id
    #[arg(long, value_name = "DIR", default_value = "reports")]
    pub out: PathBuf,
    #[command(flatten)]
    pub known: Known,
}

#[derive(Args)]
pub struct Known {
    /// The folder of known findings [default: known, beside the run's findings]
    #[arg(long = "known", value_name = "DIR")]
    pub folder: Option<PathBuf>,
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
    #[command(flatten)]
    pub integers: Integers,
}

#[derive(Args)]
pub struct Solve {
    /// A KQuery, SMT-LIB, Ticc or B3 file, or - for standard input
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
    /// A KQuery, SMT-LIB, Ticc or B3 file, or - for standard input
    pub file: PathBuf,
    #[command(flatten)]
    pub rules: Rules,
    #[command(flatten)]
    pub meaning: Meaning,
}

#[derive(Args)]
pub struct Convert {
    /// A KQuery, SMT-LIB, Ticc or B3 file, or - for standard input
    pub file: PathBuf,
    /// The language to print
    #[arg(long)]
    pub to: Language,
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

#[derive(Args)]
pub struct Campaign {
    /// Stop after this many distinct new findings
    #[arg(long, value_name = "N")]
    max_findings: Option<NonZeroUsize>,
    /// How many cases to work on at once [default: all cores]
    #[arg(long, value_name = "N")]
    pub jobs: Option<NonZeroUsize>,
    /// Where to write the reports
    #[arg(long, value_name = "DIR", default_value = "reports")]
    pub out: PathBuf,
    #[command(flatten)]
    pub known: Known,
    #[command(flatten)]
    pub solvers: Solvers,
    #[command(flatten)]
    pub rules: Rules,
    #[command(flatten)]
    pub meaning: Meaning,
}

impl Campaign {
    pub fn max_findings(&self) -> usize {
        self.max_findings.map_or(usize::MAX, usize::from)
    }
}

#[derive(Args)]
pub struct Family {
    /// The family of cases
    #[arg(long, value_name = "NAME", default_value_t, value_parser = profiles())]
    pub profile: Profile,
    /// Mutate the queries of this file or folder, in half of the cases; repeat it for several
    #[arg(long, value_name = "PATH", required_if_eq("profile", "corpus"))]
    pub corpus: Vec<PathBuf>,
}

pub fn generator(seed: u64, profile: Profile, corpus: Vec<Query>) -> anyhow::Result<Generator> {
    let takes_corpus = matches!(profile, Profile::Mixed | Profile::Corpus);
    ensure!(takes_corpus || corpus.is_empty(), "the profile `{profile}` takes no corpus");
    Ok(Generator::new(seed, profile, corpus))
}

pub fn profile(name: &str) -> Option<Profile> {
    Profile::ALL.iter().copied().find(|profile| profile.to_string() == name)
}

fn profiles() -> impl TypedValueParser<Value = Profile> {
    PossibleValuesParser::new(Profile::ALL.iter().map(Profile::to_string))
        .map(|name| profile(&name).unwrap_or_default())
}

#[derive(Args)]
pub struct Meaning {
    /// Whose meaning a query has, where they differ
    #[arg(long, value_name = "NAME", default_value = "smtlib")]
    pub semantics: Semantics,
    #[command(flatten)]
    pub integers: Integers,
}

impl Meaning {
    pub fn of(&self, mut item: Item) -> Item {
        item.entry.query = self.semantics.spell_out(item.entry.query);
        item
    }

    /// The queries of a file, read as they are needed.
    pub fn stream(&self, file: &Path) -> impl Iterator<Item = anyhow::Result<Item>> {
        let items = batches(file, self.integers.bits()).flat_map(|batch| batch.until_fault());
        items.map(|item| Ok(self.of(item?)))
    }

    pub fn items(&self, source: &Source) -> anyhow::Result<Vec<Item>> {
        Ok(source.items(self.integers.bits())?.into_iter().map(|item| self.of(item)).collect())
    }
}

#[derive(Args)]
pub struct Integers {
    /// The range of B3's free and bound integers [default: 8; generated programs vary it]
    #[arg(long, value_name = "N")]
    pub int_bits: Option<NonZeroU8>,
}

impl Integers {
    pub fn bits(&self) -> u32 {
        self.int_bits.map_or(DEFAULT_INT_BITS, |bits| bits.get().into())
    }

    /// For a generator.
    pub fn wish(&self) -> u8 {
        self.int_bits.map_or(0, u8::from)
    }
}

#[derive(Args)]
pub struct Solvers {
    /// z3, bitwuzla, smt2:COMMAND or kleaver:COMMAND; repeat it for several [default: z3 and bitwuzla; for replay, the finding's]
    #[arg(long, value_name = "SPEC")]
    pub solver: Vec<Spec>,
    /// The limit for one solver call [default: 1 for run and rules, 30 for files; for replay, the finding's]
    #[arg(long, value_name = "SECONDS", value_parser = seconds)]
    pub timeout: Option<Duration>,
    /// The most memory for one solver [default: 2048 for generated cases, and most of the machine's for files]
    #[arg(long, value_name = "MB", value_parser = clap::value_parser!(u32).range(1..))]
    pub memory: Option<u32>,
}

impl Solvers {
    pub const FILE_TIMEOUT: Duration = Duration::from_secs(30);

    pub fn for_generated_cases(&self) -> anyhow::Result<Subjects> {
        let subjects =
            Subjects::new(&self.specs(), self.timeout.unwrap_or(Subjects::GENERATED_TIMEOUT))?;
        Ok(subjects.with_memory(self.memory.unwrap_or(USUAL_MEGABYTES)))
    }

    pub fn for_files(&self) -> anyhow::Result<Subjects> {
        let subjects = Subjects::new(&self.specs(), self.timeout.unwrap_or(Self::FILE_TIMEOUT))?;
        let machine = rustix::system::sysinfo();
        let megabytes = (machine.totalram * u64::from(machine.mem_unit)) >> 20;
        Ok(Subjects {
            is_thorough: true,
            ..subjects.with_memory(self.memory.unwrap_or(megabytes as u32 / 4 * 3))
        })
    }

    fn specs(&self) -> Vec<Spec> {
        if self.solver.is_empty() { Spec::defaults() } else { self.solver.clone() }
    }
}

#[derive(Args)]
#[group(id = "extra-rules")]
pub struct Rules {
    /// Add this file's rules to the simplifier, ahead of its own
    #[arg(long, value_name = "FILE")]
    pub rules: Option<PathBuf>,
    /// Use the simplifier's strong tier, which also turns products and quotients into shifts and masks
    #[arg(long)]
    pub strong: bool,
}

impl Rules {
    pub fn read(&self) -> anyhow::Result<Option<Source>> {
        self.rules.as_deref().map(Source::read).transpose()
    }

    /// `subjects`, with the simplifier that these flags ask for.
    pub fn apply_to(&self, subjects: Subjects) -> anyhow::Result<Subjects> {
        subjects.with_simplifier(self.strong, self.read()?)
    }
}

pub fn threads(jobs: Option<NonZeroUsize>) -> usize {
    jobs.or(std::thread::available_parallelism().ok()).map_or(1, usize::from)
}

pub fn recorded_seconds(number: f64) -> anyhow::Result<Duration> {
    seconds(&number.to_string()).map_err(|reason| anyhow!("the recorded timeout: {reason}"))
}

fn seconds(text: &str) -> Result<Duration, String> {
    const YEAR: f64 = 365.0 * 24.0 * 3600.0;
    let seconds = text.parse().ok().filter(|&seconds: &f64| seconds > 0.0 && seconds <= YEAR);
    seconds
        .map(Duration::from_secs_f64)
        .ok_or_else(|| "expected a number of seconds above 0, and at most a year".into())
}

fn version() -> String {
    let solvers = LINKED.map(|solver| {
        format!(
            "\n{} {}",
            solver.name(),
            solver.version().unwrap_or_else(|reason| format!("is unusable: {reason}"))
        )
    });
    env!("CARGO_PKG_VERSION").to_owned() + &solvers.concat()
}
