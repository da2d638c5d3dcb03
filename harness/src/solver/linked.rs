//! What a solver that is linked into this program must do.

use std::io;

use kquery::Bv;
use kquery::script::{Problem, TermId};
use serde::{Deserialize, Serialize};

use super::mode::Mode;
use super::options::Knob;

/// Declarations, and a term to assert, which zeros satisfy. Preprocessing may keep its normal forms only
/// if they make the circuit smaller, and this one always shrinks.
pub const SHRINKING: [&str; 2] = [
    "(declare-const s!a (_ BitVec 8))\n(declare-const s!b (_ BitVec 8))\n(declare-const s!c (_ BitVec 8))\n",
    "(bvule (bvadd (bvmul s!a s!b) (bvmul s!a s!c)) s!b)",
];

/// Terms in SMT-LIB.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct RewriteRequest {
    pub mode: Mode,
    pub declarations: String,
    pub terms: Vec<String>,
    /// Whether they are to go through its preprocessing too, if it can show what that makes of a term.
    pub are_preprocessed: bool,
    /// Whether the solver is asked for their values, and not to simplify them.
    pub is_by_checks: bool,
}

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
    fn simplify(&self, request: &RewriteRequest) -> Result<Vec<String>, String>;

    /// Runs the SMT-LIB on standard input, as the solver's own command does. Returns whether it took all.
    fn interpret(&self) -> io::Result<bool>;
}

/// A solver object. Terms are those of the problem that was defined last.
pub trait Instance {
    fn define(&mut self, problem: &Problem);
    fn assert(&mut self, term: TermId, truth: bool);
    fn push(&mut self);
    fn pop(&mut self);
    /// After `sat`, it gives the values of these terms of `script`.
    fn check(&mut self, problem: &Problem, probes: &[TermId]) -> Reply;
}

#[derive(Debug, Serialize, Deserialize)]
pub enum Reply {
    /// With the value of each probe, if the solver gave them.
    Sat(Option<Vec<Bv>>),
    Unsat,
    Unknown,
    Error(String),
}
