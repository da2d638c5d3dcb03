//! What a solver that is linked into this program must do.

use std::io;

use kquery::Bv;
use kquery::smt::Script;
use serde::{Deserialize, Serialize};

use super::mode::Mode;
use super::options::Knob;
use super::rewriter::Terms;

pub trait Linked: Sync {
    fn name(&self) -> &'static str;

    /// The library's version, or why it cannot be used with our bindings.
    fn version(&self) -> Result<String, String>;

    fn open(&self, logic: &str, mode: &Mode) -> Box<dyn Instance>;

    /// Those that it does not list when a script asks.
    fn options(&self) -> Vec<Knob> {
        Vec::new()
    }

    /// What its rewriter makes of each term, or why it will not have them.
    fn simplify(&self, request: &Terms) -> Result<Vec<String>, String>;

    /// Runs the SMT-LIB on standard input, as the solver's own command does. Returns whether it took all.
    fn interpret(&self) -> io::Result<bool>;
}

/// A solver object. Terms are named by their positions in the script that was defined last.
pub trait Instance {
    fn define(&mut self, script: &Script);
    fn assert(&mut self, term: usize, truth: bool);
    fn push(&mut self);
    fn pop(&mut self);
    /// After `sat`, it gives the values of these terms of `script`.
    fn check(&mut self, script: &Script, probes: &[usize]) -> Reply;
}

#[derive(Debug, Serialize, Deserialize)]
pub enum Reply {
    /// With the value of each probe, if the solver gave them.
    Sat(Option<Vec<Bv>>),
    Unsat,
    Unknown,
    Error(String),
}
