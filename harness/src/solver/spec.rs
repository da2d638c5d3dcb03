//! How the user names a solver.

use std::fmt;
use std::path::Path;
use std::process::Command;
use std::str::FromStr;

use super::Protocol;
use super::bitwuzla::Bitwuzla;
use super::smt2::Smt2;
use super::worker::{Linked, Worker};
use super::z3::Z3;

/// The solvers that are linked in, and that are used when none is named.
pub const LINKED: [&dyn Linked; 2] = [&Z3, &Bitwuzla];

#[derive(Clone)]
pub enum Spec {
    Linked(&'static dyn Linked),
    Smt2 { text: String, words: Vec<String> },
}

impl Spec {
    pub fn defaults() -> Vec<Spec> {
        LINKED.map(Spec::Linked).to_vec()
    }

    pub(super) fn command(&self) -> Command {
        match self {
            Spec::Linked(solver) => Worker::command(*solver),
            Spec::Smt2 { words, .. } => {
                let mut command = Command::new(&words[0]);
                command.args(&words[1..]);
                command
            }
        }
    }

    pub(super) fn protocol(&self) -> &'static dyn Protocol {
        match self {
            Spec::Linked(_) => &Worker,
            Spec::Smt2 { .. } => &Smt2,
        }
    }

    /// The shell command that gives `file` to this solver without kqfuzz.
    pub fn standalone_command(&self, file: &str) -> String {
        match self {
            Spec::Linked(solver) => format!("{} {file}", solver.name()),
            Spec::Smt2 { words, .. } => {
                // It is run in the finding's folder, where a relative path would lead nowhere.
                let anchored = |(position, word): (usize, &String)| {
                    let is_path = (position > 0 || word.contains('/')) && Path::new(word).is_file();
                    let absolute = std::path::absolute(word).ok().filter(|_| is_path);
                    absolute.map_or(word.clone(), |path| path.display().to_string())
                };
                let words: Vec<String> = words.iter().enumerate().map(anchored).collect();
                format!(
                    "{} < {file}",
                    shlex::try_join(words.iter().map(String::as_str)).unwrap_or_default()
                )
            }
        }
    }
}

impl FromStr for Spec {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        if let Some(command) = text.strip_prefix("smt2:") {
            let words = shlex::split(command).ok_or("a quote in the command is not closed")?;
            if words.is_empty() {
                return Err("a command must follow, as in 'smt2:z3 -in'".into());
            }
            return Ok(Spec::Smt2 { text: text.to_owned(), words });
        }
        let linked = LINKED.into_iter().find(|solver| solver.name() == text);
        linked.map(Spec::Linked).ok_or_else(|| "a solver is z3, bitwuzla or smt2:COMMAND".into())
    }
}

impl fmt::Display for Spec {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Spec::Linked(solver) => solver.name(),
            Spec::Smt2 { text, .. } => text,
        })
    }
}
