//! A solver's options and tactics, as it lists them itself, and random choices among them.

mod quirks;
mod tactics;

use fastrand::Rng;
use kquery::script::Caveat;

pub use self::quirks::{Class, Quirks, is_incomplete};

pub const MODELS: &str = "(set-option :produce-models true)\n";

/// An option, with the values to try.
pub struct Knob {
    pub name: String,
    pub default: String,
    pub values: Vec<String>,
}

/// In each list, a setting is `name=value`.
#[derive(Default)]
pub struct Catalogue {
    /// Those that put another engine to work.
    engines: Vec<String>,
    /// Those about rewriting, bit-vectors, arrays and functions.
    topical: Vec<String>,
    others: Vec<String>,
    /// Of all those, the ones that affect the simplifying of a term.
    rewriting: Vec<String>,
    /// Of the topical ones and the others, those that are the only setting of their option.
    singles: Vec<String>,
    /// Those with which it checks its own models and cores.
    pub self_checks: Vec<String>,
    tactics: Vec<String>,
    knobs: Vec<Knob>,
}

impl Knob {
    pub fn switch(name: &str, default: bool) -> Self {
        Self {
            name: name.into(),
            default: default.to_string(),
            values: vec![(!default).to_string()],
        }
    }

    /// A small number mostly picks one of a few ways. A large one is a threshold that small cases never reach.
    pub fn number(name: &str, default: u64) -> Self {
        let values = if default <= 6 { &[0, 1, 2][..] } else { &[3] };
        Self::choice(name, &default.to_string(), values.iter().map(u64::to_string))
    }

    #[cfg(feature = "bitwuzla")]
    pub fn within(mut self, range: std::ops::RangeInclusive<u64>) -> Self {
        self.values.retain(|value| value.parse().is_ok_and(|number| range.contains(&number)));
        self
    }

    pub fn choice(name: &str, default: &str, values: impl Iterator<Item = String>) -> Self {
        Self {
            name: name.into(),
            default: default.into(),
            values: values.filter(|value| value != default).collect(),
        }
    }
}

impl Catalogue {
    /// `tactics_help` is what the solver says of its tactics, if it has any.
    pub fn new(knobs: Vec<Knob>, tactics_help: &str, quirks: &Quirks) -> Self {
        let mut catalogue = Self { knobs, ..Self::default() };
        for Knob { name, values, .. } in &catalogue.knobs {
            let changes_meaning = Caveat::of(name).is_some();
            for value in values.iter().filter(|_| !changes_meaning) {
                let quote = if quirks.quotes_modes
                    && value.parse::<bool>().is_err()
                    && value.parse::<u64>().is_err()
                {
                    "\""
                } else {
                    ""
                };
                let setting = format!("{name}={quote}{value}{quote}");
                match quirks.class_of(&setting) {
                    Class::SelfCheck => catalogue.self_checks.push(setting),
                    Class::LeftOut => {}
                    Class::Engine => catalogue.engines.push(setting),
                    Class::Topical => catalogue.topical.push(setting),
                    Class::Other => catalogue.others.push(setting),
                }
            }
        }
        let (usable, affects_rewriting) =
            (catalogue.engines.iter().chain(&catalogue.topical), quirks.rewriting());
        let plain = [&catalogue.topical[..], &catalogue.others].concat();
        let by_option = plain.chunk_by(|one, other| name(one) == name(other));
        Self {
            singles: by_option.filter(|values| values.len() == 1).flatten().cloned().collect(),
            rewriting: usable
                .filter(|setting| affects_rewriting.is_match(setting))
                .cloned()
                .collect(),
            tactics: tactics::listed(tactics_help),
            ..catalogue
        }
    }

    /// Settings of different options, in order. With few, none hides what another would show. With many, each gets more cases.
    pub fn draw(&self, random: &mut Rng) -> Vec<String> {
        let count = random.choice([1, 2, 4, 6, 10, 16, 24, 32]).unwrap_or(1);
        // An option with many values gets no more cases for that.
        let [engines, topical, others] = [&self.engines, &self.topical, &self.others]
            .map(|list| Vec::from_iter(list.chunk_by(|one, other| name(one) == name(other))));
        let mut lists = Vec::from_iter(random.bool().then_some(&engines));
        lists.extend(
            (lists.len()..count).map(|_| if random.u8(..10) < 7 { &topical } else { &others }),
        );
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

    /// A tactic that ends in a decision procedure, if the solver has tactics.
    pub fn draw_tactic(&self, random: &mut Rng) -> Option<String> {
        tactics::draw(&self.tactics, random)
    }

    /// `setting` and a few others, always the same ones. An engine, and an option with several values, stand alone.
    pub fn neighbours<'a>(&'a self, setting: &'a str) -> Vec<&'a str> {
        let group =
            self.singles.chunks(12).find(|group| group.iter().any(|other| other == setting));
        group.map_or(vec![setting], |group| group.iter().map(String::as_str).collect())
    }

    pub fn is_engine(&self, setting: &str) -> bool {
        self.engines.iter().any(|engine| engine == setting)
    }

    /// The settings that turn off one part of the rewriter or of a theory.
    pub fn switches(&self) -> Vec<String> {
        self.topical.iter().filter(|setting| setting.ends_with("=false")).cloned().collect()
    }

    /// Whether the solver lists the option of `setting`, and its value too if that is a word.
    pub fn has(&self, setting: &str) -> bool {
        let value = setting[name(setting).len()..].trim_matches(['=', '"']);
        let takes = |knob: &Knob| {
            value.parse::<u64>().is_ok()
                || knob.default == value
                || knob.values.iter().any(|own| own == value)
        };
        self.knobs.iter().any(|knob| knob.name == name(setting) && takes(knob))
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
    setting.split_once('=').map_or(setting, |(name, _)| name)
}

/// The command that makes `setting`, on a line.
pub fn set_option(setting: &str) -> String {
    format!("(set-option :{})\n", setting.replacen('=', " ", 1))
}
