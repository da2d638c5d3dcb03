//! A solver that has been seen to start, and what is known of it.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, OnceLock};

use kqfuzz_generators::scripts::Vocabulary;
use kquery::script::Script;

use super::options::{Catalogue, Quirks, set_option};
use super::protocol::Capabilities;
use super::spec::Spec;

pub const USUAL_MEGABYTES: u32 = 2048;

#[derive(Clone)]
pub struct Identity {
    pub spec: Spec,
    pub capabilities: Capabilities,
    /// The most memory that its processes may take.
    pub megabytes: u32,
    pub(super) learnt: Arc<Learnt>,
}

/// What takes a while to find out, and is found out when it is first needed.
#[derive(Default)]
pub(super) struct Learnt {
    pub channel: OnceLock<Channel>,
    pub catalogue: OnceLock<Catalogue>,
    pub vocabulary: OnceLock<Vocabulary>,
    pub simplifies: OnceLock<bool>,
    pub prints: OnceLock<bool>,
    /// By setting.
    pub most_met: Mutex<HashMap<String, Option<Demand>>>,
}

/// How a solver can be given a script.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Channel {
    /// Command by command. It says whether a process is as good as new after a `reset`.
    Pipe { forgets: bool },
    /// All is written before any reply, so `get-model` may follow `unsat`, which ends some solvers.
    File,
    /// Replies cannot be told apart, so a process gets one check.
    Unmarked,
}

/// What a script may ask of a solver under a setting. Many engines give no models, or take only one check.
/// Each includes those before it.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Demand {
    Verdict,
    Model,
    /// Cores, or several checks.
    Session,
}

impl Channel {
    pub fn is_pipe(self) -> bool {
        matches!(self, Channel::Pipe { .. })
    }
}

impl Identity {
    pub fn quirks(&self) -> Option<&'static Quirks> {
        Quirks::of(&self.capabilities.name)
    }

    /// Whether its options outlive a `reset`.
    pub fn has_modules(&self) -> bool {
        self.quirks().is_some_and(|quirks| quirks.has_modules)
    }

    /// The commands without which it would refuse `script`.
    pub fn requirements(&self, script: &Script) -> String {
        self.quirks()
            .into_iter()
            .flat_map(|quirks| quirks.requirements(script))
            .map(set_option)
            .collect()
    }

    pub fn one_shot(&self) -> Option<&'static str> {
        self.quirks()?.one_shot()
    }
}
