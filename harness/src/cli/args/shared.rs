//! The flags that several commands have, and what they stand for.

use std::num::{NonZeroU8, NonZeroUsize};
use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{anyhow, ensure};
use clap::Args;
use clap::builder::{PossibleValuesParser, TypedValueParser};
use kqfuzz_generators::Profile;
use kqfuzz_generators::sources::DEFAULT_INT_BITS;
use kquery::script::Script;

use crate::input::{Corpus, Input, Semantics, Source, batches, query_files, read_options};
use crate::oracle::{Subjects, Workload};
use crate::solver::simplifier::SimplifierSpec;
use crate::solver::{Reach, Spec, USUAL_MEGABYTES, limit_total, usual_total};
use crate::store::{
    Settings, remember, remember_flags, trusted, trusted_baseline, trusted_simplifier,
};
use crate::triage::SolverVersion;

#[derive(Args)]
pub struct Known {
    /// The folder of known findings [default: known, beside the run's findings]
    #[arg(long = "known", value_name = "DIR")]
    pub folder: Option<PathBuf>,
}

#[derive(Args)]
pub struct Campaign {
    /// Stop after this many distinct new findings
    #[arg(long, value_name = "N")]
    max_findings: Option<NonZeroUsize>,
    /// How many cases to work on at once [default: all cores]
    #[arg(long, value_name = "N")]
    pub jobs: Option<NonZeroUsize>,
    /// End with status 2 if anything could not be judged, such as a time-out or a model of strings
    #[arg(long)]
    pub strict: bool,
    /// Where to write the reports
    #[arg(long, value_name = "DIR", default_value = "reports")]
    pub out: PathBuf,
    #[command(flatten)]
    pub options: Options,
    #[command(flatten)]
    pub baseline: Baseline,
    #[command(flatten)]
    pub known: Known,
    #[command(flatten)]
    pub solvers: Solvers,
    #[command(flatten)]
    pub simplifier: Simplifier,
    #[command(flatten)]
    pub meaning: Meaning,
}

impl Campaign {
    pub fn max_findings(&self) -> usize {
        self.max_findings.map_or(usize::MAX, usize::from)
    }

    /// These flags, and where one is not given, what a run that is resumed has `kept`.
    pub fn settings(&self, kept: &Settings) -> Settings {
        Settings {
            timeout: self.solvers.timeout.map(|timeout| timeout.as_secs_f64()).or(kept.timeout),
            memory: self.solvers.memory.or(kept.memory),
            known: self.known.folder.clone().or(kept.known.clone()),
            strict: self.strict || kept.strict,
            ..Settings::default()
        }
    }
}

#[derive(Args, Default)]
#[group(id = "reach")]
pub struct Options {
    /// Which options a solver gets: none, supported, all, or those in a file, one on a line [default: supported]
    #[arg(long = "options", id = "options", value_name = "none|supported|all|FILE")]
    choice: Option<PathBuf>,
}

impl Options {
    /// The one on the command line. From now on, a record may name its flags too.
    pub fn given(&self) -> anyhow::Result<Option<Reach>> {
        let Some(choice) = &self.choice else { return Ok(None) };
        Ok(Some(match choice.to_str() {
            Some("none") => Reach::None,
            Some("supported") => Reach::Supported,
            Some("all") => Reach::All,
            _ => {
                ensure!(
                    choice.exists() || choice == "-",
                    "--options takes none, supported, all or a file, and there is no file {}",
                    choice.display()
                );
                Reach::Listed(read_options(choice).inspect(|settings| remember_flags(settings))?)
            }
        }))
    }
}

#[derive(Args, Default)]
#[group(id = "earlier-build")]
pub struct Baseline {
    /// An earlier build of the solver. A finding that it has too fails no run, and what it answers promptly the solver must too
    #[arg(long = "baseline", id = "baseline", value_name = "SPEC")]
    spec: Option<Spec>,
}

impl Baseline {
    /// The one on the command line. From now on, a record may name it too.
    pub fn given(&self) -> Option<&Spec> {
        self.spec.as_ref().inspect(|spec| remember(spec.command()))
    }

    pub fn or_recorded(&self, recorded: Option<&SolverVersion>) -> anyhow::Result<Option<Spec>> {
        self.given().cloned().map(Ok).or_else(|| recorded.map(trusted_baseline)).transpose()
    }
}

#[derive(Args)]
pub struct Family {
    /// The family of cases
    #[arg(long, value_name = "NAME", default_value_t, value_parser = profiles())]
    pub profile: Profile,
    /// Mutate the queries and scripts of this file or folder, in about half of the cases; repeat it for several
    #[arg(long, value_name = "PATH", required_if_eq("profile", "corpus"))]
    pub corpus: Vec<PathBuf>,
}

pub fn ensure_takes(profile: Profile, corpus: &Corpus) -> anyhow::Result<()> {
    let is_taken = match profile {
        Profile::Mixed | Profile::Corpus => true,
        Profile::Kquery | Profile::Spellings | Profile::C => !corpus.queries.is_empty(),
        Profile::Scripts => !corpus.scripts.is_empty(),
        _ => false,
    };
    ensure!(is_taken || corpus.count() == 0, "the profile `{profile}` takes no corpus");
    Ok(())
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
    pub fn of(&self, input: Input) -> Input {
        match input {
            Input::Query(mut item) => {
                item.entry.query = self.semantics.spell_out(item.entry.query);
                Input::Query(item)
            }
            Input::Script(item) if self.semantics == Semantics::Klee => {
                Input::Script(item.map(Script::with_klees_shifts))
            }
            script => script,
        }
    }

    /// The queries and scripts of a file or a folder, read as they are needed.
    pub fn stream(
        &self,
        path: &Path,
    ) -> anyhow::Result<impl Iterator<Item = anyhow::Result<Input>>> {
        let batches = query_files(path)?
            .announced()
            .into_iter()
            .flat_map(|file| batches(&file, self.integers.bits()));
        Ok(batches.flat_map(|batch| batch.until_fault()).map(|input| Ok(self.of(input?))))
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

#[derive(Args, Default)]
pub struct Solvers {
    /// z3, bitwuzla, a release (z3@4.15.4, cvc5@latest, bitwuzla@0.10.0), smt2:COMMAND (with {} for a file) or kleaver:COMMAND; repeat it for several [default: z3 and bitwuzla; for replay, the finding's]
    #[arg(long, value_name = "SPEC")]
    pub solver: Vec<Spec>,
    /// The limit for one solver call [default: 1 for run and rules, 30 for files; for replay, the finding's]
    #[arg(long, value_name = "SECONDS", value_parser = seconds)]
    pub timeout: Option<Duration>,
    /// The most memory for all solvers together on files [default: three quarters of the machine's], or for each on generated cases [default: 2048]
    #[arg(long, value_name = "MB", value_parser = clap::value_parser!(u32).range(1..))]
    pub memory: Option<u32>,
}

impl Solvers {
    pub const FILE_TIMEOUT: Duration = Duration::from_secs(30);

    /// `recorded` are those of a run that is resumed.
    pub fn for_generated_cases(&self, recorded: &[SolverVersion]) -> anyhow::Result<Subjects> {
        let subjects = Subjects::new(
            &self.or_recorded(recorded)?,
            self.timeout.unwrap_or(Subjects::GENERATED_TIMEOUT),
        )?;
        Ok(subjects.with_memory(self.memory.unwrap_or(USUAL_MEGABYTES)))
    }

    /// With the limits of a run's `settings`.
    pub fn under(&self, settings: &Settings) -> anyhow::Result<Self> {
        let timeout = settings.timeout.map(recorded_seconds).transpose()?;
        Ok(Self { solver: self.solver.clone(), timeout, memory: settings.memory })
    }

    pub fn for_files(&self) -> anyhow::Result<Subjects> {
        self.for_files_or(&[])
    }

    /// `recorded` are those of a check that is resumed.
    pub fn for_files_or(&self, recorded: &[SolverVersion]) -> anyhow::Result<Subjects> {
        let subjects = Subjects::new(
            &self.or_recorded(recorded)?,
            self.timeout.unwrap_or(Self::FILE_TIMEOUT),
        )?;
        let megabytes = self.memory.unwrap_or_else(usual_total);
        limit_total(megabytes);
        Ok(Subjects { workload: Workload::Files, ..subjects.with_memory(megabytes) })
    }

    /// Those on the command line. From now on, a record may name them too.
    pub fn given(&self) -> Vec<Spec> {
        remember(self.solver.iter().filter_map(Spec::command));
        Spec::told_apart(&self.solver)
    }

    fn or_recorded(&self, recorded: &[SolverVersion]) -> anyhow::Result<Vec<Spec>> {
        match (&self.solver[..], recorded) {
            ([], []) => Spec::defaults(),
            ([], recorded) => trusted(recorded),
            _ => Ok(self.given()),
        }
    }
}

#[derive(Args, Default)]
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

#[derive(Args, Default)]
#[group(id = "own-simplifier")]
pub struct Simplifier {
    /// Test this simplifier in the place of ours. It reads KQuery from standard input, or from the file {}, and prints as many queries
    #[arg(long = "simplifier", id = "simplifier", value_name = "COMMAND", conflicts_with_all = ["rules", "strong"])]
    command: Option<SimplifierSpec>,
    #[command(flatten)]
    pub ours: Rules,
}

impl Simplifier {
    /// The command on the command line. From now on, a record may name it too.
    pub fn given(&self) -> Option<&SimplifierSpec> {
        self.command.as_ref().inspect(|spec| remember([spec.command()]))
    }

    /// The one on the command line, or else the one that a record names.
    pub fn or_recorded(&self, recorded: Option<&str>) -> anyhow::Result<Option<SimplifierSpec>> {
        self.given().cloned().map(Ok).or_else(|| recorded.map(trusted_simplifier)).transpose()
    }

    pub fn apply_to(&self, subjects: Subjects) -> anyhow::Result<Subjects> {
        self.ours.apply_to(subjects)?.with_command(self.given())
    }
}

pub fn threads(jobs: Option<NonZeroUsize>) -> usize {
    jobs.or(std::thread::available_parallelism().ok()).map_or(1, usize::from)
}

pub fn recorded_seconds(number: f64) -> anyhow::Result<Duration> {
    seconds(&number.to_string()).map_err(|reason| anyhow!("the recorded timeout: {reason}"))
}

pub(super) fn seconds(text: &str) -> Result<Duration, String> {
    const YEAR: f64 = 365.0 * 24.0 * 3600.0;
    let seconds = text.parse().ok().filter(|&seconds: &f64| seconds > 0.0 && seconds <= YEAR);
    seconds
        .map(Duration::from_secs_f64)
        .ok_or_else(|| "expected a number of seconds above 0, and at most a year".into())
}
