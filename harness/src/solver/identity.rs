//! A solver that has been seen to start, and what is known of it.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, OnceLock};
use std::time::Duration;

use kqfuzz_generators::scripts::Vocabulary;
use kqfuzz_judge::rank::Level;
use kquery::script::Script;

use super::launcher::Launcher;
use super::options::{Catalogue, Quirks, Reach, set_option};
use super::protocol::Capabilities;
use super::spec::Spec;

pub const USUAL_MEGABYTES: u32 = 2048;

#[derive(Clone)]
pub struct Identity {
    pub spec: Spec,
    pub capabilities: Capabilities,
    /// The most memory that its processes may take.
    pub megabytes: u32,
    pub reach: Reach,
    /// Those that its command gets for a script.
    pub flags: Vec<String>,
    pub(super) learnt: Arc<Learnt>,
}

/// What takes a while to find out, and is found out when it is first needed.
#[derive(Default)]
pub(super) struct Learnt {
    pub channel: OnceLock<Channel>,
    pub catalogue: OnceLock<Catalogue>,
    pub vocabulary: OnceLock<Vocabulary>,
    pub simplifies: OnceLock<bool>,
    pub tells_values: OnceLock<bool>,
    pub prints: OnceLock<bool>,
    pub processor_time_to_start: OnceLock<Duration>,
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

    /// Those of them that a campaign may give it. Without the others, it is found to lack what they allow.
    pub fn requirements_in_reach(&self, script: &Script) -> String {
        let is_in_reach = |setting: &&str| {
            let level = Quirks::level_of(self.quirks(), setting).max(Level::Supported);
            self.reach.has(level) || self.reach.lists(setting)
        };
        let all = self.quirks().into_iter().flat_map(|quirks| quirks.requirements(script));
        all.filter(is_in_reach).map(set_option).collect()
    }

    /// Our driver of a release starts out incremental. The makers' command does not, so there this is no straying.
    pub fn one_shot(&self) -> Option<&'static str> {
        let is_allowed = self.reach.has(Level::Supported) || matches!(self.spec, Spec::Release(_));
        self.quirks()?.one_shot().filter(|_| is_allowed)
    }

    /// What it has learnt so far may lie beyond `reach`, and is forgotten.
    pub fn within(&self, reach: Reach) -> Self {
        Self { reach, learnt: Arc::default(), ..self.clone() }
    }

    pub fn with_flags(&self, flags: &[String]) -> Self {
        Self { flags: flags.into(), ..self.clone() }
    }

    /// For a process that reads SMT-LIB.
    pub(super) fn script_launcher(&self) -> Launcher {
        self.spec.script_launcher(&self.flags)
    }
}
