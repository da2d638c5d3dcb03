//! The ways to use a solver that must not change its answers.

use std::fmt;

use kquery::smt::Script;
use serde::{Deserialize, Serialize};

use super::options::Catalogue;

/// The default is how every query is asked: one-shot, with no options.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Mode {
    pub usage: Usage,
    /// Each is `name=value`.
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
    /// The mode with this number. Some only change the usage.
    pub(super) fn numbered(number: u64, catalogue: &Catalogue, is_incremental: bool) -> Self {
        let mut random = fastrand::Rng::with_seed(number);
        let usage = match number % 4 {
            0 if is_incremental => Usage::Backtracking,
            2 if is_incremental => Usage::Incremental,
            _ => Usage::OneShot,
        };
        let is_plain = usage != Usage::OneShot && number % 8 < 4;
        Self { usage, options: if is_plain { Vec::new() } else { catalogue.draw(&mut random) } }
    }

    pub fn is_default(&self) -> bool {
        *self == Self::default()
    }

    /// The options that turn something on. The others only let a query get further, or another way.
    pub fn features(&self) -> Vec<&str> {
        self.options.iter().map(String::as_str).filter(|option| is_feature(option)).collect()
    }

    /// The options, as names and values.
    #[cfg(any(feature = "z3", feature = "bitwuzla"))]
    pub fn settings(&self) -> impl Iterator<Item = (&str, &str)> {
        self.options.iter().filter_map(|option| option.split_once('='))
    }

    /// The steps for `script`, in a process whose previous script had this logic.
    pub fn steps(&self, script: &Script, previous_logic: Option<&str>) -> Vec<Step> {
        let is_incremental = self.usage != Usage::OneShot;
        let mut steps = match previous_logic {
            None => vec![Step::Open],
            Some(logic) if is_incremental && logic == script.logic() => vec![Step::Pop],
            Some(_) => vec![Step::Reset, Step::Open],
        };
        steps.extend(is_incremental.then_some(Step::Push));
        steps.push(Step::Define);
        for position in 0..script.assertions.len() {
            if self.usage == Usage::Backtracking && position + 1 == script.assertions.len() {
                steps.extend([Step::Push, Step::Deny(position), Step::Check, Step::Pop]);
            }
            steps.push(Step::Assert(position));
        }
        steps.push(Step::Check);
        steps
    }
}

/// Whether a setting, `name=value`, turns something on. A number does if it picks an engine.
pub fn is_feature(setting: &str) -> bool {
    setting.split_once('=').is_some_and(|(name, value)| {
        !["false", "none"].contains(&value)
            && (value.parse::<u32>().is_err() || name.ends_with(".solver"))
    })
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
