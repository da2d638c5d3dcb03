//! Starts a solver for the first time, to see that it does and what it is.

use std::sync::{Arc, LazyLock};
use std::time::{Duration, Instant};

use anyhow::{Context, anyhow};

use super::crash::RETRIES;
use super::identity::{Identity, USUAL_MEGABYTES};
use super::kleaver;
use super::listing::version_by_flag;
use super::mode::Mode;
use super::options::Reach;
use super::process::Silence;
use super::protocol::{Capabilities, NO_VERSION};
use super::spec::Spec;
use crate::secrets::concealed;

const START_LIMIT: Duration = Duration::from_secs(10);

pub fn probe(spec: &Spec) -> anyhow::Result<Identity> {
    let spec = &spec.ready()?;
    let greet = || match (spec, spec.launcher(&Mode::default()), Instant::now() + START_LIMIT) {
        (Spec::Kleaver(_), launcher, deadline) => kleaver::greet(&launcher, deadline),
        (_, launcher, deadline) => spec.protocol().greet(&launcher, deadline),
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
    let mut solver = Identity { capabilities, ..unprobed(spec) };
    if solver.capabilities.version == NO_VERSION
        && let Some(version) = version_by_flag(&solver)
    {
        solver.capabilities.version = version;
    }
    Ok(solver)
}

/// A solver that has not been started, so that only its command tells what it is.
pub fn unprobed(spec: &Spec) -> Identity {
    Identity {
        spec: spec.clone(),
        capabilities: Capabilities::new(&spec.family(), NO_VERSION.into(), Instant::now()),
        megabytes: USUAL_MEGABYTES,
        reach: Reach::default(),
        flags: Vec::new(),
        learnt: Arc::default(),
    }
}

/// The linked solvers, for finding evidence. A model counts only once the evaluator confirms it, so they need not be right.
pub fn helpers() -> &'static [Identity] {
    static LINKED: LazyLock<Vec<Identity>> =
        LazyLock::new(|| Spec::linked().iter().rev().filter_map(|spec| probe(spec).ok()).collect());
    &LINKED
}
