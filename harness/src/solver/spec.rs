//! How the user names a solver.

use std::fmt;
use std::str::FromStr;
use std::sync::OnceLock;

use kqfuzz_judge::feature::is_flag;

use super::command::{self, CommandLine};
use super::launcher::Launcher;
use super::linked::Linked;
use super::mode::Mode;
use super::process::FILE;
use super::protocol::Protocol;
use super::release::Release;
use super::smt2::Smt2;
use super::worker::{self, Worker};

/// The solvers that are linked in, and that are used when none is named.
const LINKED: &[&dyn Linked] = &[
    #[cfg(feature = "z3")]
    &super::z3::Z3,
    #[cfg(feature = "bitwuzla")]
    &super::bitwuzla::Bitwuzla,
];

/// Those, once this program has shown that its copies can run them. One that only uses the library
/// cannot, and since nothing else names them, it does not load their libraries either.
static SERVED: OnceLock<&[&dyn Linked]> = OnceLock::new();

/// In a worker, serves requests and exits. Elsewhere, returns at once.
pub fn serve_if_worker() {
    SERVED.get_or_init(|| LINKED).iter().copied().for_each(worker::serve_if_called);
}

pub fn linked() -> &'static [&'static dyn Linked] {
    SERVED.get().copied().unwrap_or_default()
}

#[derive(Clone)]
pub enum Spec {
    Linked(&'static dyn Linked),
    Smt2(CommandLine),
    Kleaver(CommandLine),
    Release(Release),
}

impl Spec {
    pub fn linked() -> Vec<Spec> {
        linked().iter().copied().map(Spec::Linked).collect()
    }

    /// The solvers to test when none is named. A run without any would test nothing.
    pub fn defaults() -> anyhow::Result<Vec<Spec>> {
        anyhow::ensure!(
            !linked().is_empty(),
            "this kqfuzz was built without linked solvers; name one, as in --solver z3@latest or --solver 'smt2:z3 -in'"
        );
        Ok(Self::linked())
    }

    /// That of a solver that is started with these words, from any folder.
    pub fn of_words(words: &[String]) -> Option<Self> {
        let spelt = |word: &String| {
            if word == FILE {
                Some(FILE.into())
            } else {
                shlex::try_quote(word).ok().map(String::from)
            }
        };
        let words = command::anchored(words).iter().map(spelt).collect::<Option<Vec<_>>>()?;
        CommandLine::parse("smt2", &words.join(" ")).map(Spec::Smt2)
    }

    /// `text` as it is shown, for a SPEC that a record holds.
    pub fn shown(text: &str) -> String {
        text.parse::<Spec>().map_or(text.into(), |spec| spec.to_string())
    }

    /// `specs` with a number after each command that differs from an earlier one only in what is not shown.
    pub fn told_apart(specs: &[Spec]) -> Vec<Spec> {
        let numbered = |(position, spec): (usize, &Spec)| {
            let mut numbered = spec.clone();
            if let Spec::Smt2(own) | Spec::Kleaver(own) = &mut numbered {
                let mut earlier = specs[..position].iter().filter_map(Spec::command);
                if earlier.any(|other| other.shown == own.shown && other.words != own.words) {
                    own.shown += &format!(" #{}", position + 1);
                }
            }
            numbered
        };
        specs.iter().enumerate().map(numbered).collect()
    }

    /// The user's own, if it has one.
    pub fn command(&self) -> Option<&CommandLine> {
        if let Spec::Smt2(command) | Spec::Kleaver(command) = self { Some(command) } else { None }
    }

    /// Installed, or with the values of its variables.
    pub(super) fn ready(&self) -> anyhow::Result<Spec> {
        Ok(match self {
            Spec::Release(release) => Spec::Release(release.installed()?),
            Spec::Smt2(command) => Spec::Smt2(command.revealed()?),
            Spec::Kleaver(command) => Spec::Kleaver(command.revealed()?),
            Spec::Linked(_) => self.clone(),
        })
    }

    pub(super) fn launcher(&self, mode: &Mode) -> Launcher {
        match self {
            Spec::Linked(solver) => worker::launcher(*solver, false),
            // Naming the frames of a stack trace takes an LLVM tool seconds.
            Spec::Kleaver(command) => Launcher {
                words: self
                    .words(mode)
                    .into_iter()
                    .chain(log_folder_flag(&command.words))
                    .collect(),
                variables: vec![("LLVM_DISABLE_SYMBOLIZATION", "1".into())],
            },
            _ => Launcher { words: self.words(mode), variables: Vec::new() },
        }
    }

    pub(super) fn script_launcher(&self, flags: &[String]) -> Launcher {
        if let Spec::Linked(solver) = self {
            worker::launcher(*solver, true)
        } else {
            self.launcher(&Mode { options: flags.into(), ..Mode::default() })
        }
    }

    pub fn reads_scripts(&self) -> bool {
        matches!(self, Spec::Linked(_) | Spec::Smt2(_) | Spec::Release(_))
    }

    /// Whether it is our own code that reads its scripts.
    pub(super) fn knows_anew(&self) -> bool {
        matches!(self, Spec::Linked(_))
            || matches!(self, Spec::Release(release) if release.is_driven())
    }

    /// What all releases and builds of one solver have in common: the name of its command.
    pub fn family(&self) -> String {
        match self {
            Spec::Linked(solver) => solver.name().into(),
            Spec::Release(release) => release.text.split('@').take(1).collect(),
            Spec::Smt2(_) | Spec::Kleaver(_) => self.launcher(&Mode::default()).program(),
        }
    }

    fn words(&self, mode: &Mode) -> Vec<String> {
        let mut words = match self {
            Spec::Linked(solver) => vec![solver.name().into()],
            Spec::Smt2(command) | Spec::Kleaver(command) => command.words.clone(),
            Spec::Release(release) => release.words.clone(),
        };
        // Many programs take no flag after their file.
        let end = words.len() - usize::from(words.last().is_some_and(|last| last == FILE));
        words.splice(end..end, self.flags(mode));
        words
    }

    fn flags(&self, mode: &Mode) -> Vec<String> {
        let words = |setting: &String| match self {
            _ if is_flag(setting) => shlex::split(setting).unwrap_or_default(),
            Spec::Kleaver(_) => vec![format!("--{setting}")],
            _ => Vec::new(),
        };
        mode.options.iter().flat_map(words).collect()
    }

    /// Of a solver that takes one query after another.
    pub(super) fn protocol(&self) -> &'static dyn Protocol {
        match self {
            Spec::Linked(_) => &Worker,
            _ => &Smt2,
        }
    }

    /// The shell command that gives `file` to this solver without kqfuzz, with paths as the user gave them.
    pub fn standalone_command(&self, mode: &Mode, file: &str) -> String {
        match self {
            Spec::Linked(solver) => format!("{} {file}", solver.name()),
            Spec::Release(release) => {
                let flags = mode.options.iter().filter(|setting| is_flag(setting));
                let flags = String::from_iter(flags.map(|flag| format!(" {flag}")));
                format!("{}{flags} {file}", release.command())
            }
            _ => command::on_file(&self.words(mode), file),
        }
    }

    /// The same for another folder than ours, where a relative path would lead nowhere.
    pub fn anchored_command(&self, mode: &Mode, file: &str) -> String {
        match self.command() {
            Some(_) => command::on_file(&command::anchored(&self.words(mode)), file),
            None => self.standalone_command(mode, file),
        }
    }
}

/// kleaver ends at once unless the mode bits of its folder for logs, the current one by default, let it write there.
fn log_folder_flag(words: &[String]) -> Option<String> {
    let is_ours = rustix::fs::stat(".").is_ok_and(|folder| {
        folder.st_uid == rustix::process::getuid().as_raw() && folder.st_mode & 0o200 != 0
    });
    let is_given = words.iter().any(|word| word.contains("-query-log-dir"));
    (!is_ours && !is_given).then(|| format!("--query-log-dir={}", std::env::temp_dir().display()))
}

impl FromStr for Spec {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let command_line = |kind: &str, command: &str, example: &str| {
            let line =
                CommandLine::parse(kind, command).ok_or("a quote in the command is not closed")?;
            if line.words.is_empty() {
                return Err(format!("a command must follow, as in '{kind}:{example}'"));
            }
            Ok(line)
        };
        match text.split_once(':') {
            Some((kind @ "smt2", command)) => command_line(kind, command, "z3 -in").map(Spec::Smt2),
            Some((kind @ "kleaver", command)) => {
                command_line(kind, command, "kleaver").map(Spec::Kleaver)
            }
            None if let Some((name, version)) = text.split_once('@') => Release::named(name, version).map(Spec::Release),
            None if let Some(&solver) = linked().iter().find(|solver| solver.name() == text) => Ok(Spec::Linked(solver)),
            None if matches!(text, "z3" | "bitwuzla") => Err(format!(
                "this kqfuzz was built without the feature `{text}`; use {text}@latest, or smt2:COMMAND"
            )),
            _ => Err("a solver is z3, bitwuzla, a release such as cvc5@latest, smt2:COMMAND or kleaver:COMMAND".into()),
        }
    }
}

impl fmt::Display for Spec {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Spec::Linked(solver) => solver.name(),
            Spec::Release(release) => &release.text,
            Spec::Smt2(command) | Spec::Kleaver(command) => &command.shown,
        })
    }
}
