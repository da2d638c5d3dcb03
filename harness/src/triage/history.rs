//! Which releases of its solver have a finding's bug.

use super::finding::{Finding, ReleaseTried};
use crate::solver::{Spec, numbers};

/// Whether `spec` is a release or a build of the solver that `finding` is about.
pub fn is_about(finding: &Finding, spec: &Spec) -> bool {
    let suspect = finding.suspect.as_ref().and_then(|suspect| suspect.parse::<Spec>().ok());
    suspect.is_some_and(|suspect| suspect.family() == spec.family())
}

/// Adds `trial`, in place of an earlier one of that release. The release that it was found on is the first.
pub fn record(finding: &mut Finding, trial: ReleaseTried) {
    let own = finding.solvers.iter().find(|solver| Some(&solver.spec) == finding.suspect.as_ref());
    if let Some(own) = own.filter(|_| finding.releases.is_empty()) {
        finding.releases.push(ReleaseTried::new(&own.version, true));
    }
    finding
        .releases
        .retain(|earlier| earlier.version != trial.version && !earlier.version.is_empty());
    finding.releases.push(trial);
    finding.releases.sort_by_key(|trial| numbers(&trial.version));
}

/// What `trials`, which are in order, come to.
pub fn history(trials: &[ReleaseTried]) -> Option<String> {
    let newest = trials.iter().rposition(|trial| trial.fails)?;
    let since = match trials.get(newest + 1) {
        Some(fixed) => format!("It is gone in {}.", fixed.version),
        None => "No newer one was tried.".into(),
    };
    Some(format!("The newest release tried that has it is {}. {since}", trials[newest].version))
}
