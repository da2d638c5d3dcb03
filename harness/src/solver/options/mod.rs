//! A solver's options and tactics, as it lists them itself, and random choices among them.

mod knob;
mod levels;
mod quirks;
mod reach;
mod tactics;

use fastrand::Rng;
use kqfuzz_judge::feature::{TACTIC, is_flag};
use kqfuzz_judge::rank::Level;
use kquery::script::{Caveat, Script};

pub use self::knob::Knob;
use self::knob::Warning;
use self::quirks::THREAD;
pub use self::quirks::{Class, Quirks, is_incomplete, starts_thread};
pub use self::reach::Reach;
use self::tactics::Tactic;

pub const MODELS: &str = "(set-option :produce-models true)\n";

/// In each list, a setting is `name=value`, or a flag. Those that are drawn from keep to the campaign's reach.
#[derive(Default)]
pub struct Catalogue {
    /// Those that put another engine to work.
    engines: Vec<String>,
    /// Those about rewriting, bit-vectors, arrays and functions, and the user's own.
    topical: Vec<String>,
    others: Vec<String>,
    /// Of all those, the ones that affect the simplifying of a term.
    rewriting: Vec<String>,
    /// Of the topical ones and the others, those that are the only setting of their option.
    singles: Vec<String>,
    /// Those with which it checks its own models and cores.
    pub self_checks: Vec<String>,
    /// Those that turn off one part of the rewriter or of a theory, whatever the reach.
    pub switches: Vec<String>,
    tactics: Vec<Tactic>,
    knobs: Vec<Knob>,
    quirks: Option<&'static Quirks>,
    reach: Reach,
}

impl Catalogue {
    /// `tactics_help` is what the solver says of its tactics, if it has any.
    pub fn new(
        knobs: Vec<Knob>,
        tactics_help: &str,
        quirks: Option<&'static Quirks>,
        reach: &Reach,
    ) -> Self {
        let mut catalogue = Self { knobs, quirks, reach: reach.clone(), ..Self::default() };
        quirks.into_iter().for_each(|quirks| catalogue.classify(quirks));
        let plain = [&catalogue.topical[..], &catalogue.others].concat();
        let by_option = plain.chunk_by(|one, other| name(one) == name(other));
        catalogue.singles =
            by_option.filter(|values| values.len() == 1).flatten().cloned().collect();

        let own = reach.listed().iter().filter(|setting| !setting.starts_with(TACTIC));
        catalogue.topical.extend(own.cloned());
        if let Some(affects_rewriting) = quirks.map(Quirks::rewriting) {
            let usable = catalogue.engines.iter().chain(&catalogue.topical);
            catalogue.rewriting =
                usable.filter(|setting| affects_rewriting.is_match(setting)).cloned().collect();
        }
        catalogue.tactics = tactics::listed(tactics_help, |tactic| {
            let setting = format!("{TACTIC}{}", tactic.name);
            reach.lists(&setting) || tactic.is_usable() && reach.has(catalogue.level_of(&setting))
        });
        catalogue
    }

    /// For a solver that is not at hand to be asked, and that calls itself `name`.
    pub fn by_name(name: &str) -> Self {
        Self { quirks: Quirks::of(name), ..Self::default() }
    }

    fn classify(&mut self, quirks: &Quirks) {
        let harmless = self.knobs.iter().filter(|knob| Caveat::of(&knob.name).is_none());
        for setting in Vec::from_iter(harmless.flat_map(|knob| knob.settings(quirks.quotes_modes)))
        {
            let class = quirks.class_of(&setting);
            if matches!(class, Class::Topical) && setting.ends_with("=false") {
                self.switches.push(setting.clone());
            }
            let needs_thread = setting == THREAD[0] && !self.has(THREAD[1]);
            match class {
                _ if needs_thread || !self.reach.has(self.level_of(&setting)) => {}
                Class::SelfCheck => self.self_checks.push(setting),
                Class::LeftOut => {}
                Class::Engine => self.engines.push(setting),
                Class::Topical => self.topical.push(setting),
                Class::Other => self.others.push(setting),
            }
        }
    }

    /// The makers' word comes before our tables.
    pub fn level_of(&self, setting: &str) -> Level {
        let has_classes = || self.knobs.iter().any(|knob| knob.warning == Some(Warning::Expert));
        let by_tables = Quirks::level_of(self.quirks, setting);
        match self.knobs.iter().find(|knob| knob.name == name(setting)) {
            _ if by_tables == Level::None => Level::None,
            Some(Knob { warning: Some(_), .. }) => Level::Experimental,
            Some(_) if has_classes() => Level::Supported,
            _ => by_tables,
        }
    }

    /// That of all `settings` at once.
    pub fn level_of_all(&self, settings: &[String]) -> Level {
        let counts = |setting: &&String| {
            self.level_of(setting) > Level::None
                && !self.quirks.is_some_and(|own| matches!(own.class_of(setting), Class::SelfCheck))
        };
        match self.quirks {
            Some(own) if settings.iter().filter(counts).count() > own.most_together => {
                Level::Experimental
            }
            _ => settings.iter().map(|one| self.level_of(one)).max().unwrap_or(Level::None),
        }
    }

    /// `settings`, and what keeps a solver in one thread under them. A run with two could not be repeated.
    pub fn in_one_thread(&self, mut settings: Vec<String>) -> Vec<String> {
        if starts_thread(&settings) && !self.reach.lists(THREAD[0]) {
            settings.push(THREAD[1].into());
        }
        settings
    }

    /// Settings of different options, in order. With few, none hides what another would show. With many, each gets more cases.
    pub fn draw(&self, random: &mut Rng) -> Vec<String> {
        let count = random.choice([1, 2, 4, 6, 10, 16, 24, 32]).unwrap_or(1);
        let count = match (&self.reach, self.quirks) {
            (Reach::Supported, Some(quirks)) => count.min(quirks.most_together),
            (Reach::Listed(_), _) => count.min(self.topical.len().div_ceil(2)),
            _ => count,
        };
        // An option with many values gets no more cases for that.
        let [engines, topical, others] = [&self.engines, &self.topical, &self.others]
            .map(|list| Vec::from_iter(list.chunk_by(|one, other| name(one) == name(other))));
        let mut lists = Vec::from_iter((random.bool() && !engines.is_empty()).then_some(&engines));
        let mut any = || if random.u8(..10) < 7 || others.is_empty() { &topical } else { &others };
        lists.extend((lists.len()..count).map(|_| any()));
        one_an_option(Vec::from_iter(lists.into_iter().filter_map(|options| {
            random.choice(options).and_then(|&settings| random.choice(settings).cloned())
        })))
    }

    pub fn draw_for_rewriting(&self, least: usize, random: &mut Rng) -> Vec<String> {
        let one_in = random.choice([3, 6, 12]).unwrap_or(3);
        let mut settings = random.choose_multiple(self.rewriting.iter().cloned(), least);
        settings.extend(self.rewriting.iter().filter(|_| random.u8(..one_in) == 0).cloned());
        one_an_option(settings)
    }

    /// Each of the topical settings that are `wanted`, with a chance of one in so many.
    pub fn draw_each(
        &self,
        wanted: impl Fn(&str) -> bool,
        one_in: u8,
        random: &mut Rng,
    ) -> Vec<String> {
        let mut settings = self.topical.clone();
        settings.retain(|setting| wanted(setting) && random.u8(..one_in) == 0);
        random.shuffle(&mut settings);
        one_an_option(settings)
    }

    /// A tactic that ends in a decision procedure, if the solver has any that takes `script`.
    pub fn draw_tactic(&self, script: &Script, random: &mut Rng) -> Option<String> {
        tactics::draw(&self.tactics, script, random)
    }

    /// `setting` and a few others, always the same ones. An engine, and an option with several values, stand alone.
    pub fn neighbours<'a>(&'a self, setting: &'a str) -> Vec<&'a str> {
        let group =
            self.singles.chunks(12).find(|group| group.iter().any(|other| other == setting));
        group.map_or(vec![setting], |group| group.iter().map(String::as_str).collect())
    }

    pub fn is_engine(&self, setting: &str) -> bool {
        self.quirks.is_some_and(|quirks| matches!(quirks.class_of(setting), Class::Engine))
            || is_incomplete(setting)
    }

    /// Whether the user lists `setting`, or the solver lists its option, and its value too if that is a word.
    pub fn has(&self, setting: &str) -> bool {
        let value = setting[name(setting).len()..].trim_matches(['=', '"']);
        let takes = |knob: &Knob| {
            value.parse::<u64>().is_ok()
                || knob.default == value
                || knob.values.iter().any(|own| own == value)
        };
        self.reach.lists(setting)
            || self.knobs.iter().any(|knob| knob.name == name(setting) && takes(knob))
    }

    /// `None` if the solver does not list the option.
    pub fn default_of(&self, option: &str) -> Option<&str> {
        self.knobs.iter().find(|knob| knob.name == option).map(|knob| knob.default.as_str())
    }
}

fn one_an_option(mut settings: Vec<String>) -> Vec<String> {
    settings.sort_by(|one, other| name(one).cmp(name(other)));
    settings.dedup_by(|one, other| name(one) == name(other));
    settings
}

pub fn name(setting: &str) -> &str {
    setting.split_once(['=', ' ']).map_or(setting, |(name, _)| name)
}

/// The command that makes `setting`, on a line. A flag has none.
pub fn set_option(setting: &str) -> String {
    if is_flag(setting) {
        return String::new();
    }
    format!("(set-option :{})\n", setting.replacen('=', " ", 1))
}
