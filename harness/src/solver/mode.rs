//! The ways to use a solver that must not change its answers.

use std::fmt;

use kquery::smt::Script;
use serde::{Deserialize, Serialize};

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
    /// The mode with this number. The first ones only change the usage; the others take about
    /// a quarter of `options` too.
    pub fn numbered(number: u64, options: &[&str], is_incremental: bool) -> Self {
        let mut random = fastrand::Rng::with_seed(number);
        let usage = match number % 4 {
            0 if is_incremental => Usage::Backtracking,
            2 if is_incremental => Usage::Incremental,
            _ => Usage::OneShot,
        };
        let mut options: Vec<String> = options.iter().map(ToString::to_string).collect();
        random.shuffle(&mut options);
        let is_plain = usage != Usage::OneShot && number % 8 < 4;
        options.truncate(if is_plain { 0 } else { random.usize(1..=options.len() / 2 + 1) });
        options.sort_by(|one, other| name(one).cmp(name(other)));
        options.dedup_by(|one, other| name(one) == name(other));
        Self { usage, options }
    }

    pub fn is_default(&self) -> bool {
        *self == Self::default()
    }

    /// The options that turn something on. The others only let a query get further, or another way.
    pub fn features(&self) -> Vec<&str> {
        let turns_on =
            |value: &str| !["false", "none"].contains(&value) && value.parse::<u32>().is_err();
        let options = self.options.iter().map(String::as_str);
        options
            .filter(|option| option.split_once('=').is_some_and(|(_, value)| turns_on(value)))
            .collect()
    }

    /// The options, as names and values.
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

fn name(option: &str) -> &str {
    option.split_once('=').map_or(option, |(name, _)| name)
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
