//! A solver that has been seen to start, and what it can do.

use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

use anyhow::Context;

use super::crash::RETRIES;
use super::mode::{Mode, Usage};
use super::process::Silence;
use super::protocol::Capabilities;
use super::spec::Spec;

const START_LIMIT: Duration = Duration::from_secs(10);
pub const USUAL_MEGABYTES: u32 = 2048;

#[derive(Clone)]
pub struct Identity {
    pub spec: Spec,
    pub capabilities: Capabilities,
    /// The most memory that its processes may take.
    pub megabytes: u32,
    /// Found out when it is first given a script.
    pub(super) has_echo: Arc<OnceLock<bool>>,
}

impl Identity {
    pub fn probe(spec: &Spec) -> anyhow::Result<Self> {
        let greet = || match spec {
            Spec::Function(_) => Ok(Capabilities::new("", String::new(), Instant::now())),
            _ => spec
                .protocol()
                .greet(&spec.launcher(&Mode::default()), Instant::now() + START_LIMIT),
        };
        let was_killed = |error: &anyhow::Error| matches!(error.downcast_ref(), Some(Silence::Died(crash)) if crash.was_killed());
        let mut attempts = std::iter::repeat_with(greet).take(RETRIES);
        let capabilities =
            attempts.find(|greeted| !greeted.as_ref().is_err_and(was_killed)).unwrap_or_else(greet);
        let capabilities =
            capabilities.with_context(|| format!("the solver `{spec}` does not start"))?;
        Ok(Self {
            spec: spec.clone(),
            capabilities,
            megabytes: USUAL_MEGABYTES,
            has_echo: Arc::default(),
        })
    }

    /// As much of `mode`, which may be another solver's, as this one has.
    pub fn nearest_mode(&self, mode: &Mode) -> Mode {
        let mut mode = mode.clone();
        mode.options.retain(|option| self.capabilities.options.contains(&option.as_str()));
        Mode {
            usage: if self.capabilities.is_reusable { mode.usage } else { Usage::OneShot },
            ..mode
        }
    }

    /// The options that turn a part of it off.
    pub fn switches(&self) -> Vec<String> {
        let options = self.capabilities.options.iter();
        options.filter(|option| option.ends_with("=false")).map(ToString::to_string).collect()
    }

    /// One of the modes that this solver has, by number.
    pub fn mode(&self, number: u64) -> Mode {
        Mode::numbered(number, self.capabilities.options, self.capabilities.is_reusable)
    }
}
