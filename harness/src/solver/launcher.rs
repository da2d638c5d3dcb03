//! How to start a solver's process.

use std::io;
use std::path::Path;
use std::process::Command;

use super::process::{FILE, Process};

#[derive(Clone)]
pub struct Launcher {
    pub words: Vec<String>,
    /// A variable to set for it.
    pub setting: (&'static str, String),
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
            Command::new(&self.words[0])
                .args(&self.words[1..])
                .env(self.setting.0, &self.setting.1),
        )
    }

    /// With all its `input` at once. With `terminal`, its standard output is one.
    pub fn start_on(&self, input: &str, terminal: bool) -> io::Result<Process> {
        Process::on_text(&self.words, (".kquery", input), Some(&self.setting), terminal)
    }

    pub fn program(&self) -> String {
        Path::new(&self.words[0]).file_name().unwrap_or_default().to_string_lossy().into_owned()
    }
}
