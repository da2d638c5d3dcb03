//! How the user names a solver.

use std::fmt;
use std::path::Path;
use std::str::FromStr;
use std::sync::Arc;

use kquery::Query;

use super::answer::Answer;
use super::launcher::Launcher;
use super::linked::Linked;
use super::mode::Mode;
use super::process::FILE;
use super::protocol::Protocol;
use super::release::Release;
use super::smt2::Smt2;
use super::worker::{self, Worker};

/// The solvers that are linked in, and that are used when none is named.
pub const LINKED: &[&dyn Linked] = &[
    #[cfg(feature = "z3")]
    &super::z3::Z3,
    #[cfg(feature = "bitwuzla")]
    &super::bitwuzla::Bitwuzla,
];

#[derive(Clone)]
pub enum Spec {
    Linked(&'static dyn Linked),
    Smt2(CommandLine),
    Kleaver(CommandLine),
    Release(Release),
    /// Of a program that uses the library. It is called, and has no process.
    Function(Arc<dyn Fn(&Query) -> Answer + Send + Sync>),
}

#[derive(Clone)]
pub struct CommandLine {
    text: String,
    words: Vec<String>,
}

impl Spec {
    pub fn linked() -> Vec<Spec> {
        LINKED.iter().copied().map(Spec::Linked).collect()
    }

    /// The solvers to test when none is named. A run without any would test nothing.
    pub fn defaults() -> anyhow::Result<Vec<Spec>> {
        anyhow::ensure!(
            !LINKED.is_empty(),
            "this kqfuzz was built without linked solvers; name one, as in --solver z3@latest or --solver 'smt2:z3 -in'"
        );
        Ok(Self::linked())
    }

    pub(super) fn launcher(&self, mode: &Mode) -> Launcher {
        match self {
            Spec::Linked(solver) => worker::launcher(*solver, false),
            // Naming the frames of a stack trace takes an LLVM tool seconds.
            _ => Launcher {
                words: self.words(mode),
                setting: ("LLVM_DISABLE_SYMBOLIZATION", "1".into()),
            },
        }
    }

    /// For a process that reads SMT-LIB.
    pub(super) fn script_launcher(&self) -> Launcher {
        if let Spec::Linked(solver) = self {
            worker::launcher(*solver, true)
        } else {
            self.launcher(&Mode::default())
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
            Spec::Function(_) => self.to_string(),
            Spec::Smt2(_) | Spec::Kleaver(_) => self.launcher(&Mode::default()).program(),
        }
    }

    fn words(&self, mode: &Mode) -> Vec<String> {
        match self {
            Spec::Linked(solver) => vec![solver.name().into()],
            Spec::Function(_) => Vec::new(),
            Spec::Smt2(command) => command.words.clone(),
            Spec::Release(release) => release.words.clone(),
            Spec::Kleaver(command) => {
                let flags = mode.options.iter().map(|option| format!("--{option}"));
                command.words.iter().cloned().chain(flags).collect()
            }
        }
    }

    /// Of a solver that takes one query after another.
    pub(super) fn protocol(&self) -> &'static dyn Protocol {
        match self {
            Spec::Linked(_) => &Worker,
            _ => &Smt2,
        }
    }

    pub fn is_klee(&self) -> bool {
        matches!(self, Spec::Kleaver(_))
    }

    /// The shell command that gives `file` to this solver without kqfuzz.
    pub fn standalone_command(&self, mode: &Mode, file: &str) -> String {
        match self {
            Spec::Linked(solver) => return format!("{} {file}", solver.name()),
            Spec::Release(release) => return format!("{} {file}", release.command()),
            _ => {}
        }
        // It is run in the finding's folder, where a relative path would lead nowhere.
        let anchored = |(position, word): (usize, String)| {
            if word == FILE {
                return file.into();
            }
            let is_path = (position > 0 || word.contains('/')) && Path::new(&word).is_file();
            let absolute = std::path::absolute(&word).ok().filter(|_| is_path);
            absolute.map_or(word, |path| path.display().to_string())
        };
        let words: Vec<String> = self.words(mode).into_iter().enumerate().map(anchored).collect();
        let command = shlex::try_join(words.iter().map(String::as_str)).unwrap_or_default();
        if self.launcher(mode).reads_file() { command } else { format!("{command} < {file}") }
    }
}

impl FromStr for Spec {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let command_line = |command: &str, example: &str| {
            let words = shlex::split(command).ok_or("a quote in the command is not closed")?;
            if words.is_empty() {
                return Err(format!("a command must follow, as in '{example}'"));
            }
            Ok(CommandLine { text: text.to_owned(), words })
        };
        match text.split_once(':') {
            Some(("smt2", command)) => command_line(command, "smt2:z3 -in").map(Spec::Smt2),
            Some(("kleaver", command)) => {
                command_line(command, "kleaver:kleaver").map(Spec::Kleaver)
            }
            None if let Some((name, version)) = text.split_once('@') => Release::named(name, version).map(Spec::Release),
            None if let Some(&solver) = LINKED.iter().find(|solver| solver.name() == text) => Ok(Spec::Linked(solver)),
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
            Spec::Function(_) => "your solver",
            Spec::Release(release) => &release.text,
            Spec::Smt2(command) | Spec::Kleaver(command) => &command.text,
        })
    }
}
