//! How much a finding matters: first by what it takes to meet it, and then by what it does.

use std::fmt;

use kquery::Verdict;

use crate::symptom::Kind;

/// How far from its defaults a solver must be taken.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename_all = "snake_case"))]
pub enum Level {
    None,
    /// Its makers stand behind that.
    Supported,
    Experimental,
}

/// The worst comes first. A wrong `unsat` passes for a proof, where a wrong model can at least be checked.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename_all = "snake_case"))]
pub enum Harm {
    WrongUnsat,
    WrongSat,
    WrongValue,
    Crash,
    Hang,
    Regression,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Rank {
    pub level: Level,
    pub harm: Harm,
}

impl Harm {
    /// `said` is the verdict that came with the failure.
    pub fn of(kind: Kind, said: Option<Verdict>) -> Self {
        match (kind, said) {
            (Kind::Crash, _) => Harm::Crash,
            (Kind::Hang, _) => Harm::Hang,
            (Kind::Regression, _) => Harm::Regression,
            (_, Some(Verdict::Valid)) => Harm::WrongUnsat,
            (Kind::Verdict | Kind::Planted, Some(Verdict::Invalid)) => Harm::WrongSat,
            _ => Harm::WrongValue,
        }
    }
}

impl fmt::Display for Rank {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let harm = match self.harm {
            Harm::WrongUnsat => "a wrong unsat",
            Harm::WrongSat => "a wrong sat",
            Harm::WrongValue => "a wrong model or value",
            Harm::Crash => "a crash",
            Harm::Hang => "a hang",
            Harm::Regression => "a regression",
        };
        let level = match self.level {
            Level::None => "no option",
            Level::Supported => "supported options",
            Level::Experimental => "experimental features",
        };
        write!(f, "{harm}, with {level}")
    }
}
