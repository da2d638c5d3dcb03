//! A finding on its way to its folder, and back.

use std::fs;
use std::path::{Path, PathBuf};

use anyhow::ensure;

use super::files::write_folder;
use super::stored::{json, read_json};
use super::{Finding, Texts};

pub const OWN_DIALECT: &str = "kleaver.kquery";

impl Finding {
    pub fn folder_of(out: &Path, id: &str) -> PathBuf {
        out.join("findings").join(id)
    }

    pub fn folder(&self, out: &Path) -> PathBuf {
        Self::folder_of(out, &self.id)
    }

    pub fn write(&self, out: &Path) -> anyhow::Result<()> {
        self.write_as(&self.folder(out), out)
    }

    /// `near` is a folder on the same file system.
    pub fn write_as(&self, folder: &Path, near: &Path) -> anyhow::Result<()> {
        let (Texts { minimal, minimal_smt2, own_dialect, original, original_smt2 }, readme, json) =
            (&self.texts, self.readme(), json(self));
        let mut files = Vec::from_iter(own_dialect.as_deref().map(|text| (OWN_DIALECT, text)));
        files.extend([
            ("minimal.kquery", minimal.as_str()),
            ("minimal.smt2", minimal_smt2),
            ("original.kquery", original),
            ("original.smt2", original_smt2),
            ("README.md", &readme),
            // Last, so that a folder that has it is whole on any file system.
            ("finding.json", &json),
        ]);
        files.retain(|(_, text)| !text.is_empty());
        write_folder(folder, near, &files)
    }

    /// Reads `finding.json`, and those of the texts beside it that are there.
    pub fn read(folder: &Path) -> anyhow::Result<Self> {
        let finding: Self = read_json(&folder.join("finding.json"))?;
        // The id becomes a folder's name, and part of a command.
        let is_plain = !finding.id.is_empty()
            && finding.id.chars().all(|c| c.is_alphanumeric() || "-_".contains(c));
        ensure!(is_plain, "the id of the finding in {} is not a plain name", folder.display());
        let text = |name: &str| crate::input::decode(fs::read(folder.join(name)).ok()?).ok();
        let [minimal, minimal_smt2, original, original_smt2] =
            ["minimal.kquery", "minimal.smt2", "original.kquery", "original.smt2"]
                .map(|name| text(name).unwrap_or_default());
        Ok(Self {
            texts: Texts {
                minimal,
                minimal_smt2,
                own_dialect: text(OWN_DIALECT),
                original,
                original_smt2,
            },
            ..finding
        })
    }
}
