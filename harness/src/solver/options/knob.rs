//! One option, as its solver lists it.

pub struct Knob {
    pub name: String,
    pub default: String,
    /// Those to try.
    pub values: Vec<String>,
    pub warning: Option<Warning>,
}

/// What a solver's help says against an option or a tactic.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Warning {
    /// It is in the makers' class for experts, so they stand behind all that are not.
    Expert,
    Experimental,
}

impl Warning {
    pub fn in_help(help: &str) -> Option<Self> {
        let words = Vec::from_iter(help.split_whitespace()).join(" ").to_lowercase();
        let doubts = ["experimental", "preliminary", "not ready", "[internal]", "for debugging"];
        match words.contains("(experts only)") {
            true => Some(Warning::Expert),
            false => {
                doubts.iter().any(|doubt| words.contains(doubt)).then_some(Warning::Experimental)
            }
        }
    }
}

impl Knob {
    pub fn switch(name: &str, default: bool) -> Self {
        Self::choice(name, &default.to_string(), [(!default).to_string()].into_iter())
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
            warning: None,
        }
    }

    pub fn described_by(self, help: &str) -> Self {
        Self { warning: Warning::in_help(help), ..self }
    }

    /// One for each value, as `name=value`.
    pub(super) fn settings(&self, quotes_modes: bool) -> impl Iterator<Item = String> {
        self.values.iter().map(move |value| {
            let is_mode = value.parse::<bool>().is_err() && value.parse::<u64>().is_err();
            let quote = if quotes_modes && is_mode { "\"" } else { "" };
            format!("{}={quote}{value}{quote}", self.name)
        })
    }
}
