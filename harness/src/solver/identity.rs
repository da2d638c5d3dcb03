//! A solver that has been seen to start, and what it can do.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};
use std::time::{Duration, Instant};

use anyhow::{Context, anyhow};
use kqfuzz_generators::scripts::Vocabulary;
use kquery::script::{Operator, Script};
use kquery::{Dag, Query};

use super::crash::RETRIES;
use super::kleaver::{self, Printed, Printer};
use super::mode::{Mode, Usage};
use super::options::{Catalogue, Demand, Lore, replies, set_option};
use super::process::Silence;
use super::protocol::Capabilities;
use super::replies::is_refusal;
use super::rewriter;
use super::script::{Channel, accepts};
use super::spec::Spec;
use crate::secrets::concealed;

const START_LIMIT: Duration = Duration::from_secs(10);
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
    catalogue: OnceLock<Catalogue>,
    vocabulary: OnceLock<Vocabulary>,
    simplifies: OnceLock<bool>,
    prints: OnceLock<bool>,
    /// By setting.
    most_met: Mutex<HashMap<String, Option<Demand>>>,
}

impl Identity {
    pub fn probe(spec: &Spec) -> anyhow::Result<Self> {
        let spec = &spec.ready()?;
        let greet = || match spec {
            Spec::Function(_) => Ok(Capabilities::new("", String::new(), Instant::now())),
            Spec::Kleaver(_) => {
                kleaver::greet(&spec.launcher(&Mode::default()), Instant::now() + START_LIMIT)
            }
            _ => spec
                .protocol()
                .greet(&spec.launcher(&Mode::default()), Instant::now() + START_LIMIT),
        };
        let was_killed = |error: &anyhow::Error| matches!(error.downcast_ref(), Some(Silence::Died(crash)) if crash.was_killed());
        let mut attempts = std::iter::repeat_with(greet).take(RETRIES);
        let capabilities =
            attempts.find(|greeted| !greeted.as_ref().is_err_and(was_killed)).unwrap_or_else(greet);
        let mut capabilities = capabilities
            .map_err(|error| anyhow!(concealed(&format!("{error:#}"))))
            .with_context(|| format!("the solver `{spec}` does not start"))?;
        capabilities.version = concealed(&capabilities.version);
        if let Spec::Release(release) = spec
            && let Some(known) = release.name_and_version()
        {
            (capabilities.name, capabilities.version) = known;
        }
        Ok(Self {
            spec: spec.clone(),
            capabilities,
            megabytes: USUAL_MEGABYTES,
            learnt: Arc::default(),
        })
    }

    /// As much of `mode`, which may be another solver's, as this one has.
    pub fn nearest_mode(&self, mode: &Mode) -> Mode {
        let mut mode = mode.clone();
        mode.options.retain(|option| self.catalogue().has(option));
        Mode {
            usage: if self.capabilities.is_reusable { mode.usage } else { Usage::OneShot },
            ..mode
        }
    }

    pub fn lore(&self) -> Option<&'static Lore> {
        Lore::of(&self.capabilities.name)
    }

    pub fn catalogue(&self) -> &Catalogue {
        self.learnt.catalogue.get_or_init(|| Catalogue::of(self))
    }

    /// What a new process has for `option`, which is a keyword, as a script would write it.
    pub fn value_of(&self, option: &str) -> Option<String> {
        let reply = replies(self, &[format!("(get-option {option})\n")]).pop()?;
        let is_word = !reply.is_empty() && !reply.contains([' ', '(', '\n']);
        (!is_refusal(reply.lines().next().unwrap_or_default()))
            .then(|| if is_word { reply } else { format!("|{reply}|") })
    }

    pub fn vocabulary(&self) -> &Vocabulary {
        self.learnt.vocabulary.get_or_init(|| Vocabulary::of(|sample| accepts(self, sample)))
    }

    /// How it spells `operator`, if it has it. That takes no learning if the operator is a standard one.
    pub fn word(&self, operator: Operator) -> Option<&'static str> {
        if operator.is_standard() {
            Some(operator.name())
        } else {
            self.vocabulary().word(operator)
        }
    }

    /// Whether its rewriter can be asked alone.
    pub fn simplifies(&self) -> bool {
        *self.learnt.simplifies.get_or_init(|| rewriter::is_offered(self))
    }

    /// Whether it has kleaver's printers.
    pub fn prints(&self) -> bool {
        *self.learnt.prints.get_or_init(|| {
            let sample = [Query::asking_for(&Dag::default(), Vec::new())];
            let printed = || Printer::Ast.print(self, &Mode::default(), &sample, START_LIMIT);
            self.spec.is_klee() && matches!(printed()[..], [Printed::Query(_)])
        })
    }

    /// Some of the options that affect its rewriter, by number, and at `least` so many.
    pub fn rewriting_mode(&self, number: u64, least: usize) -> Mode {
        let mut options =
            self.catalogue().draw_for_rewriting(least, &mut fastrand::Rng::with_seed(number));
        options.retain(|setting| self.meets(setting, Demand::Verdict));
        Mode { options, ..Mode::default() }
    }

    /// The commands without which it would refuse `script`.
    pub fn requirements(&self, script: &Script) -> String {
        self.lore().into_iter().flat_map(|lore| lore.requirements(script)).map(set_option).collect()
    }

    /// One of the modes that this solver has, by number.
    pub fn mode(&self, number: u64) -> Mode {
        if self.spec.is_klee() {
            return kleaver::mode(self, number);
        }
        let mut mode = Mode::numbered(number, self.catalogue(), self.capabilities.is_reusable);
        mode.options.retain(|setting| self.meets(setting, Demand::Session));
        mode
    }

    /// Whether it takes a script with that `demand` under `setting`.
    pub fn meets(&self, setting: &str, demand: Demand) -> bool {
        let mut most_met = self.learnt.most_met.lock().unwrap_or_else(PoisonError::into_inner);
        let mut trial = |settings: &[&str]| {
            *most_met.entry(settings.join(" ")).or_insert_with(|| Demand::most_met(self, settings))
        };
        // Most settings rule nothing out, which one trial can show for many.
        Some(trial(&self.catalogue().neighbours(setting)))
            .filter(|&met| met == Some(Demand::Session))
            .unwrap_or_else(|| trial(&[setting]))
            >= Some(demand)
    }

    pub fn one_shot(&self) -> Option<&'static str> {
        self.lore()?.one_shot()
    }
}
