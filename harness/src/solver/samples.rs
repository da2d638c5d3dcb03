//! What a solver takes, as small scripts show it: which operators, and which demands under which options.

use std::sync::PoisonError;
use std::time::Duration;

use kqfuzz_generators::scripts::Vocabulary;
use kqfuzz_judge::feature::{TACTIC, is_flag};
use kqfuzz_judge::rank::Level;
use kqfuzz_judge::trial::Conditions;
use kquery::script::{Operator, Script, Term};

use super::answer::Answer;
use super::identity::{Demand, Identity};
use super::kleaver;
use super::listing::catalogue;
use super::mode::Mode;
use super::options::{MODELS, set_option};
use super::script::{Response, Transcript, Wording, run_script};

const SAMPLE_LIMIT: Duration = Duration::from_secs(1);
const CORES: &str = "(set-option :produce-unsat-cores true)\n";
const SEARCH: &str = "(set-logic QF_BV)\n(declare-fun x () (_ BitVec 4))\n(assert (bvult (bvmul x x) x))\n(check-sat)\n";

pub fn vocabulary(solver: &Identity) -> &Vocabulary {
    solver.learnt.vocabulary.get_or_init(|| {
        let all = Vocabulary::of(|sample| accepts(solver, sample));
        if solver.reach.has(Level::Experimental) { all } else { all.without_internal_operators() }
    })
}

/// How it spells `operator`, if it has it. That takes no learning if the operator is a standard one.
pub fn word(solver: &Identity, operator: Operator) -> Option<&'static str> {
    if operator.is_standard() { Some(operator.name()) } else { vocabulary(solver).word(operator) }
}

/// Whether it has those theories of `script` that KQuery lacks. That takes no learning if there are none.
pub fn has_theories(solver: &Identity, script: &Script) -> bool {
    script.terms().iter().all(|term| has_theory(solver, term))
}

pub fn has_theory(solver: &Identity, term: &Term) -> bool {
    term.is_basic() || vocabulary(solver).has_theory_of(term)
}

/// Whether it gives a symbol's value in each of several scopes, as they come.
pub fn tells_values(solver: &Identity) -> bool {
    *solver.learnt.tells_values.get_or_init(|| {
        let scope = "(push 1)\n(check-sat)\n(get-value (x))\n(pop 1)\n";
        solver.spec.reads_scripts()
            && solver.capabilities.is_reusable
            && accepts(solver, &format!("{MODELS}{SEARCH}{scope}{scope}"))
    })
}

/// Whether `script` makes the greatest demand.
pub fn is_session(script: &Script) -> bool {
    let has = |words: &str| script.source().contains(words);
    script.checks().len() > 1 || has("(push") || has("(get-unsat-") || has("(check-sat-assuming")
}

/// Whether it takes a script with that `demand` under `setting`.
pub fn meets(solver: &Identity, setting: &str, demand: Demand) -> bool {
    let mut known = solver.learnt.most_met.lock().unwrap_or_else(PoisonError::into_inner);
    let mut trial = |settings: &[&str]| {
        *known.entry(settings.join(" ")).or_insert_with(|| most_met(solver, settings))
    };
    // Most settings rule nothing out, which one trial can show for many.
    trial(&catalogue(solver).neighbours(setting)) == Some(Demand::Session)
        || trial(&[setting]) >= Some(demand)
}

/// Whether it has `setting` at all, which may be a flag or a tactic.
pub fn takes(solver: &Identity, setting: &str) -> bool {
    match setting.strip_prefix(TACTIC) {
        _ if is_flag(setting) && solver.spec.knows_anew() => false,
        _ if !solver.spec.reads_scripts() => {
            kleaver::solves(solver, &Mode { options: vec![setting.into()], ..Mode::default() })
        }
        Some(tactic) => {
            let check = format!("(check-sat-using (then {tactic} smt))");
            !has_refusal(&try_sample(solver, &SEARCH.replace("(check-sat)", &check)))
        }
        None => meets(solver, setting, Demand::Verdict),
    }
}

/// It may list a back end that it lacks. A crash or a silence is no refusal.
fn most_met(solver: &Identity, settings: &[&str]) -> Option<Demand> {
    let mut settings =
        catalogue(solver).in_one_thread(settings.iter().map(|&one| one.into()).collect());
    let options = String::from_iter(settings.iter().map(|setting| set_option(setting)));
    settings.retain(|setting| is_flag(setting));
    // A setting cannot rule out what the solver lacks anyway.
    let has = |commands: &str| solver.quirks().is_some() || accepts(solver, commands);
    let cores = Some(CORES).filter(|cores| has(&format!("{cores}{SEARCH}"))).unwrap_or_default();
    let again =
        Some("(check-sat)\n").filter(|again| has(&format!("{SEARCH}{again}"))).unwrap_or_default();
    let solver = &solver.with_flags(&settings);
    let one_shot = String::from_iter(solver.one_shot().map(set_option));
    let samples = [
        (Demand::Session, format!("{MODELS}{cores}{SEARCH}{again}")),
        (Demand::Model, format!("{one_shot}{MODELS}{SEARCH}")),
        (Demand::Verdict, format!("{one_shot}{SEARCH}")),
    ];
    let takes = |sample: &str| {
        !solver.spec.reads_scripts()
            || !has_refusal(&try_sample(solver, &(options.clone() + sample)))
    };
    samples.into_iter().find(|(_, sample)| takes(sample)).map(|(demand, _)| demand)
}

/// Whether the solver carries out every command of `sample`.
fn accepts(solver: &Identity, sample: &str) -> bool {
    let transcript = try_sample(solver, sample);
    transcript.checks.values().all(|response| response.answer.is_verdict())
        && !has_refusal(&transcript)
        && transcript.mishaps.is_empty()
}

fn try_sample(solver: &Identity, sample: &str) -> Transcript {
    let script = Script::read(solver.requirements_in_reach(&Script::read(sample)) + sample);
    run_script(solver, &script, Conditions::reusing(SAMPLE_LIMIT))
}

/// The checks after a crash or a time-out are errors too, but were not refused.
fn has_refusal(transcript: &Transcript) -> bool {
    let is_refused = |response: &Response| {
        matches!(response.answer, Answer::Error(_)) || response.wording != Wording::AsWritten
    };
    let mut heard = transcript.checks.values();
    let is_lost = heard
        .clone()
        .any(|response| matches!(response.answer, Answer::Crashed(_) | Answer::TimedOut));
    !transcript.refusals.is_empty() || !is_lost && heard.any(is_refused)
}
