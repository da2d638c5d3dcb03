//! How to start a solver's process.

use std::io;
use std::path::Path;
use std::process::Command;

use super::process::{FILE, Process};

#[derive(Clone)]
pub struct Launcher {
    pub words: Vec<String>,
    /// Those to set for it, beside the user's.
    pub variables: Vec<(&'static str, String)>,
}

impl Launcher {
    pub fn reads_file(&self) -> bool {
        self.words.iter().any(|word| word == FILE)
    }

    /// `file` gives its input, if it reads that from a file.
    pub fn start(&self, file: impl FnOnce() -> String) -> io::Result<Process> {
        if self.reads_file() {
            return Process::on_file(&self.words, ".smt2", &file());
        }
        Process::spawn(
            Command::new(&self.words[0]).args(&self.words[1..]).envs(self.variables.clone()),
        )
    }

    /// With all its `input` at once, which is a suffix for a file and its text. With `terminal`, its standard output is one.
    pub fn start_on(&self, input: (&str, &str), terminal: bool) -> io::Result<Process> {
        Process::on_text(&self.words, input, &self.variables, terminal)
    }

    pub fn program(&self) -> String {
        Path::new(&self.words[0]).file_name().unwrap_or_default().to_string_lossy().into_owned()
    }
}
