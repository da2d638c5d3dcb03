//! The options and the tactic that a generated script is run under.

use fastrand::Rng;
use kqfuzz_generators::scripts::is_planted;
use kqfuzz_judge::feature::flags_among;
use kquery::script::{Model, Script};

use crate::solver::{
    Demand, Identity, MODELS, Reach, catalogue, is_incomplete, is_session, meets, set_option,
};

/// In percent: how many scripts may get any setting, unless all options are in reach. They are slower, and may take half of the time.
const VARIED: u8 = 40;
/// Of those, how many get options, promise to have no other check than their one, get a tactic, and get each check of the solver's own.
const WITH_OPTIONS: u8 = 70;
const AS_ONE_SHOT: u8 = 50;
const WITH_A_TACTIC: u8 = 30;
const WITH_A_SELF_CHECK: u8 = 20;

/// What a script is given beside its commands.
#[derive(Clone, Default)]
pub struct Setting {
    options: Vec<String>,
    pub self_checks: Vec<String>,
    tactic: Option<String>,
    /// Whether an option rules models out.
    lacks_models: bool,
}

impl Setting {
    /// A script that `is_on_theory` gets the default options, unless the user has asked for more than the makers support.
    pub fn draw(
        solver: &Identity,
        script: &Script,
        model: &Model,
        is_on_theory: bool,
        random: &mut Rng,
    ) -> Self {
        let is_one_shot = !is_session(script) && random.u8(..100) < AS_ONE_SHOT;
        let one_shot = solver.one_shot().filter(|_| is_one_shot).map(str::to_owned);
        let is_plain =
            solver.reach == Reach::None || is_on_theory && solver.reach == Reach::Supported;
        if is_plain || solver.reach != Reach::All && random.u8(..100) >= VARIED {
            return Self { options: Vec::from_iter(one_shot), ..Self::default() };
        }
        let (catalogue, mut setting) = (catalogue(solver), Self::default());
        if !solver.reach.listed().is_empty() || random.u8(..100) < WITH_OPTIONS {
            setting.options = catalogue.draw(random);
        }
        // A refusal would cost a process, and test nothing. Options that rule something out clash with many others too.
        let (mut tolerant, mut fussy): (Vec<_>, Vec<_>) =
            setting.options.into_iter().partition(|option| meets(solver, option, Demand::Session));
        fussy.retain(|option| is_one_shot && meets(solver, option, Demand::Verdict));
        let fussy = random.choice(fussy);
        if fussy.is_some() {
            tolerant = random.choose_multiple(tolerant, 2);
        }
        let takes_sessions = fussy.is_none();
        setting.lacks_models = fussy.iter().any(|option| !meets(solver, option, Demand::Model));
        setting.options = tolerant.into_iter().chain(fussy).chain(one_shot).collect();
        setting.self_checks = catalogue.self_checks.clone();
        setting.self_checks.retain(|_| takes_sessions && random.u8(..100) < WITH_A_SELF_CHECK);
        // Few tactics keep track of named assertions.
        if random.u8(..100) < WITH_A_TACTIC && !script.source().contains("(get-unsat-") {
            setting.tactic = catalogue.draw_tactic(script, random);
        }
        if setting.options.iter().chain(&setting.tactic).any(|text| is_incomplete(text))
            && !is_planted(script, model)
        {
            setting.options.retain(|option| !is_incomplete(option));
            setting.tactic.take_if(|tactic| is_incomplete(tactic));
        }
        Self { options: catalogue.in_one_thread(setting.options), ..setting }
    }

    pub fn flags(&self) -> Vec<String> {
        flags_among(&self.options)
    }

    pub fn without_self_checks(&self) -> Self {
        Self { self_checks: Vec::new(), ..self.clone() }
    }

    pub fn is_default(&self) -> bool {
        self.options.is_empty() && self.self_checks.is_empty() && self.tactic.is_none()
    }

    pub fn applied(&self, solver: &Identity, script: &Script) -> Script {
        let options = String::from_iter(
            self.options.iter().chain(&self.self_checks).map(|option| set_option(option)),
        );
        let commands = match &self.tactic {
            Some(tactic) => {
                script.source().replace("(check-sat)", &format!("(check-sat-using {tactic})"))
            }
            None => script.source().into(),
        };
        let is_about_models = |line: &str| {
            line == MODELS || line.starts_with("(get-value") || line.starts_with("(get-model")
        };
        let commands = String::from_iter(
            commands
                .split_inclusive('\n')
                .filter(|line| !(self.lacks_models && is_about_models(line))),
        );
        Script::read(solver.requirements_in_reach(script) + &options + &commands)
    }
}
