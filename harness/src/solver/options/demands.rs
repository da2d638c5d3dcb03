//! What a script may ask of a solver under a setting. Many engines give no models, or take only one check.

use kquery::script::Script;

use super::set_option;
use crate::solver::identity::Identity;
use crate::solver::script::refuses;

const SEARCH: &str = "(set-logic QF_BV)\n(declare-fun x () (_ BitVec 4))\n(assert (bvult (bvmul x x) x))\n(check-sat)\n";
pub const MODELS: &str = "(set-option :produce-models true)\n";

/// Each includes those before it.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Demand {
    Verdict,
    Model,
    /// Cores, or several checks.
    Session,
}

impl Demand {
    pub fn is_session(script: &Script) -> bool {
        let has = |words: &str| script.source().contains(words);
        script.checks().len() > 1
            || has("(push")
            || has("(get-unsat-")
            || has("(check-sat-assuming")
    }

    /// The most that `solver` meets under `settings`, by trial. It may list a back end that it lacks.
    pub(in crate::solver) fn most_met(solver: &Identity, settings: &[&str]) -> Option<Self> {
        let options = String::from_iter(settings.iter().map(|setting| set_option(setting)));
        let one_shot = String::from_iter(solver.one_shot().map(set_option));
        let samples = [
            (
                Demand::Session,
                format!("{MODELS}(set-option :produce-unsat-cores true)\n{SEARCH}(check-sat)\n"),
            ),
            (Demand::Model, format!("{one_shot}{MODELS}{SEARCH}")),
            (Demand::Verdict, format!("{one_shot}{SEARCH}")),
        ];
        let mut met = samples.into_iter().filter(|(_, sample)| {
            !solver.spec.reads_scripts() || !refuses(solver, &(options.clone() + sample))
        });
        met.next().map(|(demand, _)| demand)
    }
}
