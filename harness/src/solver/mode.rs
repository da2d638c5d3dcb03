//! The ways to use a solver that must not change its answers.

use std::fmt;

use kquery::script::Problem;
use serde::{Deserialize, Serialize};

/// The default is how every query is asked: one-shot, with no options.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Mode {
    pub usage: Usage,
    /// Each is `name=value`, or a flag for its command.
    pub options: Vec<String>,
}

/// Simplest first.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Usage {
    /// A new solver for each query, because much preprocessing runs only on a first check.
    #[default]
    OneShot,
    /// One solver for many queries, each between `push` and `pop`.
    Incremental,
    /// Incremental, and the opposite of the last assertion is checked and popped first.
    Backtracking,
}

/// What is done to a solver for one query. The linked solvers and the text follow the same steps.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Step {
    Reset,
    /// Sets the options and the logic.
    Open,
    Push,
    Pop,
    Define,
    /// Of the script's assertions, the one at this position.
    Assert(usize),
    Deny(usize),
    /// Only the last one's answer counts.
    Check,
}

impl Mode {
    pub fn is_default(&self) -> bool {
        *self == Self::default()
    }

    /// The options, as names and values.
    #[cfg(any(feature = "z3", feature = "bitwuzla"))]
    pub fn settings(&self) -> impl Iterator<Item = (&str, &str)> {
        self.options.iter().filter_map(|option| option.split_once('='))
    }

    /// The steps for `script`, in a process whose previous script had this logic.
    pub fn steps(&self, problem: &Problem, previous_logic: Option<&str>) -> Vec<Step> {
        let is_incremental = self.usage != Usage::OneShot;
        let mut steps = match previous_logic {
            None => vec![Step::Open],
            Some(logic) if is_incremental && logic == problem.logic() => vec![Step::Pop],
            Some(_) => vec![Step::Reset, Step::Open],
        };
        steps.extend(is_incremental.then_some(Step::Push));
        steps.push(Step::Define);
        for position in 0..problem.assertions.len() {
            if self.usage == Usage::Backtracking && position + 1 == problem.assertions.len() {
                steps.extend([Step::Push, Step::Deny(position), Step::Check, Step::Pop]);
            }
            steps.push(Step::Assert(position));
        }
        steps.push(Step::Check);
        steps
    }
}

impl fmt::Display for Mode {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let usage = match self.usage {
            Usage::OneShot => None,
            Usage::Incremental => Some("incremental"),
            Usage::Backtracking => Some("incremental after a pop"),
        };
        let words = usage.into_iter().chain(self.options.iter().map(String::as_str));
        f.write_str(&Vec::from_iter(words).join(", "))
    }
}
