//! How far a campaign strays from a solver as it was named.

use kqfuzz_judge::rank::Level;
use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Reach {
    None,
    #[default]
    Supported,
    All,
    /// The user's own settings.
    Listed(Vec<String>),
}

impl Reach {
    /// Whether a campaign picks settings of this `level` by itself.
    pub fn has(&self, level: Level) -> bool {
        match self {
            Reach::None | Reach::Listed(_) => level == Level::None,
            Reach::Supported => level <= Level::Supported,
            Reach::All => true,
        }
    }

    pub fn listed(&self) -> &[String] {
        if let Reach::Listed(settings) = self { settings } else { &[] }
    }

    pub fn lists(&self, setting: &str) -> bool {
        self.listed().iter().any(|own| own == setting)
    }
}
